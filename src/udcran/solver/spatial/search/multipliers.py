"""The multipliers and penalties of the augmented Lagrangian, and how they follow each sweep.

    ν ← ν·(d/T)^α         a user's price, from their demand d and their rate T
    λ ← λ + κ·(load - 1)  a pool's
    μ ← μ·power^step      a head's

These are the method of multipliers (Bertsekas, 1982): in its exponential form, on ln T, for ν.

The user is valued at (1 - θ)·d + θ·T, as if only a share θ of their rate were at stake. With a
small θ, users come and go freely, as under a proportional-fair scheduler with a long memory. With
θ near 1, each sub-channel sees the true objective.
"""

import math
from typing import NamedTuple

import numpy as np

from udcran.base.checks import Flags, Floats
from udcran.solver import utility
from udcran.solver.spatial.master import demands
from udcran.solver.spatial.network import Scaled
from udcran.solver.spatial.uplink.schedule import Lagrangian, Schedule
from udcran.solver.spatial.uplink.workspace import live_streams

HARD = 0.997  # The final θ. It is under 1, so that a user with no rate has a finite value.
# κ of a head, over its μ. Higher, and no move may change a head's power; lower, and moves are
# kept whose gain vanishes once μ has followed.
_POWER_PENALTY = 0.5
# κ of a pool is its λ, plus this share of what its time could be worth. Without that, nothing
# would hold back the load of a pool whose price is zero.
_IDLE_PENALTY = 0.1
# Least prices, as shares of the mean, while users and heads still move. A head or a user whose
# price were near zero would be overloaded or starved by the next move. Higher ones waste resources.
_LEAST_FOR_POWER, _LEAST_FOR_RATE = 0.1, 0.2
# On the price of a head that sends nothing, in each sweep. If it fell as fast as the others', the
# streams would keep moving to whichever head had been idle longest.
_IDLE_FALL = 0.7
_FINAL_FLOOR = 0.01  # What is left of those at the end, when they would only cost rate.
_SLACK_POWER = 1e-5  # Of the objective: Σμ if no head needs its power. Less spoils the filters.
_MOST_CHANGE = 5.0  # Of a user's price in one sweep. An unserved user's would be unbounded.
_OVERLOAD = 0.05  # What an overload counts for in the error, even where its price is still zero.
_HIGHEST = 1e30  # Prices grow without end if the minimum rates cannot be met.


class Stage(NamedTuple):
    """How far the annealing has come."""

    share: float  # θ
    alpha: int
    stiffness: float  # on the pools' κ
    fine: float  # 0 while users move; then up to 1, as the least prices fall

    @property
    def is_hard(self) -> bool:
        """Whether θ has its final value."""
        return self.share == HARD


class PowerSteps:
    """A step for each head's ln μ, which shrinks when the head overshoots its budget."""

    _FIRST, _LEAST, _MOST = 0.4, 0.1, 0.6  # Power falls as about μ^-2; over 1, μ would swing.

    def __init__(self, n_rrh: int) -> None:
        self._step, self._last = np.full(n_rrh, self._FIRST), np.zeros(n_rrh)

    def factors(self, power: Floats) -> Floats:
        """What to multiply μ by, if the heads use these shares of their budgets."""
        error = np.log(power.clip(0.2, 20))
        self._step *= np.where(error * self._last < 0, 0.7, 1.15)
        self._step, self._last = self._step.clip(self._LEAST, self._MOST), error
        return np.exp(self._step * error)


