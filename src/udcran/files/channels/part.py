"""The part of a file that is wanted: one array, its axes, and the picks along them."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from udcran.errors import InputError
from udcran.files.channels import extras
from udcran.files.channels.axes import ORDER, Axes, find_axes
from udcran.files.channels.choose import choose, is_deepmimo
from udcran.files.channels.selection import Selection, select
from udcran.files.channels.stored import Node, Picks, Stored

_NOUNS = {"user": "user", "rrh": "head"}


@dataclass(frozen=True, eq=False)
class Part:
    """Nothing is loaded before `read`, so the size can be checked first."""

    root: Node
    name: str
    array: Stored
    axes: Axes
    notes: tuple[str, ...]
    labels: Mapping[str, tuple[str, ...] | None]
    picks: Mapping[str, Picks] = field(default_factory=dict)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.length(axis) for axis in self.axes.names if axis)

    def length(self, axis: str) -> int:
        return len(self._picked(axis))

    def ids(self, axis: str) -> NDArray[np.int64]:
        """The positions in the file of those picked."""
        return np.asarray(self._picked(axis))

    def names(self, axis: str) -> tuple[str, ...] | None:
        if labels := self.labels[axis]:
            return tuple(labels[i] for i in self._picked(axis))
        return (
            tuple(f"{_NOUNS[axis]} {i}" for i in self.picks[axis]) if axis in self.picks else None
        )

    def select(self, users: Selection | None, rrhs: Selection | None, seed: int) -> "Part":
        part = self
        for axis, selection in (("user", users), ("rrh", rrhs)):
            if selection is not None:
                count = self.length(axis)
                picks, how = select(selection, count, self.labels[axis], f"--{axis}s", seed)
                note = f"{len(picks):,} of the {count:,} {_NOUNS[axis]}s are used, {how}."
                part = part._with(axis, picks, note)
        return part

    def select_draw(self, draw: int | None) -> "Part":
        count = self.length("draw")
        if draw is not None and draw >= count:
            held = "just one, number 0" if count == 1 else f"draws 0 to {count - 1}"
            raise InputError(f"--draw is {draw}, but there {'is' if count == 1 else 'are'} {held}")
        if draw is None or count == 1:
            return self
        note = f"Draw {draw} of the {count:,} is used, counted from 0."
        return self._with("draw", range(draw, draw + 1), note)

    def read(self) -> NDArray[Any]:
        """The picked numbers, with one axis for each of `ORDER`."""
        wanted = [self._picked(axis) for axis in self.axes.names]
        rising = tuple(picks if isinstance(picks, range) else np.sort(picks) for picks in wanted)
        numbers = self.array.read(rising)
        for axis, picks in enumerate(wanted):
            if not isinstance(picks, range) and np.any(picks != rising[axis]):
                numbers = numbers.take(np.searchsorted(rising[axis], picks), axis)
        ranks = [ORDER.index(axis) if axis else -1 for axis in self.axes.names]
        return numbers.transpose(np.argsort(ranks)).reshape([self.length(axis) for axis in ORDER])

    def place(self, index: tuple[int, ...]) -> str:
        """Where an element of `read`'s result stands in the file, as its own tool would say."""
        at = dict(zip(ORDER, index, strict=True))
        stored = tuple(int(self._picked(axis)[at[axis]]) if axis else 0 for axis in self.axes.names)
        if self.array.locate:
            return self.array.locate(stored)
        if self.array.matlab:
            return f"{self.name}({', '.join(str(i + 1) for i in stored)})"
        return f"{self.name or 'gain'}{list(stored)}"

    def per_head(
        self, var: str | None, quantity: extras.PerHead
    ) -> tuple[NDArray[np.float64] | None, list[str]]:
        if var is None:
            return None, extras.unused_note(self.root, quantity)
        n_rrh = self.axes.length("rrh", self.array.shape)
        values = extras.read_per_head(self.root, var, quantity, n_rrh)[self.ids("rrh")]
        return values, [f"Each head's {quantity.noun} is the file's {var}."]

    def _picked(self, axis: str | None) -> Picks:
        if axis is None:
            return range(1)
        return self.picks.get(axis, range(self.axes.length(axis, self.array.shape)))

    def _with(self, axis: str, picks: Picks, note: str) -> "Part":
        return replace(self, picks={**self.picks, axis: picks}, notes=(*self.notes, note))


def find_part(
    root: Node, var: str | None, axes: tuple[str, ...] | None, values: str | None
) -> Part:
    """All of the channels' array."""
    name, array = choose(root, var)
    called = repr(name) if name else "the array"
    if 0 in array.shape:
        raise InputError(
            f"{called} has shape {array.shape}: axis {array.shape.index(0)} is empty; it needs "
            "at least one user, head and sub-channel"
        )
    found = find_axes(array, axes, values=values, is_deepmimo=is_deepmimo(name))
    if "real-imag" in found.names and found.length("real-imag", array.shape) != 2:
        raise InputError(f"the real-imag axis must have length 2, and the shape is {array.shape}")
    sizes = zip(found.names, array.shape, strict=True)
    described = " × ".join(f"{length} {axis}" for axis, length in sizes if axis)
    note = f"{repr(name) + ' is' if name else 'The array is'} {described} ({found.origin})."
    labels = {axis: _labels(root, array, axis, found.length(axis, array.shape)) for axis in _NOUNS}
    return Part(root, name, array, found, (note,), labels)


def _labels(root: Node, array: Stored, axis: str, count: int) -> tuple[str, ...] | None:
    labels = array.labels.get(axis) if array.axes else extras.read_names(root, axis, count)
    # Counting from 0 is what an axis with no names does anyway.
    return None if labels is None or labels == tuple(map(str, range(count))) else labels
