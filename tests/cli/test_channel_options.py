import inspect
from dataclasses import fields

import numpy as np
import pytest
from cli.running import run
from scipy.io import savemat

import udcran
from udcran.cli.channel_options import ChannelOptions

GAIN = 10 ** np.random.default_rng(0).uniform(-12, -8, (3, 2, 4))
GAIN[2, 0] = 0


def test_every_flag_is_an_argument_of_read_channels():
    arguments = inspect.signature(udcran.read_channels).parameters
    assert {flag.name for flag in fields(ChannelOptions)} <= set(arguments)


def test_flags_turn_an_awkward_file_into_the_clean_one(tmp_path):
    np.save(tmp_path / "clean.npy", np.sqrt(GAIN) + 0j)
    over_noise_db = 10 * np.log10(np.where(GAIN > 0, GAIN, np.nan)) + 92
    beta = np.repeat(over_noise_db, 12, axis=2).transpose(1, 2, 0)
    savemat(tmp_path / "awkward.mat", {"beta": beta, "xy": np.eye(2), "p": [250, 500], "r": 80})
    clean = run(
        *("solve", tmp_path / "clean.npy", "--json"),
        *("--power", "250mW,500mW", "--fronthaul-rate", "80Mbps"),
    )
    awkward = run(
        *("solve", tmp_path / "awkward.mat", "--json", "--var", "beta", "--values", "db"),
        *("--axes", "rrh,subchannel,user", "--gain-offset", "-92dB", "--missing-as-dead"),
        *("--group", 12, "--power-var", "p:mW", "--fronthaul-var", "r:Mbps"),
    )
    assert awkward.json["n_subchannels"] == 4
    assert awkward.json["bound_bps"] == pytest.approx(clean.json["bound_bps"], rel=1e-4)


def test_normalised_channels_are_solved_with_one_warning(tmp_path):
    np.save(tmp_path / "normalised.npy", np.ones((2, 2, 4), complex))
    outcome = run("solve", tmp_path / "normalised.npy", "--json")
    assert outcome.exit_code == 0
    assert outcome.stderr.count("implausibly high") == 1
