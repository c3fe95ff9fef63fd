"""A table with a row for each link: user, head, perhaps sub-channel and more, and a value."""

import math
import unicodedata
import warnings
from dataclasses import replace
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from udcran.errors import InputError, InputWarning
from udcran.files.cells import TEXT, ambiguous_mark, is_number
from udcran.files.channels import columns, stored
from udcran.files.channels.ordering import ordered
from udcran.files.channels.stored import Group, Stored
from udcran.files.tables import Table
from udcran.limits import check_count

# Rows looked at to tell a column of numbers from one of remarks.
_SAMPLE_ROWS = 50


class _Axis(NamedTuple):
    labels: tuple[str, ...]
    position: NDArray[np.int64]  # of each row


def long_arrays(table: Table, keys: dict[str, int], *, merged_cells: bool) -> Group:
    """An array for each column of values, over the axes whose columns `keys` gives."""
    axes = {name: _axis(table, column, name, merged_cells) for name, column in keys.items()}
    for axis in ("user", "rrh"):
        if axis in axes:
            axes[axis] = _one_spelling(axes, axis)
    links = _Links(table, axes)
    names = {
        column: label or f"column {column + 1}"
        for column, label in enumerate(table.header)
        if column not in keys.values() and _holds_numbers(table, column)
    }
    if len(set(names.values())) < len(names):
        raise InputError("two columns of values have the same header; rename one")
    members = {name: cache(partial(links.array, column)) for column, name in names.items()}
    parts = [
        [c for c, name in names.items() if columns.part_of(name) == p] for p in ("real", "imag")
    ]
    if [len(found) for found in parts] == [1, 1]:
        (real,), (imag,) = parts
        name = f"{names[real]} + j {names[imag]}"
        return Group(members | {name: partial(links.array, real, imag)}, name)
    carriers = {c: columns.subchannel_number(table.header[c]) for c in names}
    across = sorted((number, c) for c, number in carriers.items() if number is not None)
    if len(across) > 1 and "subchannel" not in axes:
        name = f"{names[across[0][1]]} to {names[across[-1][1]]}"
        return Group(members | {name: partial(links.side_by_side, [c for _, c in across])}, name)
    if not members:
        raise InputError("no column holds numbers beside those that name the user and the head")
    # pandas writes its row numbers in a column with no header.
    labelled = [name for column, name in names.items() if table.header[column]] or list(members)
    likely = [name for name in labelled if columns.could_be_gain(name)] or labelled
    return Group(members, likely[0] if len(likely) == 1 else None)


class _Links:
    """Where each row belongs in the array."""

    def __init__(self, table: Table, axes: dict[str, _Axis]) -> None:
        self.table, self.axes = table, axes
        self.shape = tuple(len(axis.labels) for axis in axes.values())
        check_count(self.shape, f"the table's {' × '.join(axes)}")
        self.flat = np.ravel_multi_index([axis.position for axis in axes.values()], self.shape)

    def array(self, column: int, imag: int | None = None) -> Stored:
        return stored.on_demand(
            self.shape,
            partial(self._load, column, imag),
            axes=tuple(self.axes),
            values=columns.values_of(self.table.header[column]),
            labels={name: axis.labels for name, axis in self.axes.items()},
            locate=partial(self._locate, column),
        )

    def side_by_side(self, wanted: list[int]) -> Stored:
        """Columns that are one sub-channel each, as one array."""
        return replace(
            self.array(wanted[0]),
            shape=(*self.shape, len(wanted)),
            axes=(*self.axes, "subchannel"),
            read=lambda index: np.stack(
                [self.array(wanted[i]).read(index[:-1]) for i in index[-1]], axis=-1
            ),
            locate=lambda index: self._locate(wanted[index[-1]], index[:-1]),
        )

    def _load(self, column: int, imag: int | None) -> NDArray[Any]:
        values = self.table.numbers(column, allow_complex=imag is None)
        if imag is not None:
            values = values.astype(complex)
            values.imag = self.table.numbers(imag)
        array = np.full(math.prod(self.shape), np.nan, values.dtype)
        array[self.flat] = values
        kept = array[self.flat]
        overwritten = (kept != values) & ~(np.isnan(kept) & np.isnan(values))
        if overwritten.any():
            flat = self.flat[overwritten.argmax()]
            lines = self.table.lines[self.flat == flat]
            raise InputError(
                f"lines {lines[0]} and {lines[-1]} both give "
                f"{self._link(np.unravel_index(flat, self.shape))}, with different values; keep "
                "one, or tell them apart in a column named subchannel, draw or time"
            )
        return array.reshape(self.shape)

    def _locate(self, column: int, index: tuple[int, ...]) -> str:
        rows = np.flatnonzero(self.flat == np.ravel_multi_index(index, self.shape))
        return self.table.where(rows[0], column) if len(rows) else f"a row for {self._link(index)}"

    def _link(self, index: tuple[Any, ...]) -> str:
        pairs = zip(self.axes.items(), index, strict=True)
        return ", ".join(f"{name} {axis.labels[i]!r}" for (name, axis), i in pairs)


