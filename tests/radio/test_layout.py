"""Drawn layouts: their geometry, their losses, and what stays put when a setting changes."""

import numpy as np
import pytest
from scipy import stats

from udcran import InputError, Scenario


def scenario(**sections):
    return Scenario().with_settings(sections)


def distances_m(network):
    return np.linalg.norm(network.user_m[:, None] - network.rrh_m, axis=2)


def test_the_default_is_the_papers_setting():
    problem = Scenario().draw()
    assert problem.gain.shape == (8, 6, 128)
    assert problem.bandwidth_hz == 20e6
    assert problem.noise_w / (10**-19.7 * 20e6 / 128) == pytest.approx(1)
    assert problem.max_power_w == pytest.approx([10**-0.6] * 6)
    assert problem.weights.tolist() == [1] * 8
    assert problem.objective == "sum-rate"
    assert (problem.max_bits_per_hz, problem.min_rate_bps, problem.snr_gap_db) == (None, None, 0)
    assert len(set(problem.fronthaul_pool)) == 1
    np.testing.assert_allclose(Scenario().network().hub_m, [[-2000, 0, 0]], atol=1e-9)


def test_heads_and_users_are_uniform_in_the_disc():
    network = scenario(layout={"rrhs": 500, "users": 500, "radius": "300m"}).network(3)
    for position in (network.rrh_m, network.user_m):
        east, north, _ = position.T
        assert stats.kstest((east**2 + north**2) / 300**2, "uniform").pvalue > 1e-3
        assert stats.kstest(np.arctan2(north, east) / (2 * np.pi) + 0.5, "uniform").pvalue > 1e-3
    assert abs(np.corrcoef(network.rrh_m[:, 0], network.user_m[:, 0])[0, 1]) < 0.15


def test_loss_is_the_papers_with_six_decibels_of_shadowing():
    many = scenario(layout={"rrhs": 60, "users": 80}, access={"fading": "none", "subchannels": 1})
    loss_db = -10 * np.log10(many.draw(5).gain[:, :, 0])
    shadowing_db = loss_db - (38 - 2 + 30 * np.log10(distances_m(many.network(5))))
    assert stats.kstest(shadowing_db.ravel() / 6, "norm").pvalue > 1e-3


@pytest.mark.parametrize(
    ("settings", "loss_db"),
    [
        ({}, 36),
        ({"layout.min_distance": "10m"}, 66),
        ({"layout.rrh_height": "11.5m", "layout.user_height": "1.5m"}, 66),
        ({"access.frequency": "20GHz"}, 56),
        ({"access.frequency": "20GHz", "access.loss_at_1m": "40dB"}, 38),
        (
            {"layout.min_distance": "10m", "access.loss_exponent": 2, "access.antenna_gain": "0dB"},
            58,
        ),
    ],
)
def test_loss_by_hand_where_everything_stands_together(settings, loss_db):
    together = scenario(layout={"radius": "0.001m"}, access={"fading": "none", "shadowing": "0dB"})
    gain = together.with_settings(settings).draw().gain
    np.testing.assert_allclose(-10 * np.log10(gain), loss_db, atol=1e-4)


def test_home_is_the_nearest_head_whatever_the_shadowing():
    many = scenario(layout={"users": 50})
    problem = many.draw()
    np.testing.assert_array_equal(problem.home_rrh, distances_m(many.network()).argmin(axis=1))
    assert (problem.home_rrh != problem.gain.mean(axis=2).argmax(axis=1)).any()


def test_adding_heads_and_users_keeps_the_others_and_their_channels():
    large = scenario(layout={"rrhs": 9, "users": 13})
    np.testing.assert_array_equal(large.network(4, 2).rrh_m[:6], Scenario().network(4, 2).rrh_m)
    np.testing.assert_array_equal(large.network(4, 2).user_m[:8], Scenario().network(4, 2).user_m)
    np.testing.assert_allclose(large.draw(4, 2, 7).gain[:8, :6], Scenario().draw(4, 2, 7).gain)


@pytest.mark.parametrize(
    "settings",
    [
        {"fronthaul.bandwidth": "10MHz"},
        {"access.power": "1W"},
        {"layout.hub": 3},
        {"layout.radius": "100m"},
        {"access.shadowing": "9dB"},
    ],
)
def test_changing_a_setting_keeps_the_fading(settings):
    def fading(of):
        return of.draw(1, 2, 3).gain / of.network(1, 2).access.mean_gain[..., None]

    np.testing.assert_allclose(fading(Scenario().with_settings(settings)), fading(Scenario()))


def test_more_subchannels_sample_the_same_channel_more_finely():
    fine = scenario(access={"subchannels": 256, "taps": 32}).draw().gain
    np.testing.assert_allclose(fine[:, :, ::2], Scenario().draw().gain)


def test_another_antenna_at_the_heads_only_adds_power():
    assert (scenario(access={"rrh_antennas": 2}).draw().gain > Scenario().draw().gain).all()


def test_a_kept_layout_cannot_be_changed():
    with pytest.raises(ValueError, match="read-only"):
        Scenario().network().links.rate_bps[0] = 0


@pytest.mark.parametrize("numbers", [(-1, 0, 0), (0, 1.5, 0), (0, 0, "1"), (None, 0, 0)])
def test_seeds_are_whole_numbers(numbers):
    with pytest.raises(InputError, match="whole number"):
        Scenario().draw(*numbers)


@pytest.mark.parametrize(
    "settings",
    [
        {"layout.users": 10**10},
        {"layout.rrhs": 5000},
        {"access.subchannels": 10**10},
        {"access.rrh_antennas": 10**10},
        {"access.user_antennas": 10**4},
        {"layout.hub": 10**10},
    ],
)
def test_sizes_past_the_limit_are_refused_before_allocating(settings):
    with pytest.raises(InputError, match="limit"):
        Scenario().with_settings(settings).draw()
