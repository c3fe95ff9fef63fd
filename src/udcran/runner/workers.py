"""Where a study's chunks run: in this process, in worker processes, or on a Dask cluster."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from typing import Any, Protocol

from udcran.base.checks import whole_number
from udcran.errors import InputWarning
from udcran.runner.job import Finished, Job

# Worker processes take a second or two to start, so less work than this is done sooner without.
WORTH_PROCESSES_S = 3.0
# More than any machine has cores: each is a process of some 200 MB.
MAX_WORKERS = 4096


class Pool(Protocol):
    """Something that computes `size` chunks at once."""

    @property
    def size(self) -> int: ...
    def load(self, job: Job) -> None: ...
    def submit(self, span: range) -> Future[Finished]: ...
    def close(self) -> None: ...


class InProcess:
    """The pool of one: `submit` returns when the chunk is done."""

    size = 1

    def load(self, job: Job) -> None:
        self._job = job
        job.prepare()

    def submit(self, span: range) -> Future[Finished]:
        done: Future[Finished] = Future()
        done.set_result(self._job.run(span))
        return done

    def close(self) -> None:
        pass


class Workers:
    """The workers of one or several studies, stopped when the `with` block ends.

    Args:
        workers: How many processes. None takes every core, once enough work is in sight.
        scheduler: A Dask scheduler's address, or a Dask client, to use instead.
    """

    def __init__(self, workers: int | None = None, scheduler: Any = None) -> None:
        if workers is not None:
            workers = whole_number(workers, "workers", least=1, most=MAX_WORKERS)
        self._count = workers
        self._pool: Pool = InProcess()
        self._job: Job | None = None
        self._seconds_here = 0.0
        if scheduler is not None:
            from udcran.runner.dask_cluster import Cluster

            if workers is not None:
                message = f"workers={workers} is ignored: the Dask cluster's workers are used"
                warnings.warn(message, InputWarning, stacklevel=2)
            self._pool = Cluster(scheduler)
        else:
            # Started now if their number is known, they import while the caller makes ready.
            self._start_if_worth(seconds_left=0)

    def __enter__(self) -> Workers:
        return self

    def __exit__(self, *exception: object) -> None:
        self._pool.close()

    def pool_for(self, job: Job, seconds_left: float) -> Pool:
        """The pool that should take the next chunks of `job`, ready for them."""
        self._start_if_worth(seconds_left)
        if job is not self._job:
            self._pool.load(job)
            self._job = job
        return self._pool

    def record(self, seconds: float) -> None:
        """Count finished work: many short jobs in a row also make processes worth starting."""
        self._seconds_here += seconds

    def isolate(self) -> None:
        """Work in other processes from now on, unless this one alone was asked for."""
        if self._count is None:
            self._start(_cores())

    def _start_if_worth(self, seconds_left: float) -> None:
        count = self._count
        if count is None and self._seconds_here + seconds_left > WORTH_PROCESSES_S:
            count = _cores()
        if count is not None and count > 1:
            self._start(count)

    def _start(self, count: int) -> None:
        if isinstance(self._pool, InProcess):
            from udcran.runner.processes import Processes

            self._pool, self._job, self._count = Processes(count), None, count


def _cores() -> int:
    """Unlike os.cpu_count, this knows a container's quota and a batch job's cores."""
    from loky import cpu_count

    return cpu_count()


@contextmanager
def using(workers: int | Workers | None, scheduler: Any = None) -> Iterator[Workers]:
    """The caller's own `Workers`, left running, or new ones that last as long as the block."""
    if isinstance(workers, Workers):
        yield workers
    else:
        with Workers(workers, scheduler) as started:
            yield started
