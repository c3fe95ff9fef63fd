"""A table with a row for each user and a column for each head, with or without their names."""

import re
import warnings
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from udcran.errors import InputError, InputWarning
from udcran.files.cells import is_missing, is_number
from udcran.files.channels import columns, stored
from udcran.files.channels.matrix_labels import SAMPLE, has_header_row, has_label_column, is_corner
from udcran.files.channels.stored import Stored
from udcran.files.header import is_total
from udcran.files.tables import Table, header_key

_NOT_HEADS = re.compile(
    r"(?:[xyz]|height|dist|distance)(?:k?m)?|lat|latitude|lon|longitude|weight|total|sum|mean"
    r"|average|median|min|max|best|count|id|index"
)


def matrix_array(table: Table, axes: tuple[str, ...] | None) -> Stored:
    """The values as (rows, columns). `axes` says which of them are the users."""
    if not any(table.header) and len(table) > 1 and has_header_row(table):
        header = tuple(str(table.text(i)[0]) for i in range(len(table.columns)))
        table = replace(table.part(slice(1, None)), header=header)
    table = _without_total_column(_arranged(_with_corner(table)))
    first = int(len(table.columns) > 1 and has_label_column(table))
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


def _with_corner(table: Table) -> Table:
    """Under a header of several levels, pandas gives the rows' title a line of its own."""
    title, *others = (str(column[0]) for column in table.columns)
    is_title = columns.axis_of(title) and len(title) > 1 and others and not any(others)
    if not (is_title and any(table.header) and len(table) > 1):
        return table
    return replace(table.part(slice(1, None)), header=(title, *table.header[1:]))


def _without_total_column(table: Table) -> Table:
    if len(table.columns) < 3 or not is_total(table.header[-1]):
        return table
    warnings.warn(
        f"{table.name}: the column {table.header[-1]!r} is taken to sum up the others and is left "
        "out; if it is one of them, rename it",
        InputWarning,
        stacklevel=2,
    )
    return replace(table, header=table.header[:-1], columns=table.columns[:-1])


def _arranged(table: Table) -> Table:
    """The table with a column headed user or rrh in front, and without columns of remarks."""
    order = list(range(len(table.columns)))
    is_text = [any(table.header) and _is_text(table.text(i)[:SAMPLE]) for i in order]
    named = [i for i in order if columns.axis_of(table.header[i]) in ("user", "rrh")]
    named = [i for i in named if len(table.header[i]) > 1]
    front = named[:1] if named and not (is_text[0] or is_corner(table.header[0])) else [0]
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
