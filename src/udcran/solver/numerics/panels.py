"""Complex matrices in panels of eight columns, for products and inverses at full vector speed.

A matrix is an array (panels, PAIR·rows). Each row of a panel has eight real parts and then eight
imaginary ones. BLAS would spend longer on its calls than on the small matrices of one sub-channel,
and Numba reaches it only through SciPy, which takes a third of a second to import.
"""

import math

from udcran.base.checks import Floats, Ints
from udcran.base.jit import formula, inner
from udcran.solver.numerics import lanes
from udcran.solver.numerics.lanes import WIDTH, Lanes, Pair

PAIR = 2 * WIDTH
LEAST_PIVOT = 1e-15  # Of its diagonal element. A smaller one is all rounding error.


def zeros(*shape: int) -> Floats:
    """Matrices, whose rows and columns are the last two of `shape`."""
    *many, rows, columns = shape
    return lanes.zeros(*many, -(-columns // WIDTH), PAIR * rows)


@formula
def count(columns: int) -> int:
    """The panels that hold this many columns."""
    return (columns + WIDTH - 1) >> 3


@formula
def get(panel: Floats, row: int) -> Pair:
    """Eight elements of a row."""
    return lanes.load(panel, PAIR * row), lanes.load(panel, PAIR * row + WIDTH)


@formula
def put(panel: Floats, row: int, z: Pair, factor: Lanes) -> None:
    """Make them z·factor."""
    lanes.store(panel, PAIR * row, z[0] * factor)
    lanes.store(panel, PAIR * row + WIDTH, z[1] * factor)


@formula
def element(matrix: Floats, row: int, column: int) -> complex:
    """One element."""
    panel, place = matrix[column >> 3], PAIR * row + (column & 7)
    return complex(lanes.item(panel, place), lanes.item(panel, place + WIDTH))


@formula
def set_element(matrix: Floats, row: int, column: int, value: complex) -> None:
    """The inverse of `element`."""
    panel, place = matrix[column >> 3], PAIR * row + (column & 7)
    lanes.set_item(panel, place, value.real)
    lanes.set_item(panel, place + WIDTH, value.imag)


@formula
def dot(left: Floats, column: int, right: Floats, first: int, last: int) -> Pair:
    """Σ conj(left[k, column])·right[k, :] over these rows k, of a matrix and a panel."""
    panel, lane = left[column >> 3], column & 7
    xx = yy = xy = yx = lanes.filled(0.0)  # Four sums, so that none waits for another.
    place = PAIR * first
    while place < PAIR * last:
        x, y = lanes.item(panel, place + lane), lanes.item(panel, place + lane + WIDTH)
        real, imag = lanes.load(right, place), lanes.load(right, place + WIDTH)
        xx, yy, xy, yx = xx + real * x, yy + imag * y, xy + imag * x, yx + real * y
        place += PAIR
    return xx + yy, xy - yx


@inner
def product(
    left: Floats, right: Floats, out: Floats, shape: tuple[int, int, int], upper: bool, stop: Ints
) -> None:
    """out = leftᴴ·right, of this many rows, columns and terms. `upper` leaves out the panels
    under the diagonal."""
    rows, columns, depth = shape
    for p in range(count(columns)):
        if stop[0]:
            return
        for i in range(min(rows, WIDTH * (p + 1)) if upper else rows):
            put(out[p], i, dot(left, i, right[p], 0, depth), lanes.filled(1.0))


@inner
def invert(matrix: Floats, lower: Floats, size: int, stop: Ints) -> None:
    """Invert in place a positive definite matrix, given by its panels on and over the diagonal.

    Row by row, it is factorised as UᴴU while `lower` becomes U⁻ᴴ. The inverse is lowerᴴ·lower.
    """
    for i in range(size):
        if stop[0]:
            return
        own, diagonal, scale = i >> 3, element(matrix, i, i).real, 0.0
        for p in range(own, count(size)):
            (x, y), (u, v) = get(matrix[p], i), dot(matrix, i, matrix[p], 0, i)
            if p == own:
                pivot = diagonal - lanes.lane(u, i & 7)
                scale = 1.0 / math.sqrt(max(pivot, LEAST_PIVOT * diagonal))
            put(matrix[p], i, (x - u, y - v), lanes.filled(scale))
        for p in range(own + 1):
            put(lower[p], i, dot(matrix, i, lower[p], WIDTH * p, i), lanes.filled(-scale))
        set_element(lower, i, i, complex(scale, 0.0))
    for p in range(count(size)):
        for i in range(0 if stop[0] else size):
            found = dot(lower, i, lower[p], max(i, WIDTH * p), size)
            put(matrix[p], i, found, lanes.filled(1.0))
