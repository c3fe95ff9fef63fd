"""The five methods: what each achieves, keeps to, and refuses."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from networks import network
from scipy.optimize import LinearConstraint, brentq, milp

import udcran
from udcran.errors import InputWarning, RefusalError
from udcran.methods import table
from udcran.methods.paper.cluster import Cluster
from udcran.methods.paper.repair import deselect_rrhs, scale_power
from udcran.solver.outcome import Request

PAPERS_PROBLEM_ONLY = ("exhaustive", "greedy", "equal-power")


def drawn(n_rrh=3, n_users=3, n_subchannels=16, mhz=50, seed=0):
    settings = {
        "layout.rrhs": n_rrh,
        "layout.users": n_users,
        "access.subchannels": n_subchannels,
        "fronthaul.bandwidth": f"{mhz}MHz",
    }
    return udcran.Scenario().with_settings(settings).draw(seed)


METHODS = ("exhaustive", "greedy", "single-rrh", "equal-power", "conventional")


def flat(problem):
    return replace(problem, gain=problem.gain[:, :, :1].repeat(problem.n_subchannels, axis=2))


def run(method, problem, deadline=np.inf):
    """The method's users, powers and rate, once they are seen to be feasible."""
    allocation = table.METHODS[method].allocate(problem, Request(1e-4, deadline))
    user, power_w = allocation.user, allocation.power_w
    audit = udcran.evaluate(problem, user, power_w)
    assert audit.violations == ()
    assert not power_w[:, user < 0].any()
    return user, power_w, audit.objective_bps


def water_filling_bps(problem, gain, budget_w):
    """The most that one head can send on sub-channels with these gains."""
    floor = problem.noise_w / gain
    level = brentq(lambda x: np.maximum(x - floor, 0).sum() - budget_w, 0, budget_w + floor.max())
    return (
        problem.bandwidth_hz / problem.n_subchannels * np.log2(np.maximum(level / floor, 1)).sum()
    )


@pytest.mark.parametrize("method", ["exhaustive", "greedy", "single-rrh", "conventional"])
def test_with_one_head_these_methods_are_all_water_filling(method):
    problem = drawn(n_rrh=1, n_users=4, n_subchannels=128, mhz=100)
    best = water_filling_bps(problem, problem.gain[:, 0].max(axis=0), problem.max_power_w[0])
    assert run(method, problem)[2] == pytest.approx(best, rel=5e-4)


@pytest.mark.parametrize("method", ["exhaustive", "greedy"])
def test_table_one_reaches_the_bound_with_ample_fronthaul(method):
    problem = replace(drawn(4, 4, 128, mhz=60), weights=[1, 2, 0.5, 3])
    assert 0 <= udcran.solve(problem, method).gap < 3e-3


def test_exhaustive_reaches_the_bound_at_very_low_snr():
    problem = drawn(3, 3, 128)
    assert udcran.solve(replace(problem, gain=problem.gain * 1e-5), "exhaustive").gap < 2e-2


def test_the_repair_scales_only_the_heads_over_budget():
    power = np.array([[3.0, 0.5], [1.0, 0.5]])
    assert scale_power(power).tolist() == [[1.5, 0.5], [0.5, 0.5]]


@pytest.mark.parametrize(
    ("cost", "kept"),
    [(0.1, [[1, 1], [1, 1]]), (0.2, [[1, 0], [1, 1]]), (0.3, [[1, 0], [1, 0]]), (9, [[0, 0]] * 2)],
)
def test_the_repair_drops_the_least_contribution_first(cost, kept):
    # With every head, the time is 5.66·cost; less the two weakest in turn, 4.22 and 2.56 times it.
    snr = np.array([[[16.0, 0.01]], [[9.0, 1.0]]])
    cluster = Cluster(snr, np.ones(1), np.full(2, float(cost)), np.arange(2))
    assert deselect_rrhs(cluster, np.zeros(2, int), np.ones((2, 2))).tolist() == kept


@pytest.mark.parametrize("mhz", [3, 12, 100])
def test_single_rrh_uses_one_head_and_beats_conventional(mhz):
    problem = drawn(4, 4, 64, mhz)
    _, power_w, rate = run("single-rrh", problem)
    assert (power_w > 0).sum(axis=0).max() == 1
    assert rate >= run("conventional", problem)[2]


def test_single_rrh_loses_nothing_when_no_user_hears_two_heads():
    problem = drawn(3, 3, 64)
    problem = replace(problem, gain=problem.gain * np.eye(3)[:, :, None])
    assert run("single-rrh", problem)[2] == pytest.approx(udcran.solve(problem).objective_bps, 2e-4)


