"""Random problems, and ways to know their answers that share no code with the solver."""

import itertools

import numpy as np
from hypothesis import strategies as st

import udcran


def network(n_users=3, n_rrh=3, n_subchannels=8, seed=0, *, flat=False, **fields):
    """Rayleigh links whose mean SNRs at equal power lie between 0 and 30 dB."""
    rng = np.random.default_rng(seed)
    snr = 10 ** rng.uniform(0, 3, (n_users, n_rrh, 1))
    fading = np.ones(n_subchannels) if flat else rng.exponential(size=(n_users, n_rrh, n_subchannels))
    defaults = {
        "gain": snr * fading * n_subchannels * 1e-12,
        "noise_w": 1e-12,
        "bandwidth_hz": 1e6,
        "max_power_w": 1.0,
        "fronthaul_bps": rng.uniform(9e6, 14e6, n_rrh),
    }
    return udcran.Problem(**defaults | fields)


@st.composite
def problems(draw, users=4, heads=5, subchannels=24):
    """Any combination of the model's features, with dead links and limits at their extremes."""
    n_users, n_rrh = draw(st.integers(1, users)), draw(st.integers(1, heads))
    n_subchannels = draw(st.integers(n_users, subchannels))
    seed = draw(st.integers(0, 2**20))
    rng = np.random.default_rng(seed)

    def one_of(*values):
        return draw(st.sampled_from(values))

    gain = network(n_users, n_rrh, n_subchannels, seed, flat=draw(st.booleans())).gain
    gain = gain * (rng.random(gain.shape) < one_of(1, 1, 0.6, 0.2)) * one_of(1, 1, 1e-4, 1e5)
    return network(
        n_users,
        n_rrh,
        n_subchannels,
        gain=gain,
        max_power_w=rng.choice(one_of([1.0], [0.0, 0.3, 2.0]), n_rrh),
        fronthaul_bps=rng.choice(one_of([1e7], [2e6, 3e6], [0, 1e5, 2e7, np.inf]), n_rrh),
        weights=rng.choice(one_of([1.0], [0.0, 0.5, 3.0]), n_users),
        fronthaul_pool=one_of(None, rng.integers(0, 3, n_rrh)),
        max_bits_per_hz=one_of(None, None, 1.0, 5.5547),
        snr_gap_db=one_of(0.0, 3.0),
        min_rate_bps=one_of(None, None, rng.choice([0, 2e5, 2e6], n_users)),
        objective=one_of("sum-rate", "proportional-fair", "max-min"),
    )


def subsets(n_rrh):
    """Every non-empty set of heads, as rows of flags."""
    return np.array(list(itertools.product([False, True], repeat=n_rrh))[1:])


def conic_optimum(problem, columns):
    """The best objective when these (sub-channel, user, set) columns share the time, by Clarabel.

    With one column a sub-channel that is the best power allocation; with all of them, it is the
    time-shared problem, whose optimum is the dual's.
    """
    import cvxpy as cp

    n_users, n_rrh, n_subchannels = problem.gain.shape
    n, k, members = (np.array(part) for part in zip(*columns, strict=True))
    noise = problem.noise_w * 10 ** (problem.snr_gap_db / 10)
    snr = problem.gain[k, :, n] * problem.max_power_w / (n_subchannels * noise) * members
    scale = snr.sum(axis=1)  # Keeps the cones' entries near one.
    share, nats = cp.Variable(len(n), nonneg=True), cp.Variable(len(n), nonneg=True)
    power, received = cp.Variable(snr.shape, nonneg=True), cp.Variable(len(n), nonneg=True)
    parts = cp.Variable(snr.shape)
    unit = problem.bandwidth_hz / np.log(2) / n_subchannels
    rate = (k == np.arange(n_users)[:, None]) @ nats
    pool = np.zeros(n_rrh) if problem.fronthaul_pool is None else problem.fronthaul_pool
    time = (pool == np.unique(pool)[:, None]) * (unit / problem.fronthaul_bps) @ members.T
    # received ≤ (Σ sqrt(g·q))² exactly when it splits into parts with part² ≤ g·q·received.
    own = cp.vec(cp.multiply(snr / scale[:, None], power), order="C")
    whole = cp.vec(cp.outer(received, np.ones(n_rrh)), order="C")
    limits = [
        cp.SOC(own + whole, cp.vstack([2 * cp.vec(parts, order="C"), own - whole])),
        received <= cp.sum(parts, axis=1),
        cp.ExpCone(nats - cp.multiply(np.log(scale), share), share, share / scale + received),
        (n == np.arange(n_subchannels)[:, None]) @ share <= 1,
        cp.sum(power, axis=0) <= n_subchannels,
        time @ nats <= 1,
    ]
    if problem.max_bits_per_hz is not None:
        limits.append(nats <= problem.max_bits_per_hz * np.log(2) * share)
    if problem.min_rate_bps is not None:
        limits.append(rate >= problem.min_rate_bps / unit)
    weights = problem.weights
    goal = {
        "sum-rate": weights @ rate,
        "proportional-fair": weights / weights.sum() @ cp.log(rate),
        "max-min": cp.min(rate / weights),
    }[problem.objective]
    value = cp.Problem(cp.Maximize(goal), limits).solve(solver="CLARABEL")
    return unit * (np.exp(value) if problem.objective == "proportional-fair" else value)


def time_shared_optimum(problem):
    """The dual's optimum, from the primal side."""
    n_users, n_rrh, n_subchannels = problem.gain.shape
    columns = itertools.product(range(n_subchannels), range(n_users), subsets(n_rrh))
    return conic_optimum(problem, list(columns))


def brute_force_optimum(problem):
    """The best of all assignments, each with its best powers."""
    n_users, n_rrh, n_subchannels = problem.gain.shape
    choices = list(itertools.product(range(n_users), subsets(n_rrh)))
    everyone = problem.objective != "sum-rate"
    return max(
        conic_optimum(problem, [(n, *choice) for n, choice in enumerate(assignment)])
        for assignment in itertools.product(choices, repeat=n_subchannels)
        if not everyone or len({k for k, _ in assignment}) == n_users
    )
