"""The best powers for fixed users and sets: a convex problem, solved through its own dual."""

import math

import numpy as np

from udcran.jit import inner, kernel
from udcran.solver.dual import Dual, Smoothing, size_of, softness_for, weigh, worst_excess
from udcran.solver.newton import advance, prepare
from udcran.solver.records import (
    COUNT,
    GAIN_PER_PRICE,
    GRADIENT,
    OF_GROUP,
    OF_USER,
    RATE,
    Floats,
    Ints,
    Model,
    Newton,
    Store,
)

_MOST_STEPS = 80
_STEPS_WHEN_STOPPED = 3  # Out of time, the powers need only be sensible; `realise` makes them fit.
_MOST_DRAG, _DRAG_PER_LOSS = 1e-3, 1e-3  # The further from its optimum, the smoother the start.
_COOLING, _CENTRED = 0.05, 50.0  # Cool this much, once the loss is within this many times the drag.
_TRICKLE = 1e-10  # A sub-channel with this share of its user's rate is idle, but for the smoothing.
_MET = 1e-11  # A minimum rate missed by this share is met.


@inner
def polish(
    model: Model, store: Store, newton: Newton, softness: float, accuracy: float, cutoff: float
) -> tuple[float, Smoothing]:
    """Move the prices to the optimum for a store whose sub-channels are all fixed.

    `softness` is the ε that the prices were found for. Returns an objective that the rates left
    in the store reach, or -inf if the optimum is under `cutoff` or they miss a minimum rate;
    and the last smoothing.
    """
    n_prices, smoothing = newton.vectors.shape[1], Smoothing(0.0, 0.0, softness)
    dual = weigh(model, store, newton, smoothing)
    size, drag, least_drag = size_of(model, dual.sharp), np.inf, 0.3 * accuracy
    for step in range(_MOST_STEPS + 1):
        if not (dual.sharp > cutoff and dual.smooth < np.inf):
            break
        size = min(size, size_of(model, dual.sharp))
        loss, met = _loss(model, newton, smoothing.barrier, dual, size)
        last = step == _MOST_STEPS or (model.stop[0] and step >= _STEPS_WHEN_STOPPED)
        if last or (met and loss <= accuracy * size):
            return dual.sharp - loss if met else -np.inf, smoothing
        centred = loss <= _CENTRED * (drag * size + dual.leak * 0.05)
        if centred and (drag > least_drag or dual.leak > drag * size):
            first = min(_MOST_DRAG, _DRAG_PER_LOSS * loss / size)
            drag = max(least_drag, drag * _COOLING if step else first)
            softness = softness_for(drag, smoothing.softness, dual.leak / size)
            smoothing = Smoothing(0.0, drag * size / n_prices, softness)
            dual = weigh(model, store, newton, smoothing)
        prepare(model, store, newton, smoothing)
        dual = advance(model, store, newton, smoothing, dual)
    return -np.inf, smoothing


@inner
def _loss(
    model: Model, newton: Newton, barrier: float, dual: Dual, size: float
) -> tuple[float, bool]:
    """At most how far under the dual the rates are, once cut to fit; and if they meet the minimums."""
    excess, waste, met = max(worst_excess(model, newton, barrier), 0.0), 0.0, True
    for slack in newton.vectors[GRADIENT]:
        waste += max(slack + barrier, 0.0)
    for user in model.users:
        met &= user.floor == 0.0 or excess <= _MET
    return dual.blur + waste + excess * size, met


@kernel
def realise(
    model: Model, store: Store, prices: Floats, group_of: Ints, user: Ints, power: Floats
) -> None:
    """Write out a polished store's users and scaled powers, lowering rates until all limits hold."""
    n_rrh, count, table = len(model.heads), store.size[0], store.table
    rate, total = np.zeros(count), np.zeros(len(model.users))
    for c in range(count):
        total[store.labels[OF_USER, c]] += table[COUNT, c] * table[RATE, c]
    for c in range(count):
        if table[RATE, c] * model.n_subchannels > _TRICKLE * total[store.labels[OF_USER, c]]:
            rate[c] = table[RATE, c]
    for i in range(model.n_limits):
        use = 0.0
        for c in range(count):
            each = (
                _power(store, prices, i, c, rate[c]) if i < n_rrh else store.amount[i, c] * rate[c]
            )
            use += table[COUNT, c] * each / model.n_subchannels
        for c in range(count if use > 1.0 else 0):
            if store.amount[i, c] > 0.0:
                rate[c] = math.log1p(math.expm1(rate[c]) / use) if i < n_rrh else rate[c] / use
    cursor, following = np.empty(len(user), np.int64), np.empty(len(user), np.int64)
    for n in range(len(user) - 1, -1, -1):
        following[n], cursor[group_of[n]] = cursor[group_of[n]], n
    for c in range(count):
        g = store.labels[OF_GROUP, c]
        for _ in range(int(table[COUNT, c]) if rate[c] > 0.0 else 0):
            n, cursor[g] = cursor[g], following[cursor[g]]
            user[n], snr = store.labels[OF_USER, c], math.expm1(rate[c])
            for m in range(n_rrh):
                power[m, n] = snr * _power_per_snr(store, prices, m, c)


@inner
def _power(store: Store, prices: Floats, m: int, c: int, rate: float) -> float:
    if rate > 0.0 and store.amount[m, c] > 0.0:
        return math.expm1(rate) * _power_per_snr(store, prices, m, c)
    return 0.0


@inner
def _power_per_snr(store: Store, prices: Floats, m: int, c: int) -> float:
    """g/(μ·G)²: how the cheapest way to an SNR divides among the heads."""
    scale = 1.0 / (prices[m] * store.table[GAIN_PER_PRICE, c])
    return store.amount[m, c] * scale * scale
