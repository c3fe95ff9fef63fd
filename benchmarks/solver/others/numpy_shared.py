"""Shared sub-channels by a script that shares no code with udcran's search.

The users take turns on the sub-channels. Each is sent by their strongest heads, with regularised
zero forcing. Gradient ascent sets the powers, and all rates then fall alike until the fronthaul
holds. Several loads and numbers of heads are tried, and the best allocation is kept.
"""

import itertools

import numpy as np
from numpy.typing import NDArray

import udcran
from benchmarks.solver.cases import Floats

Complexes = NDArray[np.complex128]
Ints = NDArray[np.int64]

LOADS = 0.5, 0.75, 1.0, 1.5  # Streams for each antenna.
STEPS = 80
SOFT_MINIMUM = 12  # The power of the rates that stands for their minimum.


def allocate(problem: udcran.Problem) -> Complexes:
    """(K, M, L, N) precoders, which meet the minimum rates if any of those tried do."""
    given = np.sqrt(problem.gain)[:, :, None] if problem.channel is None else problem.channel
    n_users, n_rrh, antennas, n_subchannels = given.shape
    root_w = np.sqrt(problem.max_power_w / n_subchannels)[:, None, None]
    channel = (given * root_w / np.sqrt(problem.noise_w)).transpose(3, 0, 1, 2) + 0j
    counts = {1} if problem.channel is None else {1, 2, 4, n_rrh}
    least = -(-n_users // n_subchannels)
    sizes = {min(max(round(load * n_rrh * antennas), least), n_users) for load in LOADS}
    found = []
    for size, count in itertools.product(sorted(sizes), sorted(counts)):
        user = _take_turns(channel, size)
        h = np.take_along_axis(channel, user[..., None, None], axis=1)
        beams = _zero_forcing(h, count)
        beams *= np.sqrt(_powers(problem, h, beams, user))[..., None, None]
        precoder = np.zeros(given.shape, complex)
        precoder[user, :, :, np.arange(n_subchannels)[:, None]] = beams
        score = udcran.evaluate(problem, precoder=precoder * root_w)
        found.append((score.feasible, score.objective_bps, precoder * root_w))
    return max(found, key=lambda each: each[:2])[2]


def _take_turns(channel: Complexes, size: int) -> Ints:
    """(N, size) users. Those of one head are spread over the turns."""
    n_subchannels, n_users = channel.shape[:2]
    home = (abs(channel) ** 2).sum(axis=(0, 3)).argmax(axis=1)
    by_head, turns = np.argsort(home, kind="stable"), -(-n_users // size)
    order = np.concatenate([by_head[turn::turns] for turn in range(turns)])
    return np.resize(order, (n_subchannels, size))


def _zero_forcing(h: Complexes, count: int) -> Complexes:
    """(N, S, M, L) unit precoders, each on its user's `count` strongest heads."""
    n_subchannels, size, n_rrh, antennas = h.shape
    rank = np.argsort(np.argsort(-(abs(h) ** 2).sum(axis=3), axis=2), axis=2)
    used, flat = np.repeat(rank < count, antennas, axis=2), h.reshape(n_subchannels, size, -1)
    gram = (flat.conj().transpose(0, 2, 1) @ flat)[:, None] * used[..., None] * used[:, :, None]
    gram += size / n_rrh * np.eye(n_rrh * antennas)
    beams = np.linalg.solve(gram, (flat.conj() * used)[..., None])[..., 0] * used
    return (beams / np.linalg.norm(beams, axis=2, keepdims=True)).reshape(h.shape)


def _powers(problem: udcran.Problem, h: Complexes, beams: Complexes, user: Ints) -> Floats:
    """(N, S) by steps of falling length in their logarithms."""
    heard, share = abs(np.einsum("niml,njml->nij", h, beams)) ** 2, (abs(beams) ** 2).sum(axis=3)
    gap, eye = 10 ** (problem.snr_gap_db / 10), np.eye(user.shape[1])
    own, cross = np.einsum("nii->ni", heard) / gap, heard * (1 - eye)
    nat_bps = problem.bandwidth_hz / np.log(2) / len(h)
    cap = np.log(2) * (problem.max_bits_per_hz or 100)
    pool = (
        np.zeros(problem.n_rrh, int) if problem.fronthaul_pool is None else problem.fronthaul_pool
    )
    power, best = np.ones(user.shape), ((False, 0.0), np.zeros(user.shape))
    minimum_bps = 0.0 if problem.min_rate_bps is None else problem.min_rate_bps
    for step in range(STEPS):
        power /= np.einsum("ns,nsm->m", power, share).max() / len(h) * (1 + 1e-6)
        noise = 1 + np.einsum("nij,nj->ni", cross, power)
        rate = np.minimum(np.log1p(own * power / noise), cap)
        airtime = np.einsum("ns,nsm->m", rate, share > 0) * nat_bps / problem.fronthaul_bps
        fitted = rate / max(np.bincount(pool, airtime).max() * (1 + 1e-6), 1)
        rate_bps = np.bincount(user.ravel(), fitted.ravel(), problem.n_users) * nat_bps + 1e-9
        value, slope = _objective(problem, rate_bps)
        best = max(best, (((rate_bps >= minimum_bps).all(), value), fitted), key=lambda x: x[0])
        slope = slope + slope.mean() * np.minimum(1.1 * minimum_bps / rate_bps, 10) ** SOFT_MINIMUM
        gain = slope[user] * -np.expm1(-rate) * np.where(rate < cap, 1, 0.1)
        loss = power * np.einsum("ni,nij->nj", gain / noise, cross)
        loss += power * (gain / noise).sum() / power.sum()
        power *= np.exp(np.clip(np.log(gain / loss + 1e-9), -1, 1) * (1 - step / STEPS))
    sinr = np.expm1(best[1])
    power = np.linalg.solve(eye * own[..., None] - sinr[..., None] * cross, sinr[..., None])
    return np.maximum(power[..., 0], 0.0)


def _objective(problem: udcran.Problem, rate_bps: Floats) -> tuple[float, Floats]:
    """Its value, and the direction of its gradient."""
    weights = problem.weights
    if problem.objective == "sum-rate":
        return float(weights @ rate_bps), weights
    if problem.objective == "proportional-fair":
        return float(np.exp(np.average(np.log(rate_bps), weights=weights))), weights / rate_bps
    level = rate_bps / weights
    return float(level.min()), (level.min() / level) ** SOFT_MINIMUM / rate_bps
