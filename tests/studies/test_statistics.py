import math

import numpy as np
import pytest

from udcran.studies.statistics import jain_index, mean_interval


def test_the_interval_matches_a_printed_t_table():
    # Five values with mean 3 and variance 2.5; t(0.975, 4) = 2.776.
    mean, low, high = mean_interval([1, 2, 3, 4, 5])
    assert mean == 3
    assert high - 3 == pytest.approx(3 - low) == pytest.approx(2.776 * math.sqrt(0.5), rel=1e-3)


def test_the_interval_covers_the_true_mean_95_times_in_100():
    samples = np.random.default_rng(0).normal(size=(3000, 4))
    covered = [low < 0 < high for _, low, high in map(mean_interval, samples)]
    assert np.mean(covered) == pytest.approx(0.95, abs=0.012)


def test_one_layout_has_no_interval_and_none_has_no_mean():
    mean, low, high = mean_interval([7.0])
    assert mean == 7
    assert np.isnan([low, high, *mean_interval([])]).all()


def test_jains_index():
    assert jain_index([5, 5, 5]) == pytest.approx(1)
    assert jain_index([9, 0, 0, 0]) == pytest.approx(1 / 4)
    assert math.isnan(jain_index([0, 0]))
