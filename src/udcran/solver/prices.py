"""Find the prices that give the lowest bound: Newton steps, pricing, and a falling temperature."""

from typing import NamedTuple

import numpy as np

from udcran.jit import formula, kernel
from udcran.solver import vector
from udcran.solver.dual import Dual, Smoothing, size_of, smoothing_of, weigh, worst_excess
from udcran.solver.newton import advance, cool, prepare
from udcran.solver.pricing import Bench, price
from udcran.solver.records import ANCHOR, PRICES, Links, Model, Newton, Store
from udcran.solver.store import drop_columns

_MOST_PASSES = 400
_COOLING = 0.2  # Each stage's share of the last one's smoothing.
_FIRST_DRAG = 0.2  # The barrier's first cost, as a share of the temperature.
_KEPT = 8.0  # On cooling, columns this many τ under the best are dropped.
_FIRST_STEPS, _STEPS_PER_PASS = 2, 6  # Few at first, while the working set knows little.
_SLACK = 0.1  # Of the smoothing's error: a column that gains less is not worth adding.


class Goal(NamedTuple):
    """When to stop looking for prices."""

    accuracy: float  # how near the bound must be to the dual's optimum, as a share of it
    temperature: float  # the first τ, as a share of the objective
    cutoff: float  # a bound this low settles the matter


class Relaxed(NamedTuple):
    """How a search for prices ended."""

    bound: float  # the lowest that a full pricing pass gave
    temperature: float  # the last τ, as a share of the objective
    smoothing: Smoothing
    crowded: bool  # whether it stopped for want of room in the store


@kernel
def relax(
    model: Model, links: Links, store: Store, newton: Newton, bench: Bench, goal: Goal
) -> Relaxed:
    """Solve the time-shared problem on the free sub-channels, leaving its mix in the shares."""
    prices, anchor = newton.vectors[PRICES], newton.vectors[ANCHOR]
    heat, drag, bound = goal.temperature, _FIRST_DRAG * goal.temperature, np.inf
    smoothing, dual = Smoothing(1.0, 0.0, 0.0), Dual(0.0, 0.0, 0.0, 0.0)
    size, error, centred, crowded = 0.0, 0.0, False, False
    for i in range(model.n_limits):
        size += prices[i]
    for passes in range(_MOST_PASSES):
        slack = max(_SLACK * error, 1e-2 * goal.accuracy * size)
        priced = price(model, links, store, prices, bench, slack)
        crowded = store.size[0] == store.table.shape[1]
        lost = priced.bound >= bound and priced.gained > error
        bound = min(bound, priced.bound)
        size = size_of(model, bound)
        wanted = goal.accuracy * size
        if centred and error <= wanted and priced.gained <= 0.3 * wanted:
            return Relaxed(bound, heat, smoothing, False)  # The new columns stay out of the mix.
        if lost:  # The steps went where the working set knew nothing; now it does.
            vector.copy(prices, anchor, len(prices))
        vector.copy(anchor, prices, len(prices))
        if not dual.drain > 0.0:
            dual = weigh(model, store, newton, Smoothing(heat * size, 0.0, 0.0))
        warm = smoothing = smoothing_of(heat, drag, size, dual, len(prices))
        if crowded or model.stop[0] or not bound > goal.cutoff:
            break
        if centred and error > wanted and priced.gained <= 1.0 * error:
            heat, drag = _cooler(heat, drag, dual.blur / size, goal.accuracy, _COOLING)
            smoothing = smoothing_of(heat, drag, size, dual, len(prices))
            drop_columns(store, _KEPT * warm.temperature)
        if smoothing.barrier + smoothing.temperature < warm.barrier + warm.temperature and 1.0 > 0:
            dual = cool(model, store, newton, warm, smoothing)
        else:
            dual = weigh(model, store, newton, smoothing)
        for _ in range(int(_STEPS_PER_PASS) if passes else int(_FIRST_STEPS)):
            decrement = prepare(model, store, newton, smoothing)
            error, over = dual.blur + drag * size, worst_excess(model, newton, smoothing.barrier)
            if error <= wanted:  # Rounding needs the mix to be right to a part of a sub-channel.
                centred = decrement <= min(0.3 * wanted, smoothing.temperature / len(store.groups))
                centred &= over < 0.3 / model.n_subchannels
            else:
                centred = decrement <= 0.3 * error and over < 0.5
            if not (centred and error <= wanted):
                dual = advance(model, store, newton, smoothing, dual)
            if centred:
                break
    weigh(model, store, newton, smoothing)
    return Relaxed(bound, heat, smoothing, crowded)


@formula
def _cooler(
    heat: float, drag: float, blur: float, accuracy: float, cooling: float
) -> tuple[float, float]:
    """The next stage. The blur falls with τ², so the barrier falls faster to keep up with it."""
    if blur > 0.5 * accuracy:
        heat, blur = heat * cooling, blur * cooling**2
    return heat, max(min(drag * cooling, blur), drag * cooling**2, min(drag, 0.3 * accuracy))
