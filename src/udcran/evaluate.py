"""Judge any allocation: its objective, and the limits that it breaks."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from udcran import checks
from udcran.checks import Floats, Ints
from udcran.errors import InputError
from udcran.problem import Problem, check_problem, counted_users, labels, named, pool_index

SLACK = 1e-9  # The relative excess over a limit that is put down to rounding.


@dataclass(frozen=True, eq=False)
class Evaluation:
    """What an allocation delivers.

    Attributes:
        user_rate_bps: (K,) each user's rate.
        fronthaul_time: (M,) the share of its pool's time that each head needs.
        objective_bps: The problem's objective at those rates.
        feasible: Whether every power budget, pool and minimum rate holds, to 1e-9.
        violations: A sentence for each limit that is broken.
    """

    user_rate_bps: Floats
    fronthaul_time: Floats
    objective_bps: float
    feasible: bool
    violations: tuple[str, ...]


def evaluate(problem: Problem, user: ArrayLike, power_w: ArrayLike) -> Evaluation:
    """Work out the rates of anyone's allocation, and check it against the problem's limits.

    Args:
        problem: The network.
        user: (N,) the user on each sub-channel, counted from 0; -1 where it is idle.
        power_w: (M, N) each head's power on each sub-channel. A head with any power on a
            sub-channel must receive all of that sub-channel's rate over its fronthaul.

    Raises:
        InputError: If the arrays do not fit the problem, or a power is negative or not finite.
    """
    check_problem(problem)
    return assess(problem, *_checked(problem, user, power_w))


def assess(problem: Problem, user: Ints, power_w: Floats) -> Evaluation:
    """`evaluate`, for arrays that are known to have the right shapes, types and indices."""
    from udcran.delivery import deliver

    _, user_rate, spent_w, time, pool_time = deliver(problem, user, power_w)
    violations = (
        *_over_power(problem, spent_w),
        *_over_time(problem, pool_time),
        *under_minimum(problem, user_rate),
    )
    return Evaluation(
        user_rate, time, objective_bps(problem, user_rate), not violations, violations
    )


def subchannel_rate_bps(problem: Problem, user: ArrayLike, power_w: ArrayLike) -> Floats:
    """(N,) the rate on each sub-channel."""
    from udcran.delivery import deliver

    return deliver(problem, *_checked(problem, user, power_w)).subchannel_rate_bps


def objective_bps(problem: Problem, user_rate_bps: Floats) -> float:
    """The problem's objective at these rates."""
    if problem.objective == "sum-rate":
        return float(problem.weights.dot(user_rate_bps))
    counted = counted_users(problem)
    rate, weight = user_rate_bps[counted], problem.weights[counted]
    if not (rate.size and rate.all()):
        return 0.0
    if problem.objective == "max-min":
        return float((rate / weight).min())
    return math.exp(weight.dot(np.log(rate)) / weight.sum())


def under_minimum(problem: Problem, user_rate_bps: Floats) -> list[str]:
    """A sentence for each user whose minimum rate is not met."""
    minimum = problem.min_rate_bps
    if minimum is None:
        return []
    return [
        f"user {labels(problem.user_names, k)} gets {user_rate_bps[k]:.10g} bit/s, "
        f"under the minimum rate of {minimum[k]:.10g} bit/s"
        for k in np.flatnonzero(user_rate_bps < minimum * (1 - SLACK))
    ]


def _over_power(problem: Problem, spent_w: Floats) -> list[str]:
    spent = zip(spent_w.tolist(), problem.max_power_w.tolist(), strict=True)
    return [
        f"head {labels(problem.rrh_names, m)} spends {watts:.10g} W, "
        f"over its power budget of {budget:.10g} W"
        for m, (watts, budget) in enumerate(spent)
        if not watts <= budget * (1 + SLACK)
    ]


def _over_time(problem: Problem, pool_time: Floats) -> list[str]:
    pool = pool_index(problem)
    return [
        f"the fronthaul of {named('head', problem.rrh_names, np.flatnonzero(pool == p))} "
        f"needs {100 * total:.10g}% of its time"
        for p, total in enumerate(pool_time.tolist())
        if not total <= 1 + SLACK
    ]


def _checked(problem: Problem, user: ArrayLike, power_w: ArrayLike) -> tuple[Ints, Floats]:
    """Copies, so that the kernels meet one kind of array."""
    user = checks.indices(user, "user", problem.n_subchannels, "sub-channel", -1, problem.n_users)
    power = checks.real_array(power_w, "power_w", "give watts, the squared magnitude")
    if power.shape != problem.gain.shape[1:]:
        raise InputError(
            f"power_w has shape {power.shape}: give (heads, sub-channels), "
            f"here {problem.gain.shape[1:]}"
        )
    wrong = ~(power >= 0) | np.isinf(power)
    if wrong.any():
        raise checks.reject("power_w", power, wrong, "give watts, not dBm, finite and from 0")
    return user.copy(), power.astype(np.float64, order="C")
