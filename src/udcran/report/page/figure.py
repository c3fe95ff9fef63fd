"""What the page's Plotly figures share. They are plain dicts, as plotly.js reads them."""

import html
import math
from collections.abc import Sequence
from typing import Any

from udcran.report.cells import printable, short_names, spread
from udcran.report.content import Values
from udcran.report.palette import GRID, INK, MUTED

Json = dict[str, Any]

# A phone has no room for longer names beside a plot; hovering shows them whole.
NAME_WIDTH = 16

_AXIS = {
    "automargin": True,
    "gridcolor": GRID,
    "linecolor": MUTED,
    "zeroline": False,
    "ticks": "",
    "ticklabelstandoff": 4,
    "exponentformat": "e",
    "title": {"standoff": 8},
}
TEMPLATE: Json = {
    "layout": {
        "font": {"family": "system-ui, sans-serif", "size": 12, "color": INK},
        "margin": {"l": 10, "r": 10, "t": 24, "b": 10},
        "legend": {"orientation": "h", "yref": "container", "y": 0, "yanchor": "bottom"},
        "hoverlabel": {"namelength": -1},
        "xaxis": _AXIS,
        "yaxis": _AXIS,
    }
}


def plain(text: object) -> str:
    """Text that Plotly shows as it is. It would follow tags, links and `%{...}` otherwise."""
    return html.escape(printable(text), quote=False).replace("%{", "&#37;{")


def numbers(values: Values) -> list[float | None]:
    """For JSON, which has no NaN; and with no more digits than a screen can use."""
    return [float(f"{value:.7g}") if math.isfinite(value) else None for value in values]


def name_axis(title: str, names: Sequence[object], room: int) -> Json:
    """An axis whose positions 0, 1, ... carry `names`: evenly many of them if `room` is less."""
    places = spread(len(names), room)
    return {
        "title": {"text": plain(title)},
        "tickvals": list(places),
        "ticktext": [plain(name) for name in short_names(names, NAME_WIDTH)[:: places.step]],
        "showgrid": False,
    }
