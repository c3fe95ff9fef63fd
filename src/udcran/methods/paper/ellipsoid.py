"""The central-cut ellipsoid method, which minimises the dual function in Table I.

Each step keeps the half {x: subgradient·(x - centre) ≤ 0}, and encloses it in a new ellipsoid.
"""

import math
from collections.abc import Callable

import numpy as np

from udcran.base import clock
from udcran.base.jit import kernel

Dual = Callable[[np.ndarray], tuple[float, np.ndarray]]
"""From positive prices to the dual function's value and a subgradient."""


def expected_steps(n_prices: int, accuracy: float) -> float:
    """About how many steps reach `accuracy`: 1 to 2 n² ln(1/accuracy) on drawn networks."""
    return 1.5 * n_prices**2 * math.log(1 / accuracy)


def minimise(dual: Dual, ceiling: np.ndarray, accuracy: float, deadline: float) -> np.ndarray:
    """The best prices found between 0 and `ceiling`, of which there are at least two.

    The ellipsoid {centre + axes·u: |u| ≤ 1} always holds the optimum, so the dual cannot fall
    below its tangent's least value there. It stops when the best value is within `accuracy` of
    that floor, or at the deadline.
    """
    size = len(ceiling)
    centre = best_prices = ceiling / 2
    axes = np.diag(math.sqrt(size) * centre)
    best, floor = math.inf, -math.inf
    while True:
        if centre[lowest := centre.argmin()] <= 0:
            centre, axes, reach = _cut(centre, axes, -np.eye(size)[lowest])
        else:
            value, subgradient = dual(centre)
            if value < best:
                best, best_prices = value, centre
            centre, axes, reach = _cut(centre, axes, subgradient)
            floor = max(floor, value - reach)
        if best - floor <= accuracy * best or not reach > 0 or clock.now() >= deadline:
            return best_prices


@kernel
def _cut(
    centre: np.ndarray, axes: np.ndarray, slope: np.ndarray
) -> tuple[np.ndarray, np.ndarray, float]:
    """The smallest ellipsoid around the downhill half, and how far `slope` fell across that half.

    Updating the axes, not their square, keeps the shape positive definite under rounding.
    """
    size = len(centre)
    uphill = np.zeros(size)
    for i in range(size):
        for j in range(size):
            uphill[j] += slope[i] * axes[i, j]
    reach = math.sqrt((uphill * uphill).sum())
    along, across = size / (size + 1), size / math.sqrt(size * size - 1)
    new_centre, new_axes = np.empty(size), np.empty((size, size))
    for i in range(size):
        to_rim = (axes[i] * uphill).sum() / reach
        new_centre[i] = centre[i] - to_rim / (size + 1)
        for j in range(size):
            new_axes[i, j] = across * axes[i, j] + (along - across) * to_rim * uphill[j] / reach
    return new_centre, new_axes, reach
