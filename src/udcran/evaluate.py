"""The model's arithmetic: what any allocation delivers, and which limits it breaks."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from udcran import checks
from udcran.checks import Floats, Ints
from udcran.errors import InputError
from udcran.problem import Problem, counted_users, effective_noise_w, labels, pool_index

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
    user = checks.indices(user, "user", problem.n_subchannels, "sub-channel", -1, problem.n_users)
    return assess(problem, user, _power(problem, power_w))


def assess(problem: Problem, user: Ints, power_w: Floats) -> Evaluation:
    """`evaluate`, for arrays that are known to have the right shapes and types."""
    rate = subchannel_rate_bps(problem, user, power_w)
    user_rate = np.bincount(user + 1, rate, problem.n_users + 1)[1:].astype(float, copy=False)
    time = _airtime(problem, np.dot(power_w > 0, rate))
    violations = (
        *_over_power(problem, power_w),
        *_over_time(problem, time),
        *under_minimum(problem, user_rate),
    )
    return Evaluation(
        user_rate, time, objective_bps(problem, user_rate), not violations, violations
    )


def _airtime(problem: Problem, carried_bps: Floats) -> Floats:
    """A head with no fronthaul needs no time for nothing, and endless time for anything."""
    loads = zip(carried_bps.tolist(), problem.fronthaul_bps.tolist(), strict=True)
    return np.array([load / link if link else math.inf if load else 0.0 for load, link in loads])


def subchannel_rate_bps(problem: Problem, user: Ints, power_w: Floats) -> Floats:
    """(N,) the rate on each sub-channel."""
    n_subchannels = problem.n_subchannels
    received = problem.gain[user, :, np.arange(n_subchannels)]
    received *= power_w.T
    amplitude = np.sqrt(received, out=received).dot(np.ones(len(power_w)))
    nats = np.log1p(amplitude * amplitude / effective_noise_w(problem))
    if problem.max_bits_per_hz is not None:
        nats = np.minimum(nats, problem.max_bits_per_hz * math.log(2))
    nats[user < 0] = 0.0
    return nats * (problem.bandwidth_hz / n_subchannels / math.log(2))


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


def _over_power(problem: Problem, power_w: Floats) -> list[str]:
    spent = zip(power_w.sum(axis=1).tolist(), problem.max_power_w.tolist(), strict=True)
    return [
        f"head {labels(problem.rrh_names, m)} spends {watts:.10g} W, "
        f"over its power budget of {budget:.10g} W"
        for m, (watts, budget) in enumerate(spent)
        if not watts <= budget * (1 + SLACK)
    ]


def _over_time(problem: Problem, time: Floats) -> list[str]:
    pool = pool_index(problem)
    return [
        f"the fronthaul of {_heads(problem, np.flatnonzero(pool == p))} "
        f"needs {100 * total:.10g}% of its time"
        for p, total in enumerate(np.bincount(pool, time).tolist())
        if not total <= 1 + SLACK
    ]


def _heads(problem: Problem, which: Ints) -> str:
    return f"head{'s' * (len(which) > 1)} {labels(problem.rrh_names, which)}"


def _power(problem: Problem, power_w: ArrayLike) -> Floats:
    power = checks.real_array(power_w, "power_w", "give watts, the squared magnitude")
    if power.shape != problem.gain.shape[1:]:
        raise InputError(
            f"power_w has shape {power.shape}: give (heads, sub-channels), "
            f"here {problem.gain.shape[1:]}"
        )
    wrong = ~(power >= 0) | np.isinf(power)
    if wrong.any():
        raise checks.reject("power_w", power, wrong, "give watts, not dBm, finite and from 0")
    return power.astype(np.float64, copy=False)
