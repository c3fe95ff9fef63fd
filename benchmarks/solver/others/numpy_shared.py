"""Shared sub-channels as a careful user would script them, with no code of udcran's search.

It is weighted MMSE, batched over the sub-channels. In a crowded cell, users take turns. A round
solves for the MMSE beams, in the smaller of their two forms, and then takes a few steps of power
control. While the fronthaul is overloaded, the links that add least to their streams are dropped.
"""

import numpy as np
from numpy.typing import NDArray

import udcran
from benchmarks.solver.cases import Floats

Complexes = NDArray[np.complex128]
Ints = NDArray[np.int64]

ROUNDS = 20
LOADS = 0.6, 0.9, 1.3, np.inf  # Streams for each antenna, on a sub-channel.
_SMALL = 1e-30


def allocate(problem: udcran.Problem, load: float, rounds: int = ROUNDS) -> Complexes:
    """(K, M, L, N) the feasible precoders of the best round."""
    script = Script(problem, load)
    for _ in range(rounds):
        script.advance()
    return script.precoder()


def best_load(problem: udcran.Problem, rounds: int = ROUNDS) -> float:
    """The one that does best here. A user would have to try them all, or know."""

    def merit(load: float) -> tuple[bool, float]:
        found = udcran.evaluate(problem, precoder=allocate(problem, load, rounds))
        return found.feasible, found.objective_bps

    by_size = {streams_for(problem, load): load for load in LOADS}
    return max(by_size.values(), key=merit) if len(by_size) > 1 else LOADS[-1]


