"""The parts of weighted MMSE against NumPy, and what it brings to a solve that has no time."""

import numpy as np
import pytest
from shared_networks import shared, solved

from udcran.base.jit import kernel
from udcran.solver.numerics import panels
from udcran.solver.spatial import downlink
from udcran.solver.spatial.network import scale
from udcran.solver.spatial.search.first_allocation import round_robin
from udcran.solver.spatial.wmmse import iteration, prices, selection

NEVER = np.zeros(1, np.int64)


def in_panels(matrix):
    laid = panels.zeros(*matrix.shape)
    for (i, j), value in np.ndenumerate(matrix):
        panels.set_element(laid, i, j, value)
    return laid


def from_panels(laid, rows, columns):
    return np.array([[panels.element(laid, i, j) for j in range(columns)] for i in range(rows)])


@kernel
def gram_inverse(matrix, square, lower, size, depth, stop):
    panels.product(matrix, matrix, square, (size, size, depth), True, stop)
    panels.invert(square, lower, size, stop)


@pytest.mark.parametrize("size", [1, 7, 8, 9, 21])
def test_panels_multiply_and_invert(size):
    matrix = np.random.default_rng(size).normal(size=(30, size, 2)) @ [1, 1j]
    square, lower = panels.zeros(2, size, size)
    gram_inverse(in_panels(matrix), square, lower, size, 30, NEVER)
    expected = np.linalg.inv(matrix.conj().T @ matrix)
    assert from_panels(square, size, size) == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize(
    ("n_users", "n_rrh", "antennas", "heads"),
    [(11, 6, 2, 0), (11, 3, 2, 0), (11, 6, 2, 3), (3, 4, 1, 4)],
    ids=["few streams", "few antennas", "clusters", "whole clusters"],
)
def test_a_round_gives_the_mmse_beams_and_their_gains(n_users, n_rrh, antennas, heads):
    scaled = scale(shared(n_users, n_rrh, 1, antennas=antennas, objective="max-min"))
    network, rng = scaled.network, np.random.default_rng(1)
    streams, totals = selection.chosen(network, False, NEVER), prices.new_totals(scaled)
    streams.harm[0, :n_users] = harm = 10 ** rng.uniform(-3, 1, n_users)
    totals.prices[:n_rrh] = mu = rng.uniform(0.1, 2, n_rrh)
    room = iteration._clustered(network, streams, heads)
    iteration._round(network, streams, room, totals, 0, 0.0, NEVER)

    h = network.channel[0].T
    covariance = (h * harm) @ h.conj().T + np.diag(np.repeat(mu, antennas))
    expected = np.zeros_like(h)
    for k in range(n_users):
        strongest = np.argsort(-network.gain[0, k])[: heads or None]
        own = np.isin(np.arange(len(h)) // antennas, strongest)
        expected[own, k] = np.linalg.solve(covariance[own][:, own], h[own, k])
    expected /= np.linalg.norm(expected, axis=0)
    assert from_panels(streams.beam[0], *h.shape) == pytest.approx(expected, abs=1e-9)
    gains = streams.cross[0, :, :n_users] + np.diag(streams.own[0, :n_users])
    assert gains == pytest.approx(abs(h.conj().T @ expected) ** 2, rel=1e-6)


def test_of_two_users_with_one_channel_only_one_is_chosen_for_a_sub_channel():
    channel = 30.0 * np.array([[1, 0], [0.9, 0], [0, 0.5]])[:, :, None, None] + 0j
    network = scale(shared(3, 2, 1, channel=channel)).network
    streams = selection.chosen(network, False, NEVER)
    assert streams.user[0, : streams.size[0]].tolist() == [0, 2]


@pytest.mark.parametrize("objective", ["proportional-fair", "max-min"])
@pytest.mark.parametrize(
    "cell",
    [
        {"n_users": 40, "n_rrh": 100, "n_subchannels": 1, "antennas": 4},
        {"n_users": 50, "n_rrh": 3, "n_subchannels": 5},
        {"n_users": 50, "n_rrh": 8, "n_subchannels": 17, "max_users_per_subchannel": 3},
        {"n_users": 30, "n_rrh": 4, "n_subchannels": 3, "phases": False},
        {"n_users": 150, "n_rrh": 50, "n_subchannels": 2, "antennas": 4},
    ],
    ids=lambda cell: "x".join(map(str, cell.values())),
)
def test_with_no_time_at_all_everyone_is_served(cell, objective):
    solution = solved(shared(**cell, objective=objective), time_limit_s=0)
    assert solution.status == "time-limit"
    assert solution.user_rate_bps.min() > 0


def test_a_large_array_with_no_time_serves_its_users_together():
    problem = shared(40, 100, 1, antennas=4, fronthaul_bps=np.inf)
    hurried, full = solved(problem, time_limit_s=0), solved(problem)
    assert hurried.user_rate_bps.min() > 0
    assert hurried.objective_bps > 0.9 * full.objective_bps
    assert full.gap < 0.02


@pytest.mark.parametrize("fronthaul_bps", [3.0, 15.0, 30.0])
@pytest.mark.parametrize("objective", ["sum-rate", "max-min"])
def test_with_no_time_an_overloaded_round_does_not_displace_turns(objective, fronthaul_bps):
    problem = shared(6, 4, 8, objective=objective, fronthaul_bps=fronthaul_bps)
    scaled = scale(problem)
    rate = downlink.fit(scaled.network, round_robin(scaled.network)).user_rate * scaled.nat_bps
    turns_bps = rate.sum() if objective == "sum-rate" else rate.min()
    assert solved(problem, time_limit_s=0).objective_bps >= turns_bps * (1 - 1e-6)


def test_a_limit_that_is_not_reached_changes_nothing():
    problem = shared(6, 4, 8)
    assert solved(problem, time_limit_s=1e3).to_dict() == solved(problem).to_dict()
