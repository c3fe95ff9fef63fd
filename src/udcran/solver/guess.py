"""A first guess at the prices, from each user's mean SNR."""

import math

from udcran.jit import kernel
from udcran.solver.records import SUM_RATE, Floats, Model


@kernel
def guess_prices(model: Model, gain: Floats, prices: Floats) -> bool:
    """Fill in the prices. Returns whether any allocation has an objective above zero."""
    n_users, n_rrh, n_groups = gain.shape
    level, top_rate, top_snr = 0.0, 0.0, 0.0
    for k in range(n_users):
        snr = 0.0
        for m in range(n_rrh):
            total = 0.0
            for g in range(n_groups):
                total += gain[k, m, g]
            snr += total * model.heads[m].snr / n_groups
        user = model.users[k]
        rate = math.log1p(n_rrh * snr)
        worth = user.weight
        if user.price >= 0:
            prices[user.price] = 1.0 / max(rate, 1e-100) if user.target > 0 else 0.1
            worth += prices[user.price] * (user.target > 0)
        if model.objective != SUM_RATE:
            level += user.target * worth
            top_rate += user.target * rate
            top_snr += user.target * snr
        elif worth * rate > level * top_rate:
            level, top_rate, top_snr = worth, rate, snr
    for m in range(n_rrh):
        head = model.heads[m]
        prices[m] = level / n_rrh * min(1.0, n_rrh * top_snr) * 0.7
        prices[head.pool] = level * min(0.3 / max(head.cost, 1e-100), 0.1 * top_rate)
    return top_snr > 0.0
