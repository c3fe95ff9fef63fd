"""The bounds at the largest sizes and at SNRs from -100 to 150 dB, against values by hand.

Each cell is built from ĥ = h/√μ, so its value is known whatever the heads' prices are.
"""

import itertools
from typing import NamedTuple

import numba
import numpy as np
import pytest
from shared_networks import shared

from udcran.solver.spatial.bounds import branching, by_head, dirty_paper, interference_free, options
from udcran.solver.spatial.columns import new_cuts
from udcran.solver.spatial.network import scale

NEVER = np.zeros(1, np.int64)
SNRS_DB = [-100, 0, 100, 150]


class Cell(NamedTuple):
    """One sub-channel with ample fronthaul, at prices that are 1e12 apart."""

    scaled: object
    at: object
    gain: np.ndarray  # (K,) |ĥ|²

    @property
    def alone(self):
        """(K,) each user's value by water-filling, with no interference."""
        snr = self.at.rate * self.gain - 1
        return self.at.rate * np.log1p(snr) - snr / self.gain

    @property
    def rounding(self):
        """At a low SNR a value is the small difference between F·rate and the power."""
        return 1e-13 * (self.alone.sum() + (self.at.rate - 1 / self.gain).sum())


def gaussian(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=(*shape, 2)) @ [1, 1j]


