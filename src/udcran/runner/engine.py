"""Run a job over indices 0 to count - 1 in chunks, storing each as it finishes."""

from __future__ import annotations

import math
from collections import Counter, deque
from collections.abc import Callable, Mapping
from concurrent.futures import FIRST_COMPLETED, Future, wait
from functools import partial
from typing import Any

import numpy as np

from udcran.methods.kinds import Kind
from udcran.runner.job import Arrays, Finished, Job, WorkerDiedError, WorkerError
from udcran.runner.store import ChunkStore, MemoryStore, Store
from udcran.runner.workers import InProcess, Workers

Progress = Callable[[int, int], None]

# A chunk is what an interruption can cost, but also a file, which takes some 20 ms to write and
# read back: so chunks start short, and grow to this share of the time spent so far.
SHORTEST_CHUNK_S = 0.5
LONGEST_CHUNK_S = 10.0
CHUNK_SHARE_OF_RUN = 0.03
# Keeps memory flat, however many draws there are and however quick they are.
LARGEST_CHUNK = 4096
# The first draws are few and may be untypical, so their pace is trusted only this far ahead.
CHUNK_GROWTH = 3
# A second chunk waits for each worker, so that none idles while a result is being stored.
CHUNKS_PER_WORKER = 2
# Once may be bad luck, such as the out-of-memory killer; this often, it is the draw.
DEATHS_PER_CHUNK = 3
# Halving the largest chunk down to one bad draw takes 12 deaths, on each worker at worst.
DEATHS_IN_A_ROW_PER_WORKER = 16
# How often to look for new workers, or a lost scheduler, while nothing finishes.
POLL_S = 1.0


def run(
    job: Job, count: int, workers: Workers, store: Store, progress: Progress | None = None
) -> None:
    """Compute and store the indices below `count` that `store` lacks."""
    resumed = store.begin()
    schedule = _Schedule(job, store.gaps(count))
    if resumed and schedule.left and job.crashed is not None:
        workers.isolate()  # What ended the last run may have been a draw that kills its process.
    running: dict[Future[Finished], range] = {}
    if schedule.left:  # Any compiling comes before the first report of progress.
        workers.pool_for(job, schedule.seconds_left())
    while True:
        if progress is not None:
            progress(count - schedule.left, count)
        if not schedule.left:
            return
        pool = workers.pool_for(job, schedule.seconds_left())
        size = pool.size
        slots = 1 if isinstance(pool, InProcess) else CHUNKS_PER_WORKER * size
        while schedule.waiting and len(running) < slots:
            span = schedule.take(size)
            running[pool.submit(span)] = span
        for future in wait(running, POLL_S, FIRST_COMPLETED).done:
            span = running.pop(future)
            try:
                finished: Finished | None = future.result()
            except WorkerDiedError as death:
                finished = schedule.recover(span, death, size)
            else:
                schedule.deaths_in_a_row = 0
            if finished is not None:
                store.write(span, finished.arrays)
                schedule.finish(span, finished.seconds)
                workers.record(finished.seconds)


def collect(
    measure: Callable[[int], Mapping[str, Any]],
    count: int,
    workers: Workers,
    *,
    chunks: ChunkStore | None = None,
    methods: tuple[str, ...] = Job.methods,
    kinds: tuple[Kind, ...] = Job.kinds,
    progress: Progress | None = None,
) -> Arrays:
    """`measure(index)` for every index below `count`, as one array for each of its keys."""
    store = chunks or MemoryStore()
    job = Job(partial(measure_each, measure), methods, kinds=kinds)
    run(job, count, workers, store, progress)
    parts = [arrays for _, arrays in store.read(count)]
    return {key: np.concatenate([part[key] for part in parts]) for key in parts[0]} if parts else {}


def measure_each(measure: Callable[[int], Mapping[str, Any]], span: range) -> Arrays:
    """The measurements of a chunk, stacked along a first axis."""
    rows = [measure(index) for index in span]
    return {key: np.array([row[key] for row in rows]) for key in rows[0]}


class _Schedule:
    """What is left to do, and how much of it to hand out next."""

    def __init__(self, job: Job, missing: list[range]) -> None:
        self.waiting = deque(missing)
        self.left = sum(map(len, missing))
        self.deaths_in_a_row = 0
        self._job = job
        self._done = 0
        self._seconds = 0.0
        self._deaths: Counter[range] = Counter()

    def seconds_left(self) -> float:
        """The work left, on one core; zero until there is enough to judge the pace by."""
        return self.left * self._seconds / self._done if self._seconds > SHORTEST_CHUNK_S / 2 else 0

    def take(self, n_workers: int) -> range:
        gap = self.waiting.popleft()
        fixed = self._job.chunk_size
        size = fixed - gap.start % fixed if fixed else self._timed_size(n_workers)
        if len(gap) > size:
            self.waiting.appendleft(gap[size:])
        return gap[:size]

    def finish(self, span: range, seconds: float) -> None:
        self.left -= len(span)
        self._done += len(span)
        self._seconds += seconds

    def recover(self, span: range, death: WorkerDiedError, n_workers: int) -> Finished | None:
        """Queue a dead worker's chunk again, in halves, so as to corner a draw that kills."""
        self.deaths_in_a_row += 1
        self._deaths[span] += 1
        crashed = self._job.crashed
        divisible = crashed is not None and len(span) > 1
        hopeless = self._deaths[span] >= DEATHS_PER_CHUNK and not divisible
        if self.deaths_in_a_row > DEATHS_IN_A_ROW_PER_WORKER * n_workers or (
            hopeless and crashed is None
        ):
            raise WorkerError(
                f"the workers keep dying ({death}), perhaps for lack of memory: free some or use "
                "fewer workers, and run the same command to go on"
            )
        if hopeless and crashed is not None:
            return Finished(crashed(span.start), 0.0)
        half = len(span) // 2 if divisible else 0
        self.waiting.extendleft(part for part in (span[half:], span[:half]) if part)
        return None

    def _timed_size(self, n_workers: int) -> int:
        wanted_s = CHUNK_SHARE_OF_RUN * self._seconds / n_workers
        wanted_s = min(max(wanted_s, SHORTEST_CHUNK_S), LONGEST_CHUNK_S)
        by_time = wanted_s * self._done / self._seconds if self._seconds else math.inf
        # Shorter chunks towards the end let the workers finish together.
        by_share = self.left / (CHUNKS_PER_WORKER * n_workers) if n_workers > 1 else math.inf
        return max(1, int(min(by_time, by_share, CHUNK_GROWTH * self._done, LARGEST_CHUNK)))
