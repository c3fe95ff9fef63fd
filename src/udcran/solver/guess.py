"""A first guess at the prices, from the mean gains. A poor one costs time, and nothing else."""

import math

import numpy as np

from udcran.jit import inner, kernel
from udcran.solver import vector
from udcran.solver.records import MAX_MIN, SUM_RATE, Floats, Model

_EVEN = 0.2  # This share of the power's worth is spread evenly, since fading favours every head.
_MOST_TOLL = 0.9  # Of a user's worth. Past 1 nobody is served, and the first pass learns nothing.
_KEENNESS = 12.0  # Fading lets a user with 90% of the best mean rate win a quarter as often.
_WEAKEST = 1e-60  # A mean SNR under this is taken for it, so that the prices stay finite.


@kernel
def guess_prices(model: Model, gain: Floats, prices: Floats) -> bool:
    """Fill in the prices. Returns whether any allocation has an objective above zero."""
    n_users, n_rrh, n_groups = gain.shape
    snr, rate, time = np.zeros(n_users * n_rrh), np.zeros(n_users), np.zeros(n_users)
    for k in range(n_users):
        total = 0.0
        for m in range(n_rrh):
            snr[k * n_rrh + m] = model.heads[m].snr * vector.total(gain[k, m]) / n_groups
            total += snr[k * n_rrh + m]
        rate[k] = math.log1p(max(n_rrh * total, _WEAKEST)) if total > 0.0 else 0.0
        for m in range(n_rrh):
            part = snr[k * n_rrh + m] / total if total > 0.0 else 0.0
            snr[k * n_rrh + m] = (1.0 - _EVEN) * part + _EVEN / n_rrh
    useful = _share_time(model, rate, time)
    load, carried = np.zeros(len(prices)), np.zeros(len(prices))
    vector.fill(prices, 0.0, len(prices))
    for k in range(n_users):
        user, capped = model.users[k], min(rate[k], math.log(model.max_ratio))
        worth = 1.0 / capped if user.target > 0.0 else user.weight
        if user.price >= 0:
            prices[user.price] = worth if user.target > 0.0 else 0.1
        for m in range(n_rrh):
            head, part = model.heads[m], time[k] * snr[k * n_rrh + m]
            prices[m] -= part * worth * math.expm1(-rate[k])
            load[head.pool] += part * capped * head.cost
            carried[head.pool] += part * capped * worth
    for pool in range(n_rrh, model.n_limits):
        # Fitted to the paper's networks: the toll leaps as the best heads alone fill the link.
        toll = min(0.08 * min(load[pool], 2.0) ** 8 + 0.005 * load[pool], _MOST_TOLL)
        prices[pool] = carried[pool] * (toll / load[pool] if load[pool] > 0.0 else 0.005)
        for m in range(n_rrh):
            prices[m] *= 1.0 - toll if model.heads[m].pool == pool else 1.0
    return useful


@inner
def _share_time(model: Model, rate: Floats, time: Floats) -> bool:
    """Each user's share of the sub-channels. Returns whether anyone gains from having one."""
    best, total = 0.0, 0.0
    for k in range(len(rate)):
        best = max(best, model.users[k].weight * rate[k])
    for k in range(len(rate)):
        user = model.users[k]
        if model.objective == SUM_RATE and best > 0.0:
            time[k] = (user.weight * rate[k] / best) ** _KEENNESS
        elif user.target > 0.0:
            time[k] = user.target / (rate[k] if model.objective == MAX_MIN else 1.0)
        total += time[k]
    for k in range(len(rate)):
        time[k] /= total
    return total > 0.0
