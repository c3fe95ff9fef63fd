"""The first prices: an earlier solution's, or a guess from the optimality conditions at mean SNR.

    μ_m ≈ Σ_k share_k · part_km · F_k · snr_k/(1 + snr_k)

where share is of the sub-channels, and part is head m's in the user's SNR. This is a heuristic:
a poor guess costs time, and nothing else.
"""

import numpy as np

from udcran.base.jit import inner, quick_kernel
from udcran.solution import Solution
from udcran.solver.conjugate import size_of, slope_of, time_share
from udcran.solver.numerics import vector
from udcran.solver.ofdma.pricing.column import capped_rate, snr_for
from udcran.solver.ofdma.records import Floats, Model
from udcran.solver.units import Units

_EVEN = 0.2  # This share of a user's load is spread evenly, since fading favours every head.
_MOST_COST = 0.9  # Of a user's ω. Past 1 nobody is served, and the first pass learns nothing.
_EXPONENT = 12.0  # Fading lets a user with 90% of the best mean rate win a quarter as often.
_LEAST_PRICE = 0.02  # Of their ω, for a user who would reach their minimum anyway.
_WEAKEST = 1e-60  # A mean SNR under this is taken for it, so that the prices stay finite.
_SAME_WEIGHTS = 1e-3  # Of the largest.
_FLOOR = 1e-7  # Of the limits' total: prices must start above zero.


def warm_prices(units: Units, start: Solution) -> Floats | None:
    """An earlier solution's prices, or None if a guess would be nearer."""
    if (prices := units.resumed(start)) is None:
        return None
    power, time = prices[: len(units.rrh)].sum(), prices[len(units.rrh) : units.n_limits].sum()
    # Where the fronthaul is scarce, power's price follows the small excess of a weight over the
    # fronthaul's cost, so it says nothing under other weights.
    if time > power and units.n_prices == units.n_limits:
        earlier = start.user_price / start.user_price.max()
        if abs(units.users["weight"] - earlier).max() > _SAME_WEIGHTS:
            return None
    return np.maximum(prices, _FLOOR * (power + time)) if power + time > 0 else None


@quick_kernel
def guess_prices(model: Model, gain: Floats, prices: Floats) -> bool:
    """Fill in the prices. Returns whether any allocation has an objective above zero."""
    n_users, n_rrh, _ = gain.shape
    part, rate, time = np.empty((n_users, n_rrh)), np.zeros(n_users), np.zeros(n_users)
    _mean_links(model, gain, part, rate)
    best = _share_time(model, rate, time)
    load, cost = np.zeros(model.n_limits), np.zeros(model.n_limits)
    for k in range(n_users):
        for m in range(n_rrh):
            load[model.heads[m].pool] += time[k] * rate[k] * part[k, m] * model.heads[m].airtime
    for pool in range(n_rrh, model.n_limits):
        # Fitted to the paper's networks: the cost jumps as the best heads alone fill the link.
        cost[pool] = min(0.08 * min(load[pool], 2.0) ** 8 + 0.005 * load[pool] + 1e-9, _MOST_COST)
    # The price of a unit of rate where only the fronthaul is short.
    plain = slope_of(model.objective, vector.dot(time, rate, n_users))
    vector.fill(prices, 0.0, len(prices))
    for k in range(n_users):
        user, cost_share, snr = model.users[k], 0.0, snr_for(rate[k])
        for m in range(n_rrh):
            cost_share += part[k, m] * cost[model.heads[m].pool]
        rate_price = user.weight
        if user.row >= 0:
            rate_price = cost_share * plain + (1.0 - cost_share) * best / rate[k]
            prices[user.row] = max(rate_price - user.weight, _LEAST_PRICE * rate_price)
        for m in range(n_rrh):
            pool, share = model.heads[m].pool, time[k] * part[k, m] * rate_price
            prices[m] += share * (1.0 - cost[pool]) * snr / (1.0 + snr)
            prices[pool] += share * rate[k] * cost[pool] / max(load[pool], 1e-6)
    return vector.total(prices[:n_rrh]) > 0.0


@inner
def _mean_links(model: Model, gain: Floats, part: Floats, rate: Floats) -> None:
    """Each user's rate at the mean SNR, and each head's part in it."""
    n_users, n_rrh, n_groups = gain.shape
    for k in range(n_users):
        for m in range(n_rrh):
            part[k, m] = model.heads[m].snr * vector.total(gain[k, m]) / n_groups
        snr = vector.total(part[k])
        if snr > 0.0:
            rate[k] = capped_rate(max(n_rrh * snr, _WEAKEST), model.max_ratio)
        for m in range(n_rrh):
            part[k, m] = _EVEN / n_rrh + ((1.0 - _EVEN) * part[k, m] / snr if snr > 0.0 else 0.0)


@inner
def _share_time(model: Model, rate: Floats, time: Floats) -> float:
    """Each user's share of the sub-channels. Returns the value of one."""
    best, needed = 0.0, 0.0
    for k in range(len(rate)):
        best = max(best, model.users[k].weight * rate[k])
        needed += model.users[k].min_rate / rate[k] if model.users[k].min_rate else 0.0
    for k in range(len(rate)):
        user = model.users[k]
        if best > 0.0:
            time[k] = (user.weight * rate[k] / best) ** _EXPONENT
        elif user.fair_weight > 0.0:
            time[k] = time_share(model.objective, user.fair_weight, rate[k])
    total = vector.total(time)
    if total > 0.0:
        for k in range(len(rate)):
            time[k] *= max(1.0 - needed, 0.0) / total
            if model.users[k].min_rate:
                time[k] += model.users[k].min_rate / rate[k] / max(needed, 1.0)
    return size_of(model.objective, best)
