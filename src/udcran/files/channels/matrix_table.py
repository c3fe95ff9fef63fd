"""A table with a row for each user and a column for each head, with or without their names."""

import re
import warnings
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from udcran.errors import InputError, InputWarning
from udcran.files.cells import is_missing, is_number
from udcran.files.channels import columns, stored
from udcran.files.channels.stored import Stored
from udcran.files.tables import Table, header_key

_CORNER = re.compile(r"unnamed\d*|id|index|idx|name|names|row|label|no")
_NOT_HEADS = re.compile(r"[xyz]m?|lat|latitude|lon|longitude|height|weight|total|sum|mean|average")
# Rows and columns of values that a possible line of labels is compared with.
_SAMPLE = 50


def matrix_array(table: Table, axes: tuple[str, ...] | None) -> Stored:
    """The values as (rows, columns). `axes` says which of them are the users."""
    if not any(table.header) and len(table) > 1 and _has_header_row(table):
        header = tuple(str(table.text(i)[0]) for i in range(len(table.columns)))
        table = replace(table.part(slice(1, None)), header=header)
    table = _arranged(table)
    first = int(len(table.columns) > 1 and _has_label_column(table))
    corner = table.header[0] if first else ""
    row_names = _names(table.text(0).tolist(), "rows") if first else None
    column_names = _names(table.header[first:], "columns") if any(table.header[first:]) else None
    _warn_of_other_columns(column_names or ())
    axes = axes or _orientation(corner, row_names, column_names)
    said = {columns.values_of(label) for label in table.header[first:]}
    return stored.on_demand(
        (len(table), len(table.columns) - first),
        partial(_load, table, first),
        axes=axes,
        values=columns.values_of(corner) or (said.pop() if len(said) == 1 else None),
        labels={a: n for a, n in zip(axes, (row_names, column_names), strict=True) if n},
        locate=lambda index: table.where(index[0], first + index[1]),
    )


def _arranged(table: Table) -> Table:
    """The table with a column headed user or rrh in front, and without columns of remarks."""
    order = list(range(len(table.columns)))
    is_text = [any(table.header) and _is_text(table.text(i)[:_SAMPLE]) for i in order]
    named = [i for i in order if columns.axis_of(table.header[i]) in ("user", "rrh")]
    named = [i for i in named if len(table.header[i]) > 1]
    front = named[:1] if named and not (is_text[0] or _is_corner(table.header[0])) else [0]
    order = front + [i for i in order if i not in front and not is_text[i]]
    header = tuple(table.header[i] for i in order)
    return replace(table, header=header, columns=tuple(table.columns[i] for i in order))


def _is_text(cells: NDArray[Any]) -> bool:
    """Whether these are words: no number, and no mistyped one or spreadsheet error either."""
    filled = [cell for cell in cells if not is_missing(cell)]
    return bool(filled) and all(cell[0].isalpha() and not is_number(cell) for cell in filled)


def _load(table: Table, first: int) -> NDArray[Any]:
    wanted = range(first, len(table.columns))
    numbers = np.column_stack([table.numbers(i, allow_complex=True) for i in wanted])
    gaps = np.flatnonzero(np.diff(table.lines) > 1)
    if not first and len(gaps) and np.isnan(numbers).any():
        warnings.warn(
            f"{table.name}: line {table.lines[gaps[0]] + 1} has no values and is skipped; if it "
            "is a row of dead links, write NaN in it",
            InputWarning,
            stacklevel=2,
        )
    return numbers


def _has_header_row(table: Table) -> bool:
    """A header of numbers, such as pandas' 0, 1, 2, looks like data to the table reader."""
    corner, *row = (str(table.text(i)[0]) for i in range(len(table.columns)))
    rest = [table.text(i)[1:_SAMPLE].tolist() for i in range(1, min(len(row) + 1, _SAMPLE))]
    if not is_number(corner):
        if _is_corner(corner) and corner:
            return True
        below_is_number = is_number(table.text(0)[1])
        return (bool(corner) and not is_missing(corner) and below_is_number and _are_ids(row)) or (
            _are_labels(row, rest, "first row")
        )
    return _are_labels([corner, *row], rest, "first row")


