"""Recover users and watts from an assignment's prices, within every limit exactly.

    q_m = (x - 1)·g_m/(μ_m·G)²

is the cheapest way to the SNR x - 1 by coherent transmission. Rates are first scaled down by
whatever rounding error is left in each budget.
"""

import numpy as np

from udcran.base.jit import inner, quick_kernel
from udcran.solver.ofdma.pricing.column import pool_time, power_per_snr, snr_for
from udcran.solver.ofdma.records import (
    COUNT,
    OF_GROUP,
    OF_USER,
    RATE,
    Columns,
    Floats,
    Ints,
    Model,
)

# Sub-channels with this share of their user's rate are idle, but for smoothing.
_NEGLIGIBLE = 1e-10


@quick_kernel
def to_allocation(
    model: Model, columns: Columns, prices: Floats, group_of: Ints, max_power_w: Floats
) -> tuple[Ints, Floats]:
    """Give each group's sub-channels to its columns. Returns their users and powers."""
    user, power_w = np.zeros(len(group_of), np.int64), np.zeros((len(max_power_w), len(group_of)))
    snr = np.empty(columns.size[0])
    _fit(model, columns, prices, snr, np.empty(len(snr)), np.zeros(len(model.users)))
    cursor, following = np.zeros(len(user), np.int64), np.zeros(len(user), np.int64)
    for n in range(len(user) - 1, -1, -1):
        user[n], following[n], cursor[group_of[n]] = -1, cursor[group_of[n]], n
    for c in range(columns.size[0]):
        if not snr[c] > 0.0:
            continue
        g = columns.labels[OF_GROUP, c]
        for _ in range(int(columns.table[COUNT, c])):
            n, cursor[g] = cursor[g], following[cursor[g]]
            user[n] = columns.labels[OF_USER, c]
            for m in range(len(model.heads)):
                power = snr[c] * power_per_snr(columns, prices, m, c)
                power_w[m, n] = power * max_power_w[m] / len(user)
    return user, power_w


@inner
def _fit(
    model: Model, columns: Columns, prices: Floats, snr: Floats, carried: Floats, served: Floats
) -> None:
    """Each column's SNR, lowered until the pools and then the heads keep their limits."""
    count, rate, of_user = columns.table[COUNT], columns.table[RATE], columns.labels[OF_USER]
    size, each = len(snr), 1.0 / model.n_subchannels
    for c in range(size):
        served[of_user[c]] += each * count[c] * rate[c]
    for c in range(size):
        used = rate[c] > _NEGLIGIBLE * served[of_user[c]]
        carried[c] = each * count[c] * rate[c] if used else 0.0
    for pool in range(len(model.heads), model.n_limits):
        _lower(carried, columns.amount[pool], pool_time(columns, pool, carried))
    for c in range(size):
        snr[c] = snr_for(carried[c] / (each * count[c]))
    for m in range(len(model.heads)):
        use = 0.0
        for c in range(size):
            use += each * count[c] * snr[c] * power_per_snr(columns, prices, m, c)
        _lower(snr, columns.amount[m], use)


@inner
def _lower(values: Floats, amount: Floats, use: float) -> None:
    """If a budget's use is over 1, divide by it the values of the columns that draw on it."""
    if use > 1.0:
        for c in range(len(values)):
            values[c] /= use if amount[c] > 0.0 else 1.0
