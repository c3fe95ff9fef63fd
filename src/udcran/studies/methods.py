"""The methods of a sweep: udcran's by name, and users' own functions."""

from __future__ import annotations

import dis
import hashlib
import inspect
import site
import sys
import sysconfig
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from pathlib import Path
from types import CodeType
from typing import Any

import numpy as np

from udcran.errors import InputError
from udcran.problem import Problem

Method = str | Callable[[Problem], Any]
Methods = Method | Iterable[Method] | Mapping[str, Method]
_ATTRIBUTE_READS = ("LOAD_ATTR", "LOAD_METHOD")


def name_methods(methods: Methods) -> dict[str, Method]:
    """The methods by the names that their results will carry, in order."""
    if isinstance(methods, Mapping):
        named = {str(name): _checked(method) for name, method in methods.items()}
    else:
        named = {}
        for method in map(_checked, _listed(methods)):
            if method not in named.values():
                named[_free_name(method, named)] = method
    if not named:
        raise InputError("methods is empty: name at least one, such as fast")
    return named


def _listed(methods: Any) -> Iterable[Any]:
    if isinstance(methods, str):
        return [name for name in methods.split(",") if name.strip()]
    return methods if isinstance(methods, Iterable) and not callable(methods) else [methods]


def _checked(method: Any) -> Method:
    from udcran.solve import check_method

    if isinstance(method, str):
        return check_method(method.strip())
    if not callable(method):
        raise InputError(
            f"methods holds {method!r}: give a method's name, or a function that takes a Problem "
            "and returns (user, power_w)"
        )
    return method


def _free_name(method: Method, taken: Mapping[str, Method]) -> str:
    function = method.func if isinstance(method, partial) else method
    stem = method if isinstance(method, str) else getattr(function, "__name__", None)
    stem = (stem or type(function).__name__).strip("<>")
    names = [stem, *(f"{stem}-{number}" for number in range(2, len(taken) + 2))]
    return next(name for name in names if name not in taken)


def identify(name: str, method: Method) -> str:
    """What a study's record holds of a method, so that an edited function is not resumed."""
    if isinstance(method, str):
        return method if name == method else f"{name}={method}"
    digest = hashlib.sha256("\n".join(_traits(method, set())).encode())
    return f"{name}(code {digest.hexdigest()[:8]})"


def _traits(value: Any, seen: set[int]) -> Iterator[str]:
    """A function's code, with the constants, arrays and user's own functions that it reads.

    Lists, dicts and other objects are left out: they are as often a log or a cache as a setting.
    """
    if value is None or isinstance(value, int | float | complex | str | bytes | np.generic):
        yield repr(value)
    elif isinstance(value, np.ndarray) and not value.dtype.hasobject:
        yield hashlib.sha256(value.tobytes()).hexdigest()
    elif isinstance(value, frozenset):
        yield from sorted(trait for item in value for trait in _traits(item, seen))
    elif isinstance(value, tuple):
        for item in value:
            yield from _traits(item, seen)
    elif isinstance(value, CodeType):
        yield from _traits((value.co_code, value.co_names, value.co_consts), seen)
    elif callable(value) and id(value) not in seen:
        seen.add(id(value))
        yield from _traits(_parts(value), seen)


def _parts(function: Any) -> tuple[Any, ...]:
    if isinstance(function, partial):
        return function.func, function.args, tuple(function.keywords.items())
    if not inspect.isfunction(function) and hasattr(function, "__wrapped__"):
        return (function.__wrapped__,)  # Such as one that is cached or compiled.
    if inspect.ismethod(function):
        return function.__func__, _attributes(function.__self__, function.__func__)
    if inspect.isfunction(function):
        defaults = function.__defaults__, tuple((function.__kwdefaults__ or {}).items())
        return function.__code__, defaults, tuple(_values_read(function))
    if inspect.isfunction(call := type(function).__call__) and not inspect.isclass(function):
        return call, _attributes(function, call)
    return (getattr(function, "__name__", None),)


def _attributes(instance: Any, method: Any) -> tuple[Any, ...]:
    """The attributes of `instance`, less those that `method` assigns, such as a counter."""
    instructions = _instructions(method.__code__) if inspect.isfunction(method) else ()
    assigned = {i.argval for i in instructions if i.opname == "STORE_ATTR"}
    held = getattr(instance, "__dict__", {})
    return tuple(item for item in held.items() if item[0] not in assigned)


def _values_read(function: Any) -> Iterator[Any]:
    """The outer variables that `function` reads but never assigns, less libraries' functions."""
    instructions = list(_instructions(function.__code__))
    assigned = {i.argval for i in instructions if i.opname in ("STORE_GLOBAL", "STORE_DEREF")}
    read = {i.argval for i in instructions if i.opname == "LOAD_GLOBAL"}
    outer = {name: function.__globals__.get(name) for name in sorted(read)}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        outer[name] = cell.cell_contents
    attributes = sorted({i.argval for i in instructions if i.opname in _ATTRIBUTE_READS})
    for name, value in outer.items():
        if name in read and callable(value) and _is_library(getattr(value, "__module__", None)):
            continue
        if name not in assigned:
            yield from _through_modules(value, attributes, set())


def _through_modules(value: Any, attributes: list[str], seen: set[str]) -> Iterator[Any]:
    """The value or, for a user's own module, those of its attributes that have these names."""
    if not inspect.ismodule(value):
        yield value
    elif value.__name__ not in seen and not _is_library(value.__name__):
        seen.add(value.__name__)
        for name in attributes:
            if name in vars(value):
                yield from _through_modules(vars(value)[name], attributes, seen)


def _is_library(module: str | None) -> bool:
    if module == "__main__":  # Its file may be that of a profiler or debugger that runs the script.
        return False
    if module in sys.builtin_module_names or str(module).partition(".")[0] == "udcran":
        return True
    file = getattr(sys.modules.get(str(module)), "__file__", None)
    homes = [sysconfig.get_path("stdlib"), site.getusersitepackages(), *site.getsitepackages()]
    return file is not None and any(map(Path(file).is_relative_to, homes))


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)
