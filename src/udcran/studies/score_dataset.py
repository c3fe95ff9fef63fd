"""Score a model's predictions for a whole data set."""

from __future__ import annotations

import math
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from udcran.errors import InputError
from udcran.evaluate import evaluate
from udcran.problem import Problem
from udcran.solution import relative_gap
from udcran.solver import repower
from udcran.studies.checks import check_progress
from udcran.studies.dataset_files import SPLITS, Samples, open_splits
from udcran.studies.engine import Progress
from udcran.studies.predictions import Predictions, read_predictions

PERCENTILES = (5, 50, 95, 99)
ALL = "all"


class Verdict(NamedTuple):
    """One prediction's worth. An infeasible one has no gap, as its rate is not to be had."""

    feasible: bool
    objective_bps: float
    gap: float
    violation: str


class Distribution(NamedTuple):
    """The share of the predictions that is feasible, and their gaps to the bound.

    `mean_gap_with_infeasible` counts each infeasible prediction as a gap of 1. Without that, a
    model could look better by breaking a limit on the hard samples.
    """

    feasible_share: float
    mean_gap: float
    p5_gap: float
    median_gap: float
    p95_gap: float
    p99_gap: float
    worst_gap: float
    mean_gap_with_infeasible: float

    @classmethod
    def of(cls, feasible: np.ndarray, gap: np.ndarray, bounded: np.ndarray) -> Distribution:
        gaps = gap[feasible & bounded]
        spread = [math.nan] * (len(PERCENTILES) + 2)
        if gaps.size:
            spread = [gaps.mean(), *np.percentile(gaps, PERCENTILES), gaps.max()]
        overall = np.where(feasible, gap, 1.0)[bounded].mean() if bounded.any() else math.nan
        return cls(*map(float, (feasible.mean(), *spread, overall)))


@dataclass(frozen=True, eq=False, repr=False)
class DatasetScore:
    """How a model's predictions do on a data set.

    Attributes:
        split: The samples that were scored: "train", "test" or "all".
        samples: A row for each, with its bound and the prediction's `feasible`, `objective_bps`,
            `gap` and first `violation`; after a repair, also the same with `repaired_` in front.
        predicted: The share that is feasible, and the distribution of the gaps.
        repaired: The same after the repair, or None without one.
        labels: The same for the data set's own allocations.
        n_unbounded: How many samples have no bound, and so no gap.
    """

    dataset: Path
    split: str
    samples: pd.DataFrame
    predicted: Distribution
    repaired: Distribution | None
    labels: Distribution
    n_unbounded: int
    gain_shape: tuple[int, ...]

    def __repr__(self) -> str:
        return f"<DatasetScore of {len(self.samples)} samples: {self.repaired or self.predicted}>"

    def to_dict(self) -> dict[str, Any]:
        """The figures without the rows, for JSON."""
        return {
            **dict(zip(("n_users", "n_rrh", "n_subchannels"), self.gain_shape, strict=True)),
            "split": self.split,
            "count": len(self.samples),
            "n_unbounded": self.n_unbounded,
            "predicted": self.predicted._asdict(),
            "repaired": self.repaired and self.repaired._asdict(),
            "labels": self.labels._asdict(),
        }


def score_dataset(
    dataset: str | os.PathLike[str],
    predictions: Any,
    *,
    split: str | None = None,
    repair: bool = False,
    index_base: int | None = None,
    progress: Progress | None = None,
) -> DatasetScore:
    """Check each prediction against its sample's limits and bound.

    Args:
        dataset: A data set's folder, one split's folder, or one chunk.
        predictions: `user` (S, N) and `power_w` (S, M, N), in the samples' order: as a pair, a
            mapping, a file, or a data set whose labels they are.
        split: "train", "test", or "all" for one after the other. By default the one that has as
            many samples as there are predictions, and "test" if both have.
        repair: Also score the best powers for the predicted users and sets of heads.
        index_base: 1 if users count from 1, with 0 for idle.
        progress: Called with the samples done and their total.
    """
    check_progress(progress)
    choices = _choices(open_splits(dataset))
    predicted = read_predictions(predictions, index_base)
    split = _pick(choices, split, predicted)
    samples = choices[split]
    held = samples.read(["layout", "draw", "bound_bps", "gap"])
    gain_shape = next(samples.problems()).gain.shape
    user, power_w = predicted.fitted(len(held["gap"]), gain_shape)
    before, after = [], []
    for row, problem in enumerate(samples.problems()):
        bound_bps = float(held["bound_bps"][row])
        before.append(_judge(problem, user[row], power_w[row], bound_bps))
        if repair:
            after.append(_judge(problem, *repower(problem, user[row], power_w[row]), bound_bps))
        if progress is not None:
            progress(row + 1, len(user))

    bounded, label_gap = ~np.isnan(held["bound_bps"]), held.pop("gap")
    tables = [pd.DataFrame(verdicts) for verdicts in (before, after) if verdicts]
    spreads = [
        Distribution.of(t["feasible"].to_numpy(), t["gap"].to_numpy(), bounded) for t in tables
    ]
    origin = pd.DataFrame({"sample": range(len(user)), **held, "label_gap": label_gap})
    return DatasetScore(
        dataset=Path(dataset),
        split=split,
        samples=pd.concat(
            [origin, tables[0], *(t.add_prefix("repaired_") for t in tables[1:])], axis=1
        ),
        predicted=spreads[0],
        repaired=spreads[1] if repair else None,
        labels=Distribution.of(bounded, label_gap, bounded),
        n_unbounded=int((~bounded).sum()),
        gain_shape=gain_shape,
    )


def _choices(splits: dict[str, Samples]) -> dict[str, Samples]:
    """The sets of samples that can be scored, in order of preference."""
    everything = Samples([path for samples in splits.values() for path in samples.paths])
    return {name: splits[name] for name in reversed(SPLITS) if name in splits} | {ALL: everything}


def _pick(choices: dict[str, Samples], split: str | None, predicted: Predictions) -> str:
    if split is None:
        sized = (name for name, samples in choices.items() if len(samples) == predicted.count)
        return next(sized, next(iter(choices)))
    if split not in choices:
        raise InputError(f"split is {split!r}, and this data set has {', '.join(choices)}")
    return split


def _judge(problem: Problem, user: np.ndarray, power_w: np.ndarray, bound_bps: float) -> Verdict:
    try:
        audit = evaluate(problem, user, power_w)
    except InputError as error:
        # A model's negative or NaN power is a fault of that prediction, not of the file.
        return Verdict(False, math.nan, math.nan, str(error).partition(":")[0])
    if not audit.feasible:
        return Verdict(False, audit.objective_bps, math.nan, audit.violations[0])
    return Verdict(True, audit.objective_bps, relative_gap(audit.objective_bps, bound_bps), "")
