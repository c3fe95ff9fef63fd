"""Who compiles what, and when."""

import subprocess
import sys

import pytest
from studies.small import SMALL

import udcran
from udcran.base import jit
from udcran.methods import compile_ahead
from udcran.methods.kinds import Kind
from udcran.runner import compiling
from udcran.runner.compiling import compile_for, kinds_of
from udcran.solver.outcome import Request


def test_problems_are_of_one_kind_if_they_need_the_same_code():
    settings = [
        {"access.users_per_subchannel": most, "access.joint_precoding": joint}
        for most in (1, 100, "any")
        for joint in (True, False)
    ]
    kinds = kinds_of(SMALL.with_settings(each).draw() for each in settings)
    assert kinds == (Kind(), Kind(shared=True, phases=True), Kind(shared=True))


@pytest.mark.parametrize(
    "kind", [Kind(), Kind(needs=True), Kind(True), Kind(True, True), Kind(True, True, True)]
)
def test_the_example_of_a_kind_is_of_that_kind(kind):
    assert Kind.of(kind.example()) == kind


def test_each_method_and_kind_is_tried_once(monkeypatch):
    tried = []
    monkeypatch.setattr(compiling, "_ready", set())
    monkeypatch.setattr(compiling, "_try", lambda *what: tried.append(what))
    compile_for(["fast", "fast"])
    compile_for(["fast"])
    assert tried == [("fast", Kind())]


def test_the_first_missing_kernel_starts_a_process_for_each_core_and_the_end_stops_them(
    monkeypatch, tmp_path
):
    started, popen = [], subprocess.Popen

    def sleeper(command, **options):
        started.append((command, popen([sys.executable, "-c", "import time; time.sleep(600)"])))
        return started[-1][1]

    monkeypatch.setattr("loky.cpu_count", lambda: 3)
    monkeypatch.setattr(compile_ahead, "cache_folder", lambda: tmp_path)
    monkeypatch.setattr(subprocess, "Popen", sleeper)
    asked = "fast", SMALL.draw(), Request(1e-4)
    with compile_ahead.CompilingAhead(*asked), compile_ahead.CompilingAhead(*asked):
        assert not started
        for listener in (listeners := 2 * jit.on_miss):
            listener()
    with compile_ahead.CompilingAhead(*asked):
        listeners += jit.on_miss
    for late in listeners:  # As from another thread.
        late()
    assert [process.poll() is None for _, process in started] == [False] * 3
    assert not jit.on_miss
    monkeypatch.undo()
    subprocess.run(started[0][0], check=True)


@pytest.mark.parametrize("study", ["schedule", "sweep"])
def test_a_study_compiles_before_its_first_report_of_progress(monkeypatch, study):
    events = []
    monkeypatch.setattr(compiling, "_ready", set())
    monkeypatch.setattr(compiling, "_try", lambda _, kind: events.append(kind))
    options = {"slots": 2} if study == "schedule" else {"layouts": 1, "draws": 2, "workers": 1}
    getattr(udcran, study)(SMALL, progress=lambda *_: events.append("progress"), **options)
    assert events[0] == Kind(warm=study == "schedule")
    assert set(events[events.index("progress") :]) == {"progress"}
