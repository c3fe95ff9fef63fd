"""A model's allocations for many samples, from memory or from a file."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from udcran import checks
from udcran.errors import InputError
from udcran.files.allocation import evident_base
from udcran.files.channels.containers import read_arrays
from udcran.studies.dataset_files import Samples, is_dataset, open_splits

_FIELDS = ("user", "power_w")
_WANTED = "user (samples, sub-channels) and power_w (samples, heads, sub-channels)"


@dataclass(frozen=True)
class Predictions:
    """The arrays as given. `origin` starts a message, and a base of None must be worked out."""

    user: np.ndarray
    power_w: np.ndarray
    index_base: int | None
    origin: str

    @property
    def count(self) -> int:
        return len(np.atleast_1d(self.user))

    def fitted(self, count: int, gain_shape: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
        """`user` from 0 and `power_w`, checked against `count` problems of (K, M, N)."""
        n_users, n_rrh, n_subchannels = gain_shape
        # MATLAB drops trailing axes of length 1.
        power_w = self.power_w[..., None] if self.power_w.ndim == 2 else self.power_w
        self._check_shape("user", self.user, (count, n_subchannels), "samples, sub-channels")
        wanted = (count, n_rrh, n_subchannels)
        self._check_shape("power_w", power_w, wanted, "samples, heads, sub-channels")
        try:
            base = self.index_base
            base = evident_base(self.user, power_w, n_users) if base is None else base
            return _counted_from_zero(self.user, base, n_users), power_w
        except InputError as error:
            raise InputError(f"{self.origin}: {error}") from None

    def _check_shape(self, name: str, array: np.ndarray, shape: tuple[int, ...], axes: str) -> None:
        if array.shape == shape:
            return
        mend = f"give ({axes}), here {shape}"
        if array.shape == shape[::-1]:
            mend += "; MATLAB's h5read reverses the axes, so permute them back"
        elif array.shape[1:] == shape[1:]:
            mend += ", with a prediction for each sample of the split; --split names another"
        raise InputError(f"{self.origin}: {name} has shape {array.shape}: {mend}")


def read_predictions(source: Any, index_base: int | None) -> Predictions:
    """Read a pair, a mapping, a file or a data set's labels. `index_base` beats a file's own."""
    origin = os.fspath(source) if isinstance(source, str | os.PathLike) else "the predictions"
    stored = _arrays(source)
    if missing := [name for name in _FIELDS if name not in stored]:
        raise InputError(f"{origin} lacks {' and '.join(missing)}: save {_WANTED}")
    # Only MATLAB's users are likely to count from 1 without saying so.
    unstated = None if origin.lower().endswith(".mat") else 0
    base = np.ravel(stored.get("index_base", unstated) if index_base is None else index_base)
    if base.tolist() not in ([0], [1], [None]):
        raise InputError(f"{origin}: index_base is {base.tolist()}: give 0, or 1 as in MATLAB")
    user, power_w = (checks.real_array(stored[name], f"{origin}: {name}") for name in _FIELDS)
    return Predictions(user, power_w, None if base[0] is None else int(base[0]), origin)


def _arrays(source: Any) -> Mapping[str, Any]:
    if is_dataset(source):
        paths = [path for samples in open_splits(source).values() for path in samples.paths]
        return Samples(paths).read(_FIELDS)
    if isinstance(source, str | os.PathLike):
        if not Path(source).expanduser().is_file():
            raise InputError(f"there is no file {source}: give an .npz, .mat or .h5 of {_WANTED}")
        return read_arrays(Path(source).expanduser(), (*_FIELDS, "index_base"))
    if isinstance(source, Mapping):
        return source
    if isinstance(source, tuple | list) and len(source) == len(_FIELDS):
        return dict(zip(_FIELDS, source, strict=True))
    raise InputError(f"the predictions are a {type(source).__name__}: give the pair {_WANTED}")


def _counted_from_zero(user: np.ndarray, base: int, n_users: int) -> np.ndarray:
    wrong = ~np.isin(user, np.arange(base - 1, base + n_users))
    if wrong.any():
        mend = f"give whole numbers from {base} to {base + n_users - 1}, and {base - 1} for idle"
        if base == 0 and (user == n_users).any():
            mend += "; if users count from 1, give --index-base 1"
        raise checks.reject("user", user, wrong, mend)
    return user.astype(np.int64) - base
