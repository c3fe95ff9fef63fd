"""What the baselines for shared sub-channels have in common, in plain NumPy.

Channels are scaled so that the noise is 1, and so is each head's mean power over the sub-channels.
Rates are in nats. Each sub-channel has S places for streams; an empty place has a precoder of zero.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from udcran.allocation import Allocation
from udcran.base.checks import Complexes, Flags, Floats, Ints
from udcran.evaluate import assess
from udcran.objectives import LEAST
from udcran.problem import (
    Problem,
    counted_users,
    live_rrhs,
    objective_of,
    pool_index,
    precoder_shape,
    snr_gap,
    usable_links,
)

TINY = 1e-200  # Keeps 0/0 out, far under any power or rate that matters.
# A user who lacks their minimum rate aims this far over it, so that some iterate meets it.
_OVER_MINIMUM = 1.02
# The shares by which rates are cut beyond need, until rounding errors break no limit.
_MARGINS = (1e-10, 1e-7, 1e-4, 1e-2, 0.5)


class Beams(NamedTuple):
    """The streams of every sub-channel. A is the number of antennas of all heads."""

    user: Ints  # (N, S)
    channel: Complexes  # (N, S, A) those users' channels
    precoder: Complexes  # (N, S, A)


class Downlink:
    """A problem in those units."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        n_users, self.n_rrh, self.n_antennas, n_subchannels = precoder_shape(problem)
        live = live_rrhs(problem)
        self.amplitude = np.sqrt(live * problem.max_power_w / n_subchannels)[:, None]
        h = np.sqrt(problem.gain)[:, :, None] if problem.channel is None else problem.channel
        h = h.transpose(3, 0, 1, 2) * self.amplitude
        h = h / np.sqrt(np.reshape(problem.noise_w, (-1, 1, 1)))
        self.channel: Complexes = h.reshape(n_subchannels, n_users, -1)
        self.bps_per_nat = problem.bandwidth_hz / math.log(2)
        self.gap = snr_gap(problem)
        self.cap = min((problem.max_bits_per_hz or math.inf) * math.log(2), 300.0)
        # (M, pools) the share of a pool's time that one nat on every sub-channel takes.
        pool = pool_index(problem)
        time = self.bps_per_nat / np.where(live, problem.fronthaul_bps, np.inf)
        self.cost: Floats = (pool[:, None] == np.arange(pool.max() + 1)) * time[:, None]
        minimum = np.zeros(n_users) if problem.min_rate_bps is None else problem.min_rate_bps
        self.minimum: Floats = minimum / self.bps_per_nat
        weights = problem.weights * counted_users(problem)
        weights = weights / (weights.max() or 1.0)
        self.weights: Floats = np.where((weights == 0) & (minimum > 0), 1e-3, weights)
        self.allowed: Flags = usable_links(problem) & (self.weights > 0)[:, None]

    def per_rrh(self, x: Complexes) -> Floats:
        """(..., M) the squared norms of each head's part of (..., A)."""
        squares = (x.real**2 + x.imag**2).reshape(*x.shape[:-1], self.n_rrh, self.n_antennas)
        return np.asarray(squares.sum(axis=-1))

    def per_antenna(self, x: NDArray[Any]) -> NDArray[Any]:
        """(..., A) from (..., M)."""
        return np.repeat(x, self.n_antennas, axis=-1)

    def rate(self, sinr: Floats) -> Floats:
        """In nats."""
        return np.minimum(np.log1p(sinr / self.gap), self.cap)

    def user_rates(self, user: Ints, rate: Floats) -> Floats:
        """(K,) means over the sub-channels."""
        return np.bincount(user.ravel(), rate.ravel(), len(self.weights)) / len(user)

    def reweighted(self, weights: Floats, user_rate: Floats, step: float) -> Floats:
        """Weights for the next sum rate, moved towards the objective's and the minimums' prices."""
        objective, rate = objective_of(self.problem), user_rate + TINY
        if objective.dual_term == LEAST:
            wanted = weights * self.weights / rate
        else:
            wanted = self.weights / rate if objective.fair else self.weights
        if objective.fair:
            wanted = wanted * (weights @ user_rate + TINY) / (wanted @ user_rate + TINY)
        wanted = np.maximum(wanted, weights * _OVER_MINIMUM * self.minimum / rate)
        moved = weights * np.clip(wanted / (weights + TINY), 0.25, 4.0) ** step
        return np.asarray(np.minimum(moved, 1e30))

    def feasible(self, beams: Beams) -> Allocation:
        """Scale into the power budgets, then lower the rates of any full pool by power control."""
        power = self.per_rrh(beams.precoder)
        most = power.sum(axis=1).mean(axis=0).max()
        beams = beams._replace(precoder=beams.precoder / math.sqrt(max(most, 1.0)))
        own, leak = reception(beams)
        signal, rate = np.abs(own) ** 2, self.rate(sinr_of(own, leak))
        cost = (power > 0) @ self.cost
        load = np.einsum("ns,nsp->p", rate, cost) / len(rate)
        rate = rate / np.where(cost > 0, load, 1.0).max(axis=2, initial=1.0)
        for margin in _MARGINS:
            # Each stream keeps the share x of its power: signal·x = sinr·(1 + leak @ x).
            need = self.gap * np.expm1(rate * (1 - margin)) / (signal + TINY)
            matrix = np.eye(need.shape[1]) - need[..., None] * leak
            share = np.linalg.solve(matrix, need[..., None]).clip(0, 1)
            share = (need[..., None] * (1 + leak @ share)).clip(0, 1)  # Exact for the weak ones.
            allocation = self._unscaled(beams.user, beams.precoder * np.sqrt(share))
            time = assess(self.problem, allocation).fronthaul_time
            if np.bincount(pool_index(self.problem), time).max() <= 1:
                return allocation
        return self._unscaled(beams.user, 0 * beams.precoder)

    def _unscaled(self, user: Ints, scaled: Complexes) -> Allocation:
        precoder = np.zeros(precoder_shape(self.problem), complex)
        scaled = scaled * (np.abs(scaled) > math.sqrt(TINY))  # Its square would lose its digits.
        n, s = np.nonzero(scaled.any(axis=2))
        beams = scaled[n, s].reshape(-1, self.n_rrh, self.n_antennas)
        precoder[user[n, s], :, :, n] = beams * self.amplitude
        return Allocation.precoded(precoder)


def sinr_of(own: Complexes, leak: Floats) -> Floats:
    """(N, S) from `reception`."""
    return np.asarray(np.abs(own) ** 2 / (1 + leak.sum(axis=2)))


def reception(beams: Beams) -> tuple[Complexes, Floats]:
    """(N, S) each stream's amplitude at its user, and (N, S, S) the power heard of the others."""
    heard = beams.channel @ beams.precoder.transpose(0, 2, 1)
    own = np.diagonal(heard, axis1=1, axis2=2)
    return own, (heard.real**2 + heard.imag**2) * (1 - np.eye(own.shape[1]))
