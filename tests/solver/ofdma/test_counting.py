"""Busy cells: many users who must all be served, with few sub-channels for each."""

import math
from dataclasses import replace

import numpy as np
import pytest
from networks import brute_force_optimum, network, solved, time_shared_optimum

import udcran
from udcran.solver.ofdma import optimise
from udcran.solver.ofdma.counting import allocate

CROWD = {
    "layout.rrhs": 16,
    "layout.users": 64,
    "fronthaul.bandwidth": "30MHz",
    "service.objective": "max-min",
}
NEEDS = {
    "proportional-fair": {"objective": "proportional-fair", "weights": [1, 2, 1]},
    "max-min": {"objective": "max-min", "weights": [1, 2, 1]},
    "max-min, capped": {"objective": "max-min", "max_bits_per_hz": 4},
    "minimums": {"min_rate_bps": [1.2e6, 0, 0.6e6]},
    "fair with minimums": {"objective": "proportional-fair", "min_rate_bps": [2e6, 0, 0]},
}


def crowd(seed):
    return udcran.Scenario().with_settings(CROWD).draw(seed)


def counting_bound_bps(problem):
    """That bound alone: no other is computed."""
    search = optimise._begin(problem, optimise.Options(np.zeros(1, np.int64), 1e-4), None)
    allocate.count(search, math.inf)
    return search.scaled.units.to_bps(search.bound)


@pytest.mark.parametrize("need", NEEDS)
def test_the_bound_lies_between_brute_force_and_time_sharing(need):
    problem = network(3, 1, 4, seed=len(need), **NEEDS[need])
    best, bound = brute_force_optimum(problem), counting_bound_bps(problem)
    assert best * (1 - 1e-6) <= bound <= time_shared_optimum(problem) * 1.002


@pytest.mark.parametrize("objective", ["proportional-fair", "max-min"])
def test_the_bound_covers_brute_force_over_sets_of_heads(objective):
    problem = network(2, 2, 3, seed=5, objective=objective, fronthaul_bps=[7e6, 9e6])
    assert counting_bound_bps(problem) >= brute_force_optimum(problem) * (1 - 1e-6)


def test_under_a_cap_max_min_is_what_whole_subchannels_give():
    # Twenty users on fifty sub-channels: someone has two, though time sharing would give 2.5.
    problem = network(20, 4, 50, objective="max-min", max_bits_per_hz=2, fronthaul_bps=np.inf)
    solution = solved(problem)
    assert solution.objective_bps == pytest.approx(2 * 2 * 1e6 / 50)
    assert solution.gap < 1e-4


@pytest.mark.parametrize("seed", [0, 3])
def test_max_min_is_no_worse_than_with_one_head_for_each_subchannel(seed):
    problem = crowd(seed)
    solution = solved(problem)
    assert solution.objective_bps >= 0.998 * solved(problem, "single-rrh").objective_bps
    assert solution.gap < 0.01


def test_exact_starts_from_the_counting_bound():
    problem = crowd(0)
    assert solved(problem, "exact", time_limit_s=1).bound_bps <= solved(problem).bound_bps * 1.001


def test_minimums_that_max_min_shows_to_be_within_reach_are_met():
    fair = crowd(3)
    minimum = 0.95 * solved(fair).objective_bps
    solution = solved(replace(fair, objective="sum-rate", min_rate_bps=minimum))
    assert solution.user_rate_bps.min() >= minimum * (1 - 1e-9)


@pytest.mark.parametrize("objective", ["proportional-fair", "max-min"])
def test_with_no_time_at_all_everyone_is_served(objective):
    problem = replace(crowd(3), objective=objective)
    hurried, unhurried = solved(problem, time_limit_s=0), solved(problem)
    assert hurried.objective_bps > 0.6 * unhurried.objective_bps
    assert hurried.bound_bps >= unhurried.objective_bps


def test_everyone_is_served_where_there_are_too_many_subchannels_to_count(monkeypatch):
    monkeypatch.setattr(allocate, "_MOST_GROUPS", 0)
    assert solved(crowd(3)).user_rate_bps.min() > 0


def test_prices_that_run_away_give_no_bound(monkeypatch):
    monkeypatch.setattr(allocate, "_BUSY_USERS", 1)
    gain = network(3, 3, 7).gain * np.array([1e-14, 1, 1])[:, None, None]
    problem = network(3, 3, 7, gain=gain, max_bits_per_hz=0.05, min_rate_bps=[1e-7, 20, 0])
    solution = solved(problem)
    assert solution.bound_bps >= solution.objective_bps > 0
