"""Slips that are easy to make get a message that says what to do."""

from pathlib import Path

import numpy as np
import pytest
from cli.running import run

import udcran

LIMITS = {"noise_w": 1e-13, "bandwidth_hz": 1e6, "max_power_w": 0.1, "fronthaul_bps": 1e7}
ONE_DRAW = ("--subchannels", 4, "--layouts", 1, "--draws", 1, "--workers", 1)


@pytest.fixture
def channels(tmp_path):
    np.save(tmp_path / "h.npy", np.full((2, 3, 4), 1e-5 + 1e-5j))
    return tmp_path / "h.npy"


def refusal(*arguments):
    outcome = run(*arguments)
    assert outcome.exit_code == 2
    return outcome.stderr


@pytest.mark.parametrize(
    ("flag", "value", "vary"),
    [
        ("--fronthaul-rate", "100Mbps", "fronthaul.bandwidth=1MHz,50MHz"),
        ("--fronthaul-rate", "100Mbps", "fronthaul.power=30dBm,40dBm"),
        ("--fronthaul-bandwidth", "5MHz", "fronthaul.rate=1Mbps,2Mbps"),
        ("--rain-rate", "5mm/h", "weather.availability=99%,99.9%"),
        ("--power", "1W", "access.power=2W,3W"),
        ("--place", "51,0", "access.power=2W,3W"),
        ("--fibre-rate", "1Gbps", "access.power=2W,3W"),
    ],
)
def test_a_sweep_drops_no_flag(channels, flag, value, vary):
    assert f"Error: {flag} (" in refusal("sweep", channels, flag, value, "--vary", vary)


@pytest.mark.parametrize(
    "flags",
    [
        ("--fronthaul-bandwidth", "5MHz", "--vary", "fronthaul.rate=auto,2Mbps"),
        ("--fibre-rate", "1Gbps", "--vary", "fronthaul.fibre=none,all"),
    ],
)
def test_a_flag_that_counts_at_one_point_is_taken(flags):
    assert run("sweep", *ONE_DRAW, *flags).exit_code == 0


def test_score_without_its_problem_or_with_users_from_one(channels, tmp_path):
    np.savez(tmp_path / "a.npz", user=[1, 2, 1, 2], power_w=np.zeros((3, 4)))
    assert "the paper's network was drawn" in refusal("score", tmp_path / "a.npz")
    assert "--index-base 1" in refusal("score", channels, tmp_path / "a.npz")
    assert run("score", channels, tmp_path / "a.npz", "--index-base", 1).exit_code == 0


def test_positions_are_not_taken_for_channels():
    said = refusal("solve", Path(__file__).parents[2] / "examples/munich/munich_positions.csv")
    assert "list of sites" in said
    assert "--axes" not in said


def test_problem_says_how_to_get_its_gain(channels):
    with pytest.raises(udcran.InputError, match=r"Channels object, not an array: pass its \.gain"):
        udcran.Problem(udcran.read_channels(channels), **LIMITS)
    with pytest.raises(udcran.InputError, match=r"np\.repeat"):
        udcran.Problem(np.ones((2, 3)), **LIMITS)


def test_help_offers_nothing_that_is_refused():
    assert "channel" not in run("reproduce", "--help").text.lower().replace(
        "sub-channel", ""
    ).replace("subchannel", "")
    assert "sum-rate" not in run("schedule", "--help").text
    assert "max-min" not in run("schedule", "--help").text


def test_a_full_pool_is_explained_only_where_it_is_not_scarce():
    assert "not scarce" in run("solve").text
    assert "not scarce" not in run("solve", "--fronthaul-bandwidth", "5MHz").text
