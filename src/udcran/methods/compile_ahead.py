"""Compile on every core, when a solve finds that a kernel is not in the cache.

Other processes solve a small problem of the same kind. Each compiles the kernels that it comes to
first, and runs as plain Python those that another is compiling, so as to reach the next. The solve
itself waits only for the kernels that it calls.
"""

import os
import sys
import threading
from collections.abc import Callable
from contextlib import ExitStack, suppress

from udcran.base import jit
from udcran.base.code_cache import CodeCache, cache_folder
from udcran.methods.kinds import Kind
from udcran.problem import Problem
from udcran.solution import Solution
from udcran.solver.outcome import Request

_PROGRAM = "udcran.runner.compiling"  # Which calls `help_out`.
_MOST_PROCESSES = 4  # With more, they would all wait for the longest kernel. Each takes 0.5 GB.
_LARGE = 45  # Kernels made from this many functions go first, or one core would end long after.
_REHEARSAL_S = 1.0  # A limit on the small solve, whose search is slow as plain Python.


class CompilingAhead:
    """A context in which the first kernel that is missing starts the processes."""

    def __init__(self, method: str, problem: Problem, request: Request) -> None:
        self._asked = method, problem, request.start is not None
        self._running: ExitStack | None = None
        self._lock, self._is_open = threading.Lock(), True  # Any thread may miss a kernel.

    def __enter__(self) -> None:
        jit.on_miss.append(self._start)

    def __exit__(self, *_: object) -> None:
        jit.on_miss.remove(self._start)
        with self._lock:
            self._is_open = False
            if self._running:
                self._running.close()

    def _start(self) -> None:
        method, problem, warm = self._asked
        with self._lock, suppress(OSError, NotImplementedError):  # As when another program has.
            if self._is_open and self._running is None and CodeCache.waits:
                self._running = ExitStack()
                _start(method, Kind.of(problem, warm), self._running)


def _start(method: str, kind: Kind, running: ExitStack) -> None:
    import subprocess

    from filelock import FileLock
    from loky import cpu_count

    folder, cores = cache_folder(), cpu_count()
    if folder is None or cores == 1 or getattr(sys, "frozen", False):
        return
    running.enter_context(FileLock(folder / "ahead.lock", thread_local=False).acquire(0))
    command = [sys.executable, "-P", "-m", _PROGRAM, method, *(str(int(each)) for each in kind)]
    env = os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    quiet = subprocess.DEVNULL
    for _ in range(min(cores, _MOST_PROCESSES)):
        process = subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet, env=env)
        running.callback(process.wait)
        running.callback(process.kill)


def help_out(arguments: list[str], solve: Callable[..., Solution]) -> None:
    """The work of one of those processes."""
    method, *flags = arguments
    for least_functions in _LARGE, 0:
        jit.never_wait(least_functions)
        Kind(*(flag == "1" for flag in flags)).rehearse(method, solve, time_limit_s=_REHEARSAL_S)
