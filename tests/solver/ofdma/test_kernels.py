"""The kernels against plain NumPy: pricing against all subsets, derivatives against differences."""

import itertools
import math

import numpy as np
import pytest
from networks import OBJECTIVES, network

from udcran.base.jit import kernel
from udcran.solver.numerics import cholesky, sorting, vector
from udcran.solver.ofdma.counting import assignment, diving
from udcran.solver.ofdma.counting import dual as by_users
from udcran.solver.ofdma.counting import newton as counting
from udcran.solver.ofdma.counting.relaxation import Relaxation
from udcran.solver.ofdma.master.column_generation import Goal, relax
from udcran.solver.ofdma.master.dual import Smoothing, evaluate_dual
from udcran.solver.ofdma.master.hessian import fill_hessian
from udcran.solver.ofdma.master.initial_prices import guess_prices
from udcran.solver.ofdma.pricing import best_set
from udcran.solver.ofdma.records import GRADIENT
from udcran.solver.ofdma.scaling import scale
from udcran.solver.ofdma.search import COLD, Search


def search_at(problem, seed, cost):
    """A search at random prices, at which a typical head takes this share of a user's ω."""
    scaled, rng = scale(problem, np.zeros(1, np.int64)), np.random.default_rng(seed)
    model = scaled.model
    prices = 10 ** rng.uniform(-1.5, 0, model.n_prices)
    prices[problem.n_rrh : model.n_limits] = cost / model.heads["airtime"].mean()
    prices[model.n_limits :] = rng.uniform(0.5, 1, model.n_prices - model.n_limits)
    return Search(scaled, prices, 1e-9, COLD)


def one_pass(search):
    """Price once, at the prices in hand, and return the bound."""
    arrays = search.model, search.links, search.columns, search.newton, search.buffers
    return relax(*arrays, COLD, Goal(1e-13, math.inf)).bound


def dual_over_all_subsets(problem, prices):
    n_users, n_rrh, n_subchannels = problem.gain.shape
    pool = np.zeros(n_rrh, int) if problem.fronthaul_pool is None else problem.fronthaul_pool
    sets = np.array(list(itertools.product([0, 1], repeat=n_rrh)))[1:]
    cost = prices[n_rrh + pool] * problem.bandwidth_hz / math.log(2) / problem.fronthaul_bps
    snr = problem.gain * problem.max_power_w[:, None] / (n_subchannels * problem.noise_w)
    net = (problem.weights / problem.weights.max()).reshape(n_users, 1, 1) - (sets @ cost)[:, None]
    gain = np.maximum(sets @ (snr / prices[:n_rrh, None]), 1e-300)
    ratio = np.clip(net * gain, 1, 2 ** (problem.max_bits_per_hz or math.inf))
    value = net * np.log(ratio) - (ratio - 1) / gain
    return value.max(axis=(0, 1)).mean() + prices.sum()


@pytest.mark.parametrize("cap", [None, 4.0])
@pytest.mark.parametrize("cost", [1e-4, 0.02, 0.15, 0.45, 0.8])
@pytest.mark.parametrize("seed", range(4))
def test_pricing_finds_the_best_of_all_subsets(seed, cost, cap):
    rng = np.random.default_rng(seed)
    problem = network(
        gain=network(4, 9, 150, seed).gain * (rng.random((4, 9, 150)) < 0.85),
        fronthaul_bps=rng.uniform(4e6, 14e6, 9),
        fronthaul_pool=np.arange(9) % (1 + seed % 2),
        weights=rng.uniform(0.7, 1, 4),
        max_bits_per_hz=cap,
    )
    search = search_at(problem, seed, cost)
    # The first pass starts from nothing; the later ones screen users on the last one's columns.
    for _ in range(3):
        assert one_pass(search) == pytest.approx(
            dual_over_all_subsets(problem, search.prices), rel=1e-11
        )
        search.prices *= rng.uniform(0.8, 1.25, len(search.prices))


@kernel
def best_of(items, aim):
    return best_set.best_set(items, 1.0, 0.0, aim)


def test_a_knapsack_too_hard_to_finish_still_gets_a_bound():
    """Costs in proportion to gains make every subset nearly as good as the best."""
    gain = np.random.default_rng(0).uniform(1, 2, 20)
    items = np.zeros(len(gain), best_set.ITEM)
    items["rrh"], items["gain"], items["cost"] = np.arange(len(gain)), gain, gain / 30
    totals = np.zeros(1)
    for one in gain:
        totals = np.r_[totals, totals + one]
    net, totals = 1 - totals[1:] / 30, totals[1:]
    ratio = np.maximum(net * totals, 1)
    best = np.max(net * np.log(ratio) - (ratio - 1) / totals)

    value, ceiling = best_of(items, best_set.Threshold(0.0, 0.0, math.inf))

    assert 0.99 * best < value <= best < ceiling


@kernel
def derivatives(model, columns, newton, smoothing):
    dual = evaluate_dual(model, columns, newton, smoothing)
    fill_hessian(model, columns, newton, smoothing, 0.0)
    return dual.smoothed


