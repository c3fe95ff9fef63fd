"""What every command shows: its result on stdout; errors, warnings and progress on stderr."""

from __future__ import annotations

import json
import math
import sys
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

import typer

from udcran import jit
from udcran.errors import InputError, InputWarning

if TYPE_CHECKING:
    from udcran.cli.options import OutputOptions
    from udcran.problem import Problem
    from udcran.report.content import Report

EXIT_UNMET = 1
EXIT_BAD_INPUT = 2
EXIT_INTERRUPTED = 130


def tell(message: str) -> None:
    """Print to stderr, with any escape code from a user's file made harmless."""
    harmless = (c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in message)
    print("".join(harmless), file=sys.stderr, flush=True)


@contextmanager
def reporting_problems() -> Iterator[None]:
    """Show each warning as a line, and end on bad input or Ctrl-C with a line and a status."""
    jit.on_compile(
        lambda: tell("Compiling part of the solver. Each is compiled once, on first use.")
    )
    with warnings.catch_warnings():
        warnings.simplefilter("default", InputWarning)
        warnings.showwarning = lambda message, *_, **__: tell(f"Warning: {message}")
        try:
            yield
        except InputError as error:
            _stop(f"Error: {error}", EXIT_BAD_INPUT)
        except BrokenPipeError:
            raise  # The reader has left, as `head` does; Typer ends quietly.
        except OSError as error:
            where = f"{error.filename}: " if error.filename else ""
            _stop(f"Error: {where}{error.strerror or error}", EXIT_BAD_INPUT)
        except MemoryError:
            _stop("Error: out of memory: use fewer users, heads or sub-channels", EXIT_BAD_INPUT)
        except KeyboardInterrupt:
            _stop("Interrupted.", EXIT_INTERRUPTED)


def _stop(message: str, status: int) -> NoReturn:
    tell(message)
    raise typer.Exit(status)


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[int, int], None]]:
    """Yield a `progress(done, total)` that draws a bar on stderr."""
    from rich import progress
    from rich.console import Console

    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeElapsedColumn(),
        progress.TimeRemainingColumn(),
    )
    bar = progress.Progress(*columns, console=Console(stderr=True), redirect_stdout=False)
    task = bar.add_task(label, total=None)

    def update(done: int, total: int) -> None:
        # Started late, so that input refused before any work leaves no empty bar behind.
        bar.update(task, completed=done, total=total)
        bar.start()

    try:
        yield update
    finally:
        if bar.live.is_started:
            bar.stop()


def sizes(problem: Problem) -> dict[str, int]:
    """The keys that every command's JSON object has."""
    return {
        "n_users": problem.n_users,
        "n_rrh": problem.n_rrh,
        "n_subchannels": problem.n_subchannels,
    }


def finish(
    report: Report,
    json_object: Mapping[str, Any],
    output: OutputOptions,
    *,
    extra_files: Mapping[str, Callable[[Path], None]] | None = None,
    written: Sequence[str] = (),
) -> None:
    """Print the report or the JSON object, and write the files if `--out` names a folder.

    The answer is printed first, so that it is not lost when the folder is refused.

    Args:
        report: What the command found.
        json_object: The same for programs. It may hold NumPy values; NaN becomes null.
        output: The command's `--json` and `--out`.
        extra_files: Further files by name, each with a function that writes it to a given path.
        written: The files that the study has put in the folder itself.
    """
    if output.json:
        assumed = {"assumed": dict(report.assumed)} if report.assumed else {}
        print(json.dumps(_plain({**json_object, **assumed}), allow_nan=False))
    else:
        from rich.console import Console

        from udcran.report.terminal import print_report

        print_report(report, Console())
    if folder := output.folder():
        from udcran.report.write import file_names, write_files

        extra_files = extra_files or {}
        folder.check([*extra_files, *file_names(report)])
        for name, write in extra_files.items():
            with folder.write(name) as temp:
                write(temp)
        names = [*written, *extra_files, *write_files(report, folder, output.command)]
        tell(f"Wrote to {folder.path}: {', '.join(names)}")


def _plain(value: Any) -> Any:
    """`value` in JSON's own types, which have no NaN and no infinity."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value
