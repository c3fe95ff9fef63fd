"""The best powers for fixed users and sets: a convex problem, solved through its own dual."""

import math

import numpy as np

from udcran.jit import inner, kernel
from udcran.solver import vector
from udcran.solver.dual import Dual, Smoothing, size_of, weigh, worst_excess
from udcran.solver.newton import advance, prepare
from udcran.solver.records import (
    COUNT,
    GAIN_PER_PRICE,
    GRADIENT,
    OF_GROUP,
    OF_USER,
    PRICES,
    RATE,
    Floats,
    Ints,
    Model,
    Newton,
    Store,
)

_MOST_STEPS = 150
_STEPS_WHEN_STOPPED = 3  # Out of time, the powers need only be sensible; `realise` makes them fit.
_RUNAWAY = 1e30  # Prices grow like this only when the assignment cannot serve some user.


@inner
def polish(model: Model, store: Store, newton: Newton, accuracy: float, cutoff: float) -> float:
    """Move the prices to the optimum for a store whose sub-channels are all fixed.

    Returns the objective, or -inf if it is under `cutoff` or the minimum rates are not met.
    """
    prices, gradient = newton.vectors[PRICES], newton.vectors[GRADIENT]
    limit = _RUNAWAY * math.sqrt(vector.dot(prices, prices, len(prices)))
    guaranteed = False
    for k in range(len(model.users)):
        guaranteed |= model.users[k].floor > 0.0
    smoothing = Smoothing(0.0, 0.0)
    dual = weigh(model, store, newton, smoothing)
    size, value = size_of(model, dual.sharp), -np.inf
    for step in range(_MOST_STEPS):
        if not (dual.sharp > cutoff and dual.smooth < np.inf and prices[len(prices) - 1] < limit):
            return -np.inf
        size = min(size, size_of(model, dual.sharp))
        excess, waste = max(worst_excess(model, newton, smoothing.barrier), 0.0), 0.0
        for i in range(len(prices)):
            waste += max(gradient[i] + smoothing.barrier, 0.0)
        loss = waste + excess * size
        value = -np.inf if guaranteed and excess > 1e-11 else dual.sharp - loss
        if value >= dual.sharp - accuracy * size:
            break
        if model.stop[0] and step >= _STEPS_WHEN_STOPPED:
            break
        barrier = max(0.3 * accuracy * size, min(1e-3 * size, 0.01 * loss)) / len(prices)
        if step == 0 or barrier < 0.5 * smoothing.barrier:
            for i in range(len(prices)):
                gradient[i] += smoothing.barrier - barrier
                dual = Dual(
                    dual.smooth + (smoothing.barrier - barrier) * math.log(prices[i]),
                    dual.sharp,
                    0.0,
                )
            smoothing = Smoothing(0.0, barrier)
        prepare(model, store, newton, smoothing)
        dual = advance(model, store, newton, smoothing, dual)
    return value


@kernel
def realise(
    model: Model, store: Store, prices: Floats, group_of: Ints, user: Ints, power: Floats
) -> None:
    """Write out a polished store's users and scaled powers, lowering rates until all limits hold."""
    n_rrh, count, table = len(model.heads), store.size[0], store.table
    rate = np.empty(count)
    vector.copy(rate, table[RATE], count)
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
