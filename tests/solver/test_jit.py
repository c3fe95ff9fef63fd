"""The compile cache, in fresh processes: never stale, and never a reason to fail."""

import os
import subprocess
import sys

import pytest

from udcran import jit

CALLER = """
from callee import factor
from udcran.jit import kernel

@kernel
def scaled(x):
    return factor() * x
"""
CALLEE = """
from udcran.jit import inner

@inner
def factor():
    return {}
"""
MAIN = "from udcran import jit; jit.on_compile(lambda: print('compiling')); "
MAIN += "from caller import scaled; print(scaled(10))"
posix = pytest.mark.skipif(not hasattr(os, "getuid"), reason="needs POSIX owners and modes")


@pytest.fixture
def run(tmp_path):
    (tmp_path / "caller.py").write_text(CALLER)
    (tmp_path / "callee.py").write_text(CALLEE.format(2))

    def run(**variables):
        env = {k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"} | variables
        command = [sys.executable, "-B", "-c", MAIN]
        return subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True)

    return run


def test_a_change_in_a_callee_or_a_damaged_cache_compiles_again(run, tmp_path):
    assert run().stdout.split() == ["compiling", "20"]
    assert run().stdout.split() == ["20"]
    (tmp_path / "callee.py").write_text(CALLEE.format(3))
    assert run().stdout.split() == ["compiling", "30"]
    for path in (tmp_path / "__pycache__").glob("*.nbc"):
        path.write_bytes(b"damaged")
    assert run().stdout.split() == ["compiling", "30"]


@posix
def test_with_nothing_else_writable_the_cache_is_a_private_temporary_folder(run, tmp_path):
    blocked, temporary = tmp_path / "__pycache__", tmp_path / "tmp"
    blocked.touch()  # A file where a folder is needed stops even root.
    temporary.mkdir()
    variables = {"HOME": str(blocked), "XDG_CACHE_HOME": str(blocked), "TMPDIR": str(temporary)}
    assert run(**variables).stdout.split() == ["compiling", "20"]
    assert run(**variables).stdout.split() == ["20"]

    [folder] = temporary.iterdir()
    folder.chmod(0o777)
    shared = run(**variables)
    assert shared.stdout.split() == ["compiling", "20"]
    assert "set NUMBA_CACHE_DIR" in shared.stderr


@posix
def test_a_link_in_place_of_the_private_folder_is_refused(tmp_path, monkeypatch):
    (tmp_path / "elsewhere").mkdir(mode=0o700)
    (tmp_path / f"udcran-cache-{os.getuid()}").symlink_to(tmp_path / "elsewhere")
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    with pytest.raises(OSError, match="not private"):
        jit._private_folder()