def _holds_numbers(table: Table, column: int) -> bool:
    if table.columns[column].dtype != TEXT or columns.could_be_gain(table.header[column]):
        return True
    return any(map(is_number, table.columns[column][:_SAMPLE_ROWS]))


def _axis(table: Table, column: int, name: str, merged_cells: bool) -> _Axis:
    """Numbers are put in order. Users and heads with names stay in the order they appear."""
    seen: dict[Any, int] = {}
    cells = table.columns[column]
    if cells.dtype.kind == "f":
        cells = table.text(column)  # no two NaNs are equal as keys
    codes = np.fromiter((seen.setdefault(cell, len(seen)) for cell in cells), np.int64, len(table))
    labels = [str(label) for label in seen]
    if "" in labels:
        blank = labels.index("")
        if not merged_cells or blank == 0:
            where = table.where(int(np.argmax(codes == blank)), column)
            raise InputError(f"{where} is blank; every row needs its {name}")
        # A workbook keeps the text of merged cells in the first of them only.
        codes = codes[np.maximum.accumulate(np.where(codes == blank, 0, np.arange(len(codes))))]
        codes -= codes > blank
        del labels[blank]
    # Users and heads are named or counted, so their 1,234 is no fraction.
    in_doubt = name not in ("user", "rrh") and any(map(ambiguous_mark, labels))
    in_order, rank = ordered(labels, name, table.decimal_of(column) if in_doubt else ".")
    return _Axis(in_order, rank[codes])


def _one_spelling(axes: dict[str, _Axis], name: str) -> _Axis:
    """Take 'ANA' for 'Ana', unless both have a row for the same link, and so must be two."""
    axis = axes[name]
    keys = [unicodedata.normalize("NFKC", label).casefold() for label in axis.labels]
    first: dict[str, int] = {}
    alike = np.array([first.setdefault(key, i) for i, key in enumerate(keys)])
    if len(first) == len(keys):
        return axis
    kept, rank = np.unique(alike, return_inverse=True)
    merged = _Axis(tuple(axis.labels[i] for i in kept), rank[axis.position])
    if _count_links(axes | {name: merged}) < _count_links(axes):
        return axis
    other = int(np.argmax(alike != np.arange(len(keys))))
    warnings.warn(
        f"the {name} {axis.labels[other]!r} is taken to be {axis.labels[alike[other]]!r}, and "
        "likewise any other names that differ only in case; if they are two, rename one",
        InputWarning,
        stacklevel=2,
    )
    return merged


def _count_links(axes: dict[str, _Axis]) -> int:
    return len(np.unique(np.column_stack([axis.position for axis in axes.values()]), axis=0))
