"""The project's one way to compile: lazy, and safely cached.

Some of Numba's private parts are used here, to halve the first run's compile time and to keep
the code in `code_cache`. Where they are not as expected, kernels are compiled by plain Numba.

Compiled code checks no index. NUMBA_BOUNDSCHECK=1 compiles the checks in, and NUMBA_DISABLE_JIT=1
runs every kernel as plain Python, which a debugger can step through.
"""

import functools
import gc
import importlib
import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from operator import attrgetter
from typing import Any, TypeVar, cast

from udcran.base import clock
from udcran.base.code_cache import BusyError, CodeCache, cache_folder
from udcran.base.code_digest import package_digest

Function = TypeVar("Function", bound=Callable[..., Any])

# Fused multiply-adds only add accuracy. Most other fast-math licences are unsafe in a bound.
_OPTIONS = {"error_model": "numpy", "fastmath": {"contract"}}
_PRIVATE = {
    "codegen": (
        "CPUCodeLibrary._get_module_for_linking",
        "CPUCodeLibrary._optimize_final_module",
        "CPUCodegen.magic_tuple",
    ),
    "compiler": ("CompileResult._rebuild", "CompileResult._reduce", "Compiler.define_pipelines"),
    "cpu": ("CPUTargetOptions._nrt", "CPUTargetOptions.forceinline"),
    "dispatcher": ("Dispatcher.get_call_template", "Dispatcher._compile_for_args"),
    "serialize": ("dumps",),
    "typing.templates": ("infer_global",),
}
_listeners: list[Callable[[str], None]] = [logging.getLogger("udcran").warning]
_announced: set[str] = set()
on_miss: list[Callable[[], None]] = []  # Each is called whenever a kernel is not in the cache.


def on_compile(callback: Callable[[str], None]) -> None:
    """Say through `callback`, in place of the logger "udcran", that a part is being compiled."""
    _listeners[:] = [callback]


def never_wait() -> None:
    """From now on, run as plain Python any kernel that another process is compiling."""
    CodeCache.waits = False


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
    if not _private_parts_fit():
        return _compile_plainly(function, nogil)
    dispatcher = numba.njit(nogil=nogil, _nrt=True, no_cfunc_wrapper=True, **_OPTIONS)(function)
    cache = CodeCache(function, functools.partial(_missed, function.__module__))
    compile_types, compile_for = dispatcher.compile, dispatcher._compile_for_args

    def compile_unseen(types: Any) -> Any:
        one_thread = numba.core.compiler_lock.global_compiler_lock
        with clock.paused(), one_thread, _no_collection(), cache.held:
            return compile_types(types)

    def compile_or_interpret(*arguments: Any) -> Any:
        try:
            return compile_for(*arguments)
        except BusyError:
            return _interpret(function)

    vars(function)["options"] = _OPTIONS | {"nogil": nogil}
    dispatcher._cache, dispatcher.compile = cache, compile_unseen
    dispatcher._compile_for_args = compile_or_interpret
    return cast(Function, dispatcher)


@contextmanager
def _no_collection() -> Iterator[None]:
    """The compiler makes millions of objects, and would spend long on searching them for cycles."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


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
    if not _private_parts_fit():
        plain = {name: value for name, value in options.items() if name != "forceinline"}
        return cast(Function, numba.extending.register_jitable(**plain)(function))
    from numba.core.typing.templates import infer_global

    bare = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    options = {"forceinline": False} | options  # Else it would be that of the first caller.
    dispatcher = numba.njit(pipeline_class=_link_only(), **bare, **options)(function)
    template = dispatcher.get_call_template
    dispatcher.get_call_template = lambda args, keywords: template(
        tuple(map(numba.types.unliteral, args)), keywords
    )
    vars(function).update(options=options, compiled=dispatcher)  # Numba holds that only weakly.
    infer_global(function, numba.types.Dispatcher(dispatcher))
    return function


@functools.cache
def _private_parts_fit() -> bool:
    """Whether this Numba has every private name that this module and `code_cache` use."""
    try:
        modules = {name: importlib.import_module(f"numba.core.{name}") for name in _PRIVATE}
        for name, parts in _PRIVATE.items():
            attrgetter(*parts)(modules[name])
    except (ImportError, AttributeError):
        return False
    return hasattr(_numba().njit(lambda: 0), "_cache")


@functools.cache
def _link_only() -> Any:
    """A compiler that leaves optimising, and making machine code, to the kernels that link it in.

    Numba does both for every function, with all that it calls; so a function five calls deep
    would be done five times over. Where Numba's insides differ from these, that is what happens.
    """
    from llvmlite import binding
    from numba.core.compiler import Compiler

    def put_off(library: Any) -> None:
        library._finalized = True
        library._get_module_for_linking()  # Which the library keeps.
        library._finalized = False
        names = [v.name for v in library._final_module.global_variables if "NumbaEnv" in v.name]
        stub = binding.parse_assembly("\n".join(f'@"{n}" = common global i64 0' for n in names))
        stub.triple = library._final_module.triple
        library._final_module = stub

    class LinkOnly(Compiler):
        def define_pipelines(self) -> Any:
            library = self.state.targetctx.codegen().create_library(
                self.state.func_id.func_qualname
            )
            if {"_final_module", "_shared_module", "_finalized"} <= set(dir(library)):
                library._optimize_final_module = functools.partial(put_off, library)
                self.state.library = library
            return super().define_pipelines()

    return LinkOnly


def _numba() -> Any:
    """Imported late, and untyped: its stubs leave out the options that are used here."""
    return importlib.import_module("numba")
