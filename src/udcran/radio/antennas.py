"""Links with several antennas, reduced to one gain that a real receiver can achieve."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

COMBINER_NOTE = (
    "each user has one combiner per sub-channel for all radio heads (the leading singular "
    "vector of their stacked channels); the bound holds for that combiner"
)


def effective_gain(h: NDArray[Any]) -> NDArray[np.float64]:
    """Power gains (K, M, N) from channels (K, user antennas, M, head antennas, N).

    User k combines with the unit vector u that gathers most power from all heads together:
    the leading left singular vector of [H_1 ... H_M]. Head m then beamforms along H_m^H u
    under its one power budget, so its gain is |u^H H_m|^2. Adding up the user antennas'
    powers would let every head have a combiner of its own, which no receiver can do.
    """
    h = np.asarray(h, dtype=complex)
    if h.shape[1] == 1:
        combined = h[:, 0]
    else:
        n_users, n_antennas, n_rrh, n_rrh_antennas, n_subchannels = h.shape
        stacked = h.transpose(0, 4, 1, 2, 3).reshape(n_users, n_subchannels, n_antennas, -1)
        covariance = stacked @ stacked.conj().swapaxes(-1, -2)
        combiner = np.linalg.eigh(covariance).eigenvectors[..., -1]
        combined = (combiner.conj()[..., None, :] @ stacked).reshape(
            n_users, n_subchannels, n_rrh, n_rrh_antennas
        )
        combined = np.moveaxis(combined, 1, -1)
    return (combined.real**2 + combined.imag**2).sum(axis=2)
