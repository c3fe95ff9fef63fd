"""The best powers for given users and sets, which `score` uses to repair an allocation."""

import numpy as np
import pytest
from networks import OBJECTIVES, network, solved

import udcran
from udcran.solver import repower


@pytest.mark.parametrize("level", [1e-9, 1e-4, 1.0, 1e6])
@pytest.mark.parametrize("objective", OBJECTIVES)
def test_a_solutions_own_sets_get_its_objective_back(objective, level):
    problem = network(gain=network(3, 3, 16).gain * level, objective=objective)
    solution = solved(problem)
    members = solution.power_w > 0

    user, power_w = repower(problem, solution.user, members)

    found = udcran.evaluate(problem, user, power_w)
    assert found.feasible
    assert found.objective_bps == pytest.approx(solution.objective_bps, rel=1e-4)
    assert not power_w[~members].any()


def test_the_others_are_served_when_a_fair_objective_is_zero_anyway():
    problem = network(objective="max-min", min_rate_bps=1e5)
    given = np.arange(8) % 2

    user, power_w = repower(problem, given, np.ones((3, 8), bool))

    assert (udcran.evaluate(problem, user, power_w).user_rate_bps > 0).tolist() == [
        True,
        True,
        False,
    ]
