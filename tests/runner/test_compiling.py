"""Who compiles what, and when. The compiler is stood in for, so these take no time."""

import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from studies.small import SMALL

from udcran.runner import compiling
from udcran.methods.kinds import Kind
from udcran.runner.compiling import compile_for, kinds_of

PATIENCE_S = 60


@pytest.fixture(autouse=True)
def fresh(monkeypatch, tmp_path):
    monkeypatch.setattr(compiling, "_ready", set())
    monkeypatch.setattr(compiling, "cache_folder", lambda: tmp_path)


def test_problems_are_of_one_kind_if_they_need_the_same_code():
    settings = [
        {"access.users_per_subchannel": most, "access.joint_precoding": joint}
        for most in (1, 2, "any")
        for joint in (True, False)
    ]
    kinds = kinds_of(SMALL.with_settings(each).draw() for each in settings)
    assert kinds == (Kind(), Kind(shared=True, phases=True), Kind(shared=True))


def test_one_worker_compiles_while_the_others_wait_and_then_load_together(monkeypatch):
    import filelock

    waiting, together = threading.Semaphore(0), threading.Barrier(2, timeout=PATIENCE_S)
    acquire, cache, done = filelock.FileLock.acquire, [], []

    def watched(lock, **options):
        if "timeout" in options:
            waiting.release()
        return acquire(lock, **options)

    def load_or_compile(name, kind):
        if cache:
            together.wait()
            done.append("loaded")
        else:
            assert all(waiting.acquire(timeout=PATIENCE_S) for _ in range(2))
            done.append("compiled")
            cache.append(name)

    monkeypatch.setattr(filelock.FileLock, "acquire", watched)
    monkeypatch.setattr(compiling, "_try", load_or_compile)
    with ThreadPoolExecutor(3) as workers:
        list(workers.map(compile_for, [["fast"]] * 3))
    assert done == ["compiled", "loaded", "loaded"]


def test_a_cache_that_cannot_be_locked_stops_nobody(monkeypatch, tmp_path):
    tried = []
    (tmp_path / "fast.lock").mkdir()
    monkeypatch.setattr(compiling, "_try", lambda *what: tried.append(what))
    compile_for(["fast", "fast"])
    assert tried == [("fast", Kind())]
