"""The derivatives of the master and of the dirty-paper bound, against finite differences.

The routines are `inner` functions, so here they run as plain Python.
"""

import numpy as np
import pytest
from networks import OBJECTIVES
from shared_networks import shared

from udcran.solver.spatial import master
from udcran.solver.spatial.bounds import dirty_paper
from udcran.solver.spatial.columns import Cuts
from udcran.solver.spatial.network import scale

# At the prices below, some of these bind and some do not.
MINIMUMS = {"no minimum": None, "minimums": [2.5, 0.0, 0.05, 0.1]}


def differences(function, at, step):
    """Central differences along each axis."""
    steps = step * np.eye(len(at))
    return np.array([function(at + each) - function(at - each) for each in steps]) / (2 * step)


class Master:
    """A working set of random columns that all have a share, at prices away from the centre."""

    def __init__(self, objective, min_rate_bps):
        fields = {"objective": objective, "min_rate_bps": min_rate_bps, "weights": [1, 2, 3, 1.5]}
        scaled, rng = (
            scale(shared(4, 3, 3, fronthaul_pool=[0, 0, 1], **fields)),
            np.random.default_rng(0),
        )
        size, n_slots = scaled.n_prices, 6
        self.network = scaled.network._replace(users=scaled.network.users.view(np.recarray))
        base, use = rng.uniform(1, 2, (3, n_slots)), rng.uniform(0, 2, (3, n_slots, size))
        use[..., self.network.n_limits :] *= -1
        base[:, [0, 4]], use[:, [0, 4]] = 0.0, 0.0
        self.cuts = Cuts(base, use, np.zeros_like(base))
        self.smoothing = master.Smoothing(0.4, 0.01, rng.uniform(0.1, 1, size))
        self.centre, self.prices = rng.uniform(0.15, 0.35, (2, size))
        self.newton = master.Newton(*np.zeros((6, size)), np.zeros(n_slots))

    def at(self, change):
        """The objective and the point, with the prices times 1 + change."""
        prices, rest = self.prices * (1 + change), (self.network, self.cuts, self.smoothing)
        point = master.Point(prices, self.centre, *np.zeros((5, len(prices))), np.zeros(6))
        master._set_pull(self.network, self.smoothing, point)
        value = master._smooth_dual(*rest, point)
        master._set_derivatives(*rest, point)
        return value, point

    def product(self, point, direction):
        self.newton.direction[:] = direction
        master._set_product(self.network, self.cuts, self.smoothing.temperature, point, self.newton)
        return self.newton.product.copy()


@pytest.fixture(params=[(o, m) for o in OBJECTIVES for m in MINIMUMS], ids=", ".join)
def working_set(request):
    return Master(request.param[0], MINIMUMS[request.param[1]])


def test_the_masters_gradient(working_set):
    zero = np.zeros(len(working_set.prices))
    expected = differences(lambda change: working_set.at(change)[0], zero, 1e-5)
    assert working_set.at(zero)[1].gradient == pytest.approx(expected, abs=1e-8)


def test_the_masters_hessian_its_diagonal_and_its_step(working_set):
    zero = np.zeros(len(working_set.prices))
    hessian = differences(lambda d: working_set.at(d)[1].gradient / (1 + d), zero, 1e-5)
    point, newton = working_set.at(zero)[1], working_set.newton
    hessian += np.diag(np.maximum(point.gradient, 0))  # The damping of a price that should fall.
    found = np.array([working_set.product(point, each) for each in np.eye(len(zero))])
    assert found == pytest.approx(hessian, abs=1e-8)
    assert point.diagonal == pytest.approx(hessian.diagonal(), abs=1e-8)
    temperature = working_set.smoothing.temperature
    master._set_step(working_set.network, working_set.cuts, temperature, point, newton)
    step = np.linalg.solve(hessian, -point.gradient)
    assert newton.step == pytest.approx(step, abs=0.01 * abs(step).max())


def test_the_masters_solution_is_where_its_objective_is_flat(working_set):
    smoothing, centre = working_set.smoothing, working_set.centre
    network = working_set.network._replace(users=np.asarray(working_set.network.users))
    working_set.prices = centre
    zero = np.zeros(len(centre))
    before = differences(lambda change: working_set.at(change)[0], zero, 1e-5)
    working_set.prices = master.next_prices(network, working_set.cuts, centre, smoothing)
    after = differences(lambda change: working_set.at(change)[0], zero, 1e-5)
    assert np.linalg.norm(after) < 0.2 * np.linalg.norm(before)


@pytest.mark.parametrize("weights", [[1] * 5, [1, 0.9, 0.9, 0.6, 0.4]], ids=["equal", "unequal"])
@pytest.mark.parametrize("power", [[0.3, 0.1, 0.5, 0.2, 0.05], [0, 0.4, 0, 0.2, 0]], ids=str)
def test_dirty_papers_value_slopes_and_hessian(weights, power):
    scaled = scale(shared(5, 2, 1, antennas=2, weights=weights, snr_gap_db=2))
    network, at = scaled.network, scaled.marginals(np.linspace(0.5, 1, scaled.n_prices))
    h = network.channel[0] / np.sqrt(at.power.repeat(2) * network.snr_gap)
    power, drops, order = np.array(power), -np.diff(weights, append=0), np.arange(5)

    def f(q):
        covariances = np.eye(4) + np.cumsum(np.einsum("k,ka,kb->kab", q, h, h.conj()), axis=0)
        return drops @ np.linalg.slogdet(covariances)[1] - q.sum()

    decoder = dirty_paper.new_decoder(network)
    users, newton = decoder.users, decoder.newton
    job = dirty_paper.Job(np.zeros(1, int), 0, 1, at.rate, order, order, 0.0, 0.0)
    assert dirty_paper._load(network, at, decoder, job, 0, power.copy())[0] == 5
    assert dirty_paper._evaluate(users, decoder.whitening, 5, 5) == pytest.approx(f(power))
    assert users.slope[:5] == pytest.approx(differences(f, power, 1e-6), rel=1e-6)
    newton.free[:] = order
    dirty_paper._set_hessian(users, newton, decoder.channel, 5)
    hessian = differences(lambda q: differences(f, q, 1e-5), power, 1e-5)
    assert np.tril(newton.hessian) == pytest.approx(-np.tril(hessian), rel=1e-4, abs=1e-4)
