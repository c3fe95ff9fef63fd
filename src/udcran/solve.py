"""Choose the method, and audit what it returns."""

import difflib
import math
import time
from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from udcran import checks
from udcran.checks import Floats, Ints
from udcran.errors import InputError, RefusalError
from udcran.problem import Problem, check_problem, counted_users
from udcran.solution import Solution
from udcran.verdict import conclude

if TYPE_CHECKING:
    from udcran.solver import Outcome

METHODS = ("fast", "exact", "exhaustive", "greedy", "single-rrh", "equal-power", "conventional")


def solve(
    problem: Problem,
    method: str = "fast",
    tolerance: float = 1e-4,
    time_limit_s: float | None = None,
    start: Solution | None = None,
) -> Solution:
    """Choose each sub-channel's user, heads and powers, and bound the best possible.

    Short of a time limit, the same input gives the same output. The first call on a machine
    compiles the solver.

    Args:
        problem: The network.
        method: "fast"; "exact", which goes on to prove the optimum by branching; or one of the
            paper's "exhaustive", "greedy", "single-rrh", "equal-power" and "conventional".
        tolerance: The gap at which to stop, as a share of the bound.
        time_limit_s: When this has passed, return the best allocation so far, with a valid bound.
        start: The solution of a similar problem of the same size, such as the last slot's.

    Raises:
        InputError: If an argument is wrong, or the method cannot honour the problem.
    """
    from udcran.solver import optimise

    deadline = _check(problem, method, tolerance, time_limit_s)
    if start is not None:
        _check_start(problem, start)
    if method in ("fast", "exact"):
        outcome: Outcome = optimise(problem, tolerance, deadline, start, exact=method == "exact")
    else:
        user, power_w = _run(problem, method, tolerance, deadline)
        outcome = optimise(problem, tolerance, deadline, start)._replace(user=user, power_w=power_w)
    return conclude(problem, outcome, method, tolerance, time.perf_counter() >= deadline)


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
    """
    if workers is None:
        from loky import cpu_count

        workers = cpu_count()
    elif not isinstance(workers, int | np.integer) or workers < 1:
        raise InputError(
            f"workers is {workers!r}: give a whole number from 1, or None for all cores"
        )
    if isinstance(problems, Problem):
        raise InputError("problems is one Problem: pass a list of them, or call solve")
    from udcran.solver.stopping import run_batch

    return run_batch(lambda one: solve(one, method, tolerance, time_limit_s), problems, workers)


def allocate(
    problem: Problem, method: str, tolerance: float = 1e-4, time_limit_s: float | None = None
) -> tuple[Ints, Floats]:
    """The method's own users and powers, with no bound beside it and no audit."""
    return _run(problem, method, tolerance, _check(problem, method, tolerance, time_limit_s))


def find_bound_bps(
    problem: Problem, tolerance: float = 1e-4, time_limit_s: float | None = None
) -> float:
    """The bound alone. An `unmet` solution states none, yet another allocation may be feasible."""
    from udcran.solver import optimise

    return optimise(problem, tolerance, _check(problem, "fast", tolerance, time_limit_s)).bound_bps


def warm_up(methods: Iterable[str] = ("fast",)) -> None:
    """Compile the methods' kernels, or load them, so that workers and timings do not."""
    gain = np.arange(1.0, 19.0).reshape(2, 3, 3) ** 2
    problem = Problem(gain, noise_w=1.0, bandwidth_hz=1.0, max_power_w=1.0, fronthaul_bps=9.0)
    for method in methods:
        # This tolerance cannot be met, so every stage runs.
        solve(problem, method, 1e-6, start=solve(problem))


def check_method(name: str) -> str:
    """The name, if it is a method's."""
    if name not in METHODS:
        close = difflib.get_close_matches(str(name).lower(), METHODS, 1)
        hint = f"did you mean {close[0]!r}? Choose" if close else "choose"
        raise InputError(f"method is {name!r}: {hint} one of {', '.join(METHODS)}")
    return name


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
    check_method(method)
    check_limits(tolerance, time_limit_s)
    if problem.objective != "sum-rate" and problem.n_users > problem.n_subchannels:
        counted = int(counted_users(problem).sum())
        if counted > problem.n_subchannels:
            raise RefusalError(
                f"{problem.objective} is zero for {counted} users on {problem.n_subchannels} "
                "sub-channels, as someone gets none: share the sub-channels over time with "
                "`udcran schedule` or udcran.Scheduler"
            )
    return math.inf if time_limit_s is None else time.perf_counter() + time_limit_s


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
    checks.indices(start.user, "start.user", shape[2], "sub-channel", -1, shape[0])


def _run(problem: Problem, method: str, tolerance: float, deadline: float) -> tuple[Ints, Floats]:
    if method in ("fast", "exact"):
        from udcran.solver import optimise

        return optimise(problem, tolerance, deadline, exact=method == "exact")[:2]
    from udcran import paper

    return paper.METHODS[method](problem, tolerance, deadline)
