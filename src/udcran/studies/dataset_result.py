"""What `dataset` returns."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from udcran.errors import InputError
from udcran.files.source import Source
from udcran.problem import Problem
from udcran.studies.dataset_fields import STATUS_CODES
from udcran.studies.dataset_files import Samples, open_splits
from udcran.studies.folder import FAILURES
from udcran.studies.job import Arrays


class SplitSummary(NamedTuple):
    """How many samples a split has, and how good their labels are."""

    split: str
    samples: int
    layouts: int
    mean_objective_bps: float
    mean_gap: float
    worst_gap: float
    unmet: int
    failed: int


class FailedSample(NamedTuple):
    split: str
    sample: int
    layout: int
    draw: int


class Dataset:
    """A data set on disk. It stands for its folder wherever a path is taken, as in `score`.

    Attributes:
        path: The folder.
        summary: For each split that has samples, their number and their labels' gaps.
        failures: The samples whose solve failed. They stay in the files, with NaN labels.
        n_failed: How many those are.
        n_unmet: How many samples miss a minimum rate.
        notes: What to know before training on it, as sentences.
    """

    def __init__(self, path: Path, source: Source, seed: int, draws: int) -> None:
        self.path = path.absolute()
        self._source, self._seed, self._draws = source, seed, draws
        self._splits = open_splits(self.path)
        self.failures: list[FailedSample] = []
        self.summary = [self._summarise(name) for name in self._splits]
        self.n_failed = len(self.failures)
        self.n_unmet = sum(split.unmet for split in self.summary)
        self.notes = list(self._notes())

    def __fspath__(self) -> str:
        return str(self.path)

    def __repr__(self) -> str:
        sizes = " and ".join(f"{split.samples} {split.split}" for split in self.summary)
        return f"<Dataset of {sizes} samples in {self.path}>"

    def read(self, split: str, fields: Collection[str] | None = None) -> Arrays:
        """The arrays of "train" or "test" by field, in memory: all, or those that are named."""
        return self._samples(split).read(fields)

    def problems(self, split: str) -> Iterator[Problem]:
        """The problems of "train" or "test", one at a time."""
        return self._samples(split).problems()

    def assumed(self) -> list[tuple[str, str]]:
        """What was read and assumed, as (what, value) pairs."""
        drawn = f"seed {self._seed}, {self._draws} to a layout"
        from_file = self._source.n_draws is not None
        return [("Draws", "the file's, in order" if from_file else drawn), *self._source.assumed()]

    def to_dict(self) -> dict[str, Any]:
        """The folder, and the summary and its counts."""
        return {
            "path": str(self.path),
            "count": sum(split.samples for split in self.summary),
            "seed": self._seed,
            "summary": [split._asdict() for split in self.summary],
            "n_failed": self.n_failed,
            "n_unmet": self.n_unmet,
            "notes": self.notes,
        }

    def _samples(self, split: str) -> Samples:
        if split not in self._splits:
            raise InputError(f"split is {split!r}, and this data set has {', '.join(self._splits)}")
        return self._splits[split]

    def _summarise(self, split: str) -> SplitSummary:
        held = self.read(split, ["layout", "draw", "objective_bps", "gap", "status"])
        failed = held["status"] == STATUS_CODES.index("failed")
        unmet = np.isin(held["status"], [STATUS_CODES.index(s) for s in ("infeasible", "unmet")])
        self.failures += [
            FailedSample(split, int(i), int(held["layout"][i]), int(held["draw"][i]))
            for i in np.flatnonzero(failed)
        ]
        objective_bps, gap = held["objective_bps"][~failed], held["gap"][~(failed | unmet)]
        return SplitSummary(
            split,
            len(failed),
            len(np.unique(held["layout"])),
            float(objective_bps.mean()) if objective_bps.size else np.nan,
            *((float(gap.mean()), float(gap.max())) if gap.size else (np.nan, np.nan)),
            int(unmet.sum()),
            int(failed.sum()),
        )

    def _notes(self) -> Iterator[str]:
        if self.n_failed:
            yield (
                f"The solve failed on {self.n_failed:,} of the samples. Those have NaN labels and "
                f"the status `failed`, the means leave them out, and {FAILURES}/ has them."
            )
        if self.n_unmet:
            yield (
                f"A minimum rate is missed in {self.n_unmet:,} of the samples. Their labels give "
                "every user the largest common share of it found, and have no bound or gap."
            )
        if self._source.n_draws is not None:
            yield (
                "Each draw of the file counts as a layout. If its draws share their positions, "
                "then so do the training and test samples."
            )
        elif self._source.network() is None:
            yield "Every layout has the file's large-scale gains, so they differ only in fading."
        elif self._positions_are_fixed():
            yield "All layouts have the same sites, so they differ only in shadowing and fading."

    def _positions_are_fixed(self) -> bool:
        one, other = (self._source.network(self._seed, layout) for layout in (0, 1))
        return one is not None and other is not None and np.array_equal(one.user_m, other.user_m)