class Multipliers:
    """The prices, in the order of `Units`, and each user's demand at them."""

    def __init__(self, scaled: Scaled, prices: Floats) -> None:
        self.scaled, self.network, self.prices = scaled, scaled.network, prices.copy()
        n_rrh, n_limits = len(scaled.rrh), scaled.n_limits
        self._power, self._rate = self.prices[:n_rrh], self.prices[n_limits:]
        self._pools = slice(n_rrh, n_limits - 1)
        self._priced = np.flatnonzero(scaled.users["row"] >= 0)
        self._least_rate = scaled.users["min_rate"][self._priced]
        pool = self.network.pool - n_rrh
        self._airtime = np.bincount(pool, self.network.cost) / np.bincount(pool)
        self._steps = PowerSteps(n_rrh)
        self.user_rate = np.zeros(len(scaled.users))
        self._worth = float(prices[:n_limits].sum())  # Σ ω·T, once there are rates
        self._demand = self._demand_now()
        self.error = (
            math.inf
        )  # What the last sweep's misses are worth, as a share of the objective.

    def has_unserved(self) -> bool:
        """Whether a user who must be served had no rate in the last sweep."""
        return not self.user_rate[self._priced].all()

    def lagrangian(self, stage: Stage) -> Lagrangian:
        """The terms of the next sweep."""
        users = np.zeros(len(self.user_rate), utility.UTILITY)
        users["weight"], users["start"] = self.scaled.users["weight"], 1 - stage.share
        if len(self._priced):
            users["price"][self._priced] = self._rate
            users["scale"][self._priced] = stage.share / len(self.network.gain) / self._demand
            users["alpha"][self._priced] = np.where(self._is_exact(), 1, stage.alpha)
        penalty = self.prices[: self.scaled.n_limits] * _POWER_PENALTY
        could_earn = self._worth / np.maximum(self._airtime * self.user_rate.sum(), 1)
        penalty[self._pools] = self.prices[self._pools] + _IDLE_PENALTY * could_earn
        penalty[self._pools] *= stage.stiffness
        return Lagrangian(self.prices, penalty, users)

    def follow(self, stage: Stage, terms: Lagrangian, schedule: Schedule) -> None:
        """Move the prices, after a sweep with these terms."""
        patterns, use = schedule.patterns, schedule.use.mean(axis=0)
        live = live_streams(patterns)
        user, power, rate = patterns.user[live], patterns.power[live], patterns.rate[live]
        self.user_rate = np.bincount(user, rate, len(self.user_rate)) / len(live)
        floor = _FINAL_FLOOR**stage.fine
        if len(self._priced):
            self._follow_rates(stage, terms.utility["alpha"][self._priced], floor)
        self._worth = float(self.scaled.rate_prices(self.prices) @ self.user_rate) or self._worth

        self._set_error(use)

        # Half steps while users move, as the load then jumps from sweep to sweep.
        excess = np.minimum(use[self._pools] - 1, 1) * (1.0 if stage.fine else 0.5)
        moved = self.prices[self._pools] + terms.penalty[self._pools] * excess
        self.prices[self._pools] = moved.clip(0, _HIGHEST)

        self._follow_power(
            use[: len(self._power)], _damping(terms.utility[user], power, rate), floor
        )

    def _follow_power(self, spent: Floats, damping: float, floor: float) -> None:
        """The prices of the heads that send move together, and then apart."""
        mu, sends = self._power, spent > 0
        mean = float(mu @ spent / mu[sends].sum()) if sends.any() else 1.0
        factors = min(max(mean, 0.5), 10) * self._steps.factors(spent / mean)
        mu *= np.where(sends, factors**damping, _IDLE_FALL)
        least = _LEAST_FOR_POWER * floor * mu[sends].mean() if sends.any() else 0.0
        mu[:] = mu.clip(max(_SLACK_POWER * self._worth / len(mu), least), _HIGHEST)

    def _set_error(self, use: Floats) -> None:
        missed = float(self.prices[: len(use)] @ (abs(use - 1) * (use > 0)))
        missed += float(self._rate @ abs(self.user_rate[self._priced] - self._demand))
        self.error = missed / self._worth + _OVERLOAD * max(use.max() - 1, 0.0)

    def _follow_rates(self, stage: Stage, alpha: Floats, floor: float) -> None:
        """The new ν goes with the demand that it makes, which a few damped steps find."""
        seen = (1 - stage.share) * self._demand + stage.share * self.user_rate[self._priced]
        step = alpha * (1.0 if stage.fine else utility.multiplier_step(self.network.term))
        old, demand = self._rate.copy(), self._demand
        for _ in range(3):
            self._rate[:] = old * ((demand / seen) ** step).clip(1 / _MOST_CHANGE, _MOST_CHANGE)
            self._demand = self._demand_now()
            damped = demand * (self._demand / demand) ** (1 / (1 + step))
            demand = np.where(self._demand > self._least_rate, damped, self._demand)
        if total := self.user_rate.sum():
            mean = self.scaled.rate_prices(self.prices) @ self.user_rate / total
            least = np.where(self._is_exact(), 0.0, _LEAST_FOR_RATE * floor * mean)
            self._rate[:] = np.maximum(self._rate, least)
        self._rate[:] = self._rate.clip(1 / _HIGHEST**5, _HIGHEST)
        self._demand = self._demand_now()

    def _demand_now(self) -> Floats:
        return demands(self.network, self.prices)[self._priced]

    def _is_exact(self) -> Flags:
        return utility.is_exact(self.network.term, self._demand, self._least_rate)


def _damping(users: utility.Utilities, power: Floats, rate: Floats) -> float:
    """One over the elasticity of the power in μ, if that is high: at a low SNR, with a linear U."""
    bend = users["alpha"] * users["scale"] * users["price"] / (users["price"] + users["weight"])
    elastic = power @ (1 / (1e-9 - np.expm1(-rate) * (1 + bend)))
    return min(max(power.sum() / elastic, 0.02), 1.0) if 0 < elastic < math.inf else 1.0
