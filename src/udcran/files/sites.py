"""Lists of heads, users or hubs: CSV, xlsx or GeoJSON, under the headers that people use."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from udcran.errors import InputError
from udcran.files import scenario_values as values
from udcran.files.cells import is_missing
from udcran.files.sites_columns import Column, find_column, find_columns, is_known, is_unit
from udcran.files.sites_geojson import read_geojson
from udcran.files.sites_position import read_positions
from udcran.files.tables import Table, header_key, read_table
from udcran.files.text import read_bytes, read_text
from udcran.radio.sites import Sites

# A longer name is a description or an address, and would crowd every table and plot.
LONGEST_NAME = 40

# What a list of several kinds of site, such as a ray tracer's, calls each kind.
_ROLES = {
    **dict.fromkeys(("rrh", "head", "radiohead", "tx", "transmitter", "bs", "ap", "site"), "head"),
    **dict.fromkeys(("basestation", "accesspoint", "ru", "rru", "gnb", "enb", "trp"), "head"),
    **dict.fromkeys(("user", "ue", "rx", "receiver"), "user"),
    **dict.fromkeys(("hub", "cp"), "hub"),
}


# In a list of one kind, a column named for another says what serves each site; it names nothing.
_OTHER_KINDS = {
    "head": ("hub", "user", "ue"),
    "user": ("hub", "rrh", "head", "cell", "bs", "station"),
    "hub": (),
}


def read_sites(path: Path, noun: str, encoding: str | None = None) -> Sites:
    """The sites in a file. `noun` is "head", "user" or "hub", and decides which columns count."""
    used: list[Column] = []
    if _is_json(path):
        table, position = read_geojson(read_text(path, encoding), path)
        geographic = True
    else:
        table = _with_units(read_table(path, is_known=is_known, encoding=encoding))
        position, geographic, used = read_positions(table)
    rows = _rows_of(table, noun, used)
    table = _keep(table, rows)
    own = _heights(table, geographic, used)
    own |= {"head": _head_columns, "user": _user_columns}.get(noun, lambda *_: {})(table, used)
    names = _names(table, noun, used)
    given = {name: tuple(cells) for name, cells in own.items() if cells.count(None) < len(cells)}
    note = _note(table, noun, used)
    return Sites(path.name, position[rows], geographic, np.arange(len(rows)), names, given, (note,))


def _is_json(path: Path) -> bool:
    start = read_bytes(path, 256).translate(None, b"\0\xff\xfe\xef\xbb\xbf\x1e \t\r\n")
    return start.startswith((b'{"', b"[{")) or path.suffix.lower() in (".geojson", ".json")


def _keep(table: Table, rows: list[int]) -> Table:
    columns = tuple(column[rows] for column in table.columns)
    return replace(table, columns=columns, lines=table.lines[rows])


def _with_units(table: Table) -> Table:
    """Move a row of units, just below the header, into the header."""
    first = [str(column[0]).strip("()[] ") for column in table.columns]
    if len(table) < 2 or not any(map(is_unit, first)) or re.search(r"\d", "".join(first)):
        return table
    header = tuple(
        f"{label} ({unit})" if is_known(header_key(label + unit)) and is_unit(unit) else label
        for label, unit in zip(table.header, first, strict=True)
    )
    return replace(table.part(slice(1, None)), header=header)


def _rows_of(table: Table, noun: str, used: list[Column]) -> list[int]:
    """The rows that hold this kind of site: all, unless a column tells several kinds apart."""
    for column in find_columns(table, "role"):
        roles = [_ROLES.get(header_key(cell)) for cell in column.cells()]
        if len(set(roles)) < 2 or set(roles) <= {noun, None}:
            continue
        if None in roles:
            row = roles.index(None)
            found = repr(cell) if (cell := column.cells()[row]) else "blank"
            raise InputError(
                f"{column.where(row)} is {found}, while other rows say what kind of site they "
                "are: write rrh, user or hub in every row, or rename the column"
            )
        if noun not in roles:
            raise InputError(f"{table.name}: column {column.label!r} marks no row as a {noun}")
        used.append(column)
        return [row for row, role in enumerate(roles) if role == noun]
    return list(range(len(table)))


def _take(table: Table, meaning: str, used: list[Column]) -> Column | None:
    column = find_column(table, meaning)
    if column:
        used.append(column)
    return column


def _heights(table: Table, geographic: bool, used: list[Column]) -> dict[str, list[Any]]:
    # Beside a latitude and a longitude, z is an altitude.
    column = _take(table, "height", used) or (None if geographic else _take(table, "z", used))
    return {"height_m": column.quantities(values.quantity("distance"), "m", "m")} if column else {}


def _head_columns(table: Table, used: list[Column]) -> dict[str, list[Any]]:
    own: dict[str, list[Any]] = {}
    if column := _take(table, "power", used):
        own["power_w"] = column.quantities(values.quantity("power", least=0), "dBm")
    if column := _take(table, "hub", used):
        own["hub"] = [None if is_missing(cell) else cell for cell in column.cells()]
    return own | _fibre(table, used)


def _fibre(table: Table, used: list[Column]) -> dict[str, list[Any]]:
    """A head is on fibre if it has a fibre rate above zero, or is marked yes."""
    marks: list[bool | None] = [None] * len(table)
    rates: list[float | None] = [None] * len(table)
    rate_column = _take(table, "fibre_rate", used)
    if column := _take(table, "fibre", used):
        cells = [None if is_missing(cell) else cell for cell in column.cells()]
        if rate_column or (not column.unit and all(map(values.is_truth, filter(None, cells)))):
            marks = [
                values.truth(cell, column.where(row)) if cell else None
                for row, cell in enumerate(cells)
            ]
        else:
            rate_column = column
    if rate_column:
        rates = [rate or None for rate in rate_column.quantities(values.link_rate, "Gbps")]
    on_fibre = [
        bool(rate) if mark is None else mark for mark, rate in zip(marks, rates, strict=True)
    ]
    return {"fibre": [mark or None for mark in on_fibre], "fibre_rate_bps": rates}


def _user_columns(table: Table, used: list[Column]) -> dict[str, list[Any]]:
    own: dict[str, list[Any]] = {}
    if column := _take(table, "weight", used):
        own["weight"] = column.each(values.number())
    if column := _take(table, "min_rate", used):
        own["min_rate_bps"] = column.quantities(values.quantity("rate", least=0), "Mbps")
    return own


def _names(table: Table, noun: str, used: list[Column]) -> tuple[str, ...] | None:
    """From the first column of names, or else of ids, that names every site briefly and once."""
    candidates = [
        column
        for column in find_columns(table, "name") + find_columns(table, "id")
        if any(column.cells()) and not header_key(column.label).startswith(_OTHER_KINDS[noun])
    ]
    if not candidates:
        return None
    chosen = next(filter(_identifies, candidates), candidates[0])
    used.append(chosen)
    cells = (" ".join(cell.split()) for cell in chosen.cells())
    return tuple(cell or f"{noun} {row}" for row, cell in enumerate(cells))


def _identifies(column: Column) -> bool:
    cells = column.cells()
    return all(cells) and len(set(cells)) == len(cells) and max(map(len, cells)) <= LONGEST_NAME


def _note(table: Table, noun: str, used: list[Column]) -> str:
    indices = {column.index for column in used}
    read = [label for index, label in enumerate(table.header) if index in indices]
    unused = [label for index, label in enumerate(table.header) if label and index not in indices]
    note = f"{len(table)} {noun}{'s' * (len(table) > 1)} in {Path(table.name).name}"
    if read:
        note += f", from the columns {', '.join(read)}"
    return note + (f" (not used: {', '.join(unused)})" if unused else "")
