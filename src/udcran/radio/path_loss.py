"""The log-distance path loss of the access links and of the fronthaul."""

import numpy as np
from numpy.typing import NDArray

from udcran.radio.setup import Access, Fronthaul

# The paper's loss at one metre, in dB, and the carrier that it gives it for.
PAPER_INTERCEPT = {Access: (38.0, 2e9), Fronthaul: (69.7, 73e9)}


def loss_at_1m_db(link: Access | Fronthaul) -> float:
    """As set, or else the paper's, moved to the link's carrier as free-space loss moves."""
    if link.loss_at_1m_db is not None:
        return link.loss_at_1m_db
    loss_db, frequency_hz = PAPER_INTERCEPT[type(link)]
    return loss_db + 20 * float(np.log10(link.frequency_hz / frequency_hz))


def path_loss_db(link: Access | Fronthaul, distance_m: NDArray[np.float64]) -> NDArray[np.float64]:
    return loss_at_1m_db(link) + 10 * link.loss_exponent * np.log10(distance_m)
