from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).parents[3]


@pytest.fixture(scope="session")
def samples():
    return ROOT / "tests" / "samples" / "channels"


@pytest.fixture(scope="session")
def munich():
    """The example's complex channels, as (users, heads, sub-channels)."""
    return np.load(ROOT / "examples" / "munich" / "munich_cfr.npy").reshape(12, 8, 128)
