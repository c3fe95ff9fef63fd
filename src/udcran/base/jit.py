"""The project's one way to compile: lazy, and safely cached.

`compiler` makes the compiling quick, and `code_cache` keeps the code.

Compiled code checks no index. NUMBA_BOUNDSCHECK=1 compiles the checks in, and NUMBA_DISABLE_JIT=1
runs every kernel as plain Python, which a debugger can step through.
"""

import functools
import importlib
import logging
from collections.abc import Callable
from typing import Any, TypeVar, cast

from udcran.base import clock, compiler
from udcran.base.code_cache import BusyError, CodeCache, cache_folder
from udcran.base.code_digest import note_sources, package_digest

Function = TypeVar("Function", bound=Callable[..., Any])

# Fused multiply-adds only add accuracy. Most other fast-math licences are unsafe in a bound.
_OPTIONS = {"error_model": "numpy", "fastmath": {"contract"}}
_listeners: list[Callable[[str], None]] = [logging.getLogger("udcran").warning]
_announced: set[str] = set()
on_miss: list[Callable[[], None]] = []  # Each is called whenever a kernel is not in the cache.


def on_compile(callback: Callable[[str], None]) -> None:
    """Say through `callback`, in place of the logger "udcran", that a part is being compiled."""
    _listeners[:] = [callback]


def never_wait(least_functions: int = 0) -> None:
    """From now on, run as plain Python any kernel that another process is compiling, and any
    missing one that is made from fewer functions than this."""
    CodeCache.waits, CodeCache.least_functions = False, least_functions


def kernel(function: Function) -> Function:
    """Compile `function` when it is first called. It runs free of the GIL."""
    return _compile(function, nogil=True)


def quick_kernel(function: Function) -> Function:
    """A kernel that keeps the GIL: for a small share of a solve, handing it over costs more."""
    return _compile(function, nogil=False)


def _compile(function: Function, nogil: bool) -> Function:
    numba = _numba()
    if numba.config.DISABLE_JIT:
        return _interpret(function)
    if not compiler.fits():
        return _compile_plainly(function, nogil)
    note_sources(function)
    options = _OPTIONS | {"nogil": nogil, "_nrt": True, "no_cfunc_wrapper": True}
    dispatcher = numba.njit(pipeline_class=compiler.pipeline(link_only=False), **options)(function)
    cache = CodeCache(function, functools.partial(_missed, function.__module__))
    compile_types, compile_for = dispatcher.compile, dispatcher._compile_for_args

    def compile_unseen(types: Any) -> Any:
        with clock.paused(), compiler.at_work(), cache.held:
            return compile_types(types)

    def compile_or_interpret(*arguments: Any) -> Any:
        try:
            return compile_for(*arguments)
        except BusyError:
            return _interpret(function)

    vars(function)["options"] = options
    dispatcher._cache, dispatcher.compile = cache, compile_unseen
    dispatcher._compile_for_args = compile_or_interpret
    return cast(Function, dispatcher)


def _compile_plainly(function: Function, nogil: bool) -> Function:
    """With Numba's own cache, in a folder named for the sources so that it cannot go stale."""
    numba, folder = _numba(), cache_folder()
    chosen = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder / package_digest(function)[:32]) if folder else ""
    try:
        return cast(Function, numba.njit(nogil=nogil, cache=bool(folder), **_OPTIONS)(function))
    finally:
        numba.config.CACHE_DIR = chosen


def _interpret(function: Function) -> Function:
    """As in compiled code, a record's fields are attributes, and 1/0 is infinite and silent."""
    import numpy as np

    def convert(value: Any) -> Any:
        if isinstance(value, np.ndarray) and value.dtype.names:
            return value.view((np.record, value.dtype))
        if isinstance(value, tuple):
            return getattr(value, "_make", tuple)(map(convert, value))
        return np.float64(value) if isinstance(value, float) else value

    @functools.wraps(function)
    def interpreted(*arguments: Any) -> Any:
        with np.errstate(all="ignore"):
            return function(*convert(arguments))

    return cast(Function, interpreted)


def _missed(module: str) -> None:
    """The wait is announced once for each part, such as udcran.solver.ofdma."""
    if (part := ".".join(module.split(".")[:3])) not in _announced:
        _announced.add(part)
        _listeners[0](f"Compiling {part}, which can take a minute. Later runs will not need to.")
    for listener in tuple(on_miss):
        listener()


def inner(function: Function) -> Function:
    """Let kernels call `function`, which may neither allocate nor return an array.

    In exchange it counts no references and gets no Python wrapper, which makes it much quicker
    both to call and to compile. Called from Python, it is plain Python.
    """
    return _register(function, _OPTIONS)


def formula(function: Function) -> Function:
    """An `inner` function that is small enough to be written out wherever it is called."""
    return _register(function, _OPTIONS | {"forceinline": True})


def reduction(function: Function) -> Function:
    """An `inner` function that may add in any order, so that its sums use vector instructions."""
    return _register(function, _OPTIONS | {"fastmath": {"contract", "reassoc"}})


def _register(function: Function, options: dict[str, Any]) -> Function:
    """Compile once for each set of argument types.

    Numba's `register_jitable` compiles again for each caller's options and each constant
    argument, which doubles the time of the first run.
    """
    numba = _numba()
    if numba.config.DISABLE_JIT:
        return function
    if not compiler.fits():
        plain = {name: value for name, value in options.items() if name != "forceinline"}
        return cast(Function, numba.extending.register_jitable(**plain)(function))
    from numba.core.typing.templates import infer_global

    note_sources(function)
    bare = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    options = {"forceinline": False} | options  # Else it would be that of the first caller.
    dispatcher = numba.njit(pipeline_class=compiler.pipeline(link_only=True), **bare, **options)(
        function
    )
    template = dispatcher.get_call_template
    dispatcher.get_call_template = lambda args, keywords: template(
        tuple(map(numba.types.unliteral, args)), keywords
    )
    vars(function).update(options=options, compiled=dispatcher)  # Numba holds that only weakly.
    infer_global(function, numba.types.Dispatcher(dispatcher))
    return function


def _numba() -> Any:
    """Imported late, and untyped: its stubs leave out the options that are used here."""
    return importlib.import_module("numba")