def _has_label_column(table: Table) -> bool:
    corner, *others = table.header
    if any(others) and _is_corner(corner):
        return True
    stems = {re.sub(r"\d+", "", header_key(label)) for label in others}
    if any(others) and len(stems) == 1 and any(map(str.isdigit, others[0])):
        # In `AP1, AP2, AP3` the first is a head like the rest; in `Nutzer, AP1, AP2` it is not.
        if re.sub(r"\d+", "", header_key(corner)) in stems:
            return False
        if _are_ids(table.text(0).tolist()):
            return True
    rest = [table.text(i)[:_SAMPLE].tolist() for i in range(1, min(len(table.columns), _SAMPLE))]
    return _are_labels(table.text(0).tolist(), rest, "first column")


def _is_corner(label: str) -> bool:
    """Whether this is what people write above the row names: nothing, `user`, `UE \\ AP`, `dB`."""
    first = re.split(r"[/\\]", label)[0]
    return bool(
        not header_key(label)
        or (columns.axis_of(first) in ("user", "rrh", "subchannel") and len(first) > 1)
        or _CORNER.fullmatch(header_key(label))
    )


def _are_ids(cells: Sequence[str]) -> bool:
    return all(map(str.isdecimal, cells)) and len(set(cells)) == len(cells)


def _are_labels(line: list[str], rest: list[list[str]], what: str) -> bool:
    """Whether a row or column names the others: by being text, or by counting them."""
    n_text = sum(not is_number(cell) and not is_missing(cell) for cell in line)
    if n_text or len(line) < 2 or not _are_ids(line):
        return 2 * n_text > len(line)  # a lone mistyped number must not turn a line into labels
    values = [cell for cell in chain.from_iterable(rest) if is_number(cell)]
    whole = [int(cell) for cell in values if cell.isdecimal()]
    numbers = list(map(int, line))
    counts = numbers == list(range(numbers[0], numbers[0] + len(line)))
    if len(whole) == len(values):
        # Among whole numbers, only losses in dB (from about 30) can be told from 0, 1, 2.
        return counts and numbers[0] <= 1 and min(whole, default=0) >= 30
    if counts and numbers[0] <= 1:
        return True
    if 2 * len(whole) < len(values) and (len(line) > 3 or counts or max(numbers) > 400):
        raise InputError(
            f"the {what} ({', '.join(line[:3])}, ...) could be names or values; add a header row "
            "with a name above each column, and `user` above a column of users' names"
        )
    return False


def _names(labels: Sequence[str], what: str) -> tuple[str, ...]:
    name, count = Counter(labels).most_common(1)[0]
    if count > 1 or "" in labels:
        fault = (
            f"{count} {what} are named {name!r}"
            if count > 1 and name
            else f"some {what} have no name"
        )
        raise InputError(
            f"read as a matrix of users and heads, {fault}; give each its own. If it has a row "
            "for each link, head its columns user, rrh, subchannel, or name them with --axes"
        )
    return tuple(labels)


def _orientation(
    corner: str, row_names: Sequence[str] | None, column_names: Sequence[str] | None
) -> tuple[str, str]:
    """Rows are users, unless the labels say otherwise."""
    rows = columns.axis_of(re.split(r"[/\\]", corner)[0])
    rows_hold = {columns.axis_of_member(name) for name in row_names or ()}
    columns_hold = {columns.axis_of_member(name) for name in column_names or ()}
    if rows not in (None, "user", "rrh"):
        raise InputError(f"the rows are headed {corner!r}; name both axes, as in --axes {rows},rrh")
    # pandas puts the index's name in the corner, but people also put the columns' there.
    if rows_hold == {"user"} or columns_hold == {"rrh"}:
        return "user", "rrh"
    if rows == "rrh" or rows_hold == {"rrh"} or columns_hold == {"user"}:
        return "rrh", "user"
    return "user", "rrh"


def _warn_of_other_columns(names: Sequence[str]) -> None:
    odd = [name for name in names if _NOT_HEADS.fullmatch(header_key(name))]
    if odd and len(odd) < len(names):
        warnings.warn(
            f"the columns {', '.join(map(repr, odd))} were read as channels like the others; if "
            "they are not, list the heads' names with --rrhs",
            InputWarning,
            stacklevel=2,
        )
