"""The two ways to check the kernels' indices, each in a fresh process: bounds checks, and none of
the code compiled."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from shared_networks import shared

import udcran

PROBES = """
import numpy as np

from udcran.base.jit import formula, inner, kernel, reduction
from udcran.solver.numerics import lanes

@inner
def by_inner(row, i):
    return row[i]

@formula
def by_formula(row, i):
    return row[np.uint64(i)]

@reduction
def by_reduction(row, i):
    return row[i]

@inner
def by_vector(row, i, stores):
    if stores:
        lanes.store(row, i - 7, lanes.filled(1.0))
        return 0.0
    return lanes.total(lanes.load(row, i - 7))

@kernel
def touch(way, row, i):
    if way == 0:
        return row[i]
    if way == 1:
        return by_inner(row, i)
    if way == 2:
        return by_formula(row, i)
    if way == 3:
        return by_reduction(row, i)
    return by_vector(row, i, way == 5)

def refused(i):
    for way in range(6):
        try:
            touch(way, np.zeros(64)[24:40], i)  # What lies past either end is still this array's.
        except IndexError:
            yield way
"""
PROBE = "from probes import refused; print([list(refused(i)) for i in (15, 16, 6)])"
PLAIN_NUMBA = "from udcran.base import compiler; compiler._PRIVATE['cpu'] += ('gone',); "
# The last place, one past it, and a vector that begins one before the first.
CHECKED, UNCHECKED = "[[], [0, 1, 2, 3, 4, 5], [4, 5]]", "[[], [], []]"
ENGINES = {
    "one user": {"phases": False, "max_users_per_subchannel": 1, "n_subchannels": 4},
    "phases": {"antennas": 2},
    "phases, two at most": {"max_users_per_subchannel": 2, "max_bits_per_hz": 3},
    "gains alone": {"phases": False},
}
GOALS = [
    {},
    {"min_rate_bps": 0.5},
    {"objective": "proportional-fair"},
    {"objective": "max-min"},
]


def printed(code, folder, **variables):
    env = os.environ | {"NUMBA_BOUNDSCHECK": "0"} | variables
    command = [sys.executable, "-B", "-c", code]
    done = subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


@pytest.mark.parametrize("before", ["", PLAIN_NUMBA], ids=["own cache", "Numba's cache"])
def test_bounds_checks_reach_every_kind_of_function_and_have_their_own_cache(before, tmp_path):
    (tmp_path / "probes.py").write_text(PROBES)
    cache = str(tmp_path / "cache")
    for setting, expected in ("0", UNCHECKED), ("1", CHECKED), ("0", UNCHECKED):
        found = printed(before + PROBE, tmp_path, NUMBA_CACHE_DIR=cache, NUMBA_BOUNDSCHECK=setting)
        assert found == expected


def test_plain_python_checks_the_same_indices(tmp_path):
    (tmp_path / "probes.py").write_text(PROBES)
    assert printed(PROBE, tmp_path, NUMBA_DISABLE_JIT="1") == CHECKED


@pytest.mark.parametrize("engine", ENGINES)
def test_plain_python_solves_as_compiled_code_does(engine):
    fields = [{"n_subchannels": 2} | ENGINES[engine] | goal for goal in GOALS]
    code = (
        f"import udcran\nfrom shared_networks import shared\nfor each in {fields}:\n"
        "    solution = udcran.solve(shared(3, 2, **each))\n"
        "    print(solution.objective_bps, solution.bound_bps)"
    )
    lines = printed(code, Path(__file__).parents[1], NUMBA_DISABLE_JIT="1").splitlines()
    for each, line in zip(fields, lines, strict=True):
        compiled, (objective_bps, bound_bps) = udcran.solve(shared(3, 2, **each)), line.split()
        # They round differently, so the searches may part ways.
        assert float(objective_bps) == pytest.approx(compiled.objective_bps, rel=0.03)
        assert float(bound_bps) == pytest.approx(compiled.bound_bps, rel=0.03)
