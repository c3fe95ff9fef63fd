"""Compiled kernels on disk, each in one file whose name says exactly what was compiled.

The name is a digest of what the kernel is made from (`code_digest`), its argument types, the CPU,
and the versions of Python, NumPy and Numba. So there is no index to fall out of step, and a file
can be missing or damaged but never stale. Either only costs a compilation. Numba's own cache does
go stale: when a callee or a constant in another file changes, and when a write fails part-way.
"""

import functools
import hashlib
import os
import pickle
import stat
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from udcran.base.atomic import atomic_path
from udcran.base.code_digest import Code, code_of

_PACKAGE = Path(__file__).parents[1]
_KEPT_S = 30 * 86400  # A kernel's other files are deleted once they are this old.
_PATIENCE_S = 600  # Several times the longest compilation. After that, a process compiles too.
_NOWHERE = "no folder can keep the compiled solver, so every run compiles it: set NUMBA_CACHE_DIR"


class BusyError(Exception):
    """The kernel is left to another process."""


class CodeCache:
    """One kernel's files, with the methods that Numba's dispatcher calls on its cache.

    A process that finds no file takes the kernel's lock, so that others wait and load its work.
    """

    waits = True  # Otherwise, a lock that is held raises `BusyError`.
    least_functions = 0  # So does a missing kernel that is made from fewer.

    def __init__(self, function: Callable[..., Any], on_miss: Callable[[], None]) -> None:
        self.name = f"{function.__module__}.{function.__name__}"
        self.function, self.on_miss, self.held = function, on_miss, ExitStack()

    @functools.cached_property
    def code(self) -> Code:
        return code_of(self.function)

    @property
    def cache_path(self) -> Path | None:
        return cache_folder()

    def load_overload(self, signature: Any, context: Any) -> Any:
        """None asks Numba to compile. Close `held` when that has ended, in any way."""
        context.refresh()
        if (found := self._load(signature, context)) is not None:
            return found
        self.on_miss()
        if self.code.n_functions < self.least_functions:
            raise BusyError
        if cache_folder() is None:
            warnings.warn(_NOWHERE, stacklevel=1)
            return None
        self._lock(self._path(signature, context.codegen()).with_suffix(".lock"))
        return self._load(signature, context)

    def _load(self, signature: Any, context: Any) -> Any:
        from numba.core.compiler import CompileResult

        with suppress(Exception):  # Whatever is wrong with the file, compiling afresh is right.
            stored = self._path(signature, context.codegen()).read_bytes()
            checksum, payload = stored[:32], stored[32:]
            if hashlib.sha256(payload).digest() == checksum:
                return CompileResult._rebuild(context, *pickle.loads(payload))
        return None

    def _lock(self, path: Path) -> None:
        from filelock import FileLock, Timeout

        with suppress(OSError, NotImplementedError):  # With no locks, each compiles for itself.
            try:
                self.held.enter_context(FileLock(path).acquire(_PATIENCE_S * self.waits))
            except Timeout:
                if not self.waits:
                    raise BusyError from None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        from numba.core.serialize import dumps

        with suppress(Exception):  # As on a full disk.
            if compiled.library.has_dynamic_globals:
                return
            path, payload = self._path(signature, compiled.codegen), dumps(compiled._reduce())
            with atomic_path(path) as temporary:
                temporary.write_bytes(hashlib.sha256(payload).digest() + payload)
            for other in path.parent.glob(f"{self.name}-*"):
                if other.stat().st_mtime < time.time() - _KEPT_S:
                    other.unlink()

    def flush(self) -> None:
        """Nothing is held in memory."""

    def _path(self, signature: Any, codegen: Any) -> Path:
        if (folder := cache_folder()) is None:
            raise OSError(_NOWHERE)
        versions = sys.version, sys.modules["numba"].__version__, sys.modules["numpy"].__version__
        key = repr((self.code.digest, signature, codegen.magic_tuple(), versions))
        return folder / f"{self.name}-{hashlib.sha256(key.encode()).hexdigest()[:32]}.nbc"


@functools.cache
def cache_folder() -> Path | None:
    """The first that can be written of NUMBA_CACHE_DIR, the package, the user's cache folder and a
    private temporary folder."""
    from platformdirs import user_cache_path

    places: list[Callable[[], Path]] = [
        lambda: Path(os.environ["NUMBA_CACHE_DIR"]) / "udcran",
        lambda: _PACKAGE / "__pycache__",
        lambda: user_cache_path("udcran", appauthor=False),
        _private_folder,
    ]
    for place in places[0 if os.environ.get("NUMBA_CACHE_DIR") else 1 :]:
        with suppress(OSError, RuntimeError):
            (folder := place()).mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    return None


def _private_folder() -> Path:
    """A temporary folder that nobody else can write: what it holds will be run."""
    if not hasattr(os, "getuid"):
        raise OSError("the owner of a folder cannot be checked here")
    folder = Path(tempfile.gettempdir()) / f"udcran-cache-{os.getuid()}"
    folder.mkdir(mode=0o700, exist_ok=True)
    found = folder.lstat()
    if not stat.S_ISDIR(found.st_mode) or found.st_uid != os.getuid() or found.st_mode & 0o077:
        raise OSError(f"{folder} is not private")
    return folder
