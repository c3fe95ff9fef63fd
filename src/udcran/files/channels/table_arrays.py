"""A table of channels as arrays, whether it is long or a matrix."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from udcran.errors import InputError
from udcran.files import rows
from udcran.files.cells import is_number, parse_number
from udcran.files.channels import columns
from udcran.files.channels.long_table import long_arrays
from udcran.files.channels.matrix_table import matrix_array
from udcran.files.channels.stored import Node
from udcran.files.tables import Table, frame_table, header_key, read_table

# A long table has at most this many columns: its axes, a value and little else.
_MOST_LONG_COLUMNS = 8
_UNIT = re.compile(
    r"[(\[]?(?:-|dB[mW]?|[kMG]?Hz|m?W|k?m|m?s|[kMG]?bps|linear)?[)\]]?", re.IGNORECASE
)


def table_arrays(
    source: Any,
    sheet: str | None,
    *,
    axes: tuple[str, ...] | None,
    encoding: str | None,
    decimal: str | None,
) -> Node:
    """`source` is a path or a pandas DataFrame. `axes` names a long table's first columns."""
    is_file = isinstance(source, Path)
    if is_file:
        table = read_table(
            source, is_known=_is_known, encoding=encoding, sheet=sheet, decimal=decimal
        )
    else:
        table = frame_table(source, decimal)
    table, units = _without_units_row(table)
    keys = _key_columns(table, axes)
    if keys:
        labels = zip(table.header, units, strict=True)
        table = replace(table, header=tuple(f"{label} {unit}".strip() for label, unit in labels))
        return long_arrays(table, keys, merged_cells=is_file and rows.is_workbook(source))
    return matrix_array(table, axes)


def _is_known(key: str) -> bool:
    return columns.axis_of(key) is not None


def _without_units_row(table: Table) -> tuple[Table, list[str]]:
    """The table, and each column's unit if a row of them stands below the header."""
    row = [str(column[0]) for column in table.columns]
    is_units = all(map(_UNIT.fullmatch, row)) and (not row[0] or any(map(header_key, row)))
    if not (is_units and any(table.header) and len(table) > 1):
        return table, [""] * len(row)
    return table.part(slice(1, None)), [cell.strip("-") for cell in row]


def _key_columns(table: Table, axes: tuple[str, ...] | None) -> dict[str, int]:
    """The column of each axis of a long table; none for a matrix."""
    headed: dict[str, list[int]] = {}
    for column, label in enumerate(table.header):
        # A frequency that never varies is the carrier's, and not an axis.
        if columns.is_frequency(label) and len(set(table.columns[column])) == 1:
            continue
        if axis := columns.axis_of(label):
            headed.setdefault(axis, []).append(column)
    is_headed = "user" in headed and "rrh" in headed
    if is_headed and set(axes or ()) <= set(headed):
        return {axis: _fullest(table, found) for axis, found in headed.items()}
    first = int(any(table.header) and not table.header[0])  # past pandas' row numbers
    if axes and (len(axes) != 2 or _looks_long(table, first)):
        if len(table.columns) <= first + len(axes):
            raise InputError(
                f"--axes names {len(axes)} columns, which leaves none of {len(table.columns)} for "
                "the values; for a matrix, name just its rows and its columns"
            )
        return {axis: first + i for i, axis in enumerate(axes)}
    if not axes and _looks_long(table, first):
        raise InputError(
            "it seems to have a row for each link, but no columns are headed user and rrh; head "
            "them so, or name the leading columns in order, as in --axes user,rrh,subchannel "
            "(axes= in Python)"
        )
    return {}


def _fullest(table: Table, found: list[int]) -> int:
    """Of several columns for one axis, such as site and sector, the one that tells most apart."""
    if len(found) == 1:
        return found[0]
    return max(found, key=lambda i: (len(set(table.text(i))), not is_number(table.text(i)[0])))


def _looks_long(table: Table, first: int) -> bool:
    """Whether the two leading columns hold names or indices that repeat, as values would not."""
    if not first + 3 <= len(table.columns) <= _MOST_LONG_COLUMNS or len(table) < 2:
        return False
    distinct = [set(table.text(i)) for i in range(first, len(table.columns) - 1)[:3]]
    # Two columns of zeros are dead heads, unless a third counts the sub-channels.
    is_zero = [all(parse_number(cell, ".") == 0 for cell in cells) for cells in distinct]
    keys = distinct if all(is_zero[:2]) else distinct[:2]
    return not all(is_zero) and min(map(len, keys)) < len(table) and all(map(_are_keys, keys))


def _are_keys(cells: set[str]) -> bool:
    if not any(map(is_number, cells)):
        return any(cell.isalnum() or " " in cell or "_" in cell for cell in cells - {"NaN", "nan"})
    try:
        numbers = sorted(map(float, cells))
    except ValueError:
        return False
    if not all(number >= 0 and number.is_integer() for number in numbers):
        return False
    return numbers[0] <= 1 or numbers[0] > 400  # between them lie whole losses in dB
