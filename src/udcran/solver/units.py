"""The kernels' units, and the way between them and those of a `Solution`.

Rates are in nats on the whole band, and each budget is 1. The dual variables, or prices, lie in
one vector: the heads' (μ), the pools' (λ), any that an engine adds, then the users' (ν).

    bit/s per watt = unit·μ/P,   bit/s per share of a pool's time = unit·λ

The unit is the objective's for a sum rate, and the bound for a fair one, whose dual is a logarithm.
"""

import math

import numpy as np

from udcran.base.checks import Floats, Ints
from udcran.problem import Problem, objective_of
from udcran.solution import Solution
from udcran.solver.conjugate import size_of, user_terms
from udcran.solver.outcome import Prices

_LARGEST_LOG = 600.0  # No rate comes near this, and a bound cut short by the clock stays finite.


def nat_bps(problem: Problem) -> float:
    """One unit of scaled rate, in bit/s."""
    return problem.bandwidth_hz / math.log(2)


class Units:
    """Where a problem's prices lie, and what they and the dual's values stand for.

    `rrh` lists the heads that have a price, `pool` is where the price of each one's pool is, and
    `n_limits` is the number of prices before the users'.
    """

    def __init__(self, problem: Problem, rrh: Ints, pool: Ints, n_limits: int) -> None:
        self.problem, self.rrh, self.pool, self.n_limits = problem, rrh, pool, n_limits
        self.term, self.fair = objective_of(problem).dual_term, objective_of(problem).fair
        self.nat_bps = nat_bps(problem)
        self.users, self.n_prices, self.unit_bps = user_terms(problem, self.nat_bps, n_limits)

    def to_bps(self, dual: float) -> float:
        """The objective that a value of the dual stands for."""
        return self.unit_bps * (math.exp(min(dual, _LARGEST_LOG)) if self.fair else max(dual, 0.0))

    def size_of(self, dual: float) -> float:
        """What an error in the dual is relative to."""
        return size_of(self.term, dual)

    def rate_prices(self, prices: Floats) -> Floats:
        """(K,) ω = weight + ν, for each nat that a user gets."""
        if self.n_prices == self.n_limits:
            return np.array(self.users["weight"])
        row = self.users["row"]
        return self.users["weight"] + prices[row] * (row >= 0)

    def unscaled(self, prices: Floats, bound_bps: float) -> Prices:
        """The prices in a user's units. Power has none at a dead head, nor has time on fibre."""
        problem, unit = self.problem, bound_bps if self.fair else self.unit_bps
        # In lists, since with a few heads NumPy's calls would take 4% of a solve.
        power, time, given = [0.0] * problem.n_rrh, [0.0] * problem.n_rrh, prices.tolist()
        most_w, rate_bps = problem.max_power_w.tolist(), problem.fronthaul_bps.tolist()
        for m, mu, pool in zip(self.rrh.tolist(), given, self.pool.tolist(), strict=False):
            if rate_bps[m] > 0:
                power[m] = mu * (unit / most_w[m]) if most_w[m] > 0 else 0.0
                time[m] = given[pool] * unit if rate_bps[m] < math.inf else 0.0
        return Prices(
            np.array(power), np.array(time), unit / self.nat_bps * self.rate_prices(prices)
        )

    def resumed(self, start: Solution) -> Floats | None:
        """An earlier solution's prices, or None if they say nothing. Some may not be above zero."""
        if not (start.bound_bps > 0 and 0 < (unit := self._unit_of(start)) < math.inf):
            return None
        prices = np.zeros(self.n_prices)
        prices[: len(self.rrh)] = (start.power_price_bps_per_w * self.problem.max_power_w)[self.rrh]
        np.maximum.at(prices, self.pool, start.fronthaul_price_bps[self.rrh])
        if self.n_prices > self.n_limits:
            above_weight = start.user_price * self.nat_bps - unit * self.users["weight"]
            prices[self.n_limits :] = above_weight[self.users["row"] >= 0]
        return prices / unit if math.isfinite(prices.sum() / unit) else None

    def _unit_of(self, start: Solution) -> float:
        """The weights may have changed, so the prices keep their share of Σ ω·rate."""
        then, weight = float(start.user_price @ start.user_rate_bps), self.users["weight"]
        if self.fair:
            return then
        if self.n_prices > self.n_limits:  # The ν of the users at their minimum is no part of it.
            ratio = start.user_price[weight > 0] / weight[weight > 0]
            return self.nat_bps * float(ratio.min(initial=np.inf))
        now = float(weight @ start.user_rate_bps)
        return self.nat_bps * then / now if now > 0 else 0.0
