import math

import numpy as np
import pytest

from udcran.report.cells import cell_texts, printable, short_names
from udcran.report.content import CDF_POINTS, GAP, MBPS, PERCENT, PLAIN, Column, Table, Unit, cdf


@pytest.mark.parametrize(
    ("values", "unit", "texts"),
    [
        ([244.46e6, 7.04e6, 0.0], MBPS, ["244.5", "7.0", "0.0"]),
        ([244e6, 1e3], MBPS, ["244.0", "<0.1"]),
        ([3e-3, 0.0], MBPS, ["3.000e-09", "0"]),
        ([1, 20_000], PLAIN, ["1", "20000"]),
        (np.array([0.5, np.nan]), PLAIN, ["0.5000", "-"]),
        ([0.123, -1e-9, None], PERCENT, ["12.3", "0.0", "-"]),
        ([1.26e-5, 0.0], GAP, ["1.3e-05", "0"]),
        ([math.inf, 2e9], MBPS, ["inf", "2000"]),
        ([True, np.False_, "007"], PLAIN, ["yes", "no", "007"]),
        ([-1e-9, -0.5], Unit(format="z.2f"), ["0.00", "-0.50"]),
        ([], PLAIN, []),
    ],
)
def test_numbers_are_shown_in_their_unit_with_common_decimals(values, unit, texts):
    assert cell_texts(values, unit) == texts


def test_characters_that_act_on_a_display_are_spelt_out():
    assert printable("a\x1b[2J\nb\u202ec\udcff Zoë 東") == r"a\x1b[2J\nb\u202ec\udcff Zoë 東"


@pytest.mark.parametrize(
    ("names", "short"),
    [
        (["Flinders Street 12", "Flinders"], ["Flin…t 12", "Flinders"]),
        (["North mast 1 of the town", "North mast 2 of the town"], ["… 1 …", "… 2 …"]),
        (["abcdefg1hijklmn", "abcdefg2hijklmn"], ["0: a…klmn", "1: a…klmn"]),
    ],
)
def test_shortened_names_stay_distinct(names, short):
    assert short_names(names, 9) == short


def test_cdf_steps_up_at_each_sample():
    curve = cdf("x", [3, 1, np.nan, 2, 2])
    assert list(curve.x) == [1, 1, 2, 2, 3]
    assert list(curve.y) == [0, 0.25, 0.5, 0.75, 1]


def test_a_thinned_cdf_keeps_true_points_and_both_ends():
    samples = np.random.default_rng(0).normal(size=20_000)
    curve = cdf("x", samples)
    assert len(curve.x) == CDF_POINTS + 1
    assert (curve.x[0], curve.x[-1]) == (samples.min(), samples.max())
    assert curve.y[1:] == pytest.approx([(samples <= x).mean() for x in curve.x[1:]])


def test_a_table_refuses_columns_of_different_lengths():
    with pytest.raises(ValueError, match="one length"):
        Table("t", "T", [Column("a", "A", [1]), Column("b", "B", [1, 2])])
