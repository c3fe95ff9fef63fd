"""The positions in a table of sites: in degrees, in metres, or as points in one column."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from udcran.errors import InputError
from udcran.files.scenario_values import quantity
from udcran.files.sites_columns import Column, find_column
from udcran.files.sites_typed import check_degrees, parse_angle, read_degrees
from udcran.files.tables import Table

_WKT_POINT = re.compile(r"(?i)(?:srid=4326;)?point\s*z?\s*\(\s*(\S+)\s+([^\s)]+)[^)]*\)")


def read_positions(table: Table) -> tuple[NDArray[np.float64], bool, list[Column]]:
    """Positions as `Sites` holds them, whether they are in degrees, and the columns used."""
    latitude, longitude = find_column(table, "latitude"), find_column(table, "longitude")
    if latitude and longitude:
        position = np.column_stack([_angles(latitude, "ns"), _angles(longitude, "ew")])
        for line, (north, east) in zip(table.lines, position, strict=True):
            check_degrees(north, east, f"{table.name}, line {line}")
        return position, True, [latitude, longitude]
    x, y = find_column(table, "x"), find_column(table, "y")
    if x and y:
        return _metres(x, y), False, [x, y]
    if point := find_column(table, "point"):
        return np.array(_filled(point, point.each(_point))), True, [point]
    labels = ", ".join(repr(label) for label in table.header if label)
    found = f"its columns are {labels}" if labels else "it has no header"
    raise InputError(
        f"{table.name} needs columns named latitude and longitude, or x_m and y_m, and {found}"
    )


def _filled(column: Column, cells: list[Any]) -> list[Any]:
    if None in cells:
        raise InputError(
            f"{column.where(cells.index(None))} is blank: give the site a position, "
            "or delete its row"
        )
    return cells


def _angles(column: Column, sides: str) -> list[float]:
    """`sides` are the hemispheres' letters, the positive one first."""
    # A header such as "Longitude (°W)" counts westwards.
    backwards = column.unit.strip("° ").lower() == sides[1]

    def convert(cell: float | str, where: str) -> float:
        angle = parse_angle(cell) if isinstance(cell, str) else (cell, "")
        if angle is None or "rad" in column.unit.lower():
            raise InputError(f"{where}: {cell!r} is not in degrees, such as -37.81 or 37°48'36\"S")
        if angle[1] not in sides:
            raise InputError(f"{where} holds {cell!r}: latitude and longitude look swapped")
        return -abs(angle[0]) if backwards and not angle[1] else angle[0]

    # No angle is in the thousands, so a mark before three digits can only be the decimal one.
    return _filled(column, column.each(convert, grouped=False))


def _metres(x: Column, y: Column) -> NDArray[np.float64]:
    position = np.column_stack(
        [_filled(column, column.quantities(quantity("distance"), "m", "m")) for column in (x, y)]
    )
    # GIS tools export longitude and latitude as X and Y. Read as metres, a city would be a dot.
    like_degrees = (
        np.abs(position).max() <= 180
        and np.ptp(position, axis=0).max() < 1
        and (position != position.round(2)).any()
    )
    if like_degrees and not (x.unit and y.unit):
        raise InputError(
            f"{x.table.name}: columns {x.label!r} and {y.label!r} look like degrees, not metres. "
            "Rename them longitude and latitude, or x_m and y_m if they are metres"
        )
    return position


def _point(cell: float | str, where: str) -> tuple[float, float]:
    if wkt := _WKT_POINT.fullmatch(str(cell)):
        return read_degrees([wkt[2], wkt[1]], where)
    if str(cell).startswith("["):
        raise InputError(
            f"{where} is {cell!r}, which has the longitude first if it comes from GeoJSON: put the "
            "numbers in columns named latitude and longitude"
        )
    return read_degrees(str(cell).removeprefix("(").removesuffix(")"), where)
