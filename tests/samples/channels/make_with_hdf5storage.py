"""Writes matlab_v73.mat, the variables of octave_v7.mat in MATLAB's 7.3 layout."""

import hdf5storage
import numpy as np
from scipy.io import loadmat

saved = loadmat("octave_v7.mat")
names = ("h", "run", "loss", "flat", "whole", "links", "station", "user_names", "p_dbm", "none")
variables = {name: saved[name] for name in names}
variables["run"] = {"remark": "text", "result": {"h": saved["h"]}}
variables["rrh_names"] = np.array([["north", "east", "south"]], object)
variables["user_names"] = np.array([["Ana", "Bo"]], object)
variables["DeepMIMO_dataset"] = stations = np.empty((1, 3), object)
for m in range(3):
    users = [{"channel": saved["h"][k, m].reshape(1, 1, 4)} for k in range(2)]
    stations[0, m] = {"user": np.array([users], object)}
hdf5storage.savemat(
    "matlab_v73.mat", variables, store_python_metadata=False, truncate_existing=True
)
