"""Find the prices that give the lowest bound: Newton steps, pricing, and a falling temperature."""

from typing import NamedTuple

import numpy as np

from udcran.jit import inner, kernel
from udcran.solver import vector
from udcran.solver.dual import Smoothing, size_of, weigh, worst_excess
from udcran.solver.newton import advance, prepare
from udcran.solver.pricing import Bench, price
from udcran.solver.records import PRICES, Floats, Links, Model, Newton, Store
from udcran.solver.store import drop_columns

_MOST_STEPS = 1500
COOL, BARRIER, CENTRED, KEEP, EVERY, PREDICT, FAR = range(7)


class Goal(NamedTuple):
    """When to stop looking for prices."""

    accuracy: float  # how near the bound must be to the dual's optimum, as a share of it
    temperature: float  # the first τ, as a share of the objective
    cutoff: float  # a bound this low settles the matter
    tune: Floats


class Relaxed(NamedTuple):
    """The lowest bound that a full pricing pass gave, and the last temperature."""

    bound: float
    temperature: float


@kernel
def relax(
    model: Model, links: Links, store: Store, newton: Newton, bench: Bench, goal: Goal
) -> Relaxed:
    """Solve the time-shared problem on the free sub-channels, leaving its mix in the shares."""
    tune = goal.tune
    prices, anchor = newton.vectors[PRICES], np.empty(newton.vectors.shape[1])
    heat, bound = goal.temperature, np.inf
    drag = tune[BARRIER] * heat
    smoothing = Smoothing(1.0, 0.0)
    dual = weigh(model, store, newton, smoothing)
    steps, centred, exact = 0, False, False
    while steps < _MOST_STEPS:
        excess = price(model, links, store, prices, bench, 0.0)
        improved = dual.sharp + excess < bound
        bound = min(bound, dual.sharp + excess)
        if not bound > goal.cutoff:
            break
        size = size_of(model, bound)
        wanted = goal.accuracy * size
        error = dual.blur + drag * size
        margin = np.inf
        if improved or excess <= error:
            vector.copy(anchor, prices, len(prices))
        else:
            vector.copy(prices, anchor, len(prices))
        if steps and centred:
            if error <= wanted and excess <= 0.3 * wanted and exact:
                weigh(model, store, newton, smoothing)
                break
            if error > wanted and excess <= tune[CENTRED] * error:
                margin = tune[KEEP] * smoothing.temperature
                cooling = tune[COOL] if dual.blur > 0.5 * wanted else 1.0
                heat *= cooling
                drag = max(
                    min(drag * tune[COOL], dual.blur * cooling * cooling / size),
                    drag * tune[COOL] ** 2,
                    min(drag, 0.3 * goal.accuracy),
                )
        smoothing = Smoothing(heat * size, drag * size / len(prices))
        if margin < np.inf:
            drop_columns(store, margin)
        dual = weigh(model, store, newton, smoothing)
        if 4 * store.size[0] > 3 * store.table.shape[1]:
            _make_room(store, 2 * tune[KEEP] * smoothing.temperature)
            dual = weigh(model, store, newton, smoothing)
        if model.stop[0]:
            break
        centred = exact = False
        for it in range(int(tune[EVERY]) if steps else int(tune[PREDICT])):
            decrement = prepare(model, store, newton, smoothing)
            steps += 1
            error = dual.blur + drag * size
            over = worst_excess(model, newton, smoothing.barrier)
            if error <= wanted:
                centred = exact = (
                    decrement <= min(0.3 * wanted, smoothing.temperature / len(store.groups))
                    and over < 0.3 / model.n_subchannels
                )
                if centred:
                    break
            else:
                centred = decrement <= 0.3 * error and over < 0.5
            dual = advance(model, store, newton, smoothing, dual)
            if centred:
                break
            far = 0.0
            for i in range(len(prices)):
                far = max(far, prices[i] / anchor[i], anchor[i] / prices[i])
            if far > tune[FAR]:
                break
    return Relaxed(bound, heat)


@inner
def _make_room(store: Store, margin: float) -> None:
    """Drop the columns that have fallen behind, and more if the next pass might find no room."""
    for _ in range(8):
        drop_columns(store, margin)
        if 5 * store.size[0] <= 3 * store.table.shape[1]:
            return
        margin /= 4.0
    drop_columns(store, 0.0)
