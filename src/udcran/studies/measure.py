"""Run one method on one problem, and keep the few numbers that a table needs."""

import math
from typing import NamedTuple

import numpy as np

from udcran.allocation import Allocation
from udcran.base import clock
from udcran.errors import RefusalError
from udcran.evaluate import assess, under_minimum
from udcran.files.allocation import given_allocation
from udcran.methods.table import METHODS
from udcran.problem import Problem
from udcran.solution import Solution, relative_gap
from udcran.solve import allocate, find_bound_bps, solve
from udcran.studies.methods import Method
from udcran.studies.results import FAILED, REFUSED
from udcran.studies.statistics import jain_index

# An exception may quote a whole array, and a message goes into a table's cell.
LONGEST_MESSAGE = 400


class Row(NamedTuple):
    """One method's result on one draw."""

    objective_bps: float = math.nan
    bound_bps: float = math.nan
    gap: float = math.nan
    fairness: float = math.nan
    min_user_rate_bps: float = math.nan
    rrhs_per_subchannel: float = math.nan
    status: str = FAILED
    message: str = ""


def measure(
    problem: Problem, method: Method, fast: Solution, tolerance: float, time_limit_s: float | None
) -> tuple[Row, float]:
    """A method's row, and its own time. One that has no bound of its own takes that of `fast`."""
    start = clock.now()
    try:
        if not isinstance(method, str):
            allocation = given_allocation(method(problem), problem)
        elif METHODS[method].own_bound:
            solution = solve(problem, method, tolerance=tolerance, time_limit_s=time_limit_s)
            return solved(solution), clock.now() - start
        else:
            allocation = allocate(problem, method, tolerance, time_limit_s)
        seconds = clock.now() - start
        return _audited(problem, allocation, fast, tolerance, time_limit_s), seconds
    except Exception as error:
        return row_for(error), math.nan


def _audited(
    problem: Problem,
    allocation: Allocation,
    fast: Solution,
    tolerance: float,
    time_limit_s: float | None,
) -> Row:
    audit, bound_bps = assess(problem, allocation), fast.bound_bps
    if len(audit.violations) > len(under_minimum(problem, audit.user_rate_bps)):
        # Its rate is not to be had, and could even pass the bound.
        return Row(message=_short("breaks a limit: " + "; ".join(audit.violations)))
    if audit.feasible and fast.status == "unmet":
        bound_bps = find_bound_bps(problem, tolerance, time_limit_s)
    gap = relative_gap(audit.objective_bps, bound_bps)
    status = "optimal" if gap <= tolerance else "feasible"
    if not audit.feasible:
        gap, status = math.nan, "unmet"
    spread = _spread(audit.user_rate_bps, allocation)
    return Row(audit.objective_bps, bound_bps, gap, *spread, status)


def solved(solution: Solution) -> Row:
    spread = _spread(solution.user_rate_bps, Allocation.of(solution))
    return Row(solution.objective_bps, solution.bound_bps, solution.gap, *spread, solution.status)


def _spread(user_rate_bps: np.ndarray, allocation: Allocation) -> tuple[float, float, float]:
    """Jain's index, the least rate, and the mean number of heads on the sub-channels in use."""
    in_use = np.count_nonzero(allocation.power_w.any(axis=0))
    heads = np.count_nonzero(allocation.power_w) / in_use if in_use else 0.0
    return jain_index(user_rate_bps), float(user_rate_bps.min()), heads


def row_for(error: Exception) -> Row:
    if isinstance(error, RefusalError):
        return Row(status=REFUSED, message=_short(str(error)))
    return Row(message=_short(f"{type(error).__name__}: {error}"))


def _short(message: str) -> str:
    return " ".join(message.split())[:LONGEST_MESSAGE]