def streams_for(problem: udcran.Problem, load: float) -> int:
    """On each sub-channel: enough for everyone to have one."""
    antennas = problem.n_rrh * (1 if problem.channel is None else problem.channel.shape[2])
    least = -(-problem.n_users // problem.n_subchannels)
    return int(min(max(np.rint(load * antennas), least), problem.n_users))


class Script:
    """Noise is 1, a head's mean power is at most 1, and rates are in nats."""

    def __init__(self, problem: udcran.Problem, load: float) -> None:
        self.problem, n_rrh = problem, problem.n_rrh
        given = np.sqrt(problem.gain)[:, :, None] if problem.channel is None else problem.channel
        self.shape, self.root_w = given.shape, np.sqrt(problem.max_power_w / given.shape[3])
        self.user = _take_turns(problem.gain, streams_for(problem, load))
        self.at = np.arange(len(self.user))[:, None]
        scale = self.root_w[:, None] / np.sqrt(problem.noise_w)
        self.h = (given[self.user, :, :, self.at] * scale + 0j).reshape(*self.user.shape, -1)
        self.nat_bps, self.gap = problem.bandwidth_hz / np.log(2), 10 ** (problem.snr_gap_db / 10)
        self.cap = np.log(2) * (problem.max_bits_per_hz or 100)
        pool = np.zeros(n_rrh, int) if problem.fronthaul_pool is None else problem.fronthaul_pool
        self.in_pool = np.equal.outer(pool, np.unique(pool))
        self.cost = self.in_pool * (self.nat_bps / problem.fronthaul_bps)[:, None]
        self.sends = np.ones((*self.user.shape, n_rrh), bool)
        if problem.channel is None:
            self.sends = np.eye(n_rrh, dtype=bool)[problem.gain.sum(2).argmax(1)[self.user]]
        self.head_price, self.pool_price = np.ones(n_rrh), np.zeros(self.cost.shape[1])
        self.weight, self.power = problem.weights.astype(float), np.ones(self.user.shape)
        self.uplink = np.full(self.user.shape, n_rrh / self.user.shape[1])
        self.turn, self.merit, self.short = 0, (-1.0, 0.0), np.ones(problem.n_users)
        self.most = 2 if problem.objective == "max-min" else 100  # On a power, in one step.

    def advance(self) -> None:
        """One round."""
        if self.problem.channel is not None or not self.turn:
            self._steer()
        carrying = self.sends @ self.cost if self.cost.any() else np.zeros((1, 1, 1))
        self._spend()
        for _ in range(3):
            noise, rate = self._hear(self.power)
            self._reweigh(self._totals(rate))
            gross = self.weight[self.user]
            net = np.maximum(gross - (carrying * self.pool_price).sum(2), 1e-3 * gross)
            self.uplink = (
                net * -np.expm1(-rate) / noise * np.where(rate < self.cap, 1, 0.3) + _SMALL
            )
            self.head_price *= self.uplink.sum() / len(rate) / self.head_price.sum()
            price = self.share @ self.head_price + (self.uplink[:, None] @ self.cross)[:, 0]
            floor = noise / self.own
            filled = np.clip(net / price - floor, 0, floor * np.expm1(self.cap) * 1.05)
            self.power += 0.6 * (
                filled.clip(self.power / self.most, self.power * self.most) - self.power
            )
            use = self._spend()
        self.head_price *= np.where(use > 0, use.clip(0.2, 5), 1) ** 0.6
        self.head_price = np.maximum(self.head_price, 1e-4 * self.head_price.mean())
        rate = self._hear(self.power / use.max())[1]
        airtime = (rate[..., None] * carrying).sum((0, 1)) / len(rate)
        self._keep(rate / max(airtime.max(), 1) * (1 - 1e-6))
        if self.cost.any():
            self._relieve(rate, airtime)
        self.turn += 1

    def precoder(self) -> Complexes:
        """The best round's beams, with just the powers that its rates need."""
        beams, own, cross, rate = self.best
        sinr = np.expm1(rate)[..., None]
        power = np.linalg.solve(np.eye(own.shape[1]) * own[..., None] - sinr * cross, sinr)
        sent = beams * np.sqrt(np.maximum(power, 0) * (rate[..., None] > 1e-9))
        precoder = np.zeros(self.shape, complex)
        precoder[self.user, :, :, self.at] = sent.reshape(*rate.shape, *self.shape[1:3])
        return precoder * self.root_w[:, None, None]

    def _steer(self) -> None:
        h, antennas = self.h, self.shape[2]
        size, ridge = h.shape[1], np.repeat(self.head_price, antennas)
        if self.problem.channel is None:
            beams = self.sends + 0j
        elif self.sends.all() and size <= len(ridge):
            gram = h @ (h.conj() / ridge).mT + np.eye(size) / self.uplink[..., None]
            beams = np.linalg.inv(gram).mT @ h.conj() / ridge
        else:
            covariance = (h.conj().mT * self.uplink[:, None]) @ h + np.diag(ridge)
            beams = self._solve(covariance)
        power = beams.real**2 + beams.imag**2
        norm = power.sum(2, keepdims=True) + _SMALL**5
        self.beams = beams / np.sqrt(norm)
        self.share = (power / norm).reshape(*self.sends.shape, antennas).sum(3)
        self.cross = abs(h @ self.beams.mT) ** 2
        self.own = np.einsum("nii->ni", self.cross) / self.gap + _SMALL
        self.cross *= 1 - np.eye(size)

    def _solve(self, covariance: Complexes) -> Complexes:
        """With clusters, each stream has a matrix of its own, as large as the largest cluster."""
        if self.sends.all():
            return np.linalg.solve(covariance, self.h.conj().mT).mT
        sends = np.repeat(self.sends, self.shape[2], axis=2)
        own = np.argsort(~sends, axis=2, kind="stable")[..., : sends.sum(2).max()]
        used = np.take_along_axis(sends, own, 2)
        matrix = covariance[self.at[..., None, None], own[..., None], own[:, :, None]]
        np.einsum("nsaa->nsa", matrix)[:] += ~used / _SMALL
        right, beams = np.take_along_axis(self.h.conj(), own, 2), np.zeros_like(self.h)
        np.put_along_axis(beams, own, np.linalg.solve(matrix, right[..., None])[..., 0] * used, 2)
        return beams

    def _spend(self) -> Floats:
        """Scale the powers to the budgets' worth at their prices. Returns each head's use."""
        use = self.power.ravel() @ self.share.reshape(self.power.size, -1) / len(self.power)
        factor = self.head_price @ (use > 0) / (self.head_price @ use)
        self.power *= factor
        return use * factor

    def _hear(self, power: Floats) -> tuple[Floats, Floats]:
        noise = 1 + (self.cross @ power[..., None])[..., 0]
        return noise, np.minimum(np.log1p(self.own * power / noise), self.cap)

    def _totals(self, rate: Floats) -> Floats:
        return np.bincount(self.user.ravel(), rate.ravel(), self.shape[0]) / len(rate) + _SMALL

    def _reweigh(self, total: Floats) -> None:
        problem, weight = self.problem, self.weight
        if problem.objective == "proportional-fair":
            self.weight = np.sqrt(weight * np.minimum(problem.weights / total, 25 * weight))
        elif problem.objective == "max-min":
            level = weight @ total / (weight @ problem.weights)
            short = (level * problem.weights / total).clip(0.2, 20)
            self.weight = weight * short.clip(0.5, 2) ** 0.3 * (short / self.short) ** 0.6
            self.short = short  # Its change damps the weights' swings.
        elif problem.min_rate_bps is not None:
            short = 1.05 * problem.min_rate_bps / self.nat_bps / total
            self.weight = np.maximum(problem.weights, weight * short.clip(0.5, 2) ** 0.3)

    def _keep(self, rate: Floats) -> None:
        problem, total, met = self.problem, self._totals(rate), 1.0
        if problem.min_rate_bps is not None:
            met = min((total * self.nat_bps / problem.min_rate_bps).min(), 1.0)
        if problem.objective == "sum-rate":
            value = problem.weights @ total
        elif problem.objective == "max-min":
            value = (total / problem.weights).min()
        else:
            value = problem.weights @ np.log(total)
        if (met, value) > self.merit:
            self.merit, self.best = (met, value), (self.beams, self.own, self.cross, rate)

    def _relieve(self, rate: Floats, airtime: Floats) -> None:
        """Price each pool's time, and drop a part of the links of those that are overloaded."""
        worth = self.weight @ self._totals(rate) / len(airtime)
        first = 0.05 * worth * (airtime > 1) / np.maximum(airtime, 1)
        self.pool_price = np.maximum(self.pool_price * airtime.clip(0.5, 1.3) ** 0.7, first)
        if self.problem.channel is None:
            return
        spare = self.sends & (self.share < self.share.max(2, keepdims=True))
        # A link matters as far as the other users would hear the stream without it.
        sent = self.share * self.power[..., None]
        heard = (abs(self.h) ** 2).reshape(*self.sends.shape, -1).sum(3)
        value = sent * (self.uplink[:, None] @ heard + self.head_price) / (rate[..., None] + _SMALL)
        for pool in np.flatnonzero(airtime > 1):
            links = spare & self.in_pool[:, pool]
            if links.any():
                kept = airtime[pool] ** -0.45
                self.sends &= ~links | (value > np.quantile(value[links], 1 - kept))


def _take_turns(gain: Floats, size: int) -> Ints:
    """(N, size) users. Those of one head are spread over the turns."""
    n_users, _, n_subchannels = gain.shape
    by_head, turns = np.argsort(gain.sum(2).argmax(1), kind="stable"), -(-n_users // size)
    order = np.concatenate([by_head[turn::turns] for turn in range(turns)])
    return np.resize(order, (n_subchannels, size))
