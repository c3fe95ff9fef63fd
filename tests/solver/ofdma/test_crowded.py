"""Hardly more sub-channels than users, at low SNR or with very unequal weights."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from networks import solved
from scipy.optimize import linear_sum_assignment

import udcran
from udcran.problem import unshared
from udcran.solver.ofdma.scaling import scale
from udcran.solver.ofdma.search import MILD, Search


def cell(seed, n_users, n_rrh, n_subchannels, snr, decades=0.0, **fields):
    """A sub-channel is 1/ln 2 bit/s for each nat, and a head's 1 W gives about this SNR on one."""
    rng = np.random.default_rng(seed)
    gain = snr * rng.exponential(size=(n_users, n_rrh, n_subchannels))
    defaults = {
        "gain": gain * 10 ** rng.uniform(-1, 1, (n_users, n_rrh, 1)),
        "weights": 10 ** rng.uniform(-decades, decades, n_users),
        "noise_w": 1.0,
        "bandwidth_hz": n_subchannels,
        "max_power_w": 1.0,
        "fronthaul_bps": np.inf,
        "objective": "max-min",
    }
    return udcran.Problem(**defaults | fields)


def level_by_assignment(problem):
    """Max-min with one sub-channel each, from its strongest head. With one head, it is exact."""
    gain, head = problem.gain.max(axis=1), problem.gain.argmax(axis=1)
    pool = (
        np.zeros(problem.n_rrh, int) if problem.fronthaul_pool is None else problem.fronthaul_pool
    )
    low, high = 0.0, (problem.max_bits_per_hz or 30) / problem.weights.max()
    for _ in range(80):
        rate = (level := (low + high) / 2) * problem.weights
        power = np.expm1(rate * math.log(2))[:, None] / gain
        chosen = linear_sum_assignment(power)
        time = np.bincount(pool[head[chosen]], rate / problem.fronthaul_bps[head[chosen]])
        fits = max(time.max(), np.bincount(head[chosen], power[chosen]).max()) <= 1
        low, high = (level, high) if fits else (low, level)
    return low


def sum_rate_by_enumeration(problem):
    """With one head and one sub-channel each: water-filling above the minimums, in every order."""
    orders = np.array(list(itertools.permutations(range(problem.n_users))))
    floor = 1 / problem.gain[np.arange(problem.n_users), 0, orders]
    least = np.expm1(problem.min_rate_bps * math.log(2)) * floor
    low, high = np.zeros((len(orders), 1)), floor.max(axis=1, keepdims=True) + 1
    for _ in range(100):
        water = (low + high) / 2
        over = np.maximum(water - floor, least).sum(axis=1, keepdims=True) > 1
        low, high = np.where(over, low, water), np.where(over, water, high)
    rates = np.log2(1 + np.maximum(low - floor, least) / floor).sum(axis=1)
    return rates[least.sum(axis=1) <= 1].max()


@pytest.mark.parametrize("decades", [0, 3])
@pytest.mark.parametrize("snr", [1e-3, 1.0])
@pytest.mark.parametrize("n_users", [8, 30])
def test_max_min_with_one_head_is_the_best_assignment(n_users, snr, decades):
    for seed in range(3):
        problem = cell(seed, n_users, 1, n_users, snr, decades)
        best = level_by_assignment(problem)
        assert 0.99 * best <= solved(problem).objective_bps <= best * (1 + 1e-8)


@pytest.mark.parametrize("seed", range(16))
def test_max_min_is_no_worse_than_an_assignment(seed):
    rng = np.random.default_rng([seed, 1])
    n_users, n_rrh, snr = rng.choice([8, 24]), rng.choice([1, 4]), rng.choice([1e-3, 0.1, 30])
    limits = {
        "fronthaul_bps": rng.choice([0.1, 1e3]),
        "fronthaul_pool": rng.integers(2, size=n_rrh),
        "max_bits_per_hz": rng.choice([0.5, 8.0]),
        "can_serve": (rng.random((n_users, n_rrh)) < 0.6) | (np.arange(n_rrh) == 0),
    }
    n_subchannels = rng.choice([n_users, n_users + 3, 2 * n_users])
    problem = unshared(cell(seed, n_users, n_rrh, n_subchannels, snr, rng.choice([0, 3]), **limits))
    assert solved(problem).objective_bps >= 0.99 * level_by_assignment(problem)


@pytest.mark.parametrize("seed", range(4))
def test_proportional_fairness_at_low_snr_is_the_best_assignment(seed):
    # Where rate is linear in power, each user's share of the power is their share of the weight.
    problem = cell(seed, 20, 1, 20, 1e-4, 1, objective="proportional-fair")
    share = problem.weights / problem.weights.sum()
    worth = share[:, None] * np.log(np.log2(1 + share[:, None] * problem.gain[:, 0]))
    best = math.exp(worth[linear_sum_assignment(worth, maximize=True)].sum())
    assert solved(problem).objective_bps == pytest.approx(best, rel=0.01)


@pytest.mark.parametrize("share", [0.5, 0.98])
@pytest.mark.parametrize("snr", [1e-3, 5.0])
@pytest.mark.parametrize("seed", range(3))
def test_the_sum_rate_above_minimums_is_the_best_of_all_assignments(seed, snr, share):
    fair = cell(seed, 6, 1, 6, snr)
    problem = replace(fair, objective="sum-rate", min_rate_bps=share * level_by_assignment(fair))
    best = sum_rate_by_enumeration(problem)
    assert solved(problem).objective_bps == pytest.approx(best, rel=0.01)


@pytest.mark.parametrize("objective", ["sum-rate", "proportional-fair"])
@pytest.mark.parametrize("seed", range(4))
def test_minimums_that_an_assignment_meets_are_met(seed, objective):
    fair = cell(seed, 24, 1 + seed % 2 * 3, 26, 1e-3, 2)
    minimum = 0.98 * level_by_assignment(fair) * fair.weights
    solution = solved(replace(fair, objective=objective, weights=None, min_rate_bps=minimum))
    assert (solution.user_rate_bps >= minimum * (1 - 1e-9)).all()


@pytest.mark.parametrize("price", [1e20, 1e40, 1e60])
def test_power_control_from_huge_prices_claims_no_more_than_it_reaches(price):
    problem = cell(0, 6, 1, 6, 1.0, objective="sum-rate", min_rate_bps=1e-3, fronthaul_bps=50.0)
    scaled = scale(problem, np.zeros(1, np.int64))
    search = Search(scaled, np.full(scaled.model.n_prices, price), 1e-4, MILD)
    search.resume(np.arange(6), np.ones((1, 6), bool))
    reached = udcran.evaluate(problem, *search.allocation(problem.max_power_w)).objective_bps
    assert scaled.units.to_bps(search.value) <= reached * (1 + 1e-6)
