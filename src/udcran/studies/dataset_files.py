"""A data set on disk: a folder for each split, of plain HDF5 files."""

from __future__ import annotations

import io
import os
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from udcran.atomic import atomic_path
from udcran.errors import InputError
from udcran.problem import Problem
from udcran.studies.dataset_fields import FIELDS, PROBLEM, problem_at
from udcran.studies.folder import read_record
from udcran.studies.job import Arrays
from udcran.studies.store import ChunkStore

SPLITS = ("train", "test")
FORMAT_VERSION = 1
_MARK = "udcran dataset"


class Hdf5Store(ChunkStore):
    """One split. No filters, groups or compound types, which some readers lack."""

    suffix = ".h5"

    def __init__(self, folder: Path, attributes: Mapping[str, Any] | None = None) -> None:
        super().__init__(folder)
        self._attributes = attributes or {}

    def save(self, path: Path, arrays: Arrays) -> None:
        import h5py

        # Built in memory, because the HDF5 library does not recover from a full disk.
        image = io.BytesIO()
        with h5py.File(image, "w") as file:
            file.attrs.update(self._attributes, format=_MARK, format_version=FORMAT_VERSION)
            for key, array in arrays.items():
                file[key] = array
        with atomic_path(path) as temp:
            temp.write_bytes(image.getbuffer())

    def load(self, span: range) -> Arrays:
        return read_chunk(self.path(span), FIELDS)

    def is_whole(self, span: range) -> bool:
        try:
            return len(read_chunk(self.path(span), ["status"])["status"]) == len(span)
        except InputError:
            return False


class Samples:
    """The samples of some chunk files, in order."""

    def __init__(self, paths: list[Path]) -> None:
        self.paths = paths

    def __len__(self) -> int:
        return sum(len(read_chunk(path, ["status"])["status"]) for path in self.paths)

    def read(self, fields: Collection[str] | None = None) -> Arrays:
        """These fields of all the samples, in memory."""
        fields = [fields] if isinstance(fields, str) else fields or FIELDS
        if unknown := [key for key in fields if key not in FIELDS]:
            raise InputError(f"a data set has no field {unknown[0]!r}: it has {', '.join(FIELDS)}")
        parts = [read_chunk(path, fields) for path in self.paths]
        return {key: np.concatenate([part[key] for part in parts]) for key in fields}

    def problems(self) -> Iterator[Problem]:
        """Each sample's problem, with one chunk in memory at a time."""
        for path in self.paths:
            with _opened(path) as file:
                arrays, objective = {key: file[key][()] for key in PROBLEM}, file.attrs["objective"]
            for row in range(len(arrays["gain"])):
                yield problem_at(arrays, row, objective)


def read_chunk(path: Path, fields: Collection[str]) -> Arrays:
    with _opened(path) as file:
        return {key: file[key][()] for key in fields}


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    import h5py

    try:
        # Chunks never change, and a cluster's file system may have no locks.
        with h5py.File(path, "r", locking=False) as file:
            if (version := file.attrs["format_version"]) > FORMAT_VERSION:
                raise InputError(
                    f"{path} has format version {version}, and this udcran reads up to "
                    f"{FORMAT_VERSION}: upgrade udcran"
                )
            yield file
    except (OSError, KeyError) as error:
        raise InputError(
            f"{path} is damaged or incomplete ({error}): copy it again, or repeat the "
            "`udcran dataset` command, which makes what is missing"
        ) from None


def is_dataset(source: Any) -> bool:
    """Whether `source` is what `dataset` returns, or its folder, a split's folder or a chunk."""
    if not isinstance(source, os.PathLike | str):
        return False
    path = Path(source).expanduser()
    if path.is_dir():
        record = read_record(path)
        chunks = (chunk for place in ("", *SPLITS) for chunk in _chunks(path / place)[:1])
        return record["kind"] == "dataset" if record else any(map(_is_chunk, chunks))
    return path.suffix == Hdf5Store.suffix and _is_chunk(path)


def open_splits(source: str | os.PathLike[str]) -> dict[str, Samples]:
    """The samples that `source` holds, by split. Those of one chunk or folder go by its name."""
    path = Path(source).expanduser()
    if not is_dataset(path):
        raise InputError(f"{path} is not a data set: name a folder that `udcran dataset` wrote")
    if path.is_file():
        return {_split_of(path): Samples([path])}
    folders = [folder for folder in (path, *(path / s for s in SPLITS)) if _chunks(folder)]
    for store in map(Hdf5Store, folders):
        if gaps := store.gaps(store.spans()[-1].stop):
            raise InputError(
                f"{store.folder} lacks samples {gaps[0].start} to {gaps[0].stop - 1}: repeat the "
                "`udcran dataset` command to finish it"
            )
    if not folders:
        raise InputError(f"{path} has no samples yet: repeat the `udcran dataset` command")
    return {_split_of(chunks[0]): Samples(chunks) for chunks in map(_chunks, folders)}


def _chunks(folder: Path) -> list[Path]:
    store = Hdf5Store(folder)
    return [store.path(span) for span in store.spans()]


def _split_of(chunk: Path) -> str:
    with _opened(chunk) as file:
        return str(file.attrs["split"])


def _is_chunk(path: Path) -> bool:
    import h5py

    try:
        with h5py.File(path, "r", locking=False) as file:
            return str(file.attrs.get("format")) == _MARK
    except OSError:
        return False
