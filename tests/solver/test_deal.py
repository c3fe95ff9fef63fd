"""Many users who must all be served, with few sub-channels for each."""

from dataclasses import replace

import pytest
from networks import solved

import udcran

CROWD = {
    "layout.rrhs": 16,
    "layout.users": 64,
    "fronthaul.bandwidth": "30MHz",
    "service.objective": "max-min",
}


def crowd(seed):
    return udcran.Scenario().with_settings(CROWD).draw(seed)


@pytest.mark.parametrize("seed", [0, 3])
def test_max_min_is_no_worse_than_with_one_head_for_each_subchannel(seed):
    problem = crowd(seed)
    solution = solved(problem)
    assert solution.objective_bps >= solved(problem, "single-rrh").objective_bps
    assert solution.gap < 0.15


def test_minimums_that_max_min_shows_to_be_within_reach_are_met():
    fair = crowd(3)
    minimum = 0.8 * solved(fair).objective_bps
    solution = solved(replace(fair, objective="sum-rate", min_rate_bps=minimum))
    assert solution.user_rate_bps.min() >= minimum * (1 - 1e-9)


def test_everyone_is_served_when_the_matching_would_be_too_large(monkeypatch):
    monkeypatch.setattr("udcran.solver.deal._LARGEST_MATCHING", 0)
    assert solved(crowd(3)).user_rate_bps.min() > 0
