"""Power control: the best powers for fixed users and sets, by a barrier method on the dual.

    minimise over prices  mean over sub-channels of its column's φ + Σμ + Σλ + c(ν)

The problem is convex in rate and power together, so this dual has no gap.
"""

import numpy as np

from udcran.base.jit import inner
from udcran.solver.conjugate import size_of
from udcran.solver.numerics import vector
from udcran.solver.ofdma.master.dual import (
    Dual,
    Smoothing,
    evaluate_dual,
    excesses,
    limit_prices,
    softness_for,
)
from udcran.solver.ofdma.master.newton import line_search, newton_step
from udcran.solver.ofdma.records import (
    ANCHOR,
    COUNT,
    GRADIENT,
    OF_PRICE,
    PRICES,
    STEP,
    Columns,
    Floats,
    Model,
    Newton,
)

_MOST_STEPS = 160  # Three is usual, fifteen with scarce fronthaul, and a hundred from a poor guess.
# Enough for sensible powers when out of time, and for a cut when a user is unserved.
_FEW_STEPS = 6
_STALLED = 15  # After this many steps with no gain, rounding error is what is left.
# The further from its optimum, the smoother the start.
_MOST_BARRIER, _BARRIER_PER_LOSS = 1e-3, 1e-3
# The barrier shrinks this much, once the loss is within this many times the barrier's own gap.
_COOLING, _CENTRED = 0.05, 50.0
_UNSERVED = 0.5  # A user this far short of their demand may have nothing at all.
_MET = 4e-10  # A minimum rate missed by this share is met.
_ROUNDING = 1e-13  # Of the dual's terms. At huge prices they cancel, and would leave only noise.


@inner
def optimise_powers(
    model: Model, columns: Columns, newton: Newton, softness: float, accuracy: float, cutoff: float
) -> tuple[float, Smoothing]:
    """Move the prices to the optimum for columns whose sub-channels are all fixed.

    `softness` is the ε that the prices were found for. Returns an objective that the rates left
    in the columns reach, or -inf if the optimum is under `cutoff` or they miss a minimum rate;
    and the last smoothing.
    """
    prices, best_prices = newton.vectors[PRICES], newton.vectors[ANCHOR]
    smoothing = best_smoothing = Smoothing(0.0, 0.0, softness)
    dual, best, best_step = evaluate_dual(model, columns, newton, smoothing), -np.inf, 0
    size, barrier_gap, least_gap = size_of(model.objective, dual.unsmoothed), np.inf, 0.3 * accuracy
    hopeless = _leaves_unserved(model, columns, newton.vectors[STEP])
    for step in range(_FEW_STEPS if hopeless else _MOST_STEPS):
        if not (dual.unsmoothed > cutoff and dual.smoothed < np.inf):
            return -np.inf, smoothing
        size = min(size, size_of(model.objective, dual.unsmoothed))
        loss, met = _loss(model, newton, smoothing.barrier, dual, size)
        if met and loss <= accuracy * size:
            return dual.unsmoothed - loss, smoothing
        if met and dual.unsmoothed - loss > best:
            best, best_step, best_smoothing = dual.unsmoothed - loss, step, smoothing
            vector.copy(best_prices, prices, len(prices))
        elif best > -np.inf and barrier_gap == least_gap and step > best_step + _STALLED:
            break
        if model.stop[0] and step >= _FEW_STEPS:
            break
        centred = loss <= _CENTRED * barrier_gap * size + 2.0 * dual.softness_gap
        if centred and (barrier_gap > least_gap or dual.softness_gap > barrier_gap * size):
            first = min(_MOST_BARRIER, _BARRIER_PER_LOSS * loss / size)
            barrier_gap = max(least_gap, barrier_gap * _COOLING if step else first)
            softness = softness_for(barrier_gap, smoothing.softness, dual.softness_gap / size)
            smoothing = Smoothing(0.0, barrier_gap * size / len(prices), softness)
            dual = evaluate_dual(model, columns, newton, smoothing)
        newton_step(model, columns, newton, smoothing)
        dual = line_search(model, columns, newton, smoothing, dual)
    if best == -np.inf:
        return best, smoothing
    vector.copy(prices, best_prices, len(prices))
    evaluate_dual(model, columns, newton, best_smoothing)
    return best, best_smoothing


@inner
def _leaves_unserved(model: Model, columns: Columns, counts: Floats) -> bool:
    """Whether a user who must be served has no sub-channel."""
    vector.tally(counts, columns.labels[OF_PRICE], columns.table[COUNT], columns.size[0])
    unserved = False
    for i in range(model.n_limits, model.n_prices):
        unserved |= counts[i] == 0.0
    return unserved


@inner
def _loss(
    model: Model, newton: Newton, barrier: float, dual: Dual, size: float
) -> tuple[float, bool]:
    """How far under the dual the rates may be once cut to fit; and whether all are served."""
    over, short = excesses(model, newton, barrier)
    prices, gradient = newton.vectors[PRICES], newton.vectors[GRADIENT]
    waste, met = _ROUNDING * (limit_prices(model, prices) + abs(dual.unsmoothed)), short < _UNSERVED
    for slack in gradient:
        waste += max(slack + barrier, 0.0)
    for user in model.users:
        if user.min_rate > 0.0 and over + short > _MET:
            rate = user.demand + (gradient[user.row] + barrier) / prices[user.row]
            met &= rate * (1.0 - model.n_limits * over) >= user.min_rate  # Each limit may cut it.
    return dual.smoothing_gap + waste + (over + short / (1.0 - min(short, _UNSERVED))) * size, met
