"""Random numbers that depend on three counts alone, so that a kernel needs no generator."""

import math

import numpy as np

from udcran.base.jit import formula


@formula
def uniform(number: int, n: int, draw: int) -> float:
    """In (0, 1), by SplitMix64's finaliser."""
    x = np.uint64((number << 42) + (n << 21) + draw + 1) * np.uint64(0x9E3779B97F4A7C15)
    x = (x ^ (x >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return (float(x >> np.uint64(12)) + 0.5) * 2.0**-52


@formula
def gumbel(number: int, n: int, draw: int) -> float:
    """Added to scores, it makes the highest one a draw in proportion to e^score."""
    return -math.log(-math.log(uniform(number, n, draw)))
