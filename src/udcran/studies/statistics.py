"""The sampling interval and the fairness index that every study reports."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

CONFIDENCE = 0.95


class Interval(NamedTuple):
    """A mean, and the ends of its 95% confidence interval."""

    mean: float
    low: float
    high: float


def mean_interval(layout_means: ArrayLike) -> Interval:
    """Student's interval for the mean of independent values; one value gives NaN ends.

    Pass one value for each layout. The draws of a layout share its distances and shadowing, so
    counting them as independent would make the interval several times too narrow.
    """
    from scipy.special import stdtrit

    values = np.asarray(layout_means, dtype=float).ravel()
    mean = float(values.mean()) if values.size else math.nan
    if values.size < 2:
        return Interval(mean, math.nan, math.nan)
    quantile = stdtrit(values.size - 1, (1 + CONFIDENCE) / 2)
    half_width = float(quantile * values.std(ddof=1) / math.sqrt(values.size))
    return Interval(mean, mean - half_width, mean + half_width)


def jain_index(rates: ArrayLike) -> float:
    """Jain's index, (Σx)² / (K·Σx²): 1 for equal rates, 1/K if one user has all, NaN for none."""
    values = np.asarray(rates, dtype=float).ravel()
    squares = float(np.square(values).sum())
    return float(values.sum()) ** 2 / (values.size * squares) if squares > 0 else math.nan
