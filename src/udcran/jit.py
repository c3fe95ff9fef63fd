"""The project's one way to compile: serial, lazy, and safely cached.

Numba's own cache goes stale, silently, when a callee in another file changes, and fails where
nothing is writable. Here the key is a digest of every kernel source that a kernel may call, and
a cache that cannot be read or written only costs a compilation.
"""

import functools
import hashlib
import importlib
import inspect
import os
import stat
import tempfile
import warnings
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])

# Fused multiply-adds only add accuracy. Most other fast-math licences are unsafe in a bound.
_OPTIONS = {"error_model": "numpy", "fastmath": {"contract"}, "no_cfunc_wrapper": True}
_NOWHERE = "no folder can keep the compiled solver, so every run compiles it: set NUMBA_CACHE_DIR"
_listeners: list[Callable[[], None]] = []


def on_compile(callback: Callable[[], None]) -> None:
    """Call `callback` once, when a kernel is first missing from the cache."""
    _listeners[:] = [callback]


def kernel(function: Function) -> Function:
    """Compile `function` when it is first called. It runs free of the GIL."""
    return _compile(function, nogil=True)


def quick_kernel(function: Function) -> Function:
    """A kernel that keeps the GIL: for a small share of a solve, handing it over costs more."""
    return _compile(function, nogil=False)


def _compile(function: Function, nogil: bool) -> Function:
    numba = _numba()
    dispatcher = numba.njit(nogil=nogil, _nrt=True, **_OPTIONS)(function)
    if not numba.config.DISABLE_JIT:
        dispatcher._cache = _cache_for(function)
    return cast(Function, dispatcher)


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
    from numba.core.typing.templates import infer_global

    numba = _numba()
    if not numba.config.DISABLE_JIT:
        dispatcher = numba.njit(
            _nrt=False, no_cpython_wrapper=True, pipeline_class=_link_only(), **options
        )(function)
        template = dispatcher.get_call_template
        dispatcher.get_call_template = lambda args, keywords: template(
            tuple(map(numba.types.unliteral, args)), keywords
        )
        vars(function)["compiled"] = dispatcher  # Numba holds it only weakly.
        infer_global(function, numba.types.Dispatcher(dispatcher))
    return function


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


@functools.cache
def _digest(folder: Path) -> str:
    """Of the sources that a kernel in `folder` may call: its neighbours' and the solver's."""
    here = Path(__file__)
    sources = {here, *folder.glob("*.py"), *(here.parent / "solver").glob("*.py")}
    return hashlib.sha256(b"".join(path.read_bytes() for path in sorted(sources))).hexdigest()


def _cache_for(function: Callable[..., Any]) -> Any:
    from numba.core import caching

    class Announcing(caching.NullCache):
        def __init__(self, disk: Any) -> None:
            self.disk = disk

        def load_overload(self, signature: Any, context: Any) -> Any:
            # A damaged cache file can raise anything; compiling afresh is always right.
            with suppress(Exception):
                if loaded := self.disk.load_overload(signature, context):
                    return loaded
            while _listeners:
                _listeners.pop()()
            if self.disk is None:
                warnings.warn(_NOWHERE, stacklevel=1)
            return None

        def save_overload(self, signature: Any, compiled: Any) -> None:
            with suppress(Exception):
                self.disk.save_overload(signature, compiled)

    return Announcing(_disk_cache(function))


def _disk_cache(function: Callable[..., Any]) -> Any:
    """In NUMBA_CACHE_DIR, beside the source, in the user's cache folder, or a temporary one."""
    from numba.core import caching

    config = _numba().config
    chosen = config.CACHE_DIR
    for folder in (lambda: chosen, _private_folder):
        try:
            config.CACHE_DIR = folder()
            disk = caching.FunctionCache(function)
        except (RuntimeError, OSError):
            continue
        finally:
            config.CACHE_DIR = chosen
        disk._cache_file._source_stamp = _digest(Path(inspect.getfile(function)).parent)
        return disk
    return None


def _private_folder() -> str:
    """A temporary folder that nobody else can write: what it holds will be run."""
    if not hasattr(os, "getuid"):
        raise OSError("the owner of a folder cannot be checked here")
    folder = Path(tempfile.gettempdir()) / f"udcran-cache-{os.getuid()}"
    folder.mkdir(mode=0o700, exist_ok=True)
    found = folder.lstat()
    if not stat.S_ISDIR(found.st_mode) or found.st_uid != os.getuid() or found.st_mode & 0o077:
        raise OSError(f"{folder} is not private")
    return str(folder)
