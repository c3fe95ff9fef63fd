"""Crowded cells: known optima, and answers that must agree with each other."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import cvxpy as cp
import numpy as np
import pytest
from networks import OBJECTIVES, objective_at, water_filling
from shared_networks import shared, solved

import udcran

MUNICH = Path(__file__).parents[3] / "examples" / "munich" / "munich_cfr.npy"
CELLS = range(9)
AGREES = 0.94  # Two local searches of one cell differ by a few per cent.


@cache
def cell(number):
    """A problem and its solution. Size, objective, antennas, SNR and fronthaul vary together."""
    rng = np.random.default_rng([number, 1])
    n_rrh, n_subchannels, antennas = (
        rng.integers(3, 7),
        rng.choice([1, 2, 4, 9]),
        rng.integers(1, 3),
    )
    phases = number % 4 != 3
    n_users = min(rng.integers(6, 20), n_rrh * antennas**phases * n_subchannels)
    problem = shared(
        n_users,
        n_rrh,
        n_subchannels,
        number,
        antennas=antennas,
        phases=phases,
        objective=OBJECTIVES[number % 3],
        max_power_w=10 ** rng.uniform(-1, 2),
        weights=rng.choice([1.0, 2.0], n_users),
        fronthaul_bps=rng.choice([15, 60, np.inf]),
        fronthaul_pool=np.arange(n_rrh) % rng.integers(1, 3),
        max_bits_per_hz=rng.choice([5.5, 20]),
    )
    return problem, solved(problem)


def links(problem, pick):
    name = "gain" if problem.channel is None else "channel"
    return {name: pick(getattr(problem, name))}


@pytest.mark.parametrize("number", CELLS)
def test_the_order_of_users_and_heads_does_not_matter(number):
    problem, solution = cell(number)
    turned = replace(
        problem,
        **links(problem, lambda each: each[::-1, ::-1]),
        weights=problem.weights[::-1],
        fronthaul_pool=problem.fronthaul_pool[::-1],
    )
    assert AGREES < solved(turned).objective_bps / solution.objective_bps < 1 / AGREES


@pytest.mark.parametrize("number", CELLS)
def test_less_power_fronthaul_or_freedom_does_not_give_more(number):
    problem, solution = cell(number)
    allowed = np.random.default_rng(number).random((problem.n_users, problem.n_rrh)) < 0.8
    allowed[:, 0] = True
    changes = [
        {"max_power_w": 0.7 * problem.max_power_w},
        {"fronthaul_bps": 0.8 * problem.fronthaul_bps},
        {"can_serve": allowed},
        {"max_users_per_subchannel": max(-(-problem.n_users // problem.n_subchannels), 2)},
    ]
    if problem.channel is not None:
        changes.append({"channel": problem.channel[:, :, :1]})
    for change in changes:
        poorer = solved(replace(problem, **change)).objective_bps
        assert 0 < AGREES * poorer <= solution.objective_bps, list(change)
        assert poorer <= solution.bound_bps


@pytest.mark.parametrize("number", CELLS)
def test_no_other_objective_does_better_at_this_one(number):
    problem, solution = cell(number)
    for other in set(OBJECTIVES) - {problem.objective}:
        rate_bps = solved(replace(problem, objective=other)).user_rate_bps
        if rate_bps.all():
            assert AGREES * objective_at(problem, rate_bps) <= solution.objective_bps


@pytest.mark.parametrize("number", CELLS)
def test_minimums_that_the_answer_meets_cost_nothing(number):
    problem, solution = cell(number)
    again = solved(replace(problem, min_rate_bps=0.99 * solution.user_rate_bps))
    assert again.objective_bps >= solution.objective_bps * (1 - 1e-4)


@pytest.mark.parametrize("number", CELLS)
def test_minimums_under_the_max_min_rate_are_met(number):
    problem = cell(number)[0]
    fair = solved(replace(problem, objective="max-min", weights=np.ones(problem.n_users)))
    found = solved(replace(problem, min_rate_bps=0.9 * fair.objective_bps))
    assert found.status in ("feasible", "optimal")
    assert found.objective_bps >= AGREES * objective_at(problem, fair.user_rate_bps)


@pytest.mark.parametrize("number", CELLS)
@pytest.mark.parametrize("limit_s", [0, 1e-3])
def test_a_hurried_bound_is_no_more_than_every_user_alone_with_all_the_power(number, limit_s):
    problem, solution = cell(number)
    gain = problem.gain.sum(axis=1) * problem.max_power_w.sum()
    alone = np.array([np.log2(1 + row * water_filling(row, 1.0)).mean() for row in gain])
    bound_bps = solved(problem, time_limit_s=limit_s).bound_bps
    assert solution.objective_bps <= bound_bps <= objective_at(problem, alone) * (1 + 1e-6)


def least_power(problem, rate_bps):
    """The highest share of a head's budget that these rates need, by a cone program."""
    n_users, n_rrh, antennas, _ = problem.channel.shape
    w, share = cp.Variable((n_rrh * antennas, n_users), complex=True), cp.Variable()
    heard = problem.channel.reshape(n_users, -1) @ w
    sinr = 10 ** (problem.snr_gap_db / 10) * (2**rate_bps - 1)
    limits = [
        cp.norm(cp.hstack([heard[k], 1])) <= np.sqrt(1 + 1 / sinr[k]) * cp.real(heard[k, k])
        for k in range(n_users)
    ]
    for m in range(n_rrh):
        limits.append(cp.norm(w[m * antennas : (m + 1) * antennas], "fro") <= share)
    if problem.can_serve is not None:
        limits.append(w[np.repeat(~problem.can_serve.T, antennas, axis=0)] == 0)
    return cp.Problem(cp.Minimize(share), limits).solve(cp.CLARABEL) ** 2


