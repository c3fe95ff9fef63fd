"""Weighted MMSE precoding (WMMSE), with a power limit for each head.

Each round finds every stream's MMSE receiver u and weight v = ω·(1 + sinr), then the precoders

    w_k = (Σ_j v_j·|u_j|²·h_jᴴ h_j + diag(μ + λ·cost·rate_k / (|w_k|² + τ)))⁻¹ · h_kᴴ·u_k·v_k

The prices μ of the heads' powers and λ of the pools move against their use. The last term is a
reweighted norm in place of the fronthaul's count of links, and drives weak links to zero. Those are
then cut, and a few rounds tune the rest. The start is greedy zero forcing, which also chooses the
users. With gains alone each user has their strongest head, and this is WMMSE power control.
"""

import time
from collections.abc import Iterator
from copy import copy

import numpy as np

from udcran.allocation import Allocation
from udcran.base.checks import Complexes, Floats
from udcran.methods.audit import unless_short
from udcran.methods.baselines.downlink import TINY, Beams, Downlink, reception, sinr_of
from udcran.methods.baselines.user_selection import select_users
from udcran.methods.baselines.zero_forcing import nulling_beams, strongest_rrhs
from udcran.methods.merit import merit
from udcran.problem import Problem, user_limit
from udcran.solver.outcome import Request

# It stops when _PATIENCE stages of _ROUNDS rounds have added under _LEAST_GAIN to the objective.
_ROUNDS, _PATIENCE, _LEAST_GAIN, _MOST_STAGES = 10, 4, 1e-3, 40
_TUNING_ROUNDS = 2  # After the cut at the end of each stage.
_PRICE_STEPS = 3  # In each round. With fewer, the prices lag and the rate suffers.
_FLOOR = 0.03  # Of a first price. From lower, it would not recover in time when its limit binds.
_WEAK = 0.1  # A link is cut if nobody hears it at this share of the noise.
_MOST_ENTRIES = 2**22  # Of the matrices that are held at once: 64 MiB.


def wmmse(problem: Problem, request: Request) -> Allocation:
    """The last of `iterates`, or the latest at the deadline."""
    for allocation in iterates(problem):  # noqa: B007
        if time.perf_counter() >= request.deadline:
            break
    return unless_short("wmmse", problem, allocation)


def iterates(problem: Problem) -> Iterator[Allocation]:
    """The best allocation so far, within the limits: at the start, then after each stage."""
    downlink = Downlink(problem)
    state = _Iteration(downlink)
    best = downlink.feasible(state.beams)
    merits = [merit(problem, best)]
    yield best
    for _ in range(_MOST_STAGES):
        for _ in range(_ROUNDS):
            state.advance()
        found = downlink.feasible(state.pruned())
        if (reached := merit(problem, found)) > merits[-1]:
            best = found
        merits.append(max(reached, merits[-1]))
        yield best
        earlier = merits[-1 - _PATIENCE : -_PATIENCE]
        if earlier and np.allclose(earlier[0][:2], merits[-1][:2], _LEAST_GAIN, 0):
            return


