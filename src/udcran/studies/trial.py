"""Try every method of a sweep on a draw, and keep the few numbers that the tables need."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from udcran.errors import InputError, RefusalError
from udcran.evaluate import evaluate, under_minimum
from udcran.problem import Problem
from udcran.solution import Solution, relative_gap
from udcran.solve import allocate, find_bound_bps, solve
from udcran.studies.grid import Grid
from udcran.studies.job import Arrays, Job
from udcran.studies.methods import Method
from udcran.studies.statistics import jain_index

FAILED = "failed"
REFUSED = "refused"
UNMET = ("infeasible", "unmet")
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


@dataclass(frozen=True)
class Trial:
    """What a worker needs for any draw of a sweep. Its arrays are (draws, methods)."""

    grid: Grid
    methods: dict[str, Method]
    tolerance: float
    time_limit_s: float | None

    def job(self) -> Job:
        named = (method for method in self.methods.values() if isinstance(method, str))
        return Job(self.compute, tuple(dict.fromkeys(("fast", *named))), crashed=self.crashed)

    def compute(self, span: range) -> Arrays:
        return _stacked([self._rows(index) for index in span])

    def crashed(self, index: int) -> Arrays:
        row = Row(message="this draw killed its worker each time: a crash, or too little memory")
        return _stacked([[row] * len(self.methods)])

    def _rows(self, index: int) -> list[Row]:
        try:
            problem = self.grid.problem(index)
            # One solve gives the bound for every method.
            fast = self._solve(problem, "fast")
        except Exception as error:
            return [row_for(error)] * len(self.methods)
        return [self._row(problem, method, fast) for method in self.methods.values()]

    def _row(self, problem: Problem, method: Method, fast: Solution) -> Row:
        try:
            if method == "fast":
                return solved(fast)
            if method == "exact":
                return solved(self._solve(problem, "exact"))
            if isinstance(method, str):
                allocation = allocate(problem, method, self.tolerance, self.time_limit_s)
            else:
                allocation = allocation_in(method(problem))
            return audited(problem, allocation, fast, self.tolerance, self.time_limit_s)
        except Exception as error:
            return row_for(error)

    def _solve(self, problem: Problem, method: str) -> Solution:
        return solve(problem, method, tolerance=self.tolerance, time_limit_s=self.time_limit_s)


def audited(
    problem: Problem,
    allocation: tuple[Any, Any],
    fast: Solution,
    tolerance: float,
    time_limit_s: float | None,
) -> Row:
    """The row for an allocation that comes with no bound of its own."""
    audit, bound_bps = evaluate(problem, *allocation), fast.bound_bps
    if len(audit.violations) > len(under_minimum(problem, audit.user_rate_bps)):
        # Its rate is not to be had, and could even pass the bound.
        return Row(message=_short("breaks a limit: " + "; ".join(audit.violations)))
    if audit.feasible and fast.status == "unmet":
        bound_bps = find_bound_bps(problem, tolerance, time_limit_s)
    gap = relative_gap(audit.objective_bps, bound_bps)
    status = "optimal" if gap <= tolerance else "feasible"
    if not audit.feasible:
        gap, status = math.nan, "unmet"
    spread = _spread(audit.user_rate_bps, np.asarray(allocation[1]))
    return Row(audit.objective_bps, bound_bps, gap, *spread, status)


def solved(solution: Solution) -> Row:
    spread = _spread(solution.user_rate_bps, solution.power_w)
    return Row(solution.objective_bps, solution.bound_bps, solution.gap, *spread, solution.status)


def _spread(user_rate_bps: np.ndarray, power_w: np.ndarray) -> tuple[float, float, float]:
    """Jain's index, the least rate, and the mean number of heads on the sub-channels in use."""
    in_use = np.count_nonzero(power_w.any(axis=0))
    heads = np.count_nonzero(power_w) / in_use if in_use else 0.0
    return jain_index(user_rate_bps), float(user_rate_bps.min()), heads


def allocation_in(answer: Any) -> tuple[Any, Any]:
    if hasattr(answer, "user") and hasattr(answer, "power_w"):
        return answer.user, answer.power_w
    if isinstance(answer, Mapping) and {"user", "power_w"} <= answer.keys():
        return answer["user"], answer["power_w"]
    if isinstance(answer, tuple | list) and len(answer) == 2:
        return answer[0], answer[1]
    raise InputError(
        f"the method returned a {type(answer).__name__}: return (user, power_w), or a Solution"
    )


def row_for(error: Exception) -> Row:
    if isinstance(error, RefusalError):
        return Row(status=REFUSED, message=_short(str(error)))
    return Row(message=_short(f"{type(error).__name__}: {error}"))


def _short(message: str) -> str:
    return " ".join(message.split())[:LONGEST_MESSAGE]


def _stacked(draws: Sequence[Sequence[Row]]) -> Arrays:
    table = np.array(draws, dtype=object)
    return {
        key: table[:, :, field].astype(object if key in ("status", "message") else float)
        for field, key in enumerate(Row._fields)
    }
