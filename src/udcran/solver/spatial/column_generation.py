"""Minimise a Lagrangian dual: pricing passes add columns, and the master moves the prices.

The same loop serves each bound, whose columns are those of its relaxation, and branching, whose
columns are real ones.
"""

from typing import NamedTuple

import numpy as np

from udcran.base.checks import Floats
from udcran.solver.spatial.columns import NO_CUTS, new_cuts
from udcran.solver.spatial.master import Smoothing, dual_parts, next_prices
from udcran.solver.spatial.network import Scaled

_BARRIER = 1e-5  # What the barrier costs, as a share of the objective.
# The least proximal weights. A rate is logarithmic in its power, so the dual is curved in each
# head's price, which the columns alone do not show. In the other prices it can be straight.
_LEAST_FOR_POWER, _LEAST_PROXIMAL = 0.5, 0.01
_FACTORS = np.array([2.0, 0.7, 0.3])  # On the weight of a price that turns, rests, or goes on.
_STILL = 0.02  # A relative change under this has no direction.
_WARMEST, _COLDEST = 0.03, 1e-5  # Temperatures, as shares of the objective.
_SETTLED = 1.5  # A price that still grows by this factor may matter more than the master sees.


class Step(NamedTuple):
    """The state after a pricing pass and a master's solution."""

    dual: float  # the working set's, at the next prices
    gained: float  # what the pass added to it, as a share of the objective
    predicted: float  # what the next prices would take off it, likewise
    settled: bool


class Dual:
    """A working set, and the prices at which to price next."""

    def __init__(self, scaled: Scaled, prices: Floats, proximal: float = 1.0) -> None:
        self.scaled, self.cuts = scaled, new_cuts(scaled)
        self.prices = self.centre = prices
        self.proximal, self.temperature = np.full(len(prices), proximal), _WARMEST * proximal
        self._direction = np.zeros(len(prices))
        self._least_proximal = np.full(len(prices), _LEAST_PROXIMAL)
        self._least_proximal[: len(scaled.rrh)] = _LEAST_FOR_POWER
        self.size = self.priced_total = float(prices[: scaled.network.n_limits].sum())
        self._expected = -np.inf

    def budgets(self, prices: Floats) -> float:
        """Σμ + Σλ + θ + c(ν): with the mean of the sub-channels' values, it is the dual."""
        return dual_parts(self.scaled.network, NO_CUTS, prices)[1]

    def advance(self) -> Step:
        """After a pricing pass at `prices`, move them. The centre moves only to lower duals."""
        network = self.scaled.network
        values, budgets = dual_parts(network, self.cuts, self.prices)
        dual, at_centre = values + budgets, sum(dual_parts(network, self.cuts, self.centre))
        if dual <= at_centre:
            self.centre = self.prices
            self.priced_total = values + float(self.prices[: network.n_limits].sum())
            self.size = min(
                max(self.scaled.size_of(dual), 0.01 * self.priced_total), self.priced_total
            )
        gained = (dual - self._expected) / self.size
        self.temperature = min(
            max(0.5 * gained, 0.3 * self.temperature, _COLDEST), self.temperature
        )
        self.solve_master()
        self._expected = sum(dual_parts(network, self.cuts, self.prices))
        self._adapt()
        predicted = (min(dual, at_centre) - self._expected) / self.size
        settled = bool((self.prices < _SETTLED * self.centre).all())
        return Step(self._expected, gained, predicted, settled)

    def _adapt(self) -> None:
        """Loosen the prices that keep their direction, and stiffen those that turn back."""
        step = np.log(self.prices / self.centre)
        direction = np.sign(step) * (abs(step) > _STILL)
        factor = _FACTORS[(1 + direction * self._direction).astype(int)]
        self.proximal = np.clip(self.proximal * factor, self._least_proximal, 1.0)
        self._direction = direction

    def solve_master(self) -> None:
        """Move `prices`, and leave the columns' shares."""
        barrier = _BARRIER * self.size / len(self.centre)
        smoothing = Smoothing(self.temperature * self.size, barrier, self.proximal)
        self.prices = next_prices(self.scaled.network, self.cuts, self.centre, smoothing)
