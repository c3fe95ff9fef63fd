"""The paper's problem in units that free its formulas of constants.

Power counts in equal shares P_m/N, so a budget is a mean of at most 1 over the sub-channels.
Rates count in nats, so the paper's factor B/(N ln 2) becomes 1, and sums over sub-channels
become means.
"""

import math
from typing import NamedTuple

import numpy as np

from udcran.errors import RefusalError
from udcran.problem import Problem, effective_noise_w, pool_index


class Cluster(NamedTuple):
    """The radio heads that can be of use, and all the users."""

    snr: np.ndarray
    """(N, K, M): |h|²/σ² times an equal share of power."""
    weight: np.ndarray
    """(K,): ω."""
    cost: np.ndarray
    """(M,): 1/R_m, as the share of the fronthaul's time that one nat takes."""
    rrh: np.ndarray
    """(M,): each head's index in the problem."""


def cluster_of(problem: Problem, method: str) -> Cluster:
    """Scale the problem, or refuse it on behalf of `method` if it is more than the paper's."""
    reaches_someone = (problem.weights @ problem.gain.any(axis=2)) > 0
    rrh = np.flatnonzero(reaches_someone & (problem.max_power_w > 0) & (problem.fronthaul_bps > 0))
    if beyond := _beyond_the_paper(problem, rrh):
        raise RefusalError(
            f"{method} solves only the paper's problem, and cannot honour {' or '.join(beyond)}: "
            'use the method "fast"'
        )
    share_w = problem.max_power_w[rrh] / problem.n_subchannels
    snr = np.ascontiguousarray(problem.gain.transpose(2, 0, 1).take(rrh, axis=2), dtype=float)
    snr *= share_w / effective_noise_w(problem)
    cost = problem.bandwidth_hz / math.log(2) / problem.fronthaul_bps[rrh]
    return Cluster(snr, np.array(problem.weights, dtype=float), cost, rrh)


def _beyond_the_paper(problem: Problem, rrh: np.ndarray) -> list[str]:
    beyond = []
    if problem.objective != "sum-rate":
        beyond.append(f"the objective {problem.objective}")
    if problem.min_rate_bps is not None and problem.min_rate_bps.any():
        beyond.append("minimum rates (min_rate_bps)")
    if problem.max_bits_per_hz is not None:
        beyond.append("a modulation cap (max_bits_per_hz)")
    # A pool of unlimited links limits nothing, so it does not count.
    limited = rrh[np.isfinite(problem.fronthaul_bps[rrh])]
    if (n_pools := len(np.unique(pool_index(problem)[limited]))) > 1:
        beyond.append(f"{n_pools} fronthaul pools (fronthaul_pool)")
    return beyond


def idle(problem: Problem) -> tuple[np.ndarray, np.ndarray]:
    """The allocation in which nobody is served."""
    return np.full(problem.n_subchannels, -1), np.zeros((problem.n_rrh, problem.n_subchannels))


def in_watts(
    problem: Problem, cluster: Cluster, user: np.ndarray, power: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Turn (N, M) powers in equal shares into the problem's (user, power_w)."""
    power_w = np.zeros((problem.n_rrh, problem.n_subchannels))
    power_w[cluster.rrh] = (power * problem.max_power_w[cluster.rrh]).T / problem.n_subchannels
    return np.where(power_w.any(axis=0), user, -1), power_w