ONE = {
    "plain": {},
    "overloaded": {"antennas": 1},
    "weights and a gap": {"weights": [1, 2, 1, 3, 1], "snr_gap_db": 3},
    "forbidden links": {"can_serve": np.arange(15).reshape(5, 3) % 4 > 0},
    "a minimum": {"min_rate_bps": [6, 0, 0, 0, 0]},
}


def one_subchannel(kind, **fields):
    plain = {"antennas": 2, "fronthaul_bps": np.inf, "objective": "max-min"}
    return shared(5, 3, 1, 4, **plain | ONE[kind] | fields)


@pytest.mark.parametrize("kind", ONE)
def test_max_min_on_one_subchannel_is_the_cone_programs_optimum(kind):
    problem = one_subchannel(kind)
    solution, minimum = solved(problem), ONE[kind].get("min_rate_bps", 0)
    assert solution.gap < 3e-3
    assert least_power(problem, np.maximum(solution.bound_bps * problem.weights, minimum)) > 0.9999


@pytest.mark.parametrize("kind", ["plain", "overloaded", "forbidden links"])
def test_one_subchannel_decides_minimum_rates_on_either_side_of_its_optimum(kind):
    level = solved(one_subchannel(kind)).objective_bps
    for share, statuses in (0.99, ("feasible", "optimal")), (1.01, ("infeasible",)):
        problem = one_subchannel(kind, objective="sum-rate", min_rate_bps=share * level)
        assert solved(problem).status in statuses


def test_a_cap_or_a_fronthaul_that_binds_sets_the_level_on_one_subchannel():
    capped = solved(one_subchannel("plain", max_bits_per_hz=1.5))
    assert capped.objective_bps == pytest.approx(1.5, rel=1e-3)
    assert capped.gap < 1e-3
    scarce = solved(one_subchannel("plain", fronthaul_bps=1.0))
    assert scarce.objective_bps == pytest.approx(1 / 5, rel=1e-2)


@pytest.mark.parametrize("objective", OBJECTIVES[1:])
def test_users_of_one_direction_are_put_on_different_subchannels(objective):
    """Twelve users lie along three orthogonal directions. Each gets a quarter of one head."""
    channel = np.repeat(np.eye(3)[np.arange(12) // 4][..., None, None] * 200 + 0j, 4, axis=3)
    solution = solved(shared(channel=channel, objective=objective, fronthaul_bps=np.inf))
    assert solution.objective_bps == pytest.approx(np.log2(1 + 200**2 / 4) / 4, rel=2e-3)


def test_the_duality_bound_stays_tight_at_a_high_snr():
    assert solved(one_subchannel("plain", max_power_w=1e7)).gap < 1e-3


@pytest.mark.parametrize("phases", [True, False])
@pytest.mark.parametrize("limit_s", [0, None])
def test_everyone_is_served_where_only_a_matching_finds_them_room(phases, limit_s):
    for seed in range(6):
        rng = np.random.default_rng(seed)
        heard = rng.random((12, 6)) < 0.25
        heard[np.arange(12), rng.permutation(12) % 6] = True
        channel = shared(12, 3, 6, seed).channel * heard[:, None, None]
        fields = {"objective": "proportional-fair", "max_users_per_subchannel": 2}
        problem = shared(channel=channel, phases=phases, **fields)
        assert solved(problem, time_limit_s=limit_s).user_rate_bps.all()


@pytest.mark.parametrize("seed", range(3))
def test_users_of_tiny_weight_cost_the_others_little(seed):
    """At most their share of the weights, 0.05%, times the logarithm of how little they get."""
    weights = np.repeat([1.0, 1e-4], [4, 16])
    fields = {"objective": "proportional-fair", "max_bits_per_hz": 1.2, "fronthaul_bps": np.inf}
    problem = shared(20, 2, 2, seed, weights=weights, **fields)
    without = solved(replace(problem, weights=weights * (weights == 1)))
    assert solved(problem).objective_bps > AGREES * without.objective_bps


@pytest.mark.parametrize("seed", range(3))
def test_minimums_under_the_proportional_fair_rates_are_met_with_every_place_taken(seed):
    problem = shared(24, 4, 12, seed, phases=False, max_users_per_subchannel=2)
    fair = solved(replace(problem, objective="proportional-fair"))
    assert solved(replace(problem, min_rate_bps=0.98 * fair.user_rate_bps)).status == "feasible"


def test_a_minimum_of_exactly_one_stream_at_the_cap_needs_no_second_stream():
    fields = {"max_bits_per_hz": 3, "max_power_w": 1e4, "fronthaul_bps": np.inf}
    problem = shared(8, 2, 4, max_users_per_subchannel=2, min_rate_bps=3 / 4, **fields)
    assert solved(problem).status == "optimal"


def test_a_small_minimum_costs_little_of_munichs_sum_rate():
    scenario = udcran.Scenario(users_per_subchannel="any", fronthaul_rate="3Gbps")
    problem = scenario.problem(udcran.read_channels(MUNICH, group=8))
    found = solved(replace(problem, min_rate_bps=1e6))
    assert found.objective_bps > 0.97 * solved(problem).objective_bps
