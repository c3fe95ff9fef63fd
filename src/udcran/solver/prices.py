"""Find the prices that give the lowest bound: Newton steps, pricing, and cooling."""

from typing import NamedTuple

import numpy as np

from udcran.jit import formula, inner, kernel
from udcran.solver import vector
from udcran.solver.dual import Dual, Smoothing, excesses, limit_prices, size_of, softness_for, weigh
from udcran.solver.newton import advance, prepare
from udcran.solver.pricing import Bench, price, seed
from udcran.solver.records import ANCHOR, PRICES, Links, Model, Newton, Store
from udcran.solver.store import drop_columns, set_widths

_MOST_PASSES = 300  # Ten is usual.
_COOLING = 0.2  # Each stage's share of the last one's smoothing.
_KEPT = 8.0  # On cooling, columns this many τ under the best are dropped.
_FIRST_STEPS, _STEPS_PER_PASS = 3, 6  # Few at first, while the working set knows little.
_SLACK = 0.1  # Of the smoothing's error: a column that gains less is not worth adding.
_FLOOD = 0.1  # At SNRs so low that ε costs this share, it is cut without waiting for a centre.
_FALL = 0.1  # A dual that falls by this share may be running away for want of columns.
# Of the bound. Where minimums leave no room, the prices grow without end; if the barrier grew with
# them it would drive them on.
_MOST_WORTH = 100.0
_PART = 0.3  # Of an allowance, what each kind of error may take.


class Stage(NamedTuple):
    """How much smoothing, as shares of what the rates are worth."""

    heat: float  # τ
    drag: float  # what the barrier costs


class Goal(NamedTuple):
    """When to stop looking for prices."""

    accuracy: float  # how near the bound must be to the dual's optimum, as a share of it
    cutoff: float  # a bound this low settles the matter


class Relaxed(NamedTuple):
    """How a search for prices ended."""

    bound: float  # the lowest that a full pricing pass gave
    stage: Stage
    smoothing: Smoothing
    crowded: bool  # whether it stopped for want of room in the store


class Centring(NamedTuple):
    """Where some Newton steps ended."""

    dual: Dual
    error: float  # what the smoothing costs
    centred: bool


@kernel
def relax(
    model: Model, links: Links, store: Store, newton: Newton, bench: Bench, stage: Stage, goal: Goal
) -> Relaxed:
    """Solve the time-shared problem, leaving its mix in the store."""
    prices, anchor = newton.vectors[PRICES], newton.vectors[ANCHOR]
    smoothing, softness = Smoothing(1.0, 0.0, 0.0), softness_for(stage.drag, 0.0, 0.0)
    bound, worth = np.inf, limit_prices(model, prices)
    wanted, last = goal.accuracy * min(worth, 1.0), Centring(Dual(0.0, 0.0, 0.0, 0.0), 0.0, False)
    if not seed(model, links, store, prices, bench.members):
        return Relaxed(-np.inf, stage, smoothing, False)
    for passes in range(_MOST_PASSES):
        slack = _SLACK * max(last.error, _SLACK * wanted)
        priced = price(model, links, store, prices, bench, slack)
        crowded = store.size[0] == store.table.shape[1]
        lost = not (priced.bound < bound or priced.gained <= min(last.error, stage.heat * worth))
        bound = min(bound, priced.bound)
        wanted = goal.accuracy * size_of(model, bound)
        if last.centred and last.error <= wanted and priced.gained <= _PART * wanted:
            return Relaxed(bound, stage, smoothing, False)  # The new columns stay out of the mix.
        if lost and passes:  # The steps went where the working set knew nothing; now it does.
            vector.copy(prices, anchor, len(prices))
        else:
            vector.copy(anchor, prices, len(prices))
            worth = min(priced.worth, _MOST_WORTH * max(abs(bound), size_of(model, bound)))
            set_widths(model, store)
        if last.centred and not lost and priced.gained <= last.error and last.error > wanted:
            drop_columns(store, _KEPT * smoothing.temperature)
            stage = _cooler(stage, (last.dual.blur - last.dual.leak) / worth, wanted / worth)
            softness = softness_for(stage.drag, softness, last.dual.leak / worth)
        elif last.dual.leak > worth * _FLOOD:
            softness *= _COOLING
        smoothing = Smoothing(stage.heat * worth, stage.drag * worth / len(prices), softness)
        dual = weigh(model, store, newton, smoothing)
        if crowded or model.stop[0] or not bound > goal.cutoff:
            break
        steps = _STEPS_PER_PASS if passes else _FIRST_STEPS
        last = _centre(model, store, newton, smoothing, dual, steps, wanted, worth)
    return Relaxed(bound, stage, smoothing, crowded)


@inner
def _centre(
    model: Model,
    store: Store,
    newton: Newton,
    smoothing: Smoothing,
    dual: Dual,
    steps: int,
    wanted: float,
    worth: float,
) -> Centring:
    """Take Newton steps until what is left to gain is less than the smoothing's own error."""
    drag = smoothing.barrier * newton.vectors.shape[1]
    too_good = dual.sharp - _FALL * worth
    for _ in range(steps):
        decrement = prepare(model, store, newton, smoothing)
        over, short = excesses(model, newton, smoothing.barrier)
        error, excess = dual.blur + drag, max(over, short)
        # In the end, rounding needs the mix to be right to a part of a sub-channel.
        least = min(_PART * wanted, smoothing.temperature / len(store.groups))
        if error <= wanted and decrement <= least and excess < _PART / model.n_subchannels:
            return Centring(dual, error, True)
        dual = advance(model, store, newton, smoothing, dual)
        if error > wanted and decrement <= _PART * error and excess < 0.5:
            return Centring(dual, error, True)
        if dual.sharp < too_good:
            break
    return Centring(dual, dual.blur + drag, False)


@formula
def _cooler(stage: Stage, blur: float, accuracy: float) -> Stage:
    """The next stage. The blur falls with τ², so the barrier falls faster to keep up with it."""
    heat, drag = stage
    if blur > _PART * accuracy:
        heat, blur = heat * _COOLING, blur * _COOLING**2
    least = max(drag * _COOLING**2, min(drag, _PART * accuracy))
    return Stage(heat, max(min(drag * _COOLING, blur), least))
