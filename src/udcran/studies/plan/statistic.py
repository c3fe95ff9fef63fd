"""The figure that a plan is judged by, the mean or a percentile of the draws, with its interval."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtrit

from udcran.studies.statistics import CONFIDENCE, mean_interval

# 500 resamples give a percentile's standard error to about 3%; batches keep their memory small.
BATCHES, BATCH = 5, 100


class Estimate(NamedTuple):
    """A figure measured on the draws, and the ends of its 95% sampling interval (NaN if none)."""

    value: float
    low: float = math.nan
    high: float = math.nan

    def not_negative(self) -> "Estimate":
        """For a figure that cannot be below zero, though a symmetric interval around it can."""
        return Estimate(*np.maximum(self, 0.0).tolist())


@dataclass(frozen=True)
class Statistic:
    """The mean, or a percentile, of values shaped (independent groups, draws in a group)."""

    percentile: float | None = None

    def of(self, values: NDArray[np.float64]) -> float:
        return float(self._of_each(values[None])[0])

    def estimate(
        self, values: NDArray[np.float64], less: NDArray[np.float64] | None = None
    ) -> Estimate:
        """The statistic of `values`, less that of `less`, which holds the same draws.

        Pairing the draws cancels the luck that they share, which is most of it.
        """
        less = np.zeros_like(values) if less is None else less
        value = self.of(values) - self.of(less)
        if len(values) < 2:
            return Estimate(value)
        if self.percentile is None:
            _, low, high = mean_interval((values - less).mean(axis=1))
            return Estimate(value, low, high)
        half_width = self._bootstrap_half_width(values, less)
        return Estimate(value, value - half_width, value + half_width)

    def _of_each(self, samples: NDArray[np.float64]) -> NDArray[np.float64]:
        rows = samples.reshape(len(samples), -1)
        if self.percentile is None:
            return rows.mean(axis=1)
        return np.percentile(rows, self.percentile, axis=1)

    def _bootstrap_half_width(
        self, values: NDArray[np.float64], less: NDArray[np.float64]
    ) -> float:
        """Student's half-width, with the standard error found by resampling whole groups."""
        count = len(values)
        picks = np.random.default_rng(0).integers(count, size=(BATCHES, BATCH, count))
        resampled = [self._of_each(values[batch]) - self._of_each(less[batch]) for batch in picks]
        error = float(np.std(resampled)) * math.sqrt(count / (count - 1))
        return float(stdtrit(count - 1, (1 + CONFIDENCE) / 2)) * error
