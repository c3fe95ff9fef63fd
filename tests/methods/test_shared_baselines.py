"""WMMSE and zero forcing, against answers known some other way."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from networks import water_filling

import udcran
from udcran.evaluate import assess
from udcran.solve import allocate

BOTH = ("wmmse", "zero-forcing")
PLAIN = {"noise_w": 1.0, "bandwidth_hz": 1.0, "max_power_w": 1.0, "fronthaul_bps": np.inf}


def shared(seed=0, shape=(4, 3, 2, 4), **fields):
    rng = np.random.default_rng(seed)
    fading = rng.standard_normal((*shape, 2)) @ np.array([1, 1j])
    channel = fading * 10 ** rng.uniform(0, 1.5, (*shape[:2], 1, 1))
    return udcran.Problem(channel=channel, **PLAIN | {"max_users_per_subchannel": "any"} | fields)


def found(problem, method):
    audit = assess(problem, allocate(problem, method))
    assert audit.violations == ()
    return audit


@pytest.mark.parametrize("gap_db", [0, 6])
@pytest.mark.parametrize("method", BOTH)
def test_users_who_do_not_hear_each_other_get_separate_water_filling(method, gap_db):
    gain = np.array([[90.0, 40, 9, 2], [20, 300, 30, 10]])
    channel = np.eye(2)[:, :, None] * np.sqrt(gain)[:, None] * 1j
    problem = udcran.Problem(
        channel=channel, max_users_per_subchannel=2, snr_gap_db=gap_db, **PLAIN
    )
    snr = gain / 10 ** (gap_db / 10)
    best = [np.log2(1 + own * water_filling(own, 1.0)).mean() for own in snr]
    assert found(problem, method).user_rate_bps == pytest.approx(best, rel=3e-3)


@pytest.mark.parametrize(
    "fields",
    [
        {"fronthaul_bps": 5.0},
        {"fronthaul_bps": [1e-6, np.inf, 3.0], "fronthaul_pool": [0, 1, 2]},
        {"max_users_per_subchannel": 2, "max_power_w": [1.0, 0.0, 1e-3]},
        {"can_serve": np.eye(4, 3, dtype=bool), "noise_w": [1, 2, 3, 4]},
        {"max_bits_per_hz": 2.0, "snr_gap_db": 3, "fronthaul_bps": 12.0},
        {"objective": "proportional-fair", "noise_w": 1e-9, "fronthaul_bps": 50.0},
        {"weights": [1, 1, 1, 0], "min_rate_bps": [0, 0, 0, 1.0]},
    ],
    ids=lambda fields: "+".join(fields),
)
@pytest.mark.parametrize("method", BOTH)
def test_every_limit_holds(method, fields):
    assert found(shared(**fields), method).objective_bps > 0


@pytest.mark.parametrize("method", BOTH)
def test_a_scarce_fronthaul_is_filled_with_streams_from_one_head_each(method):
    assert found(shared(fronthaul_bps=2.0), method).objective_bps == pytest.approx(2.0, rel=0.03)


def test_zero_forcing_leaves_no_interference_and_max_min_evens_the_rates():
    problem = shared(objective="max-min")
    precoder = allocate(problem, "zero-forcing").precoder
    heard = np.abs(np.einsum("kmln,jmln->nkj", problem.channel, precoder)) ** 2
    served = precoder.any(axis=(1, 2)).T
    assert (heard * served[:, :, None] * (1 - np.eye(4))).max() < 1e-6
    rates = udcran.evaluate(problem, precoder=precoder).user_rate_bps
    assert rates.min() > 0.9 * rates.max()


def test_wmmse_climbs_past_zero_forcing_where_noise_matters():
    problem = shared(noise_w=100.0)
    first = assess(problem, allocate(problem, "wmmse", time_limit_s=0))
    last = found(problem, "wmmse").objective_bps
    assert first.feasible
    assert first.objective_bps < last
    assert last > 1.02 * found(problem, "zero-forcing").objective_bps


@pytest.mark.parametrize("objective", ["proportional-fair", "max-min"])
@pytest.mark.parametrize("antennas", [1, 4])
@pytest.mark.parametrize("method", BOTH)
def test_a_fair_objective_serves_a_crowd_on_one_sub_channel(method, antennas, objective):
    problem = shared(shape=(32, 8, antennas, 1), objective=objective)
    best = udcran.solve(problem).objective_bps
    assert found(problem, method).objective_bps > (0.9 if method == "wmmse" else 0.3) * best


@pytest.mark.parametrize("objective", ["sum-rate", "proportional-fair", "max-min"])
@pytest.mark.parametrize("seed", range(3))
def test_fast_is_never_below_a_baseline_with_a_link_for_each_head(seed, objective):
    rate_bps = 10 ** np.random.default_rng(seed).uniform(0, 1.5, 5)
    links = {"fronthaul_pool": range(5), "fronthaul_bps": rate_bps}
    problem = shared(seed, (7, 5, 1, 4), objective=objective, **links)
    best = max(found(problem, method).objective_bps for method in BOTH)
    assert udcran.solve(problem).objective_bps >= best * (1 - 1e-9)


def test_wmmse_power_control_is_near_the_best_choice_of_links():
    rng, shares = np.random.default_rng(0), []
    on = np.array(list(itertools.product((0.0, 1.0), repeat=4)))
    for gain in 10 * rng.exponential(size=(10, 4, 4)):
        own = on * gain.diagonal()
        best = np.log2(1 + own / (1 + on @ gain.T - own)).sum(axis=1).max()
        links = {"can_serve": np.eye(4, dtype=bool), "max_users_per_subchannel": "any"}
        problem = udcran.Problem(gain[..., None], **links, **PLAIN)
        shares.append(found(problem, "wmmse").objective_bps / best)
    assert np.mean(shares) > 0.95


@pytest.mark.parametrize("method", BOTH)
def test_a_minimum_rate_out_of_reach_is_refused(method):
    with pytest.raises(udcran.InputError, match="cannot honour the minimum rates"):
        allocate(replace(shared(), min_rate_bps=1e3), method)