def best_at_equal_power_bps(problem):
    """How many sub-channels of each kind take each user and set, as an integer programme."""
    gain, counts = np.unique(problem.gain, axis=2, return_counts=True)
    share_w = problem.max_power_w / problem.n_subchannels
    sets = np.array(list(product([0, 1], repeat=problem.n_rrh)))
    amplitude = np.einsum("kmn,sm->nks", np.sqrt(gain * share_w[:, None]), sets)
    bits = np.log2(1 + amplitude**2 / problem.noise_w)
    width_hz = problem.bandwidth_hz / problem.n_subchannels
    limits = [
        LinearConstraint((bits * (sets @ (width_hz / problem.fronthaul_bps))).ravel(), ub=1),
        LinearConstraint(np.kron(np.eye(len(bits)), np.ones(bits[0].size)), ub=counts),
    ]
    value = (bits * problem.weights[:, None]).ravel()
    return (
        -milp(-value, constraints=limits, integrality=1, options={"mip_rel_gap": 2e-5}).fun
        * width_hz
    )


@pytest.mark.parametrize("mhz", [2, 8, 15])
@pytest.mark.parametrize("shape", [lambda problem: problem, flat], ids=["selective", "flat"])
def test_equal_power_sends_equal_shares_and_matches_an_integer_programme(mhz, shape):
    problem = replace(shape(drawn(3, 2, 8, mhz, seed=mhz)), weights=[40, 55])
    _, power_w, rate = run("equal-power", problem)
    assert np.unique(power_w[power_w > 0]) == pytest.approx([problem.max_power_w[0] / 8])
    assert rate == pytest.approx(best_at_equal_power_bps(problem), rel=1.5e-4)


@pytest.mark.parametrize("mhz", [3, 15])
def test_equal_power_settles_a_hundred_tied_subchannels(mhz):
    problem = flat(drawn(4, 4, 128, mhz))
    assert run("equal-power", problem)[2] == pytest.approx(best_at_equal_power_bps(problem), 1.5e-4)


@pytest.mark.parametrize("mhz", [5, 100])
def test_conventional_keeps_to_its_blocks_users_and_time(mhz):
    problem = replace(drawn(3, 4, 20, mhz), home_rrh=[2, 0, 0, 2])
    user, power_w, rate = run("conventional", problem)
    own = np.zeros((3, 20), bool)
    own[0, :6] = own[2, 12:18] = True  # Head 1 has no users, and 20 = 3·6 + 2.
    assert not power_w[~own].any()
    assert set(user[:6]) <= {-1, 1, 2}
    assert set(user[12:18]) <= {-1, 0, 3}
    assert udcran.evaluate(problem, user, power_w).fronthaul_time.max() <= 1 / 3 + 1e-9
    cells = [
        min(
            water_filling_bps(problem, problem.gain[users, m].max(axis=0)[own[m]], 10**-0.6),
            problem.fronthaul_bps[m] / 3,
        )
        for m, users in ((0, [1, 2]), (2, [0, 3]))
    ]
    assert rate == pytest.approx(sum(cells), rel=2e-4)


def test_conventional_takes_the_strongest_live_head_when_none_is_given():
    gain = np.array([[1.0, 3.0, 9.0]])[:, :, None].repeat(3, axis=2)
    problem = udcran.Problem(
        gain, noise_w=1, bandwidth_hz=1, max_power_w=[1, 1, 0], fronthaul_bps=np.inf
    )
    assert run("conventional", problem)[0].tolist() == [-1, 0, -1]


def test_conventional_shares_each_pool_among_its_own_heads():
    problem = replace(
        drawn(3, 3, 12), home_rrh=[0, 1, 2], fronthaul_bps=1e5, fronthaul_pool=["a", "a", "b"]
    )
    audit = udcran.evaluate(problem, *run("conventional", problem)[:2])
    assert audit.fronthaul_time == pytest.approx([0.5, 0.5, 1], rel=1e-3)


def test_conventional_says_when_its_blocks_are_empty():
    with pytest.warns(InputWarning, match="serves nobody"):
        assert run("conventional", drawn(5, 2, 4))[2] == 0


def without(index):
    def change(problem):
        gain = problem.gain.copy()
        gain[index] = 0
        return {"gain": gain}

    return change


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("change", "serves"),
    [
        (without(np.s_[0]), True),
        (without(np.s_[:, 1]), True),
        (without(np.s_[:, :, 3:9]), True),
        (without(np.s_[:]), False),
        (lambda _: {"max_power_w": [0.2, 0, 0.2]}, True),
        (lambda _: {"max_power_w": 0}, False),
        (lambda _: {"fronthaul_bps": [np.inf, 0, 1e9]}, True),
        (lambda _: {"fronthaul_bps": np.inf, "fronthaul_pool": [0, 1, 2]}, True),
        (lambda _: {"fronthaul_bps": 0}, False),
        (lambda _: {"weights": [0, 1, 1], "min_rate_bps": 0}, True),
        (lambda _: {"weights": 0}, False),
    ],
)
def test_dead_and_unlimited_parts_solve_cleanly(method, change, serves):
    problem = replace(drawn(), home_rrh=None)
    assert (run(method, replace(problem, **change(problem)))[2] > 0) == serves


