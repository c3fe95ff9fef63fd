"""Writes deepmimo.npz with DeepMIMO 4.0.5: two base stations, three users, one ray to each."""

import deepmimo as dm
import numpy as np

GAIN_DB = [[-80.0, -90.0, -100.0], [-95.0, np.nan, -85.0]]  # NaN: no path


def station(gain_db):
    power = np.array(gain_db)[:, None]
    ray = power * 0
    angles = {"aoa_az": ray + 20, "aoa_el": ray + 80, "aod_az": ray + 35, "aod_el": ray + 100}
    places = {"rx_pos": np.zeros((3, 3)), "tx_pos": np.zeros((1, 3))}
    rays = {"power": power, "phase": ray + 40, "delay": ray + 3e-7, "inter": ray, "doppler": ray}
    return dm.Dataset(rays | angles | places | {"scene": dm.Scene()})


parameters = dm.ChannelParameters(
    bs_antenna={"shape": [4, 1]},
    ofdm={"subcarriers": 512, "selected_subcarriers": np.arange(0, 512, 64)},
)
stations = dm.MacroDataset([station(gain_db) for gain_db in GAIN_DB])
np.savez("deepmimo.npz", *stations.compute_channels(parameters))