class _Iteration:
    """The precoders, the prices and the users' weights."""

    def __init__(self, downlink: Downlink) -> None:
        self.downlink = downlink
        self.phases = downlink.problem.channel is not None
        user, taken = select_users(downlink, user_limit(downlink.problem))
        self.sends = strongest_rrhs(downlink, user, taken, downlink.n_rrh if self.phases else 1)
        beams = nulling_beams(downlink, user, self.sends)
        if not self.phases:
            beams = beams._replace(precoder=self.sends.astype(beams.channel.dtype))
        self.beams = self._within_budgets(beams, least=TINY)
        self.weights = downlink.weights
        self.sparse = self.phases and bool(downlink.cost.any())
        # (N, S, M) τ: the power at which a link is weak, at the user who hears that head best.
        loudest = downlink.per_rrh(beams.channel * taken[..., None]).max(axis=1, keepdims=True)
        power = downlink.per_rrh(self.beams.precoder)
        self.weak = np.minimum(_WEAK / (loudest + TINY), 0.1 * power.max(axis=2, keepdims=True))
        sinr = sinr_of(*reception(self.beams))
        slope = np.sum(self.weights[user] * sinr / (downlink.gap + sinr)) / len(user)
        self.power_price = np.full(downlink.n_rrh, slope / downlink.n_rrh + TINY)
        self.time_price = np.full(downlink.cost.shape[1], 1e-2)
        self.floors = _FLOOR * self.power_price, _FLOOR * self.time_price

    def advance(self) -> None:
        """One round: receivers, weights, then precoders and prices."""
        downlink, (user, channel, precoder) = self.downlink, self.beams
        own, leak = reception(self.beams)
        signal, noise = np.abs(own) ** 2, downlink.gap * (1 + leak.sum(axis=2))
        rate = downlink.rate(sinr_of(own, leak))
        self.weights = downlink.reweighted(self.weights, downlink.user_rates(user, rate), 0.5)
        # Past the cap a stream gains nothing, so its weight falls until it gives way.
        over = np.maximum(signal / noise / np.expm1(downlink.cap), 1.0)
        weight = self.weights[user] / over
        target = channel.conj() * (weight * own / noise)[..., None]
        harm = weight * signal / noise / (noise + signal)  # v·|u|²
        if self.phases:
            gram = downlink.gap * (channel.conj() * harm[..., None]).transpose(0, 2, 1) @ channel
        else:
            gram = downlink.gap * np.einsum("ns,nsm->nm", harm, channel**2)
        load = rate[..., None] / (downlink.per_rrh(precoder) + self.weak + TINY) * self.sparse
        for _ in range(_PRICE_STEPS):
            ridge = self.power_price + load * (downlink.cost @ self.time_price)
            precoder = self._solve(gram, ridge, target)
            if downlink.gap > 1:  # The gap raises interference, but not a stream's own signal.
                heard = (channel * precoder).sum(axis=2) * own.conj() / (noise + signal)
                precoder /= np.maximum(1 - (downlink.gap - 1) * heard.real, 1 / downlink.gap)[
                    ..., None
                ]
            power = downlink.per_rrh(precoder)
            use = power.sum(axis=1).mean(axis=0)
            self.power_price = _moved(self.power_price, use, self.floors[0])
            if self.sparse:
                use = (load * power).sum(axis=1).mean(axis=0) @ downlink.cost
                self.time_price = _moved(self.time_price, use, self.floors[1])
        self.beams = self._within_budgets(Beams(user, channel, precoder))

    def pruned(self) -> Beams:
        """The precoders without their weak links. The iteration itself keeps them."""
        if not self.sparse:
            return self.beams
        tuned = copy(self)
        free = ~self.downlink.cost.any(axis=1)
        tuned.sends = self.sends & (free | (self.downlink.per_rrh(self.beams.precoder) > self.weak))
        tuned.sparse = False
        for _ in range(_TUNING_ROUNDS):
            tuned.advance()
        return tuned.beams

    def _solve(self, gram: Complexes, ridge: Floats, target: Complexes) -> Complexes:
        if not self.phases:
            return self.sends * target / (gram[:, None] + ridge)
        sends, eye = self.downlink.per_antenna(self.sends), np.eye(gram.shape[1])
        # The second term keeps the matrix regular when a price has fallen to nothing.
        ridge = self.downlink.per_antenna(ridge) + 1e-12 * np.einsum("naa->na", gram).real[:, None]
        if not self.sparse and (sends == sends.any(axis=2, keepdims=True)).all():
            matrix = gram + ridge[:, 0, :, None] * eye  # One for all streams of a sub-channel.
            return sends * np.linalg.solve(matrix, target.transpose(0, 2, 1)).transpose(0, 2, 1)
        precoder, streams = np.zeros_like(target), np.argwhere(sends.any(axis=2))
        for part in np.array_split(streams, 1 + len(streams) * eye.size // _MOST_ENTRIES):
            n, s = part.T
            matrix = gram[n]
            np.einsum("iaa->ia", matrix)[:] += np.where(sends[n, s], ridge[n, s], 1 / TINY)
            precoder[n, s] = np.linalg.solve(matrix, target[n, s, :, None])[..., 0]
        return sends * precoder

    def _within_budgets(self, beams: Beams, least: float = 1.0) -> Beams:
        use = self.downlink.per_rrh(beams.precoder).sum(axis=1).mean(axis=0)
        return beams._replace(precoder=beams.precoder / np.sqrt(max(use.max(), least)))


def _moved(price: Floats, use: Floats, floor: Floats) -> Floats:
    return np.clip(price * np.clip(use, 0.3, 3.0), floor, 1e100)
