"""A study's work as a function of a range of indices, and how it travels to a worker."""

from __future__ import annotations

import functools
import hashlib
import pickle
import uuid
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

import udcran
from udcran.base import clock
from udcran.errors import InputError
from udcran.methods.kinds import Kind
from udcran.methods.table import FAST
from udcran.runner.compiling import ONE_USER, compile_for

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
        kinds: The kinds of problem that it solves, which say what the methods must compile.
    """

    compute: Callable[[range], Arrays]
    methods: tuple[str, ...] = (FAST.name,)
    chunk_size: int | None = None
    crashed: Callable[[int], Arrays] | None = None
    kinds: tuple[Kind, ...] = ONE_USER

    def prepare(self) -> None:
        """Compile the kernels, or load them from the cache."""
        compile_for(self.methods, self.kinds)

    def run(self, span: range) -> Finished:
        self.prepare()
        start = clock.now()
        arrays = self.compute(span)
        return Finished(arrays, clock.now() - start)


class Parcel(NamedTuple):
    """A pickled job, and the key under which a worker remembers it."""

    key: str
    payload: bytes


_unpacked: dict[str, Job] = {}


@functools.cache
def sources_digest(package: Path = Path(udcran.__file__).parent) -> str:
    """Equal for two installations only if their code is, whatever their versions say."""
    digest = hashlib.sha256()
    for name in sorted(path.relative_to(package).as_posix() for path in package.rglob("*.py")):
        # Git may give a checkout on Windows other line endings.
        digest.update(name.encode() + (package / name).read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:12]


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
