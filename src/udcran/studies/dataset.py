"""Write problems with their solutions, to train and test learned allocators."""

from __future__ import annotations

import json
import math
import warnings
from dataclasses import dataclass
from functools import partial
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

import udcran
from udcran.checks import counted
from udcran.errors import InputError, InputWarning
from udcran.files.output import OutputFolder
from udcran.files.source import Source, open_source
from udcran.problem import Problem
from udcran.solution import Solution
from udcran.solve import allocate, check_limits, solve
from udcran.studies.checks import check_progress, whole_number
from udcran.studies.dataset_card import card
from udcran.studies.dataset_fields import FIELDS, label_fields, problem_fields, shape_of
from udcran.studies.dataset_files import SPLITS, Hdf5Store
from udcran.studies.dataset_result import Dataset
from udcran.studies.engine import Progress, run
from udcran.studies.folder import FAILURES, FAILURES_KEPT, study_folder
from udcran.studies.job import Arrays, Job
from udcran.studies.workers import Workers, using

CARD = "README.md"
# A chunk passes through a pipe or a network, and sits in memory a few times over.
CHUNK_BYTES = 16 * 2**20
# Keeps small problems shared between the workers, and an interruption cheap.
CHUNK_SAMPLES = 250


def dataset(
    source: Any = None,
    *,
    count: int,
    out: str | Path,
    test_share: float = 0.2,
    draws: int = 1,
    seed: int = 0,
    tolerance: float = 1e-4,
    workers: int | None = None,
    scheduler: Any = None,
    progress: Progress | None = None,
) -> Dataset:
    """Draw problems, solve them with `fast`, and write both as HDF5 files with a card.

    The same call goes on after an interruption, and a larger `count` computes only the new
    samples. Training samples come from the even layouts and test samples from the odd ones.

    Args:
        source: A `Scenario` or `Channels`, or a file of one. None is the paper's setting.
        count: How many samples, in both splits together.
        out: The folder.
        test_share: The share of the samples that is set aside for testing.
        draws: How many samples, each with its own fading, come from one layout.
        seed: Seed of everything that is drawn.
        tolerance: As for `solve`.
        workers: How many processes. By default, every core, unless the work is over in seconds.
        scheduler: A Dask scheduler's address, or a Dask client, to run on instead.
        progress: Called with the samples done and their total.

    Returns:
        The data set, with `read(split)` for its arrays and `problems(split)` for its problems.

    Raises:
        InputError: For a bad argument, or a folder that holds another study or is in use.
    """
    seed = whole_number(seed, "seed", least=0)
    if seed >= 2**63:
        raise InputError(f"seed is {seed}: give one under 2^63, as the files hold it in 64 bits")
    check_progress(progress)
    opened = open_source(source, seed=seed)
    check_limits(tolerance, None)
    counts = _split_counts(whole_number(count, "count", least=1), test_share)
    splits = _splits(opened, counts, whole_number(draws, "draws", least=1), seed, tolerance)
    first = opened.draw(seed, 0, 0)
    allocate(first, "fast")  # A problem that is refused is refused now, once.
    study = {"seed": seed, "draws": splits["test"].draws, "tolerance": float(tolerance)}
    record = study | {"first_test_draw": splits["test"].first_draw, "source": opened.fingerprint()}
    OutputFolder(out).check([CARD])
    with (
        using(workers, scheduler) as pool,
        study_folder(out, "dataset", record, owns=SPLITS) as folder,
    ):
        attributes = study | _attributes(opened, first)
        stores = {s: Hdf5Store(folder.path / s, attributes | {"split": s}) for s in SPLITS}
        _fill(stores, splits, counts, _chunk_size(first), pool, progress)
        result = Dataset(folder.path, opened, seed, splits["test"].draws)
        _save_failures(result, opened, seed, folder)
        with folder.write(CARD) as temp:
            temp.write_text(card(result, first), encoding="utf-8")
    if result.n_failed:
        warnings.warn(result.notes[0], InputWarning, stacklevel=2)
    return result


