"""Complex linear algebra on short vectors, each a row of real parts and a row of imaginary parts.

Vectors come from `lanes.zeros(2, size)`. A matrix is a vector for each of its columns.
"""

import math

import numpy as np

from udcran.base.checks import Floats
from udcran.base.jit import formula, inner
from udcran.solver.numerics import lanes
from udcran.solver.numerics.lanes import WIDTH, less, load_pair, squared, store_pair


@formula
def entry(vector: Floats, a: int) -> complex:
    """One element. An unsigned index skips the test for a negative one."""
    return complex(vector[0, np.uint64(a)], vector[1, np.uint64(a)])


@formula
def set_entry(vector: Floats, a: int, z: complex) -> None:
    """The inverse of `entry`."""
    vector[0, np.uint64(a)], vector[1, np.uint64(a)] = z.real, z.imag


@formula
def clear(target: Floats) -> None:
    """target = 0."""
    for first in range(0, target.shape[1], WIDTH):
        store_pair(target, first, (lanes.filled(0.0), lanes.filled(0.0)))


@formula
def scale(target: Floats, source: Floats, factor: float) -> None:
    """target = factor·source."""
    for first in range(0, target.shape[1], WIDTH):
        real, imag = load_pair(source, first)
        store_pair(target, first, (real * factor, imag * factor))


@formula
def subtract(target: Floats, source: Floats, factor: complex) -> None:
    """target -= factor·source."""
    for first in range(0, target.shape[1], WIDTH):
        store_pair(target, first, less(load_pair(target, first), load_pair(source, first), factor))


@formula
def dot(left: Floats, right: Floats) -> complex:
    """leftᴴ·right."""
    real = imag = lanes.filled(0.0)
    for first in range(0, left.shape[1], WIDTH):
        (u, v), (x, y) = load_pair(left, first), load_pair(right, first)
        real, imag = real + (u * x + v * y), imag + (u * y - v * x)
    return complex(lanes.total(real), lanes.total(imag))


@formula
def overlap(left: Floats, right: Floats) -> float:
    """|leftᴴ·right|²."""
    z = dot(left, right)
    return z.real * z.real + z.imag * z.imag


@formula
def add_squares(target: Floats, start: Floats, source: Floats, factor: float) -> None:
    """target = max(start + factor·|source|², 1), for a diagonal that cannot be under the noise."""
    for first in range(0, source.shape[1], WIDTH):
        total = lanes.load(start, first) + squared(load_pair(source, first)) * factor
        lanes.store(target, first, lanes.at_least(total, 1.0))


@inner
def factorise(matrix: Floats, diagonal: Floats, factor: Floats, inverse_diagonal: Floats) -> None:
    """Cholesky's L, for a Hermitian matrix ≥ I. Both have their diagonals apart."""
    for a in range(len(matrix)):
        column, pivot = factor[a], diagonal[a]
        scale(column, matrix[a], 1.0)
        for earlier in range(a):
            z = entry(factor[earlier], a)
            subtract(column, factor[earlier], z.conjugate())
            pivot -= z.real * z.real + z.imag * z.imag
        inverse_diagonal[a] = 1.0 / math.sqrt(max(pivot, 1.0))
        scale(column, column, inverse_diagonal[a])
        for b in range(a + 1):
            set_entry(column, b, 0.0j)


@inner
def solve(factor: Floats, inverse_diagonal: Floats, right: Floats) -> None:
    """Replace b by (L·Lᴴ)⁻¹·b."""
    for a in range(len(factor)):
        z = entry(right, a) * inverse_diagonal[a]
        subtract(right, factor[a], z)
        set_entry(right, a, z)
    for a in range(len(factor) - 1, -1, -1):
        set_entry(right, a, (entry(right, a) - dot(factor[a], right)) * inverse_diagonal[a])
