"""Every method on one problem."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from udcran.files.source import open_source
from udcran.problem import Problem
from udcran.solution import Solution
from udcran.solve import METHODS, allocate, solve, warm_up
from udcran.studies.methods import Method, Methods, name_methods
from udcran.studies.trial import FAILED, REFUSED, Row, allocation_in, audited, row_for, solved

if TYPE_CHECKING:
    import pandas as pd

    from udcran.radio.layout import Network


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """The results of `compare`.

    Attributes:
        problem: What was solved.
        solution: Its solution by `fast`.
        rows: A dict for each method: the columns of a sweep's results, and `time_s`.
        assumed: What was read and assumed, as (what, value) pairs.
        network: Where the heads and users stand, if that is known.
    """

    problem: Problem
    solution: Solution
    rows: list[dict[str, Any]]
    assumed: list[tuple[str, str]]
    network: Network | None

    @property
    def bound_bps(self) -> float:
        """What no method can exceed; NaN if no method meets the minimum rates."""
        bounds = (self.solution.bound_bps, *(row["bound_bps"] for row in self.rows))
        return next((bound for bound in bounds if not math.isnan(bound)), math.nan)

    @property
    def results(self) -> pd.DataFrame:
        """The rows as a table."""
        import pandas as pd

        return pd.DataFrame(self.rows)

    def to_dict(self) -> dict[str, Any]:
        """The problem's sizes, the bound and the rows, with None for NaN."""
        fast = self.solution.to_dict()
        rows = [{key: None if x != x else x for key, x in row.items()} for row in self.rows]
        shared = {key: fast[key] for key in ("n_users", "n_rrh", "n_subchannels")}
        bound_bps = None if math.isnan(self.bound_bps) else self.bound_bps
        return shared | {"bound_bps": bound_bps, "results": rows}

    def __repr__(self) -> str:
        return f"<Comparison of {', '.join(row['method'] for row in self.rows)}: see .results>"


def compare(
    source: Any = None,
    *,
    methods: Methods | None = None,
    seed: int = 0,
    tolerance: float = 1e-4,
    time_limit_s: float | None = None,
) -> Comparison:
    """Run several methods on one problem, and set each one's rate beside the bound.

    A method that refuses the problem, or fails, gets a row that says why. A method's time leaves
    out compiling, the bound and the audit.

    Args:
        source: A `Problem`, a `Scenario` or `Channels`, or a file of one. None is the paper's
            setting.
        methods: As for `sweep`, your own functions included. By default all but `exact`.
        seed: Which problem to draw from a scenario.
        tolerance: As for `solve`.
        time_limit_s: For each of udcran's methods.
    """
    opened = open_source(source)
    problem = opened.draw(seed, 0, 0)
    named = name_methods([m for m in METHODS if m != "exact"] if methods is None else methods)
    warm_up(["fast", *(method for method in named.values() if isinstance(method, str))])
    fast = solve(problem, tolerance=tolerance, time_limit_s=time_limit_s)
    rows = []
    for name, method in named.items():
        row, seconds = _try(problem, method, fast, tolerance, time_limit_s)
        time_s = math.nan if row.status in (FAILED, REFUSED) else seconds
        rows.append({"method": name, **row._asdict(), "time_s": time_s})
    return Comparison(problem, fast, rows, opened.assumed(), opened.network(seed, 0))


def _try(
    problem: Problem, method: Method, fast: Solution, tolerance: float, time_limit_s: float | None
) -> tuple[Row, float]:
    """A method's row, and its own time."""
    start = time.perf_counter()
    try:
        if method == "exact":  # Its work is the bound.
            exact = solve(problem, "exact", tolerance=tolerance, time_limit_s=time_limit_s)
            return solved(exact), time.perf_counter() - start
        if isinstance(method, str):
            allocation = allocate(problem, method, tolerance, time_limit_s)
        else:
            allocation = allocation_in(method(problem))
        seconds = time.perf_counter() - start
        if method == "fast":
            return solved(fast), seconds
        row = audited(problem, allocation, fast, tolerance, time_limit_s)
    except Exception as error:
        return row_for(error), 0.0
    cut_short = isinstance(method, str) and time_limit_s is not None and seconds >= time_limit_s
    if cut_short and row.status == "feasible":
        row = row._replace(status="time-limit")
    return row, seconds
