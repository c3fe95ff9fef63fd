"""Tolerances, time limits and Ctrl-C."""

import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from networks import HANG_S, OBJECTIVES, network, solved

import udcran

# Far too many near-ties for branching ever to close the gap.
ENDLESS = {"n_users": 24, "n_rrh": 10, "n_subchannels": 60, "objective": "max-min"}
INTERRUPTED = """
import signal
import udcran
from networks import network
from udcran.solve import warm_up

signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job starts deaf to it.
problem = network(**{endless})
warm_up(["exact"])
try:
    print("solving", flush=True)
    {call}
except KeyboardInterrupt:
    print("interrupted")
"""


@pytest.mark.parametrize("method", ["fast", "exact"])
@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("time_limit_s", [0, 1e-3, 1e-2])
def test_a_solve_cut_short_is_feasible_under_a_valid_bound(time_limit_s, objective, method):
    problem = network(8, 6, 64, objective=objective, fronthaul_pool=[0, 0, 0, 1, 1, 1])
    hurried, full = solved(problem, method, 1e-9, time_limit_s), solved(problem)
    assert hurried.bound_bps >= full.objective_bps * (1 - 1e-9)
    assert hurried.objective_bps <= full.bound_bps * (1 + 1e-9)


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_no_time_at_all_still_serves_users_and_says_why_it_stopped(objective):
    solution = solved(network(8, 6, 64, objective=objective), time_limit_s=0)
    assert solution.status == "time-limit"
    assert "time limit" in solution.message
    assert solution.user_rate_bps.sum() > 0


def test_exact_at_its_time_limit_keeps_what_it_has():
    problem = network(**ENDLESS)
    solution, fast = solved(problem, "exact", 0.0, 0.5), solved(problem)
    assert solution.status == "time-limit"
    assert 0 < solution.objective_bps <= fast.bound_bps
    assert solution.bound_bps >= fast.objective_bps


def test_a_limit_that_is_not_reached_changes_nothing():
    problem = network(8, 6, 64)
    assert solved(problem, time_limit_s=1e3).to_dict() == udcran.solve(problem).to_dict()


@pytest.mark.parametrize("tolerance", [0.5, 1e-2, 1e-4, 1e-6, 0.0])
def test_optimal_means_within_the_tolerance(tolerance):
    problem = network(8, 6, 64)
    solution = solved(problem, tolerance=tolerance)
    assert solution.status == ("optimal" if solution.gap <= tolerance else "feasible")
    assert solution.gap <= max(tolerance, 1e-3)
    assert solution.bound_bps >= solved(problem).objective_bps * (1 - 1e-9)


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send Ctrl-C to one process")
@pytest.mark.parametrize(
    "call",
    ["udcran.solve(problem, 'exact', 0.0)", "udcran.solve_many([problem] * 4, 'exact', 0.0)"],
)
def test_ctrl_c_ends_a_long_solve(call):
    command = [sys.executable, "-c", INTERRUPTED.format(endless=ENDLESS, call=call)]
    tests = Path(__file__).parents[1]
    with subprocess.Popen(command, cwd=tests, stdout=subprocess.PIPE, text=True) as child:
        try:
            assert child.stdout.readline() == "solving\n"
            time.sleep(0.5)
            child.send_signal(signal.SIGINT)
            assert child.communicate(timeout=HANG_S)[0] == "interrupted\n"
        finally:
            child.kill()
    assert child.returncode == 0
