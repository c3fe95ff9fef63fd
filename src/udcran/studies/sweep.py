"""Run methods over many draws, at each value of one or more settings."""

from __future__ import annotations

import contextlib
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from udcran.errors import InputError, InputWarning, RefusalError
from udcran.files.output import OutputFolder, as_spreadsheet_text
from udcran.files.source import Source, open_source
from udcran.solve import allocate, check_limits
from udcran.studies.checks import check_progress, whole_number
from udcran.studies.engine import Progress, run
from udcran.studies.folder import FAILURES, study_folder
from udcran.studies.grid import Grid
from udcran.studies.methods import Methods, identify, name_methods
from udcran.studies.store import ChunkStore, MemoryStore
from udcran.studies.sweep_result import Sweep
from udcran.studies.trial import Trial
from udcran.studies.workers import Workers, using

RESULTS = "results.csv"
SUMMARY = "summary.csv"
CHUNKS = "chunks"
# Methods refuse before they start, so a look at whether one will needs next to no time.
PROBE_S = 1e-3


def sweep(
    source: Any = None,
    *,
    vary: Mapping[str, Any] | None = None,
    methods: Methods = ("fast",),
    layouts: int | None = None,
    draws: int | None = None,
    seed: int = 0,
    tolerance: float = 1e-4,
    time_limit_s: float | None = None,
    workers: int | Workers | None = None,
    scheduler: Any = None,
    out: str | Path | None = None,
    progress: Progress | None = None,
) -> Sweep:
    """Run each method on the same random draws, at every combination of the varied settings.

    The numbers depend on the source, the settings and the seed, and not on the workers.

    Args:
        source: A `Scenario`, `Channels` or a `Problem`, or a file of one. None is the paper's
            setting.
        vary: Values for each scenario key, as in `{"fronthaul.bandwidth": ["10MHz", "20MHz"]}`.
        methods: Names of udcran's methods, and functions that take a `Problem` and return
            `(user, power_w)` or a `Solution`. A dict gives each the name of its key.
        layouts: How many layouts of heads and users; 5 by default.
        draws: How many fading draws in each layout; 20 by default, or all that a file has.
        seed: Seed of everything that is drawn.
        tolerance: As for `solve`.
        time_limit_s: For each solve. A solve that reaches it depends on the machine's speed.
        workers: How many processes. By default, every core, unless the sweep is over in seconds.
        scheduler: A Dask scheduler's address, or a Dask client, to run on instead.
        out: A folder for `results.csv`, `summary.csv` and the chunks from which the same call
            goes on after an interruption. `write_report` adds the plots.
        progress: Called with the draws done and their total.

    Returns:
        The tables `results` and `summary` as DataFrames, and the draws that failed, if any.

    Raises:
        InputError: For a bad argument, or a folder that holds another study or is in use.
    """
    seed = whole_number(seed, "seed", least=0)
    opened = open_source(source, seed=seed)
    check_limits(tolerance, time_limit_s)
    check_progress(progress)
    named = name_methods(methods)
    trial = Trial(Grid.of(opened, vary, layouts, draws, seed), named, tolerance, time_limit_s)
    if out is not None:
        OutputFolder(out).check([RESULTS, SUMMARY])
    with contextlib.ExitStack() as stack:
        pool = stack.enter_context(using(workers, scheduler))
        _probe(trial)
        folder = None if out is None else stack.enter_context(_folder(out, opened, trial))
        store = ChunkStore(folder.path / CHUNKS) if folder else MemoryStore()
        run(trial.job(), trial.grid.count, pool, store, progress)
        result = Sweep(trial, store)
        if folder:
            _write_tables(result, folder)
            _save_failures(result, folder)
    if result.n_failed:
        warnings.warn(result.notes[0], InputWarning, stacklevel=2)
    return result


def _probe(trial: Trial) -> None:
    """Try udcran's methods once at each point, so that their warnings are given here and now.

    A method that refuses some points leaves a gap in its curve; but some curve there must be.
    """
    # What `fast` refuses has no bound, so it is refused for a user's function too.
    names = dict.fromkeys(m if isinstance(m, str) else "fast" for m in trial.methods.values())
    refusals = []
    for source in trial.grid.sources:
        problem = source.draw(trial.grid.seed, 0, 0)
        for name in names:
            try:
                allocate(problem, name, trial.tolerance, PROBE_S)
            except RefusalError as refusal:
                refusals.append(refusal)
            except Exception:
                continue  # The sweep itself records this draw as failed.
    if len(refusals) == len(names) * len(trial.grid.sources):
        raise refusals[0]


def _folder(
    out: str | Path, source: Source, trial: Trial
) -> contextlib.AbstractContextManager[OutputFolder]:
    study = trial.grid.record() | {
        "methods": [identify(*item) for item in trial.methods.items()],
        "tolerance": float(trial.tolerance),
        "time_limit_s": trial.time_limit_s and float(trial.time_limit_s),
        "source": source.fingerprint(),
    }
    return study_folder(out, "sweep", study, owns=[CHUNKS])


def _write_tables(result: Sweep, folder: OutputFolder) -> None:
    # A run that was killed here may have left a file as large as the table.
    for leftover in folder.path.glob(".results.*.part.csv"):
        leftover.unlink()
    with folder.write(RESULTS) as temp, temp.open("w", encoding="utf-8", newline="") as file:
        for number, rows in enumerate(result.iter_results()):
            as_spreadsheet_text(rows).to_csv(
                file, index=False, header=number == 0, lineterminator="\n"
            )
    folder.write_csv(SUMMARY, result.summary)


def _save_failures(result: Sweep, folder: OutputFolder) -> None:
    for point, layout, draw in dict.fromkeys(failure[:3] for failure in result.failures):
        try:
            problem = result.problem(point, layout, draw)
        except InputError:
            continue  # The draw itself failed, and its rows say why.
        with folder.write(f"{FAILURES}/point-{point}-layout-{layout}-draw-{draw}.npz") as temp:
            problem.save(temp)