@pytest.mark.parametrize("method", METHODS)
def test_an_snr_gap_acts_as_noise(method):
    problem = drawn()
    noisy = run(method, replace(problem, noise_w=problem.noise_w * 10))[2]
    assert run(method, replace(problem, snr_gap_db=10))[2] == pytest.approx(noisy, rel=2e-3)


FEATURES = [
    ({"objective": "max-min"}, "max-min"),
    ({"objective": "proportional-fair"}, "proportional-fair"),
    ({"min_rate_bps": 1e5}, "minimum rates"),
    ({"max_bits_per_hz": 2}, "modulation cap"),
    ({"fronthaul_pool": [0, 0, 1]}, "2 fronthaul pools"),
]


@pytest.mark.parametrize("method", PAPERS_PROBLEM_ONLY)
@pytest.mark.parametrize(("feature", "name"), FEATURES)
def test_what_is_beyond_the_paper_is_refused_by_name(method, feature, name):
    with pytest.raises(RefusalError, match=f"{method}.*{name}.*fast"):
        run(method, replace(drawn(), **feature))


@pytest.mark.parametrize("method", ["single-rrh", "conventional"])
@pytest.mark.parametrize(("feature", "name"), FEATURES)
def test_the_restricted_benchmarks_honour_it(method, feature, name):
    assert run(method, replace(drawn(), **feature))[2] > 0


@pytest.mark.parametrize("method", ["single-rrh", "conventional"])
def test_minimum_rates_out_of_a_benchmarks_reach_are_refused(method):
    # Two heads together give log2(1 + 4) bit/s, and one to a sub-channel at most log2(1 + 2).
    problem = udcran.Problem(
        np.ones((1, 2, 2)), noise_w=1, bandwidth_hz=1, max_power_w=2, fronthaul_bps=np.inf
    )
    problem = replace(problem, min_rate_bps=2.2)
    assert udcran.solve(problem).status == "optimal"
    with pytest.raises(RefusalError, match=f"{method}.*minimum rates"):
        run(method, problem)


def test_conventional_refuses_fairness_among_more_users_than_a_block_holds():
    problem = replace(drawn(3, 4, 9), home_rrh=[1, 1, 1, 1], objective="max-min")
    with pytest.raises(RefusalError, match="head 1 has more users than its 3 sub-channels"):
        run("conventional", problem)


@pytest.mark.parametrize(
    ("method", "n_rrh"), [("exhaustive", 18), ("equal-power", 24), ("greedy", 200)]
)
def test_a_size_that_cannot_be_finished_is_refused(method, n_rrh):
    with pytest.raises(RefusalError, match=f'{n_rrh} radio heads.*"fast"'):
        run(method, drawn(n_rrh, 8, 32))


@pytest.mark.parametrize(
    ("method", "n_rrh"),
    [
        ("exhaustive", 13),
        ("greedy", 100),
        ("equal-power", 18),
        ("single-rrh", 9),
        ("conventional", 9),
    ],
)
def test_a_deadline_that_has_passed_still_gives_a_feasible_allocation(method, n_rrh):
    assert run(method, drawn(n_rrh, 8, 128), deadline=-np.inf)[2] > 0


# Mean sum rates in Mbit/s from an independent implementation, over 20 other layouts: fast, single
# RRH, equal power and conventional.
@pytest.mark.parametrize(
    ("n_rrh", "n_users", "mhz", "known"),
    [
        (6, 8, 10, [164, 164, 162, 102]),
        (5, 1, 50, [139, 122, 134, 24]),
        (2, 4, 100, [133, 130, 128, 98]),
    ],
)
def test_the_means_agree_with_an_independent_implementation(n_rrh, n_users, mhz, known):
    problems = [drawn(n_rrh, n_users, 128, mhz, seed) for seed in range(20)]
    rates = [
        [udcran.solve(each).objective_bps for each in problems],
        *(
            [run(m, each)[2] for each in problems]
            for m in ("single-rrh", "equal-power", "conventional")
        ),
    ]
    # Both means have this sampling error, and the known ones are rounded.
    error = np.sqrt(2 / 20) * np.std(rates, axis=1, ddof=1) / 1e6
    assert (abs(np.mean(rates, axis=1) / 1e6 - known) <= 3 * error + 0.5).all()


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("objective", ["sum-rate", "max-min"])
def test_single_rrh_keeps_to_one_head_where_few_subchannels_make_it_branch(objective, seed):
    problem = network(3, 4, 5, seed, fronthaul_bps=3e7, objective=objective)
    solution = udcran.solve(problem, "single-rrh")
    assert (solution.power_w > 0).sum(axis=0).max() == 1