@pytest.mark.parametrize("flat", [False, True])
@pytest.mark.parametrize("cap", [None, 5.0])
@pytest.mark.parametrize("objective", OBJECTIVES)
def test_gradient_and_hessian_match_finite_differences(objective, cap, flat):
    limits = {"fronthaul_pool": [0, 1, 1, 0], "min_rate_bps": [1e5, 0, 2e6], "max_bits_per_hz": cap}
    search = search_at(network(3, 4, 12, flat=flat, objective=objective, **limits), 1, 0.2)
    centre, rng = search.prices.copy(), np.random.default_rng(2)
    for _ in range(6):  # Gathers rival columns for each sub-channel.
        search.prices[:] = centre * rng.uniform(0.4, 2.5, len(centre))
        one_pass(search)

    def at(change):
        """The dual and its gradient, in changes that are shares of the centre's prices."""
        search.prices[:] = centre * (1 + change)
        value = derivatives(search.model, search.columns, search.newton, Smoothing(0.3, 0.0, 0.1))
        return value, search.newton.vectors[GRADIENT] / (1 + change)

    steps = 1e-6 * np.eye(len(centre))
    slopes = [(at(step)[0] - at(-step)[0]) / 2e-6 for step in steps]
    curvatures = [(at(step)[1] - at(-step)[1]) / 2e-6 for step in steps]
    _, gradient = at(np.zeros(len(centre)))

    assert gradient == pytest.approx(slopes, abs=1e-7)
    assert np.tril(search.newton.hessian) == pytest.approx(np.tril(curvatures), abs=1e-5)


@pytest.mark.parametrize("owners_fixed", [False, True])
@pytest.mark.parametrize("cap", [None, 7.0])
@pytest.mark.parametrize("objective", OBJECTIVES)
def test_the_counting_masters_derivatives_match_finite_differences(
    objective, cap, owners_fixed, monkeypatch
):
    limits = {"fronthaul_pool": [0, 1, 1], "min_rate_bps": [1e6, 0, 2e6], "max_bits_per_hz": cap}
    search = search_at(network(3, 3, 7, objective=objective, **limits), 1, 0.2)
    guess_prices(search.model, search.links.gain, search.prices)
    snr = assignment.link_snr(search.scaled)
    relaxation = Relaxation(search, assignment.first_owners(search.scaled, snr))
    relaxation.solve(3e-2)  # Gathers rival columns, and leaves choices that are split.
    master = relaxation.master
    if owners_fixed:
        owner = assignment.rounded_owners(relaxation, snr)
        master = diving._new_master(relaxation, owner, np.argsort(owner, kind="stable"))[0]
    centre, work = master.prices.copy(), counting.new_work(len(master.prices), 100)
    # Differences need each ν to the last digits. So the kernels run as Python, on record arrays.
    monkeypatch.setattr(by_users, "_RESIDUAL", 1e-13)
    model = search.model._replace(users=search.model.users.view(np.recarray))
    master = master._replace(
        blocks=master.blocks.view(np.recarray), options=master.options.view(np.recarray)
    )

    def at(change):
        """The dual and its gradient, in changes that are shares of the centre's prices."""
        master.prices[:] = centre * (1 + change)
        value = by_users.evaluate_dual(model, master)
        counting._differentiate(model, master, work)
        return value, work.gradient / (1 + change)

    ends = [(at(step), at(-step)) for step in 1e-5 * np.eye(len(centre))]
    slopes = [(up[0] - down[0]) / 2e-5 for up, down in ends]
    curvatures = [(up[1] - down[1]) / 2e-5 for up, down in ends]
    _, gradient = at(np.zeros(len(centre)))

    assert gradient == pytest.approx(slopes, abs=1e-7)
    assert np.tril(work.hessian) == pytest.approx(np.tril(curvatures), abs=1e-5)


def test_cholesky_solves_as_lapack_does():
    root = np.random.default_rng(0).standard_normal((7, 7))
    matrix, right = root @ root.T + np.eye(7), np.arange(7.0)
    expected = np.linalg.solve(matrix, right)
    cholesky.factorise(matrix)
    cholesky.solve(matrix, right)
    assert right == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("count", [0, 1, 2, 3, 16, 17, 301])
def test_the_sort_is_numpys_stable_one(count):
    keys, order = np.random.default_rng(count).integers(0, 9, count) / 7, np.empty(count, np.int64)
    sorting.argsort(order, keys, np.empty(count + 5, np.int64))
    assert order.tolist() == np.argsort(keys, kind="stable").tolist()


def test_the_vector_logarithm_and_exponential_are_accurate():
    for u in [0.0, *np.logspace(-30, 60, 500), *np.linspace(0.01, 3, 300)]:
        assert vector.log1p(u) == pytest.approx(math.log1p(u), rel=1e-15, abs=0)
        assert 0 < vector.over_log(1 + u) - math.log1p(u) < 0.06
    for x in np.linspace(-700, 0, 1001):
        assert vector.exp(x) == pytest.approx(math.exp(x), rel=1e-13, abs=0)
