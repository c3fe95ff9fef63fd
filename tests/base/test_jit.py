"""The cache of compiled code, in fresh processes: never stale, and never a reason to fail."""

import os
import subprocess
import sys

import pytest

from udcran.base import code_cache

CALLER = """
from example.deep.callee import factor
from udcran.base.jit import kernel

@kernel
def scaled(x):
    return factor() * x
"""
CALLEE = """
from example import (
    constants,
)
from udcran.base.jit import formula

@formula
def factor():
    return {} * constants.UNIT
"""
MAIN = "from udcran.base import jit; jit.on_compile(lambda _: print('compiling')); "
MAIN += "from example.caller import scaled; print(scaled(10))"
posix = pytest.mark.skipif(not hasattr(os, "getuid"), reason="needs POSIX owners and limits")


@pytest.fixture
def package(tmp_path):
    (tmp_path / "example" / "deep").mkdir(parents=True)
    (tmp_path / "example" / "caller.py").write_text(CALLER)
    (tmp_path / "example" / "constants.py").write_text("UNIT = 1")
    (tmp_path / "example" / "deep" / "callee.py").write_text(CALLEE.format(2))
    return tmp_path / "example"


@pytest.fixture
def run(package, tmp_path):
    def run(before="", **variables):
        env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")} | variables
        command = [sys.executable, "-B", "-c", f"{before}\n{MAIN}"]
        done = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout.split() + ["warned"] * ("set NUMBA_CACHE_DIR" in done.stderr)

    return run


def test_a_change_in_a_callee_or_in_its_constant_compiles_again(run, package):
    assert run() == ["compiling", "20"]
    (package / "unrelated.py").write_text("UNIT = 7")
    assert run() == ["20"]
    (package / "deep" / "callee.py").write_text(CALLEE.format(3))
    assert run() == ["compiling", "30"]
    (package / "constants.py").write_text("UNIT = 2")
    assert run() == ["compiling", "60"]


def test_a_change_to_what_a_kernel_does_not_name_keeps_its_code(run, package):
    assert run() == ["compiling", "20"]
    (package / "constants.py").write_text("# A comment.\nUNIT = 1\nOTHER = 5")
    (package / "deep" / "callee.py").write_text(f"\n{CALLEE.format(2)}\ndef unused(): return 1")
    assert run() == ["20"]


def test_a_change_to_a_default_or_to_a_table_compiles_again(run, package):
    callee = CALLEE.format("TABLE[place]").replace("factor()", "factor(place={})")
    callee += "import numpy\nTABLE = numpy.array([2, {}])"
    for place, value, printed in (0, 3, "20"), (1, 3, "30"), (1, 4, "40"):
        (package / "deep" / "callee.py").write_text(callee.format(place, value))
        assert run() == ["compiling", printed]


def test_a_change_to_the_names_of_arguments_compiles_again(run, package):
    (package / "caller.py").write_text(CALLER.replace("factor()", "factor(a=5, b=1)"))
    for first, second, printed in ("a", "b", "40"), ("b", "a", "-40"):
        callee = CALLEE.format(f"({first} - {second})").replace("()", f"({first}, {second})")
        (package / "deep" / "callee.py").write_text(callee)
        assert run() == ["compiling", printed]


def test_compiling_is_no_part_of_a_method_s_time(run):
    timed = """
import time
from udcran.base import clock, jit
from example.caller import scaled
jit.on_compile(lambda _: None)
wall, own = time.perf_counter(), clock.now()
scaled(1)
print(clock.now() - own < (time.perf_counter() - wall) / 2)
"""
    assert run(timed) == ["True", "20"]


def test_a_kernel_that_another_process_is_compiling_is_waited_for_or_interpreted(run, tmp_path):
    from filelock import FileLock

    run()
    [path] = (tmp_path / "cache").rglob("*.nbc")
    compiled = path.read_bytes()
    path.unlink()
    with FileLock(path.with_suffix(".lock")):
        assert run("from udcran.base import jit; jit.never_wait()") == ["compiling", "20"]
        assert not path.exists()
    finish = f"""
import filelock, pathlib
acquire = filelock.FileLock.acquire
def later(lock, *options):
    pathlib.Path({str(path)!r}).write_bytes(pathlib.Path("done").read_bytes())
    return acquire(lock, *options)
filelock.FileLock.acquire = later
from udcran.base.code_cache import CodeCache
CodeCache.save_overload = lambda *_: print("again")
"""
    (tmp_path / "done").write_bytes(compiled)
    assert run(finish) == ["compiling", "20"]


def test_a_program_hears_that_it_compiles_and_then_nothing(package, tmp_path):
    command = [
        sys.executable,
        "-B",
        "-c",
        "from example.caller import scaled; scaled(1); scaled(.5)",
    ]
    env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    first, second = (
        subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True) for _ in "12"
    )
    assert (first.stdout, first.stderr.count("Compiling example.caller")) == ("", 1)
    assert (second.stdout, second.stderr) == ("", "")


def test_code_for_another_cpu_is_not_loaded(run):
    assert run() == ["compiling", "20"]
    assert run(NUMBA_CPU_NAME="generic") == ["compiling", "20"]
    assert run() == ["20"]


def test_a_truncated_file_is_replaced(run, tmp_path):
    run()
    [path] = (tmp_path / "cache").rglob("*.nbc")
    path.write_bytes(path.read_bytes()[:-100])
    assert run() == ["compiling", "20"]
    assert run() == ["20"]


@posix
def test_a_write_that_fails_part_way_brings_no_old_code_back(run, package, tmp_path):
    run()
    (package / "constants.py").write_text("UNIT = 2")
    full_disk = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))"
    assert run(full_disk) == ["compiling", "40"]
    kept = (tmp_path / "cache" / "udcran").iterdir()
    assert len([path for path in kept if path.suffix != ".lock"]) == 1
    assert run() == ["compiling", "40"]


def test_plain_numba_takes_over_when_a_private_part_is_gone(run, package):
    changed = "from udcran.base import compiler; compiler._PRIVATE['cpu'] += ('gone',)"
    assert run(changed) == ["20"]
    (package / "constants.py").write_text("UNIT = 2")
    assert run(changed) == ["40"]


@posix
def test_with_nothing_else_writable_the_cache_is_a_private_temporary_folder(run, tmp_path):
    blocked, temporary = tmp_path / "blocked", tmp_path / "tmp"
    blocked.touch()  # A file where a folder is needed stops even root.
    temporary.mkdir()
    variables = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), str(blocked))
    variables["TMPDIR"] = str(temporary)
    read_only = "from udcran.base import code_cache as c; c._PACKAGE = c.Path('blocked')"
    assert run(read_only, **variables) == ["compiling", "20"]
    assert run(read_only, **variables) == ["20"]

    [folder] = temporary.iterdir()
    folder.chmod(0o777)
    assert run(read_only, **variables) == ["compiling", "20", "warned"]


@posix
def test_a_link_in_place_of_the_private_folder_is_refused(tmp_path, monkeypatch):
    (tmp_path / "elsewhere").mkdir(mode=0o700)
    (tmp_path / f"udcran-cache-{os.getuid()}").symlink_to(tmp_path / "elsewhere")
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    with pytest.raises(OSError, match="not private"):
        code_cache._private_folder()
