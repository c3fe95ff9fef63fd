"""Compiled kernels on disk, each in one file whose name says exactly what was compiled.

The name is a digest of the kernel's sources, its argument types, whether it checks bounds, the CPU,
and the versions of Python, NumPy and Numba. So there is no index to fall out of step, and a file
can be missing or damaged but never stale. Either only costs a compilation. Numba's own cache does
go stale: when a callee or a constant in another file changes, and when a write fails part-way.
"""

import functools
import hashlib
import inspect
import os
import pickle
import re
import stat
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from udcran.base.atomic import atomic_path

_PACKAGE = Path(__file__).parents[1]
# An import at the top of a module: a kernel sees no other names than those that these bind.
_IMPORT = re.compile(r"^from ([\w.]+) import (\([^)]*\)|.*)|^import ([\w.]+)", re.MULTILINE)
_KEPT_S = 30 * 86400  # A kernel's other files are deleted once they are this old.
_NOWHERE = "no folder can keep the compiled solver, so every run compiles it: set NUMBA_CACHE_DIR"


class CodeCache:
    """One kernel's files, with the methods that Numba's dispatcher calls on its cache."""

    def __init__(self, function: Callable[..., Any], on_miss: Callable[[], None]) -> None:
        self.name = f"{function.__module__}.{function.__name__}"
        self.code = code_digest(function)
        self.on_miss = on_miss

    @property
    def cache_path(self) -> Path | None:
        return cache_folder()

    def load_overload(self, signature: Any, context: Any) -> Any:
        from numba.core.compiler import CompileResult

        context.refresh()
        with suppress(Exception):  # Whatever is wrong with the file, compiling afresh is right.
            stored = self._path(signature, context.codegen()).read_bytes()
            checksum, payload = stored[:32], stored[32:]
            if hashlib.sha256(payload).digest() == checksum:
                return CompileResult._rebuild(context, *pickle.loads(payload))
        self.on_miss()
        if cache_folder() is None:
            warnings.warn(_NOWHERE, stacklevel=1)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        from numba.core.serialize import dumps

        with suppress(Exception):  # As on a full disk.
            if compiled.library.has_dynamic_globals:
                return
            path, payload = self._path(signature, compiled.codegen), dumps(compiled._reduce())
            with atomic_path(path) as temporary:
                temporary.write_bytes(hashlib.sha256(payload).digest() + payload)
            for other in path.parent.glob(f"{self.name}-*.nbc"):
                if other.stat().st_mtime < time.time() - _KEPT_S:
                    other.unlink()

    def flush(self) -> None:
        """Nothing is held in memory."""

    def _path(self, signature: Any, codegen: Any) -> Path:
        if (folder := cache_folder()) is None:
            raise OSError(_NOWHERE)
        versions = sys.version, sys.modules["numba"].__version__, sys.modules["numpy"].__version__
        key = repr((self.code, signature, codegen.magic_tuple(), versions))
        return folder / f"{self.name}-{hashlib.sha256(key.encode()).hexdigest()[:32]}.nbc"


def code_digest(function: Callable[..., Any]) -> str:
    """Of the function's module, those of its package that it imports in turn, and bounds checks."""
    sources = _module_digest(function.__module__, Path(inspect.getfile(function)))
    checked = bool(sys.modules["numba"].config.BOUNDSCHECK)
    return hashlib.sha256(repr((sources, checked)).encode()).hexdigest()


@functools.cache
def _module_digest(module: str, path: Path) -> str:
    root = path.parents[module.count(".") + (path.name == "__init__.py")]
    found, waiting = {}, [path]
    while waiting:
        if (source := waiting.pop()) not in found:
            found[source], imported = _read(source, root)
            waiting += imported
    return hashlib.sha256(b"".join(sorted(found.values()))).hexdigest()


@functools.cache
def _read(path: Path, root: Path) -> tuple[bytes, list[Path]]:
    """A source file's digest, and the files of its own top-level package that it imports."""
    text = path.read_bytes()
    own, imported = path.relative_to(root).parts[0], []
    for parent, names, whole in _IMPORT.findall(text.decode()):
        if (parent or whole).split(".")[0] != own:
            continue
        place = root.joinpath(*(parent or whole).split("."))
        if not place.is_dir():
            imported.append(place.with_suffix(".py"))
            continue
        for name in re.findall(r"(?:^|[(,])\s*(\w+)", names) or ["__init__"]:
            files = place / f"{name}.py", place / name / "__init__.py", place / "__init__.py"
            imported += [file for file in files if file.is_file()][:1]
    return hashlib.sha256(text).digest(), imported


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
