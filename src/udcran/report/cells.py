"""Numbers and names as the text that a person reads, the same in every renderer."""

import math
import numbers
import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from udcran.report.content import Axis, Column, Unit, Values

NO_VALUE = "-"
# Enough to tell apart results that differ by a tenth of a percent.
SIGNIFICANT_DIGITS = 4
# Past these decades, fixed decimals become a row of zeros.
FIXED_DECADES = range(-4, 12)
# Longer cells are sentences, and may wrap; a name or a verdict stays on one line.
LONGEST_WORD = 28

# Control codes drive a terminal, direction overrides reorder the text around a name, and lone
# surrogates (from undecodable file names) cannot be written at all.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: object) -> str:
    """`text` on one line, with anything that could act on a display spelt out, as in `\\x1b`."""
    return _UNPRINTABLE.sub(lambda match: ascii(match[0])[1:-1], str(text))


def short_names(names: Values, width: int) -> list[str]:
    """The names in at most `width` characters, and still as distinct as they were.

    A long name loses its middle. If that makes two alike, it loses instead the words that all the
    long names share; and failing that, all are numbered.
    """
    whole = [printable(name) for name in names]
    word_sets = [set(name.split()) for name in whole if len(name) > width]
    shared = set.intersection(*word_sets) if word_sets else set()
    telling = [
        " ".join("…" if word in shared else word for word in name.split())
        if len(name) > width
        else name
        for name in whole
    ]
    for candidates in (whole, [re.sub("…( …)+", "…", name) for name in telling]):
        short = [_without_middle(name, width) for name in candidates]
        if len(set(short)) == len(set(whole)):
            return short
    return [_without_middle(f"{place}: {name}", width) for place, name in enumerate(whole)]


def _without_middle(text: str, width: int) -> str:
    if len(text) <= width:
        return text
    tail = (width - 1) // 2
    return f"{text[: width - 1 - tail]}…{text[-tail:]}"


def spread(count: int, room: int) -> range:
    """Which of `count` names to show on an axis that has `room` for so many: evenly spaced ones."""
    step = max(1, math.ceil(count / max(1, room)))
    return range(0, count, step if step <= 5 else 5 * math.ceil(step / 5))


def heading(quantity: Column | Axis) -> str:
    label, symbol = printable(quantity.label), quantity.unit.symbol
    return f"{label} ({symbol})" if symbol else label


def scaled(values: Values, unit: Unit) -> NDArray[np.float64]:
    """`values` in `unit`, ready to plot: NaN wherever there is no finite value."""
    shown = np.array([math.nan if value is None else value for value in values], dtype=float)
    return np.where(np.isfinite(shown), shown / unit.size, np.nan)


def is_numeric(values: Values) -> bool:
    return any(_is_number(value) for value in values) and not any(
        isinstance(value, str) and value for value in values
    )


def cell_texts(values: Values, unit: Unit) -> list[str]:
    """Each value as text, the numbers with the same decimals so that they line up."""
    pattern = unit.format or _common_format(values, unit)
    return [_cell_text(value, unit, pattern) for value in values]


def _is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def _common_format(values: Values, unit: Unit) -> str:
    finite = [value for value in values if _is_number(value) and math.isfinite(value)]
    largest = max((abs(value) for value in finite), default=0) / unit.size
    if largest == 0 or (unit.size == 1 and all(float(value).is_integer() for value in finite)):
        return ".0f" if largest < 10**FIXED_DECADES.stop else ".3e"
    decade = math.floor(math.log10(largest))
    if decade not in FIXED_DECADES:
        return f".{SIGNIFICANT_DIGITS - 1}e"
    return f".{max(0, SIGNIFICANT_DIGITS - 1 - decade)}f"


def _cell_text(value: Any, unit: Unit, pattern: str) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if not _is_number(value):
        return NO_VALUE if value is None else printable(value)
    if math.isnan(value):
        return NO_VALUE
    if math.isinf(value):
        return "inf" if value > 0 else "-inf"
    if value == 0 and pattern.endswith("e"):
        return "0"
    text = format(value / unit.size, pattern)
    if text.strip("-0."):
        return text
    # A starved user and an unserved one must not look alike.
    return f"<{text[:-1]}1" if value > 0 else text.removeprefix("-")
