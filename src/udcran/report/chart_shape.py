"""Choices of shape that the plots and the page make alike."""

import numpy as np
from numpy.typing import NDArray

from udcran.report.cells import scaled
from udcran.report.content import Axis, BarChart, Bars, LineChart, Series, Values

# More markers than this run together and hide their line.
MOST_MARKERS = 30
# Bars lie flat, each with its name and value, while they fit on one screen.
MOST_FLAT_BARS = 36
# The rest of a category's room parts it from the next.
BAR_SHARE = 0.76


def has_markers(series: Series) -> bool:
    if series.style == "line":
        return len(series.x) <= MOST_MARKERS
    return series.style == "points" or len(series.x) == 1


def lies_flat(chart: BarChart) -> bool:
    return len(chart.categories) * len(chart.groups) <= MOST_FLAT_BARS


def bar_thickness(chart: BarChart) -> float:
    return BAR_SHARE / len(chart.groups)


def bar_places(chart: BarChart, index: int) -> NDArray[np.float64]:
    """Where the bars of group `index` stand, the categories being at 0, 1, ..."""
    offset = (index - (len(chart.groups) - 1) / 2) * bar_thickness(chart)
    return np.arange(len(chart.categories), dtype=float) + offset


def whole_numbers(chart: LineChart) -> bool:
    """Whether x counts something, such as users, so that a tick at 2.5 would make no sense."""
    if chart.x.log or chart.x.unit.symbol:
        return False
    return all(np.all(scaled(series.x, chart.x.unit) % 1 == 0) for series in chart.series)


def placed(values: Values, axis: Axis) -> NDArray[np.float64]:
    """Where `values` lie on `axis`: NaN for those that have no place on it."""
    shown = scaled(values, axis.unit)
    return np.where(shown > 0, shown, np.nan) if axis.log else shown


def interval(data: Series | Bars, axis: Axis) -> NDArray[np.float64] | None:
    """The low and high ends on `axis`, as two rows; None where there is no interval to draw."""
    if data.low is None or data.high is None:
        return None
    ends = np.array([placed(data.low, axis), placed(data.high, axis)])
    return None if np.isnan(ends).all() else ends


def whiskers(values: NDArray[np.float64], ends: NDArray[np.float64]) -> NDArray[np.float64]:
    """How far an interval reaches below and above `values`, as two rows."""
    return np.maximum([values - ends[0], ends[1] - values], 0)


def has_band(series: Series) -> bool:
    """Whether the interval is a shaded band; lone points get whiskers."""
    return len(series.x) > 1 and series.style != "points"
