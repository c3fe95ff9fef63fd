"""One solve after another, and many at once: no solve leaves a trace on the next."""

from dataclasses import replace

import numpy as np
import pytest
from networks import OBJECTIVES, network, solved

import udcran

BATCH = [
    network(2 + seed % 4, 1 + seed % 5, 8 + 4 * seed, seed, objective=OBJECTIVES[seed % 3], **more)
    for seed in range(8)
    for more in ({}, {"min_rate_bps": 1e6}, {"flat": True, "max_bits_per_hz": 6.0})
]


def contents(solutions):
    return [solution.to_dict() for solution in solutions]


def test_the_same_input_gives_the_same_output_in_any_order():
    forwards = contents(map(udcran.solve, BATCH))
    backwards = contents(udcran.solve(replace(problem)) for problem in BATCH[::-1])
    assert forwards == backwards[::-1]


@pytest.mark.parametrize("workers", [None, 1, 3])
def test_solve_many_equals_a_loop(workers):
    together = udcran.solve_many(iter(BATCH), workers=workers)
    assert contents(together) == contents(map(udcran.solve, BATCH))


@pytest.mark.parametrize("method", ["exact", "greedy"])
def test_solve_many_passes_on_the_method_and_the_tolerance(method):
    problems = [network(2, 3, 4, seed) for seed in range(6)]
    loop = (udcran.solve(problem, method, 1e-6) for problem in problems)
    assert contents(udcran.solve_many(problems, method, 1e-6, workers=2)) == contents(loop)


def test_solve_many_passes_on_the_time_limit():
    solutions = udcran.solve_many([network(8, 6, 64)] * 2, time_limit_s=0)
    assert [solution.status for solution in solutions] == ["time-limit"] * 2


def test_an_empty_batch():
    assert udcran.solve_many([]) == []


@pytest.mark.parametrize(
    ("problems", "workers", "message"),
    [
        (BATCH, 0, "workers is 0"),
        (BATCH[0], None, "pass a list"),
        ([BATCH[0], "problem.npz"], None, "is a str"),
        ([BATCH[0], network(4, 2, 3, objective="max-min")], 2, "4 users on 3 sub-channels"),
    ],
)
def test_a_wrong_batch_is_refused(problems, workers, message):
    with pytest.raises(udcran.InputError, match=message):
        udcran.solve_many(problems, workers=workers)


@pytest.mark.parametrize("method", ["fast", "exact"])
def test_the_callers_arrays_are_unchanged(method):
    arrays = {
        "gain": network(3, 3, 4).gain.copy(),
        "max_power_w": np.array([1.0, 0.0, 2.0]),
        "fronthaul_bps": np.array([8e6, 9e6, np.inf]),
        "fronthaul_pool": np.array([5, 2, 5]),
        "weights": np.array([1.0, 0.0, 2.0]),
        "min_rate_bps": np.full(3, 1e5),
    }
    before = {name: array.copy() for name, array in arrays.items()}
    problem, start = network(**arrays), udcran.solve(network(3, 3, 4, seed=1))
    start_before = start.to_dict()
    solved(problem, method, start=start)
    for name, array in before.items():
        assert np.array_equal(arrays[name], array)
        assert np.array_equal(getattr(problem, name), array)
    assert start.to_dict() == start_before


STARTS = {
    "itself": {},
    "other channels": {"seed": 9},
    "other units": {"bandwidth_hz": 1e-3, "max_power_w": 1e6, "fronthaul_bps": 1e-2},
    "other pools": {"fronthaul_pool": [0, 1, 2, 3], "fronthaul_bps": 1e5},
    "unlimited fronthaul": {"fronthaul_bps": np.inf},
    "another objective": {"objective": "max-min", "weights": [1, 0, 9, 1]},
    "idle": {"max_power_w": 0.0},
    "infeasible": {"min_rate_bps": 1e9},
}


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("origin", STARTS)
def test_any_start_leads_to_the_same_answer(origin, objective):
    problem = network(4, 4, 128, objective=objective)
    start = udcran.solve(network(4, 4, 128, **{"objective": objective} | STARTS[origin]))
    warm, cold = solved(problem, start=start), solved(problem)
    assert warm.bound_bps >= cold.objective_bps * (1 - 1e-9)
    assert warm.bound_bps == pytest.approx(cold.bound_bps, rel=2e-4)
    assert warm.gap < 2e-3


def test_a_chain_of_starts_does_not_drift():
    rng, problem, solution = np.random.default_rng(0), network(4, 4, 128), None
    for _ in range(50):
        problem = replace(problem, gain=problem.gain * rng.lognormal(0, 0.02, problem.gain.shape))
        solution = solved(problem, start=solution)
        assert solution.bound_bps >= solved(problem).objective_bps * (1 - 1e-9)
        assert solution.gap < 1e-3


@pytest.mark.parametrize("flat", [False, True])
def test_a_start_that_is_still_good_is_kept_and_repowered(flat):
    problem = network(4, 4, 256, flat=flat, fronthaul_bps=np.inf)
    start = solved(problem, tolerance=1e-3)
    weaker = replace(problem, max_power_w=0.999)
    warm = solved(weaker, tolerance=1e-3, start=start)
    assert warm.status == "optimal"
    assert warm.user.tolist() == start.user.tolist()
    assert warm.bound_bps >= solved(weaker, tolerance=1e-7).objective_bps


def test_a_start_of_another_size_is_refused():
    with pytest.raises(udcran.InputError, match=r"\(3, 3, 4\).*\(3, 3, 8\)"):
        udcran.solve(network(), start=udcran.solve(network(3, 3, 4)))
