"""`write_report`: from any of the library's results to its files."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from udcran.errors import InputError
from udcran.evaluate import SLACK, evaluate
from udcran.files.output import OutputFolder
from udcran.problem import Problem
from udcran.report import (
    compare,
    dataset,
    plan,
    reproduce,
    schedule,
    score,
    score_dataset,
    solve,
    sweep,
)
from udcran.report.content import Report
from udcran.report.write import PAGE, write_files
from udcran.solution import Solution
from udcran.studies.compare import Comparison
from udcran.studies.dataset_result import Dataset
from udcran.studies.plan.result import Plan
from udcran.studies.reproduce import Reproduction
from udcran.studies.schedule import Schedule
from udcran.studies.score import Score
from udcran.studies.score_dataset import DatasetScore
from udcran.studies.sweep_result import Sweep

_DESCRIBERS: dict[type, Callable[[Any], Report]] = {
    Comparison: compare.describe,
    Dataset: dataset.describe,
    DatasetScore: score_dataset.describe,
    Plan: plan.describe,
    Reproduction: reproduce.describe,
    Schedule: schedule.describe,
    Score: score.describe,
    Sweep: sweep.describe,
}


def write_report(
    result: object,
    out: str | os.PathLike[str],
    *,
    problem: Problem | None = None,
    command: str = "",
) -> Path:
    """Write a result's page, its tables as CSV, and its plots as PNG and PDF.

    Args:
        result: What `solve`, `compare`, `score`, `sweep`, `reproduce`, `schedule`, `dataset` or
            `plan` returned.
        out: The folder, which is made if need be.
        problem: With a Solution, and only then: the problem that it solves.
        command: A command or code for the page to show as the way to make it again.

    Returns:
        The path of `report.html`.

    Raises:
        InputError: If `result` is none of those, or the folder has a file of the same name that
            udcran did not write. Nothing is written then.
    """
    if not isinstance(out, str | os.PathLike):
        raise InputError(
            f"out is a {type(out).__name__}, not a folder's path: "
            "call it as write_report(solution, 'results', problem=problem)"
        )
    folder = OutputFolder(Path(out))
    if folder.path.suffix.lower() in (".html", ".htm") and not folder.path.is_dir():
        raise InputError(f"out is {out}, a file's name: name a folder, to hold {PAGE} and the rest")
    write_files(_describe(result, problem), folder, command)
    return folder.path / PAGE


def _describe(result: object, problem: Problem | None) -> Report:
    if isinstance(result, Solution):
        return solve.describe(result, _own_problem(result, problem))
    kind = type(result).__name__
    if type(result) not in _DESCRIBERS:
        raise InputError(
            f"result is a {kind}: give what solve, compare, score, sweep, reproduce, schedule, "
            "dataset or plan returned"
        )
    if problem is not None:
        raise InputError(f"problem= is only for a Solution: leave it out for a {kind}")
    return _DESCRIBERS[type(result)](result)


def _own_problem(solution: Solution, problem: Problem | None) -> Problem:
    """`problem`, once it is seen to give the solution's rates: another's would mislabel them."""
    if not isinstance(problem, Problem):
        raise InputError("a Solution does not hold its problem: pass that too, as problem=problem")
    if problem.gain.shape == (len(solution.user_rate_bps), *solution.power_w.shape):
        again = evaluate(problem, solution.user, solution.power_w)
        if all(
            np.allclose(getattr(again, name), getattr(solution, name), rtol=SLACK, atol=0)
            for name in ("user_rate_bps", "fronthaul_time", "objective_bps")
        ):
            return problem
    raise InputError(f"the solution is not one of {problem!r}: pass the problem that was solved")