@dataclass(frozen=True)
class _Split:
    """How one split's samples are drawn and labelled."""

    source: Source
    seed: int
    tolerance: float
    draws: int
    first_layout: int
    first_draw: int | None

    def locate(self, sample: int) -> tuple[int, int]:
        """A sample's (layout, draw). In a file, each draw counts as a layout of its own."""
        if self.first_draw is not None:
            return self.first_draw + sample, self.first_draw + sample
        turn, draw = divmod(sample, self.draws)
        return self.first_layout + len(SPLITS) * turn, draw

    def compute(self, span: range) -> Arrays:
        arrays: Arrays = {}
        for row, (layout, draw) in enumerate(map(self.locate, span)):
            problem = _draw(self.source, self.seed, layout, draw)
            arrays = arrays or {
                key: np.empty((len(span), *shape_of(field, problem.gain.shape)), field.dtype)
                for key, field in FIELDS.items()
            }
            fields = problem_fields(problem) | label_fields(self._solve(problem))
            for key, value in (fields | {"layout": layout, "draw": draw}).items():
                arrays[key][row] = value
        return arrays

    def _solve(self, problem: Problem) -> Solution | None:
        try:
            return solve(problem, tolerance=self.tolerance)
        except Exception:
            return None  # Marked, counted and saved; replaying it shows the error.


def _draw(source: Source, seed: int, layout: int, draw: int) -> Problem:
    return source.draw(seed, layout if source.n_draws is None else 0, draw)


def _split_counts(count: int, test_share: Any) -> dict[str, int]:
    if not isinstance(test_share, Real) or not 0 <= float(test_share) <= 1:
        raise InputError(f"test_share is {test_share!r}: give a share from 0 to 1, such as 0.2")
    n_test = math.floor(count * float(test_share) + 0.5)
    return {"train": count - n_test, "test": n_test}


def _splits(
    source: Source, counts: dict[str, int], draws: int, seed: int, tolerance: float
) -> dict[str, _Split]:
    split = partial(_Split, source, seed, tolerance)
    if source.n_draws is None:
        return {name: split(draws, layout, None) for layout, name in enumerate(SPLITS)}
    if (count := sum(counts.values())) > source.n_draws:
        raise InputError(
            f"count is {count}, but the file has {counted(source.n_draws, 'draw')}: ask for no "
            "more, or draw from a scenario"
        )
    if draws > 1:
        raise InputError(f"draws is {draws}, but a file has no layouts to draw in: leave it out")
    return {"train": split(1, 0, 0), "test": split(1, 0, counts["train"])}


def _attributes(source: Source, first: Problem) -> dict[str, Any]:
    """What lets a chunk that is copied elsewhere still say what it is."""
    return {
        "objective": first.objective,
        "index_base": 0,
        "udcran_version": udcran.__version__,
        "source": json.dumps(source.fingerprint()),
    }


def _chunk_size(problem: Problem) -> int:
    return max(1, min(CHUNK_SAMPLES, CHUNK_BYTES // problem.gain.nbytes))


def _fill(
    stores: dict[str, Hdf5Store],
    splits: dict[str, _Split],
    counts: dict[str, int],
    chunk_size: int,
    pool: Workers,
    progress: Progress | None,
) -> None:
    done = {}
    for name, store in stores.items():
        spans = store.spans()
        if spans and spans[-1].stop > counts[name]:
            raise InputError(
                f"{store.folder} already reaches {spans[-1].stop} samples, and this run asks for "
                f"{counts[name]} there: a data set only grows, so raise count or use a new folder"
            )
        done[name] = sum(map(len, spans))

    def report(name: str, in_split: int, _: int) -> None:
        done[name] = in_split
        if progress is not None:
            progress(sum(done.values()), sum(counts.values()))

    for name, store in stores.items():
        job = Job(splits[name].compute, chunk_size=chunk_size)
        run(job, counts[name], pool, store, partial(report, name))


def _save_failures(result: Dataset, source: Source, seed: int, folder: OutputFolder) -> None:
    for split, sample, layout, draw in result.failures[:FAILURES_KEPT]:
        with folder.write(f"{FAILURES}/{split}-sample-{sample}.npz") as temp:
            _draw(source, seed, layout, draw).save(temp)
