"""The search's formulas on one sub-channel, against NumPy and finite differences."""

import numpy as np
import pytest
from scipy.optimize import minimize_scalar
from shared_networks import shared, stream_rates

from udcran.base.jit import kernel
from udcran.solver import utility
from udcran.solver.spatial.network import scale
from udcran.solver.spatial.search.search import beams_in
from udcran.solver.spatial.uplink import powers
from udcran.solver.spatial.uplink.filters import KEEP
from udcran.solver.spatial.uplink.schedule import Lagrangian, Settling, new_schedule, new_space
from udcran.solver.spatial.uplink.sweep import Sweep, sweep

SETS = {
    "all heads": np.ones((4, 3), bool),
    "some heads": np.array([[1, 0, 1], [1, 1, 1], [0, 1, 0], [0, 1, 1]], bool),
    "gains alone": np.eye(3, dtype=bool)[[0, 1, 2, 0]],
}


def utilities(count, alpha, weight=0.3, price=0.8):
    return np.array([(weight, price, 0.2, 0.5, alpha)] * count, utility.UTILITY)


def settled(kind, alpha=2):
    """Four streams at random powers and prices, with their filters set."""
    phases, rng = kind != "gains alone", np.random.default_rng(0)
    fields = {"objective": "max-min", "snr_gap_db": 2, "fronthaul_bps": [200, 300, 400]}
    scaled = scale(shared(4, 3, 1, antennas=1 + phases, phases=phases, **fields))
    network, prices = scaled.network, rng.uniform(0.05, 0.3, scaled.n_prices)
    schedule, space = new_schedule(network, 1), new_space(network)
    patterns = schedule.patterns
    patterns.size[0], patterns.user[0], patterns.heads[0] = 4, range(4), SETS[kind]
    patterns.power[0] = rng.uniform(0.02, 0.2, 4)
    terms = Lagrangian(prices, np.zeros(network.n_limits), utilities(4, alpha))
    job = Sweep(np.zeros(1, np.int64), np.zeros(1, np.int64), 0, Settling(KEEP, 1, 0))
    sweep(network, terms, schedule, space, job)
    return scaled, prices, schedule, space


@kernel
def measured(network, space):
    return powers.measure(network, space.prices, space.links, space.trial)


@pytest.mark.parametrize("kind", SETS)
def test_rates_are_those_of_mmse_filters_on_each_streams_heads(kind):
    scaled, prices, schedule, _ = settled(kind)
    h, q, antennas = scaled.network.channel[0], schedule.patterns.power[0], scaled.network.antennas
    for k, heads in enumerate(np.repeat(SETS[kind], antennas, axis=1)):
        others = (h.T * np.where(np.arange(4) == k, 0, q)) @ h.conj()
        covariance = (np.diag(np.repeat(prices[:3], antennas)) + others)[np.ix_(heads, heads)]
        sinr = q[k] * (h[k, heads].conj() @ np.linalg.solve(covariance, h[k, heads])).real
        assert schedule.patterns.rate[0, k] == pytest.approx(np.log1p(sinr / 10**0.2), rel=1e-9)


@pytest.mark.parametrize("kind", SETS)
def test_the_downlink_has_the_same_rates_and_priced_power(kind):
    scaled, prices, schedule, _ = settled(kind)
    precoder, patterns = scaled.precoder(beams_in(schedule)), schedule.patterns
    rate_bps = stream_rates(scaled.problem, precoder)[:, 0]
    assert rate_bps == pytest.approx(patterns.rate[0] * scaled.nat_bps, rel=1e-9)
    power_w = (abs(precoder) ** 2).sum(axis=(0, 2, 3))
    assert schedule.use[0, :3] == pytest.approx(power_w, rel=1e-9)
    assert prices[:3] @ power_w == pytest.approx(patterns.power[0].sum(), rel=1e-9)
    airtime = rate_bps @ SETS[kind] @ (1 / scaled.problem.fronthaul_bps)
    assert schedule.use[0, 3] == pytest.approx(airtime, rel=1e-9)


@pytest.mark.parametrize("kind", SETS)
@pytest.mark.parametrize("alpha", [1, 4])
def test_interference_prices_give_the_gradient_in_the_powers(kind, alpha):
    scaled, _, _, space = settled(kind, alpha)
    links, power = space.links, space.trial.power
    measured(scaled.network, space)
    level = power + 10**0.2 * links.noise / links.streams["own_gain"]
    gradient = links.streams["weight"] / level - 1 - links.coupling @ links.harm
    for i in range(4):
        values = []
        for step in 1e-7, -2e-7:
            power[i] += step
            values.append(measured(scaled.network, space))
        power[i] += 1e-7
        assert gradient[i] == pytest.approx((values[0] - values[1]) / 2e-7, rel=1e-4, abs=1e-5)


@pytest.mark.parametrize("alpha", [1, 2, 6])
@pytest.mark.parametrize("rate", [0.01, 1.0, 8.0])
def test_a_utilitys_slopes_are_its_derivatives(alpha, rate):
    (user,), step = utilities(1, alpha).view(np.recarray), 1e-5
    slope, bend = utility.slopes(user, rate)
    values = [utility.value(user, rate + sign * step) for sign in (1, -1)]
    slopes = [utility.slopes(user, rate + sign * step)[0] for sign in (1, -1)]
    assert slope == pytest.approx((values[0] - values[1]) / (2 * step), rel=1e-5)
    assert bend == pytest.approx((slopes[1] - slopes[0]) / (2 * step), rel=1e-5)
    assert utility.value(user, 0.0) == 0


@pytest.mark.parametrize(("alpha", "price"), [(1, 0.0), (1, 0.8), (4, 0.8)])
@pytest.mark.parametrize("floor", [1e-6, 0.05, 1e4])
def test_the_water_level_is_the_best_power(alpha, price, floor):
    (user,) = utilities(1, alpha, price=price).view(np.recarray)

    def value(power):
        rate = np.log1p(power / floor)
        return utility.value(user, rate) - 0.1 * rate - 1.5 * power

    best = minimize_scalar(lambda x: -value(np.exp(x)), bounds=(-30, 10), method="bounded")
    found = utility.water_level(user, 0.1, 1.5, floor, 0.0)
    assert found == pytest.approx(np.exp(best.x), rel=0.05, abs=1e-9)
