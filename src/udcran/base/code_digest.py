"""What a kernel is made from: its code, and in turn each function and constant that it names.

A change to anything else, even in the same file, leaves its compiled code valid.
"""

import functools
import hashlib
import inspect
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

import numpy as np

# These say how every kernel is compiled.
_COMPILER = [
    Path(__file__).with_name(name) for name in ("jit.py", "compiler.py", "by_reference.py")
]


class Code(NamedTuple):
    """A kernel's."""

    digest: str  # also of whether indices are checked
    n_functions: int


def code_of(function: Callable[..., Any]) -> Code:
    """As it stands in memory."""
    packages, seen = {function.__module__.partition(".")[0], "udcran"}, set[int]()
    parts = [*_parts(function, (), packages, seen), *map(_file_digest, _COMPILER)]
    return Code(hashlib.sha256(repr((parts, _checks_indices())).encode()).hexdigest(), len(seen))


def note_sources(function: Callable[..., Any]) -> None:
    """Call this as a module is imported. Its file may have changed by the time of compiling."""
    for path in Path(inspect.getfile(function)), *_COMPILER:
        with suppress(OSError):  # As for a function typed at a prompt.
            _file_digest(path)


def package_digest(function: Callable[..., Any]) -> str:
    """A coarse digest, of all files of its package. It needs no other name to be defined yet."""
    path = Path(inspect.getfile(function))
    root = path.parents[max(function.__module__.count(".") - 1, 0)]
    files = [_file_digest(each) for each in sorted(root.rglob("*.py"))]
    return hashlib.sha256(repr((files, _checks_indices())).encode()).hexdigest()


def _parts(value: Any, names: tuple[str, ...], packages: set[str], seen: set[int]) -> Iterator[Any]:
    """`names` are those in the code that uses the value: of a module, it can reach only these."""
    value = getattr(value, "py_func", value)
    if isinstance(value, ModuleType):
        if value.__name__.partition(".")[0] in packages:
            yield from _named(vars(value), names, packages, seen)
        else:
            yield value.__name__
    elif isinstance(value, FunctionType) and value.__module__.partition(".")[0] in packages:
        yield value.__qualname__
        if id(value) not in seen:
            seen.add(id(value))
            yield from _function_parts(value, packages, seen)
    elif isinstance(value, np.ndarray):
        yield value.dtype, value.shape, value.tobytes()
    elif isinstance(value, tuple):
        yield type(value), [list(_parts(each, names, packages, seen)) for each in value]
    elif callable(value) and hasattr(value, "__name__"):
        yield getattr(value, "__module__", ""), value.__name__, getattr(value, "_fields", ())
    else:
        yield value


def _function_parts(function: FunctionType, packages: set[str], seen: set[int]) -> Iterator[Any]:
    if "options" not in vars(function):  # Its compiled meaning is defined elsewhere in its file.
        yield _file_digest(Path(inspect.getfile(function)))
        return
    closed = tuple(cell.cell_contents for cell in function.__closure__ or ())
    yield {k: sorted(v) if isinstance(v, set) else v for k, v in vars(function)["options"].items()}
    for code in _codes(function.__code__):
        constants = [each for each in code.co_consts if not isinstance(each, CodeType)]
        documented = code is function.__code__ and function.__doc__ is not None
        yield (
            code.co_code,
            code.co_varnames[: code.co_argcount],
            code.co_names,
            constants[documented:],
        )
        yield from _parts((function.__defaults__, closed), code.co_names, packages, seen)
        yield from _named(function.__globals__, code.co_names, packages, seen)


def _named(
    space: dict[str, Any], names: tuple[str, ...], packages: set[str], seen: set[int]
) -> Iterator[Any]:
    for name in names:
        if name in space:
            inner = tuple(other for other in names if other != name)
            yield from _parts(space[name], inner, packages, seen)


def _codes(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _codes(constant)


@functools.cache
def _file_digest(path: Path) -> bytes:
    return hashlib.sha256(path.read_bytes()).digest()


def _checks_indices() -> bool:
    return bool(sys.modules["numba"].config.BOUNDSCHECK)
