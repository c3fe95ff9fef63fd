"""The model's formulas, compiled: what an allocation delivers, and what it takes."""

import math
from typing import NamedTuple

import numpy as np

from udcran.checks import Floats, Ints
from udcran.jit import quick_kernel
from udcran.problem import Problem, effective_noise_w, pool_index


class Delivery(NamedTuple):
    """An allocation's rates, and its use of the budgets."""

    subchannel_rate_bps: Floats  # (N,)
    user_rate_bps: Floats  # (K,)
    spent_w: Floats  # (M,)
    fronthaul_time: Floats  # (M,)
    pool_time: Floats  # (M,) by the pool's number; there may be fewer pools than that


def deliver(problem: Problem, user: Ints, power_w: Floats) -> Delivery:
    """For an allocation that is known to fit the problem: the kernels check no index."""
    cap, each_hz = problem.max_bits_per_hz or math.inf, problem.bandwidth_hz / len(user)
    power_w = np.ascontiguousarray(power_w)
    rates = _rates(problem.gain, user, power_w, effective_noise_w(problem), each_hz, cap)
    return Delivery(*rates, *_uses(power_w, rates[0], problem.fronthaul_bps, pool_index(problem)))


@quick_kernel
def _rates(
    gain: Floats, user: Ints, power_w: Floats, noise_w: float, each_hz: float, cap: float
) -> tuple[Floats, Floats]:
    """Each sub-channel's rate, and each user's. The heads' amplitudes add."""
    n_users, n_rrh, n_subchannels = gain.shape
    rate, user_rate = np.zeros(n_subchannels), np.zeros(n_users)
    for n in range(n_subchannels):
        if user[n] >= 0:
            amplitude = 0.0
            for m in range(n_rrh):
                amplitude += math.sqrt(gain[user[n], m, n] * power_w[m, n])
            rate[n] = each_hz * min(math.log1p(amplitude**2 / noise_w) / math.log(2.0), cap)
            user_rate[user[n]] += rate[n]
    return rate, user_rate


@quick_kernel
def _uses(
    power_w: Floats, rate: Floats, fronthaul_bps: Floats, pool: Ints
) -> tuple[Floats, Floats, Floats]:
    """Each head's watts and time, and each pool's time."""
    n_rrh, n_subchannels = power_w.shape
    spent, time, pool_time = np.zeros(n_rrh), np.zeros(n_rrh), np.zeros(n_rrh)
    for m in range(n_rrh):
        watts = carried = 0.0
        for n in range(n_subchannels):
            watts += power_w[m, n]
            carried += rate[n] if power_w[m, n] > 0.0 else 0.0
        # A head with no fronthaul needs no time for nothing, and endless time for anything.
        spent[m], time[m] = watts, carried / fronthaul_bps[m] if carried else 0.0
        pool_time[pool[m]] += time[m]
    return spent, time, pool_time
