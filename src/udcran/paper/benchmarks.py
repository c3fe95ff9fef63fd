"""Benchmarks 1 and 3: the paper's problem with restrictions added.

The paper solves them by Table I. Here the main solver does, so that no baseline loses through
the repair, and each shows only what its restrictions cost.
"""

import warnings

import numpy as np

from udcran.errors import InputWarning, RefusalError
from udcran.evaluate import evaluate, under_minimum
from udcran.paper.cluster import idle
from udcran.problem import Problem, counted_users, labels, pool_index
from udcran.solver import optimise


def single_rrh(
    problem: Problem, tolerance: float, deadline: float
) -> tuple[np.ndarray, np.ndarray]:
    """Benchmark 1: at most one head on each sub-channel, so no coherent combining."""
    best = optimise(problem, tolerance, deadline, single_rrh=True)
    _refuse_if_short("single-rrh", problem, best.user, best.power_w)
    return best.user, best.power_w


def conventional(
    problem: Problem, tolerance: float, deadline: float
) -> tuple[np.ndarray, np.ndarray]:
    """Benchmark 3: each head alone serves its own users, on its own block of sub-channels.

    Head m has the m-th block of floor(N/M) adjacent sub-channels, and an equal share of its
    pool's time, whether it has users or not.
    """
    user, power_w = idle(problem)
    width = problem.n_subchannels // problem.n_rrh
    if not width:
        warnings.warn(
            f"conventional serves nobody: {problem.n_subchannels} sub-channels do not give each of "
            f"{problem.n_rrh} radio heads a block",
            InputWarning,
            stacklevel=2,
        )
    home = home_rrh(problem)
    for m in np.unique(home) if width else ():
        users, block = np.flatnonzero(home == m), slice(m * width, (m + 1) * width)
        if problem.objective != "sum-rate" and counted_users(problem)[users].sum() > width:
            raise RefusalError(
                f"conventional cannot honour the objective {problem.objective}: head "
                f"{labels(problem.rrh_names, m)} has more users than its {width} sub-channels. "
                'Use the method "fast"'
            )
        best = optimise(_cell(problem, m, users, block), tolerance, deadline)
        user[block] = np.where(best.user < 0, -1, users[best.user])
        power_w[m, block] = best.power_w[0]
    _refuse_if_short("conventional", problem, user, power_w)
    return user, power_w


def home_rrh(problem: Problem) -> np.ndarray:
    """Each user's nearest head or, where the problem does not say, the strongest that works."""
    if problem.home_rrh is not None:
        return problem.home_rrh
    live = (problem.max_power_w > 0) & (problem.fronthaul_bps > 0)
    return np.where(live, problem.gain.mean(axis=2), -1.0).argmax(axis=1)


def _cell(problem: Problem, m: int, users: np.ndarray, block: slice) -> Problem:
    """Head m's own problem. Every objective is best when each cell's is."""
    gain = problem.gain[users, m : m + 1, block]
    pool = pool_index(problem)
    return Problem(
        gain,
        noise_w=problem.noise_w,
        bandwidth_hz=problem.bandwidth_hz * gain.shape[2] / problem.n_subchannels,
        max_power_w=problem.max_power_w[m],
        fronthaul_bps=problem.fronthaul_bps[m] / np.count_nonzero(pool == pool[m]),
        weights=problem.weights[users],
        max_bits_per_hz=problem.max_bits_per_hz,
        snr_gap_db=problem.snr_gap_db,
        min_rate_bps=None if problem.min_rate_bps is None else problem.min_rate_bps[users],
        objective=problem.objective,
    )


def _refuse_if_short(method: str, problem: Problem, user: np.ndarray, power_w: np.ndarray) -> None:
    if problem.min_rate_bps is None:
        return
    if short := under_minimum(problem, evaluate(problem, user, power_w).user_rate_bps):
        raise RefusalError(
            f"{method} cannot honour the minimum rates (min_rate_bps) under its restrictions: "
            f'{short[0]}. Use the method "fast"'
        )
