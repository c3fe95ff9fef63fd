"""A study compiles what a solve compiles, and no more."""

import subprocess
import sys

import pytest

SCRIPT = """
import udcran
from udcran.base.code_cache import CodeCache
from udcran.methods.kinds import Kind
from udcran.runner.compiling import compile_for
from udcran.solve import warm_up

load = CodeCache.load_overload
CodeCache.load_overload = lambda self, *args: print(self.name) or load(self, *args)
"""


def output(code):
    return subprocess.check_output([sys.executable, "-c", SCRIPT + code], text=True).split()


def kernels(code):
    return set(output(code))


def test_a_sweep_needs_the_kernels_of_a_solve_and_warms_them_all():
    needed = kernels("udcran.solve(udcran.Scenario().draw())")
    assert needed
    assert kernels("udcran.sweep(layouts=1, draws=1, workers=1)") == needed == kernels("warm_up()")


@pytest.mark.parametrize(
    "settings",
    [
        {"service.objective": "proportional-fair", "layout.users": 20, "access.subchannels": 24},
        {"access.users_per_subchannel": "any", "access.subchannels": 8},
        {"access.users_per_subchannel": 2, "access.subchannels": 8},
        {"access.users_per_subchannel": "any", "access.joint_precoding": False},
    ],
    ids=str,
)
def test_the_example_of_a_kind_calls_every_kernel_that_an_ordinary_problem_does(settings):
    draw = f"problem = udcran.Scenario().with_settings({settings}).draw()\n"
    ready = "compile_for(['fast'], [Kind.of(problem, warm=True)]); print('ready')\n"
    printed = output(f"{draw}{ready}udcran.solve(problem, start=udcran.solve(problem))")
    assert printed[-1] == "ready"
