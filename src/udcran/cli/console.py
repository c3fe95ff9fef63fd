"""What every command shows: errors, warnings and progress on stderr, and its exit status."""

from __future__ import annotations

import math
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, NoReturn

import typer

from udcran.base import clock, jit
from udcran.errors import InputError, InputWarning

if TYPE_CHECKING:
    from udcran.problem import Problem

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
    jit.on_compile(tell)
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
def progress_bar(label: str, after_s: float = 0.0) -> Iterator[Callable[[int, int], None]]:
    """Yield a `progress(done, total)` that draws a bar on stderr, once the work takes this long."""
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
    task, shown_from = bar.add_task(label, total=None), clock.now() + after_s

    def update(done: int, total: int) -> None:
        # Started late, so that input refused before any work leaves no empty bar behind.
        bar.update(task, completed=done, total=total)
        if clock.now() >= shown_from:
            bar.start()

    try:
        yield update
    finally:
        shown_from = math.inf  # After Ctrl-C, a thread may still report.
        if bar.live.is_started:
            bar.stop()


def sizes(problem: Problem) -> dict[str, int]:
    """The keys that every command's JSON object has."""
    return {
        "n_users": problem.n_users,
        "n_rrh": problem.n_rrh,
        "n_subchannels": problem.n_subchannels,
    }
