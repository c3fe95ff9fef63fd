"""Benchmark 2: every selected head sends P/N, and only the users and sets are chosen."""

import numpy as np

from udcran.allocation import Allocation
from udcran.base import clock
from udcran.errors import RefusalError
from udcran.methods.paper import knapsack
from udcran.methods.paper.cluster import Cluster, cluster_of, in_watts
from udcran.methods.paper.subproblem import sums_over_sets
from udcran.problem import Problem
from udcran.solver.outcome import Request

# Columns (a user with a set) are sorted a sub-channel at a time: this many take about 200 MB.
MOST_COLUMNS_PER_SUBCHANNEL = 2**22
# Columns on all sub-channels: about half a minute of one core.
MOST_COLUMNS = 2**28


def equal_power(problem: Problem, request: Request) -> Allocation:
    """Try all 2^M sets at fixed power, and bisect on the fronthaul's price."""
    tolerance, deadline = request.tolerance, request.deadline
    cluster = cluster_of(problem)
    n_subchannels, n_users, n_rrh = cluster.snr.shape
    if not n_rrh:
        return Allocation.idle(problem)
    if n_users << n_rrh > min(MOST_COLUMNS_PER_SUBCHANNEL, MOST_COLUMNS // n_subchannels):
        raise RefusalError(
            f"equal-power cannot finish with {n_rrh} radio heads: it would try 2^{n_rrh} sets for "
            f'each of {n_users} users on {n_subchannels} sub-channels. Use the method "fast"'
        )
    items, column = _list_columns(cluster, deadline)
    choice = knapsack.choose(items, tolerance, deadline)
    user, chosen_set = np.divmod(column[np.arange(n_subchannels), choice], 1 << n_rrh)
    members = (chosen_set[:, None] >> np.arange(n_rrh)) & 1
    return in_watts(problem, cluster, user, members)


def _list_columns(cluster: Cluster, deadline: float) -> tuple[knapsack.Items, np.ndarray]:
    """Each sub-channel's columns that no other beats in both rate and time, and their numbers.

    The rates do not depend on the price, so one pass over the sets serves the whole bisection.
    A column's number is user·2^M + set. Past the deadline, only single heads are tried.
    """
    n_subchannels, n_users, n_rrh = cluster.snr.shape
    set_cost, amplitude = np.empty(1 << n_rrh), np.empty((n_users, 1 << n_rrh))
    sums_over_sets(cluster.cost, set_cost)
    sets, single_rrhs = np.arange(1 << n_rrh), np.r_[0, 1 << np.arange(n_rrh)]
    rows = []
    for snr in cluster.snr:
        if clock.now() < deadline:
            for link, total in zip(np.sqrt(snr), amplitude, strict=True):
                sums_over_sets(link, total)
            rate = np.log1p(amplitude**2)
        else:
            sets, rate = single_rrhs, np.log1p(np.c_[np.zeros(n_users), snr])
        fronthaul_time = (set_cost[sets] * rate).ravel() / n_subchannels
        value = (cluster.weight[:, None] * rate).ravel()
        kept = knapsack.undominated(fronthaul_time, value)
        user, position = np.divmod(kept, len(sets))
        rows.append((fronthaul_time[kept], value[kept], (user << n_rrh) + sets[position]))
    times, values, columns = (_stack(part) for part in zip(*rows, strict=True))
    return knapsack.Items(times, values), columns


def _stack(rows: tuple[np.ndarray, ...]) -> np.ndarray:
    """One array from rows of unequal length, each filled up with its last entry."""
    places = np.arange(max(map(len, rows)))
    return np.array([row.take(places, mode="clip") for row in rows])
