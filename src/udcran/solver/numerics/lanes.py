"""SIMD arithmetic on eight floats at a time, for rows that are too short to be auto-vectorised.

The compiler guards each loop of its own with tests of length and overlap, which cost more than
the arithmetic on a row of six antennas. Rows from `zeros` are padded to whole vectors, and need
none. In plain Python a vector is a NumPy array; compiled, it is LLVM's, on any processor.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils

from udcran.base.checks import Floats
from udcran.base.jit import formula

WIDTH = 8
Lanes = Floats
Pair = tuple[Lanes, Lanes]  # Complex numbers: their real parts, and their imaginary parts.


def zeros(*shape: int) -> Floats:
    """An array whose rows are padded to whole vectors, and begin on cache lines."""
    padded = (*shape[:-1], -(-shape[-1] // WIDTH) * WIDTH)
    space = np.zeros(math.prod(padded) + WIDTH)
    skip = -space.ctypes.data // space.itemsize % WIDTH
    return space[skip : skip + len(space) - WIDTH].reshape(padded)


def load(row: Floats, first: int) -> Lanes:
    """The vector that begins at this place of a contiguous row."""
    return row[_places(row, first)].copy()


def store(row: Floats, first: int, vector: Lanes) -> None:
    """The inverse of `load`."""
    row[_places(row, first)] = vector


def _places(row: Floats, first: int) -> slice:
    if not 0 <= first <= len(row) - WIDTH:
        raise IndexError("index is out of bounds")
    return slice(first, first + WIDTH)


def item(row: Floats, place: int) -> float:
    """row[place], with no test for a negative index, which costs as much as the load."""
    return row[_place(place)]


def set_item(row: Floats, place: int, value: float) -> None:
    """The inverse of `item`."""
    row[_place(place)] = value


def _place(place: int) -> int:
    if place < 0:
        raise IndexError("index is out of bounds")
    return place


def lane(vector: Lanes, place: int) -> float:
    """One lane."""
    return item(vector, place)


def filled(value: float) -> Lanes:
    """The value in every lane."""
    return np.full(WIDTH, value)


def at_least(vector: Lanes, floor: Lanes | float) -> Lanes:
    """The larger of the two, in each lane."""
    return np.fmax(vector, floor)


def at_most(vector: Lanes, ceiling: Lanes | float) -> Lanes:
    """The smaller of the two, in each lane."""
    return np.fmin(vector, ceiling)


def is_over(vector: Lanes, other: Lanes | float) -> Lanes:
    """1 in the lanes where the first is larger, and 0 elsewhere."""
    return np.greater(vector, other) * 1.0


def root(vector: Lanes) -> Lanes:
    """The square root of each lane."""
    return np.sqrt(vector)


def total(vector: Lanes) -> float:
    """The sum of the lanes."""
    return float(vector.sum())


@formula
def load_pair(rows: Floats, first: int) -> Pair:
    """Complex numbers, from a row of real parts and a row of imaginary parts."""
    return load(rows[0], first), load(rows[1], first)


@formula
def store_pair(rows: Floats, first: int, z: Pair) -> None:
    """The inverse of `load_pair`."""
    store(rows[0], first, z[0])
    store(rows[1], first, z[1])


@formula
def less(z: Pair, other: Pair, factor: complex) -> Pair:
    """z - other·factor."""
    x, y = other
    return z[0] - (x * factor.real - y * factor.imag), z[1] - (x * factor.imag + y * factor.real)


@formula
def squared(z: Pair) -> Lanes:
    """|z|²."""
    return z[0] * z[0] + z[1] * z[1]


# The rest tells Numba what the functions above, and + - * /, mean on vectors.
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_Code = Callable[..., Any]


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


@extending.register_model(_LanesType)
class _Model(extending.models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


_LANES, _ROW, _FLOAT = _LanesType(), types.Array(types.float64, 1, "C"), types.float64


def _define(function: _Code, result: Any, arguments: tuple[Any, ...], emit: _Code) -> None:
    """Compile calls with these types by `emit(builder, *values)`; a row is passed as its data."""
    width, kind = (WIDTH, _VECTOR) if _LANES in (result, *arguments) else (1, ir.DoubleType())

    def typer(*given: Any) -> Any:
        kinds = tuple(types.intp if isinstance(each, types.Integer) else each for each in given)
        return result(*arguments) if kinds == arguments else None

    def lower(context: Any, builder: Any, _: Any, values: list[Any]) -> Any:
        if arguments[0] == _ROW:
            row, first = context.make_array(_ROW)(context, builder, values[0]), values[1]
            if context.enable_boundscheck:
                check: Any = cgutils.do_boundscheck
                check(context, builder, first, builder.sub(row.nitems, first.type(width - 1)))
            place = builder.bitcast(builder.gep(row.data, [first]), kind.as_pointer())
            values = [place, *values[2:]]
        value = emit(builder, *values)
        return context.get_dummy_value() if result == types.none else value

    typers = (lambda a: typer(a), lambda a, b: typer(a, b), lambda a, b, c: typer(a, b, c))
    numba: Any = extending
    numba.type_callable(function)(lambda _: typers[len(arguments) - 1])
    numba.lower_builtin(function, *arguments)(lower)


def _broadcast(builder: Any, value: Any) -> Any:
    if value.type == _VECTOR:
        return value
    first = builder.insert_element(_VECTOR(ir.Undefined), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))


def _arithmetic(instruction: str) -> _Code:
    return lambda builder, left, right: getattr(builder, instruction)(
        left, _broadcast(builder, right), flags=["contract"]
    )


def _choice(comparison: str) -> _Code:
    def emit(builder: Any, vector: Any, other: Any) -> Any:
        other = _broadcast(builder, other)
        return builder.select(builder.fcmp_ordered(comparison, vector, other), vector, other)

    return emit


def _is_over(builder: Any, vector: Any, other: Any) -> Any:
    over = builder.fcmp_ordered(">", vector, _broadcast(builder, other))
    return builder.select(over, _VECTOR([1.0] * WIDTH), _VECTOR(None))


def _intrinsic(builder: Any, name: str, result: Any, *values: Any, **flags: Any) -> Any:
    kind = ir.FunctionType(result, [value.type for value in values])
    declare: Any = cgutils.get_or_insert_function
    return builder.call(declare(builder.module, kind, f"llvm.{name}.v{WIDTH}f64"), values, **flags)


def _total(builder: Any, vector: Any) -> Any:
    zero = ir.DoubleType()(-0.0)
    return _intrinsic(builder, "vector.reduce.fadd", zero.type, zero, vector, fastmath=["reassoc"])


_define(load, _LANES, (_ROW, types.intp), lambda builder, place: builder.load(place, align=8))
_define(store, types.none, (_ROW, types.intp, _LANES), lambda b, at, x: b.store(x, at, align=8))
_define(filled, _LANES, (_FLOAT,), _broadcast)
_define(item, _FLOAT, (_ROW, types.intp), lambda builder, place: builder.load(place))
_define(set_item, types.none, (_ROW, types.intp, _FLOAT), lambda b, at, x: b.store(x, at))
_define(lane, _FLOAT, (_LANES, types.intp), lambda b, x, at: b.extract_element(x, at))
_define(root, _LANES, (_LANES,), lambda builder, x: _intrinsic(builder, "sqrt", _VECTOR, x))
_define(total, _FLOAT, (_LANES,), _total)
for _right in (_LANES, _FLOAT):
    _define(at_least, _LANES, (_LANES, _right), _choice(">"))
    _define(is_over, _LANES, (_LANES, _right), _is_over)
    _define(at_most, _LANES, (_LANES, _right), _choice("<"))
    for _name, _code in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
        _define(getattr(operator, _name), _LANES, (_LANES, _right), _arithmetic(_code))
