"""Notice channels whose SNRs show that they were normalised, or read in the wrong unit."""

import warnings

import numpy as np

from udcran.errors import InputWarning
from udcran.problem import Problem
from udcran.units import to_db

# A head of 24 dBm over 20 MHz gives 80 dB at one metre, and 118 dB through a gain of 1.
_MOST_SNR_DB = 100.0
_MOST_TYPICAL_SNR_DB = 85.0
# Below this even the best link carries under 0.02 bit/s/Hz.
_LEAST_SNR_DB = -20.0


def warn_if_implausible(problem: Problem) -> None:
    """Warn if the links' SNRs, with power spread evenly, are not those of a radio network."""
    snr_per_gain = problem.max_power_w / (problem.n_subchannels * problem.noise_w)
    best_snr = (problem.gain.mean(axis=2) * snr_per_gain).max(axis=1)
    if not best_snr.any():
        return
    strongest_db, typical_db = to_db(best_snr.max()), to_db(np.median(best_snr[best_snr > 0]))
    if strongest_db > _MOST_SNR_DB or typical_db > _MOST_TYPICAL_SNR_DB:
        verdict = (
            "high. Were the channels normalised (Sionna's normalize=True removes the path loss; "
            "save them again without it) or divided by the noise (undo that with --gain-offset)? "
            "Losses in dB need --values loss-db"
        )
    elif strongest_db < _LEAST_SNR_DB:
        verdict = "low. Check --values and --power, or undo a scaling with --gain-offset"
    else:
        return
    warnings.warn(
        f"the strongest link's SNR is {strongest_db:.0f} dB, which is implausibly {verdict}",
        InputWarning,
        stacklevel=2,
    )
