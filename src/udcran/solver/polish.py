"""The best powers for fixed users and sets: a convex problem, solved through its own dual."""

import numpy as np

from udcran.jit import inner
from udcran.solver import vector
from udcran.solver.dual import Dual, Smoothing, excesses, size_of, softness_for, weigh
from udcran.solver.newton import advance, prepare
from udcran.solver.records import (
    ANCHOR,
    COUNT,
    GRADIENT,
    OF_PRICE,
    PRICES,
    STEP,
    Floats,
    Model,
    Newton,
    Store,
)

_MOST_STEPS = 80  # Three is usual, and fifteen with scarce fronthaul.
_FEW_STEPS = 6  # Enough for sensible powers when out of time, and for a cut when a user starves.
_STALLED = 15  # After this many steps with no gain, rounding error is what is left.
_MOST_DRAG, _DRAG_PER_LOSS = 1e-3, 1e-3  # The further from its optimum, the smoother the start.
_COOLING, _CENTRED = 0.05, 50.0  # Cool this much, once the loss is within this many times the drag.
_STARVED = 0.5  # A user this far short of their demand may have nothing at all.
_MET = 4e-10  # A minimum rate missed by this share is met.


@inner
def polish(
    model: Model, store: Store, newton: Newton, softness: float, accuracy: float, cutoff: float
) -> tuple[float, Smoothing]:
    """Move the prices to the optimum for a store whose sub-channels are all fixed.

    `softness` is the ε that the prices were found for. Returns an objective that the rates left
    in the store reach, or -inf if the optimum is under `cutoff` or they miss a minimum rate;
    and the last smoothing.
    """
    prices, best_prices = newton.vectors[PRICES], newton.vectors[ANCHOR]
    smoothing = best_smoothing = Smoothing(0.0, 0.0, softness)
    dual, best, best_step = weigh(model, store, newton, smoothing), -np.inf, 0
    size, drag, least_drag = size_of(model, dual.sharp), np.inf, 0.3 * accuracy
    hurried = model.stop[0] or _starves(model, store, newton.vectors[STEP])
    for step in range(_FEW_STEPS if hurried else _MOST_STEPS):
        if not (dual.sharp > cutoff and dual.smooth < np.inf):
            return -np.inf, smoothing
        size = min(size, size_of(model, dual.sharp))
        loss, met = _loss(model, newton, smoothing.barrier, dual, size)
        if met and loss <= accuracy * size:
            return dual.sharp - loss, smoothing
        if met and dual.sharp - loss > best:
            best, best_step, best_smoothing = dual.sharp - loss, step, smoothing
            vector.copy(best_prices, prices, len(prices))
        elif best > -np.inf and drag == least_drag and step > best_step + _STALLED:
            break
        centred = loss <= _CENTRED * drag * size + 2.0 * dual.leak
        if centred and (drag > least_drag or dual.leak > drag * size):
            first = min(_MOST_DRAG, _DRAG_PER_LOSS * loss / size)
            drag = max(least_drag, drag * _COOLING if step else first)
            softness = softness_for(drag, smoothing.softness, dual.leak / size)
            smoothing = Smoothing(0.0, drag * size / len(prices), softness)
            dual = weigh(model, store, newton, smoothing)
        prepare(model, store, newton, smoothing)
        dual = advance(model, store, newton, smoothing, dual)
    if best == -np.inf:
        return best, smoothing
    vector.copy(prices, best_prices, len(prices))
    weigh(model, store, newton, best_smoothing)
    return best, best_smoothing


@inner
def _starves(model: Model, store: Store, counts: Floats) -> bool:
    """Whether a user who must be served has no sub-channel."""
    vector.tally(counts, store.labels[OF_PRICE], store.table[COUNT], store.size[0])
    starved = False
    for i in range(model.n_limits, model.n_prices):
        starved |= counts[i] == 0.0
    return starved


@inner
def _loss(
    model: Model, newton: Newton, barrier: float, dual: Dual, size: float
) -> tuple[float, bool]:
    """How far under the dual the rates may be once cut to fit; and whether all are served."""
    over, short = excesses(model, newton, barrier)
    prices, gradient = newton.vectors[PRICES], newton.vectors[GRADIENT]
    waste, met = 0.0, short < _STARVED
    for slack in gradient:
        waste += max(slack + barrier, 0.0)
    for user in model.users:
        if user.floor > 0.0 and over + short > _MET:
            rate = user.demand + (gradient[user.price] + barrier) / prices[user.price]
            met &= rate * (1.0 - model.n_limits * over) >= user.floor  # Each limit may cut it.
    return dual.blur + waste + (over + short / (1.0 - min(short, _STARVED))) * size, met