def cell(directions, n_rrh, snr_db, equal_weights=False, **fields):
    """With each user's SNR at their water level between this and 10 dB less."""
    rng, (n_users, size) = np.random.default_rng(1), directions.shape
    weights = np.ones(n_users) if equal_weights else np.r_[1, rng.uniform(0.3, 1, n_users - 1)]
    gain = (1 + 10 ** (snr_db / 10) * rng.uniform(0.1, 1, n_users)) / weights
    power_price = np.geomspace(1e-12, 1, n_rrh)
    channel = directions / np.linalg.norm(directions, axis=1, keepdims=True)
    channel = channel * np.sqrt(np.outer(gain, power_price.repeat(size // n_rrh)))
    fields |= {"weights": weights, "fronthaul_bps": np.inf}
    problem = shared(n_users, n_rrh, 1, channel=channel.reshape(n_users, n_rrh, -1, 1), **fields)
    scaled = scale(problem)
    prices = np.r_[power_price, np.ones(scaled.n_prices - n_rrh)]
    return Cell(scaled, scaled.marginals(prices), gain)


def orthogonal(n_users, size):
    return np.fft.fft(np.eye(n_users, size))


def collinear(n_users, size):
    return np.tile(gaussian(size), (n_users, 1))


def on_two_antennas(n_users, size):
    """Collinear, and with all the interference on two entries of the covariance's diagonal."""
    return np.tile(np.r_[1, 1j, np.full(size - 2, 1e-9)], (n_users, 1))


def dirty_paper_bound(cell, slack):
    """The bound, and the value of its column."""
    network, at, cuts = cell.scaled.network, cell.at, new_cuts(cell.scaled)
    order, bounds, powers = np.argsort(-at.rate), np.full(1, np.inf), np.zeros((1, len(at.rate)))
    job = dirty_paper.Job(NEVER, 0, 1, at.rate, order, np.zeros_like(order), 0.0, slack)
    dirty_paper.bound(network, at, cuts, dirty_paper.new_decoder(network), job, powers, bounds)
    assert np.isfinite(powers).all()
    return bounds[0], (cuts.base - cuts.use @ at.prices)[0, 1]


def degraded_value(cell):
    """Of collinear users: ∫ max(0, max_k F_k/(1/G_k + z) - 1) dz, one winner at a time."""
    weight, noise = cell.at.rate.astype(np.longdouble), 1 / cell.gain.astype(np.longdouble)
    z, total, k = 0.0, 0.0, np.argmax(weight / noise)
    while True:
        later = np.flatnonzero(weight > weight[k])
        meets = (weight[k] * noise[later] - weight[later] * noise[k]) / (weight[later] - weight[k])
        end = min(meets.min(initial=np.inf), weight[k] - noise[k])
        total += weight[k] * np.log1p((end - z) / (noise[k] + z)) - (end - z)
        if end == weight[k] - noise[k]:
            return float(total)
        z, k = end, later[meets.argmin()]


@numba.njit
def set_options(network, at, menu, space, power):
    """Compiled, so that it rounds as the solver does."""
    n_users = options.load_users(network, at, space, 0)
    options.set_by_heads(network, at, menu, space, power[:n_users])


def gains_of_all_heads(cell, power):
    """(K,) each user's best G in `options`, when all send at these powers."""
    network, at = cell.scaled.network, cell.at
    menu = options.sets_menu(network, at, 64)
    space = options.new_options(network, menu)
    set_options(network, at, menu, space, power)
    return space.table.gain[:, 0]


@pytest.mark.parametrize("snr_db", SNRS_DB)
def test_orthogonal_users_are_worth_their_separate_water_filling(snr_db):
    users = cell(orthogonal(400, 512), 128, snr_db)
    network, value, bounds = users.scaled.network, users.alone.sum(), np.zeros(1)
    ranking = interference_free.new_ranking(network)
    interference_free.bound(network, users.at, new_cuts(users.scaled), ranking, 0.0, bounds)
    assert bounds[0] == pytest.approx(value, rel=0, abs=users.rounding)
    bound, column = dirty_paper_bound(users, 1e-4 * value)
    assert value - users.rounding <= bound <= value + 20 * users.rounding
    assert column == pytest.approx(value, rel=1e-3, abs=0)


@pytest.mark.parametrize("equal_weights", [True, False])
@pytest.mark.parametrize("snr_db", SNRS_DB)
def test_collinear_users_are_a_degraded_broadcast_channel(snr_db, equal_weights):
    users = cell(collinear(400, 1024), 256, snr_db, equal_weights)
    value = degraded_value(users)
    bound, column = dirty_paper_bound(users, 1e-5 * value)
    assert column - users.rounding <= value <= bound + users.rounding
    assert bound <= (users.alone.sum() + 20 * users.rounding if snr_db < 0 else 1.02 * value)


@pytest.mark.parametrize("snr_db", [150, 200, 300])
@pytest.mark.parametrize("seed", range(4))
def test_dirty_paper_stays_finite_where_rounding_ruins_its_hessian(snr_db, seed):
    directions = 1e-4 * gaussian(60, 8, seed=seed) + np.eye(8)[0]
    users = cell(directions, 4, snr_db, equal_weights=True)
    bound, column = dirty_paper_bound(users, 1e-4)
    assert max(column, users.alone.max()) <= bound <= users.alone.sum() + users.rounding
    assert np.isfinite(column)


@pytest.mark.parametrize("snr_db", SNRS_DB)
def test_with_gains_alone_each_head_is_worth_its_best_user(snr_db):
    heads = np.arange(400) % 128
    users = cell(np.eye(128)[heads], 128, snr_db, phases=False)
    network, cuts, bounds = users.scaled.network, new_cuts(users.scaled), np.zeros(1)
    ranking = interference_free.new_ranking(network)
    by_head.bound(network, users.at, cuts, ranking, 0.0, network.cap, bounds)
    value = sum(users.alone[heads == m].max() for m in range(128))
    assert bounds[0] == pytest.approx(value, rel=0, abs=users.rounding)


@pytest.mark.parametrize(
    ("directions", "size", "snr_db"),
    [
        *itertools.product([orthogonal, collinear, on_two_antennas], [4, 64], [20, 100, 150]),
        (collinear, 1024, 150),
    ],
)
def test_no_options_gain_is_under_the_true_one(directions, size, snr_db):
    users, power = cell(directions(4, size), 4, snr_db), np.array([1.0, 0.5, 0.25, 0.0])
    heard = power * users.gain * (directions is not orthogonal)
    true = users.gain / (1 + (1 - np.eye(4)) @ heard)
    found = gains_of_all_heads(users, power)
    assert (true <= found).all()
    assert (found <= 1.03 * users.gain).all()
    if snr_db == 20:
        assert found == pytest.approx(true, rel=1e-7)


@pytest.mark.parametrize("snr_db", [100, 150])
def test_the_covariance_stays_positive_where_there_is_only_noise(snr_db):
    directions = on_two_antennas(4, 1024)
    directions[3] = np.r_[1, -1j, np.zeros(1022)]  # Orthogonal to the others, who all send.
    users = cell(directions, 4, snr_db)
    found = gains_of_all_heads(users, np.array([1.0, 1.0, 1.0, 0.0]))
    assert users.gain[3] <= found[3] <= 1.03 * users.gain[3]


@pytest.mark.parametrize("snr_db", SNRS_DB)
@pytest.mark.parametrize("directions", [orthogonal, on_two_antennas])
def test_branching_lies_between_the_optimum_and_the_values_alone(directions, snr_db):
    users = cell(directions(3, 64), 4, snr_db)
    network, at, bounds = users.scaled.network, users.at, np.full(1, np.inf)
    menu = options.sets_menu(network, at, 64)
    tree = branching.new_tree(network, menu, 100, 3)
    job = branching.Job(NEVER, 0, 1, 100, 0.0, network.cap, np.zeros(0, int), np.zeros(2, int))
    branching.bound(network, at, menu, tree, job, np.zeros(1), bounds, np.zeros((1, 3)))
    known = users.alone.sum() if directions is orthogonal else users.alone.max()
    assert known - users.rounding <= bounds[0] <= 1.001 * users.alone.sum() + 1e4 * users.rounding


def test_every_set_of_heads_has_the_reach_of_its_own_covariance():
    scaled = scale(shared(5, 6, 1, antennas=2))
    network, at = scaled.network, scaled.marginals(np.geomspace(0.01, 0.1, scaled.n_prices))
    menu, power = options.sets_menu(network, at, 21), np.linspace(0, 1, 5)
    space = options.new_options(network, menu)
    set_options(network, at, menu, space, power)
    sets = sorted(each for size in (1, 2) for each in itertools.combinations(range(6), size))
    sets += [range(m + 1) for m in range(6)]
    channel = network.channel[0].reshape(5, 6, 2) / np.sqrt(at.power)[:, None]
    for heads, reach in zip(sets, space.uplink.reach, strict=True):
        h = channel[:, list(heads)].reshape(5, -1).T
        covariance = np.eye(len(h)) + (h * power) @ h.conj().T
        assert reach == pytest.approx((h.conj() * np.linalg.solve(covariance, h)).sum(axis=0).real)


def test_the_space_for_options_does_not_grow_with_each_head():
    scaled = scale(shared(400, 128, 1, antennas=4))
    menu = options.sets_menu(scaled.network, scaled.marginals(np.ones(scaled.n_prices)), 256)
    one_matrix = 16 * 512 * (400 + 512)
    assert options.new_options(scaled.network, menu).uplink.schur.nbytes == 2 * one_matrix
