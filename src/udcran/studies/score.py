"""Someone else's allocation, held against a problem's limits and its bound."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from udcran.errors import InputError
from udcran.evaluate import evaluate
from udcran.files.allocation import counted_from_zero, read_allocation
from udcran.files.source import open_source
from udcran.problem import Problem
from udcran.solution import Solution, relative_gap
from udcran.solve import find_bound_bps, solve
from udcran.solver import repower
from udcran.studies.dataset_files import is_dataset
from udcran.studies.trial import allocation_in

if TYPE_CHECKING:
    from udcran.studies.engine import Progress
    from udcran.studies.score_dataset import DatasetScore


@dataclass(frozen=True, eq=False, repr=False)
class Score:
    """What `score` finds for one allocation.

    Attributes:
        problem: The problem.
        best: Its solution by `fast`, which gives the bound.
        user: (N,) the allocation's users, counted from 0.
        power_w: (M, N) its powers.
        user_rate_bps: (K,) each user's rate.
        fronthaul_time: (M,) the share of its pool's time that each head needs.
        objective_bps: The problem's objective at those rates.
        bound_bps: No feasible allocation exceeds this. NaN if the minimums are proved out of reach.
        gap: 1 - objective_bps / bound_bps. An allocation that breaks a limit can make it negative.
        feasible: Whether every limit holds.
        violations: A sentence for each limit that is broken.
        assumed: What was read and assumed, as (what, value) pairs.
        repaired: With `repair`, the score of the same users and sets at their best powers.
    """

    problem: Problem
    best: Solution
    user: np.ndarray
    power_w: np.ndarray
    user_rate_bps: np.ndarray
    fronthaul_time: np.ndarray
    objective_bps: float
    bound_bps: float
    gap: float
    feasible: bool
    violations: tuple[str, ...]
    assumed: tuple[tuple[str, str], ...] = ()
    repaired: Score | None = None

    def to_dict(self) -> dict[str, Any]:
        """The sizes and the findings as plain values, with None for what is not finite."""
        best = self.best.to_dict()
        found = {key: best[key] for key in ("n_users", "n_rrh", "n_subchannels")}
        for key in ("objective_bps", "bound_bps", "gap", "user_rate_bps", "fronthaul_time"):
            value = np.asarray(getattr(self, key))
            found[key] = np.where(np.isfinite(value), value, np.array(None)).tolist()
        found |= {"feasible": self.feasible, "violations": list(self.violations)}
        if self.repaired:
            allocation = {key: getattr(self.repaired, key).tolist() for key in ("user", "power_w")}
            found["repaired"] = self.repaired.to_dict() | allocation
        return found

    def __repr__(self) -> str:
        state = "feasible" if self.feasible else "not feasible"
        return f"<Score, {state}: {self.objective_bps:.6g} bit/s, gap {self.gap:.2g}>"


def score(
    problem: Any,
    allocation: Any,
    *,
    repair: bool = False,
    index_base: int | None = None,
    split: str | None = None,
    progress: Progress | None = None,
) -> Score | DatasetScore:
    """Find the limits that an allocation breaks, its rate, and its distance from the bound.

    Args:
        problem: A `Problem` or a file of one, or a data set or its folder.
        allocation: `(user, power_w)`, a `Solution`, a dict, or an .npz, .mat, HDF5 or .json file
            with those two keys. For a data set, both arrays have a first axis of problems.
        repair: Also score the same users and sets of heads at their best feasible powers.
        index_base: 1 if users count from 1, with 0 for idle. By default a file's own
            `index_base`, or else 0; a MATLAB file without one is refused unless its numbers tell.
        split: For a data set: "train", "test" or "all".
        progress: For a data set: called with the problems done and their total.

    Raises:
        InputError: If the allocation does not fit the problem. A broken limit is no error.
    """
    if is_dataset(problem):
        from udcran.studies.score_dataset import score_dataset

        return score_dataset(
            problem,
            allocation,
            split=split,
            repair=repair,
            index_base=index_base,
            progress=progress,
        )
    if split is not None:
        raise InputError(f"split is {split!r}, but the problem is not a data set: leave it out")
    source = open_source(problem)
    return score_one(source.draw(), allocation, repair, index_base, source.assumed())


def score_one(
    problem: Problem,
    allocation: Any,
    repair: bool,
    index_base: int | None,
    assumed: list[tuple[str, str]],
) -> Score:
    """`score`, for a problem that has been read or drawn."""
    if isinstance(allocation, str | PathLike):
        user, power_w, base = read_allocation(Path(allocation).expanduser(), problem, index_base)
        assumed = [*assumed, ("Allocation", f"{allocation}, with users counted from {base}")]
    else:
        user, power_w = _in_memory(allocation)
        user = counted_from_zero(user, index_base or 0, problem)
        evaluate(problem, user, power_w)  # Arrays that do not fit are refused before any solving.
    given = _measure(problem, solve(problem), user, np.array(power_w, dtype=float))
    repaired = None
    if repair:
        repaired = _measure(problem, given.best, *repower(problem, user, given.power_w))
    return replace(given, assumed=tuple(assumed), repaired=repaired)


def _in_memory(allocation: Any) -> tuple[Any, Any]:
    try:
        return allocation_in(allocation)
    except InputError:
        raise InputError(
            f"the allocation is a {type(allocation).__name__}: give (user, power_w), a Solution, "
            "or a dict or file with those two keys"
        ) from None


def _measure(problem: Problem, best: Solution, user: np.ndarray, power_w: np.ndarray) -> Score:
    audit = evaluate(problem, user, power_w)
    bound_bps = best.bound_bps if best.status != "unmet" else find_bound_bps(problem)
    over_a_bound_of_zero = audit.objective_bps > bound_bps == 0
    gap = math.nan if over_a_bound_of_zero else relative_gap(audit.objective_bps, bound_bps)
    return Score(problem, best, user, power_w, bound_bps=bound_bps, gap=gap, **vars(audit))
