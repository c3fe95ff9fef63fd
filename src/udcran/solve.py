"""Choose the method, and audit what it returns."""

import math
from collections.abc import Callable, Iterable

import numpy as np

from udcran.allocation import Allocation
from udcran.base import checks, clock
from udcran.errors import InputError
from udcran.methods.audit import conclude
from udcran.methods.table import FAST, METHODS, method_named
from udcran.problem import (
    Problem,
    check_problem,
    precoder_shape,
    shares,
)
from udcran.solution import Solution
from udcran.solver.outcome import Request

MOST_THREADS = 1024


def solve(
    problem: Problem,
    method: str = "fast",
    tolerance: float = 1e-4,
    time_limit_s: float | None = None,
    start: Solution | None = None,
    *,
    workers: int = 1,
    progress: Callable[[int, int], None] | None = None,
) -> Solution:
    """Choose each sub-channel's users, heads and powers or precoders, and bound the optimum.

    Short of a time limit, the same input gives the same output. The first call on a machine
    compiles the solver.

    Args:
        problem: The network.
        method: "fast"; "exact", which goes on to narrow the gap by branching; the paper's
            "exhaustive", "greedy", "single-rrh", "equal-power" and "conventional"; or, for shared
            sub-channels, the baselines "one-user", "wmmse" and "zero-forcing".
        tolerance: The gap at which to stop, as a share of the bound.
        time_limit_s: When this has passed, return the best allocation so far, with a valid bound.
        start: The solution of a similar problem of the same size, such as the last slot's.
        workers: Threads over the sub-channels, where users share them. The result is the same.
        progress: Where users share sub-channels, called with the work done and its total.

    Raises:
        InputError: If an argument is wrong, or the method cannot honour the problem.

    Examples:
        >>> problem = Problem([[[3.0]]], noise_w=1, bandwidth_hz=1, max_power_w=1, fronthaul_bps=9)
        >>> round(solve(problem).objective_bps, 3)  # log2(1 + 3)
        2.0
    """
    deadline = _check(problem, method, tolerance, time_limit_s)
    if workers != 1 or progress is not None:
        workers = checks.whole_number(workers, "workers", least=1, most=MOST_THREADS)
        checks.check_progress(progress)
    if start is not None:
        _check_start(problem, start)
    outcome = METHODS[method].run(problem, Request(tolerance, deadline, start, workers, progress))
    late = outcome.cut_short or clock.now() >= deadline
    return conclude(problem, outcome, method, tolerance, late)._solving(problem)


def solve_many(
    problems: Iterable[Problem],
    method: str = "fast",
    tolerance: float = 1e-4,
    time_limit_s: float | None = None,
    *,
    workers: int | None = None,
) -> list[Solution]:
    """`solve` for each problem, on all cores. The results are those of a loop, in order.

    Args:
        problems: The networks.
        method: As for `solve`.
        tolerance: As for `solve`.
        time_limit_s: For each problem.
        workers: The number of threads; by default, one for each core that this process may use.

    Examples:
        >>> len(solve_many(Scenario().draw(draw=i) for i in range(3)))
        3
    """
    if workers is None:
        from loky import cpu_count

        workers = cpu_count()
    workers = checks.whole_number(workers, "workers", least=1)
    if isinstance(problems, Problem):
        raise InputError("problems is one Problem: pass a list of them, or call solve")
    from udcran.solver.stopping import run_batch

    return run_batch(lambda one: solve(one, method, tolerance, time_limit_s), problems, workers)


def allocate(
    problem: Problem, method: str, tolerance: float = 1e-4, time_limit_s: float | None = None
) -> Allocation:
    """The method's own allocation, with no bound beside it and no audit."""
    deadline = _check(problem, method, tolerance, time_limit_s)
    return METHODS[method].allocate(problem, Request(tolerance, deadline))


def find_bound_bps(
    problem: Problem, tolerance: float = 1e-4, time_limit_s: float | None = None
) -> float:
    """The bound alone. An `unmet` solution states none, yet another allocation may be feasible."""
    deadline = _check(problem, FAST.name, tolerance, time_limit_s)
    return FAST.run(problem, Request(tolerance, deadline)).bound_bps


def warm_up(methods: Iterable[str] = ("fast",)) -> None:
    """Compile the methods' kernels, or load them, so that workers and timings do not."""
    # One link runs the stages that every solve needs. A harder problem would compile rare ones too.
    problem = Problem([[[1.0]]], noise_w=1.0, bandwidth_hz=1.0, max_power_w=1.0, fronthaul_bps=9.0)
    for method in methods:
        solve(problem, method)


def check_limits(tolerance: float, time_limit_s: float | None) -> None:
    """Refuse a tolerance or a time limit that makes no sense."""
    mend = "give a share of the bound from 0 to under 1, such as 1e-4"
    if checks.scalar(tolerance, "tolerance", mend, zero_ok=True) >= 1:
        raise InputError(f"tolerance is {tolerance:g}: {mend}")
    if time_limit_s is not None and time_limit_s != math.inf:
        checks.scalar(time_limit_s, "time_limit_s", "give seconds, or None", zero_ok=True)


def _check(problem: Problem, method: str, tolerance: float, time_limit_s: float | None) -> float:
    """Check the arguments, and return the deadline."""
    check_problem(problem)
    method_named(method)
    check_limits(tolerance, time_limit_s)
    return math.inf if time_limit_s is None else clock.now() + time_limit_s


def _check_start(problem: Problem, start: Solution) -> None:
    if not isinstance(start, Solution):
        raise InputError(f"start is a {type(start).__name__}: pass a Solution, or None")
    shape = (len(start.user_rate_bps), *start.power_w.shape)
    if shape != problem.gain.shape:
        raise InputError(
            f"start is for (users, heads, sub-channels) = {shape}, and the problem has "
            f"{problem.gain.shape}: pass a solution of the same size, or None"
        )
    if (len(start.user_price), len(start.fronthaul_price_bps)) != shape[:2]:
        raise InputError("start has prices of the wrong lengths: pass a solution as solve made it")
    if start.user is not None:
        checks.indices(start.user, "start.user", shape[2], "sub-channel", -1, shape[0])
    elif not shares(problem):
        raise InputError(
            "start shares its sub-channels, and the problem has one user on each: "
            "pass a solution with one user on each, or None"
        )
    elif np.shape(start.precoder) != precoder_shape(problem):
        raise InputError(
            f"start has precoders of shape {np.shape(start.precoder)}, and the problem needs "
            f"{precoder_shape(problem)}: pass a solution of the same size, or None"
        )
