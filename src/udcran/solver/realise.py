"""From a polished assignment to users and watts that keep every limit exactly."""

import math

import numpy as np

from udcran.jit import formula, inner, quick_kernel
from udcran.solver.records import (
    COUNT,
    GAIN_PER_PRICE,
    OF_GROUP,
    OF_USER,
    RATE,
    SCRATCH,
    Floats,
    Ints,
    Model,
    Store,
)

_TRICKLE = 1e-10  # Sub-channels with this share of their user's rate are idle, but for smoothing.


@quick_kernel
def realise(
    model: Model, store: Store, prices: Floats, group_of: Ints, max_power_w: Floats
) -> tuple[Ints, Floats]:
    """Deal each group's sub-channels to its columns. Returns their users and powers."""
    user, power_w = np.zeros(len(group_of), np.int64), np.zeros((len(max_power_w), len(group_of)))
    snr = store.table[SCRATCH]
    _fit(model, store, prices, snr, np.zeros(len(model.users)))
    cursor, following = np.zeros(len(user), np.int64), np.zeros(len(user), np.int64)
    for n in range(len(user) - 1, -1, -1):
        user[n], following[n], cursor[group_of[n]] = -1, cursor[group_of[n]], n
    for c in range(store.size[0]):
        g = store.labels[OF_GROUP, c]
        for _ in range(int(store.table[COUNT, c]) if snr[c] > 0.0 else 0):
            n, cursor[g] = cursor[g], following[cursor[g]]
            user[n] = store.labels[OF_USER, c]
            for m in range(len(model.heads)):
                power = snr[c] * _power_per_snr(store, prices, m, c)
                power_w[m, n] = power * max_power_w[m] / len(user)
    return user, power_w


@inner
def _fit(model: Model, store: Store, prices: Floats, snr: Floats, served: Floats) -> None:
    """Each column's SNR, lowered until the pools and then the heads keep their limits."""
    table, count, of_user = store.table, store.size[0], store.labels[OF_USER]
    rate, each = table[SCRATCH + 1], 1.0 / model.n_subchannels
    for c in range(count):
        served[of_user[c]] += each * table[COUNT, c] * table[RATE, c]
    for c in range(count):
        rate[c] = table[RATE, c] if table[RATE, c] > _TRICKLE * served[of_user[c]] else 0.0
    for pool in range(len(model.heads), model.n_limits):
        use = 0.0
        for c in range(count):
            use += each * table[COUNT, c] * store.amount[pool, c] * rate[c]
        for c in range(count if use > 1.0 else 0):
            rate[c] /= use if store.amount[pool, c] > 0.0 else 1.0
    for c in range(count):
        snr[c] = math.expm1(rate[c])
    for m in range(len(model.heads)):
        use = 0.0
        for c in range(count):
            use += each * table[COUNT, c] * snr[c] * _power_per_snr(store, prices, m, c)
        for c in range(count if use > 1.0 else 0):
            snr[c] /= use if store.amount[m, c] > 0.0 else 1.0


@formula
def _power_per_snr(store: Store, prices: Floats, m: int, c: int) -> float:
    """g/(μ·G)²: how the cheapest way to an SNR divides among the heads."""
    scale = 1.0 / (prices[m] * store.table[GAIN_PER_PRICE, c])
    return store.amount[m, c] * scale * scale if store.amount[m, c] > 0.0 else 0.0
