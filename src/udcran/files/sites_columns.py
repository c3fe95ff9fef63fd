"""The columns of a site list: which header means what, and the unit that it gives."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from udcran.errors import InputError
from udcran.files import scenario_values as values
from udcran.files.cells import ambiguous_mark, is_missing, is_number
from udcran.files.tables import TEXT, Table, header_key

# Headers as `header_key` spells them, less any unit. "Elevation" and "altitude" are left out on
# purpose: they are the ground's, and a mast does not stand on a plain at sea level.
SPELLINGS = {
    "latitude": "(site|gps|geo|decimal|wgs84)?(lat|latitude|latitud|breite|breitengrad)",
    "longitude": "(site|gps|geo|decimal|wgs84)?(lon|long|lng|longitude|longitud|länge|längengrad)",
    "point": "latlon|latlng|latlong|latitudelongitude|coordinates|wkt|geometry|geom",
    "x": "(pos|position|point|coord|utm)?(x|east|easting)(coord|coordinate|pos|position)?",
    "y": "(pos|position|point|coord|utm)?(y|north|northing)(coord|coordinate|pos|position)?",
    "height": "(antenna|ant|mast|tower|site|user|ue)?(height|hgt|ht)(agl|aboveground)?|agl",
    "z": "(pos|position)?z|h",
    "power": "(max|maximum)?(tx|transmit)?(power|pwr)(max|budget)?|pmax|ptx",
    "weight": "(user)?weights?",
    "min_rate": "(min|minimum|guaranteed)(bit|data)?rate|ratemin|gbr",
    "fibre_rate": "fib(re|er)(rate|capacity|speed)",
    "fibre": "(on|has|is)?fib(re|er)",
    "hub": "(fronthaul)?(hub|pool)(id|name)?",
    "name": "(site|station|rrh|head|user|ue|cell|bs|hub)?(name|label)",
    "id": "(site|station|rrh|head|user|ue|cell|bs|hub)(id|code|no|number)?|id|code",
    "role": "kind|role|type",
}
_ANGLE_UNITS = "deg|degrees?|dd|decimal|decimaldegrees|dms|wgs84|[nsew]"
_LENGTH_UNITS = "k?m|meters?|metres?|ft|feet"
_POWER_UNITS = "dbm|dbw|[mk]?w|watts?"
_RATE_UNITS = "[kmg]?(?:bps|bits|bs)"
_UNITS = {
    **dict.fromkeys(("latitude", "longitude"), _ANGLE_UNITS),
    **dict.fromkeys(("x", "y", "z", "height"), _LENGTH_UNITS),
    **dict.fromkeys(("min_rate", "fibre_rate", "fibre"), _RATE_UNITS),
    "power": _POWER_UNITS,
}
_PATTERNS = {
    meaning: re.compile(f"(?:{spelling})(?:(?:in)?(?P<unit>{_UNITS.get(meaning, '')})(?:agl)?)?")
    for meaning, spelling in SPELLINGS.items()
}
_SYMBOLS = {"met(er|re)s?": "m", "feet": "ft", "watts?": "W", "bit[ _]?s$": "bit/s"}
_BRACKETS = re.compile(r"(.*?)\s*[(\[]\s*([^()\[\]]*?)\s*[)\]]")
_ABOVE_SEA = re.compile("a?m?sl|sea")


def is_known(key: str) -> bool:
    return any(pattern.fullmatch(key) for pattern in _PATTERNS.values())


def is_unit(text: str) -> bool:
    return text == "°" or any(re.fullmatch(units, header_key(text)) for units in _UNITS.values())


@dataclass(frozen=True)
class Column:
    """A column with a meaning, and the unit in its header as written there ("" for none)."""

    table: Table
    index: int
    unit: str

    @property
    def label(self) -> str:
        return self.table.header[self.index]

    def where(self, row: int) -> str:
        return self.table.where(row, self.index)

    def cells(self) -> list[str]:
        return [str(cell) for cell in self.table.text(self.index)]

    def numbers(self, grouped: bool) -> list[float | str | None]:
        """Each cell as a number, as text if it is not one, or None where it is blank."""
        cells = self.cells()
        numeric = [cell if is_number(cell) else "" for cell in cells]
        if not grouped:
            numeric = [cell + "0" if ambiguous_mark(cell) else cell for cell in numeric]
        columns = list(self.table.columns)
        columns[self.index] = np.array(numeric, dtype=TEXT)
        only_numbers = replace(self.table, columns=tuple(columns))
        return [
            float(number) if plain else None if is_missing(cell) else cell
            for number, plain, cell in zip(
                only_numbers.numbers(self.index), numeric, cells, strict=True
            )
        ]

    def quantities(self, read: values.Reader, example: str, unit: str = "") -> list[Any]:
        """The cells in SI. A number takes the header's unit, or else `unit`, if that is given."""
        unit = self.unit or unit
        for word, symbol in _SYMBOLS.items():
            unit = re.sub(word, symbol, unit, flags=re.IGNORECASE)

        def convert(cell: float | str, where: str) -> float:
            if isinstance(cell, str):
                return read(cell, where)
            if not unit:
                raise InputError(
                    f"{where}: {cell:g} has no unit: name the column "
                    f"'{self.label} ({example})', or write {cell:g}{example}, if that is its unit"
                )
            return read(f"{cell!r} {unit}", where)

        return self.each(convert)

    def each(self, convert: Callable[[Any, str], Any], grouped: bool = True) -> list[Any]:
        """Convert (cell, its place) where not blank. `grouped`: 1,234 might be a thousand."""
        return [
            None if cell is None else convert(cell, self.where(row))
            for row, cell in enumerate(self.numbers(grouped))
        ]


def find_columns(table: Table, meaning: str) -> list[Column]:
    found = ((index, _unit_if(label, meaning)) for index, label in enumerate(table.header))
    return [Column(table, index, unit) for index, unit in found if unit is not None]


def find_column(table: Table, meaning: str) -> Column | None:
    found = find_columns(table, meaning)
    if len(found) > 1:
        labels = " and ".join(repr(column.label) for column in found)
        raise InputError(f"{table.name}: columns {labels} mean the same; rename or remove one")
    return found[0] if found else None


def _unit_if(label: str, meaning: str) -> str | None:
    """The header's unit, in its own letter case, if the header has this meaning."""
    pattern = _PATTERNS[meaning]
    if match := pattern.fullmatch(header_key(label)):
        if not match["unit"]:
            return ""
        end = re.sub(r"(?i)[\W_]*(agl)?[\W_]*$", "", label)
        tails = (end[start:] for start in reversed(range(len(end))))
        return next((tail for tail in tails if header_key(tail) == match["unit"]), match["unit"])
    # Whatever else stands in brackets is offered as a unit, so that it is refused, not ignored.
    split = _BRACKETS.fullmatch(label)
    if split and pattern.fullmatch(header_key(split[1])):
        return None if _ABOVE_SEA.search(header_key(split[2])) else split[2]
    return None
