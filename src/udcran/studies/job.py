"""A study's work as a function of a range of indices, and how it travels to a worker."""

from __future__ import annotations

import pickle
import time
import uuid
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from udcran.errors import InputError

Arrays = dict[str, np.ndarray]

# A worker on a shared cluster may serve a few studies at once; it forgets the oldest past this.
JOBS_KEPT = 8


class WorkerError(OSError):
    """The workers cannot go on. What they finished is stored."""


class WorkerDiedError(WorkerError):
    """A worker died while it held a chunk, which can be tried again."""


class Finished(NamedTuple):
    """A computed chunk, and the time that it took on its worker."""

    arrays: Arrays
    seconds: float


@dataclass(frozen=True)
class Job:
    """Work whose result at an index depends on that index alone.

    That is what makes the numbers the same however the indices are cut up, shared out or resumed.

    Attributes:
        compute: The results for a range of indices.
        methods: The built-in methods that it uses, to be compiled before workers need them.
        chunk_size: Fixed for chunks that users read; otherwise chunks are sized by their time.
        crashed: The result to record for an index that keeps killing its worker.
    """

    compute: Callable[[range], Arrays]
    methods: tuple[str, ...] = ("fast",)
    chunk_size: int | None = None
    crashed: Callable[[int], Arrays] | None = None

    def prepare(self) -> None:
        """Compile the kernels, or load them from the cache."""
        if not _ready.issuperset(self.methods):
            from udcran.solve import warm_up

            warm_up(self.methods)
            _ready.update(self.methods)

    def run(self, span: range) -> Finished:
        self.prepare()
        start = time.perf_counter()
        arrays = self.compute(span)
        return Finished(arrays, time.perf_counter() - start)


class Parcel(NamedTuple):
    """A pickled job, and the key under which a worker remembers it."""

    key: str
    payload: bytes


_ready: set[str] = set()
_unpacked: dict[str, Job] = {}


def pack(job: Job) -> Parcel:
    """Pickle by value, so that lambdas and a notebook's functions reach the workers."""
    import cloudpickle

    try:
        return Parcel(uuid.uuid4().hex, cloudpickle.dumps(job))
    except Exception as error:
        raise InputError(
            f"a method cannot be sent to other processes ({error}): create what it holds inside "
            "the function, or pass workers=1"
        ) from error


def run_packed(key: str, payload: bytes | None, span: range) -> Finished | None:
    """Run a chunk on a worker. None asks for the payload, which is large for a channel file."""
    job = _unpacked.get(key)
    if job is None:
        if payload is None:
            return None
        job = _unpacked[key] = _unpack(payload)
        for old in list(_unpacked)[:-JOBS_KEPT]:
            _unpacked.pop(old, None)
    return job.run(span)


def _unpack(payload: bytes) -> Job:
    try:
        return pickle.loads(payload)
    except Exception as error:
        raise InputError(
            f"a worker cannot load the study ({type(error).__name__}: {error}): install what "
            "your method imports on the workers, or pass workers=1"
        ) from error
