"""What each axis of an array stands for: as the user says, or as a known tool lays them out."""

import re
from collections.abc import Sequence
from difflib import get_close_matches
from typing import NamedTuple

from udcran.errors import InputError
from udcran.files.channels.stored import Stored

# The order in which the rest of the reader works.
ORDER = ("real-imag", "draw", "time", "user", "user-antenna", "rrh", "rrh-antenna", "subchannel")

SIONNA_PARTS = "Sionna RT's real and imaginary parts"
DEEPMIMO = "DeepMIMO's axes"

_SIONNA = ("user", "user-antenna", "rrh", "rrh-antenna", "time", "subchannel")
_ONE_STATION = ("user", "user-antenna", "rrh-antenna", "subchannel")
_SYNONYMS = {
    "head": "rrh",
    "radio-head": "rrh",
    "head-antenna": "rrh-antenna",
    "sub-channel": "subchannel",
    "subcarrier": "subchannel",
    "sub-carrier": "subchannel",
    "frequency": "subchannel",
    "batch": "draw",
}
_SUGGESTED: dict[int, list[tuple[str, ...]]] = {
    1: [("rrh",), ("user",)],
    2: [("rrh", "user")],
    3: [("rrh", "user", "subchannel")],
    4: [("draw", "user", "rrh", "subchannel"), _ONE_STATION],
    5: [("rrh", *_ONE_STATION), tuple(axis for axis in _SIONNA if axis != "time")],
    7: [("draw", *_SIONNA), ("real-imag", *_SIONNA), (*_SIONNA, "real-imag")],
}


class Axes(NamedTuple):
    """One name for each stored axis (None for a spare one of length 1), and who said so."""

    names: tuple[str | None, ...]
    origin: str

    def length(self, name: str, shape: Sequence[int]) -> int:
        return shape[self.names.index(name)] if name in self.names else 1


def parse_axes(axes: str | Sequence[str]) -> tuple[str, ...]:
    words = re.split(r"[,;\s]+", axes.strip(" ,()[]")) if isinstance(axes, str) else axes
    names = tuple(_axis(str(word)) for word in words)
    if repeated := [name for name in names if names.count(name) > 1]:
        raise InputError(f"--axes has {repeated[0]} twice; name each axis once")
    return names


def find_axes(
    array: Stored, given: tuple[str, ...] | None, *, values: str | None, is_deepmimo: bool
) -> Axes:
    """The user's axes fitted to the array, or else the ones that its shape gives away."""
    if array.axes:
        return Axes(array.axes, "a table")
    if given:
        return Axes(_fit(given, array), "axes as given")
    ndim = len(array.shape)
    if array.n_stacked:
        found = _stacked(array, is_deepmimo)
    elif ndim in (2, 3):
        found = Axes(("user", "rrh", "subchannel")[:ndim], "axes assumed; --axes changes them")
    elif ndim == 6:
        found = Axes(_SIONNA, "Sionna RT's axes")
    else:
        found = _seven(array, values) if ndim == 7 else None
    if found:
        return found
    examples = [",".join(names) for names in _SUGGESTED.get(ndim, [])]
    such_as = f", such as {' or '.join(examples)}" if examples else ""
    raise InputError(
        f"the shape {array.shape} does not show what its axes are; name them in order with "
        f"--axes (axes= in Python){such_as}. The names are {', '.join(ORDER[1:])} and real-imag"
    )


def _axis(word: str) -> str:
    name = re.sub(r"[_ ]", "-", word.strip().lower()).removesuffix("s")
    name = _SYNONYMS.get(name, name)
    if name not in ORDER:
        close = get_close_matches(name, ORDER, n=1)
        guess = f" (did you mean {close[0]}?)" if close else ""
        raise InputError(f"--axes has {word!r}{guess}; the names are {', '.join(ORDER)}")
    return name


def _fit(given: tuple[str, ...], array: Stored) -> tuple[str | None, ...]:
    shape = array.shape
    if array.n_stacked == 1 and "rrh" not in given and len(given) == len(shape) - 1:
        return ("rrh", *given)  # the axes of each base station's own array
    if len(given) == len(shape) or (array.matlab and len(given) > len(shape)):
        return given[: len(shape)]
    if set(shape[len(given) :]) == {1}:
        return (*given, *[None] * (len(shape) - len(given)))
    if len(given) == sum(length != 1 for length in shape):
        remaining = iter(given)
        return tuple(None if length == 1 else next(remaining) for length in shape)
    raise InputError(
        f"--axes (axes= in Python) names {len(given)} axes, but the shape {shape} has "
        f"{len(shape)}; name each one, in order"
    )


def _stacked(array: Stored, is_deepmimo: bool) -> Axes | None:
    """Arrays put together are one for each base station, or Sionna's real and imaginary pair."""
    ndim = len(array.shape)
    if is_deepmimo or array.n_stacked > 1:
        return Axes(("rrh", *_ONE_STATION), DEEPMIMO) if is_deepmimo and ndim == 5 else None
    if ndim in (5, 6) and array.is_complex():
        return Axes(("rrh", *_ONE_STATION, "time")[:ndim], DEEPMIMO)
    return _seven(array, None) if ndim == 7 and not array.is_complex() else None


def _seven(array: Stored, values: str | None) -> Axes | None:
    first, *_, last = array.shape
    if array.is_complex() or (values and (first != 2 or values.endswith("db"))):
        return Axes(("draw", *_SIONNA), "Sionna PHY's axes")
    if first == 2 and last != 2 and not values:
        return Axes(("real-imag", *_SIONNA), SIONNA_PARTS)
    return None
