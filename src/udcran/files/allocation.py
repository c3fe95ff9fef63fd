"""Someone's allocation, from .npz, MATLAB, HDF5, or the JSON that `udcran solve --json` prints."""

import json
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from udcran import checks
from udcran.errors import InputError
from udcran.evaluate import evaluate
from udcran.files.channels.containers import read_arrays
from udcran.files.text import read_text
from udcran.problem import Problem

FORMAT_VERSION = 1
_KEYS = ("user", "power_w", "index_base", "format_version")


class StoredAllocation(NamedTuple):
    """Users counted from 0, the powers, and what the file counted from."""

    user: np.ndarray
    power_w: np.ndarray
    index_base: int


def read_allocation(path: Path, problem: Problem, index_base: int | None) -> StoredAllocation:
    """Read `user` and `power_w`. An `index_base` given here beats the file's own."""
    if not path.is_file():
        what = "is a folder" if path.is_dir() else "does not exist"
        raise InputError(f"{path} {what}: give an allocation as .npz, .mat or .json")
    stored = _read_json(path) if path.suffix.lower() == ".json" else read_arrays(path, _KEYS)
    try:
        if missing := [key for key in ("user", "power_w") if key not in stored]:
            raise InputError(
                f"it lacks {' and '.join(missing)}; an allocation has user, one index for each "
                "sub-channel, and power_w, as (heads, sub-channels). Give the problem first, then "
                "the allocation"
            )
        if (version := _number(stored, "format_version")) not in (None, FORMAT_VERSION):
            raise InputError(
                f"format_version is {version:g}, and this udcran reads {FORMAT_VERSION}: "
                "upgrade udcran"
            )
        user, power_w = (checks.real_array(stored[key], key) for key in ("user", "power_w"))
        # MATLAB, which counts from 1, gives a vector two axes.
        from_matlab = user.ndim == 2 and 1 in user.shape and path.suffix.lower() != ".npz"
        user = user.ravel() if user.size in user.shape else user
        base = _number(stored, "index_base") if index_base is None else index_base
        if base is None:
            base = evident_base(user, power_w, problem.n_users) if from_matlab else 0
        user = counted_from_zero(user, base, problem)
        evaluate(problem, user, power_w)  # So that powers that do not fit name this file.
        return StoredAllocation(user, power_w, int(base))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def counted_from_zero(user: Any, index_base: float, problem: Problem) -> np.ndarray:
    """Check users that count from 0 or from 1, with one less for idle, and count them from 0."""
    if index_base not in (0, 1):
        raise InputError(f"index_base is {index_base!r}: give 0, or 1 as in MATLAB")
    user = checks.real_array(user, "user").astype(float)
    if index_base and (wrong := ~np.isin(user, np.arange(problem.n_users + 1))).any():
        mend = f"with index_base 1, give whole numbers from 1 to {problem.n_users}, or 0 for idle"
        raise checks.reject("user", user, wrong, mend)
    if not index_base and user.size and user.min() >= 0 and user.max() == problem.n_users:
        mend = (
            f"users count from 0 to {problem.n_users - 1}, with -1 for idle. If yours count from "
            "1, give --index-base 1 (index_base=1 in Python)"
        )
        raise checks.reject("user", user, user == problem.n_users, mend)
    return checks.indices(
        user - index_base, "user", problem.n_subchannels, "sub-channel", -1, problem.n_users
    )


def evident_base(user: np.ndarray, power_w: np.ndarray, n_users: int) -> int:
    """The base that the numbers prove. A user off by one would be scored without any complaint."""
    fits = power_w.ndim > 1 and power_w.shape[:-2] + power_w.shape[-1:] == user.shape
    sending = power_w.any(axis=-2) if fits else False
    from_zero = (user < 0).any() or ((user == 0) & sending).any()
    from_one = (user == n_users).any()
    if from_zero == from_one:
        raise InputError(
            "user may count from 0, with -1 for idle, or from 1, with 0 for idle: store "
            "index_base in the file, or give --index-base 0 or 1"
        )
    return int(from_one)


def _number(stored: dict[str, Any], key: str) -> float | None:
    if stored.get(key) is None:
        return None
    value = checks.real_array(stored[key], key)
    if value.size != 1:
        raise InputError(f"{key} has shape {value.shape}: give one number")
    return value.item()


def _read_json(path: Path) -> dict[str, Any]:
    text = read_text(path)
    try:
        stored = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not JSON ({error}): save it again") from None
    return stored if isinstance(stored, dict) else {}
