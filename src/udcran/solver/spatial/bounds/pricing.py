"""Prices at which to branch, and each sub-channel's best known value there, by column generation.

The Lagrangian is linear in the rates, so each sub-channel is a problem of its own. The search's
sweep, with no penalties, finds a good column for each.
"""

import math

import numpy as np

from udcran.base.checks import Floats, Ints
from udcran.base.jit import kernel
from udcran.solver.numerics import vector
from udcran.solver.spatial import first_prices
from udcran.solver.spatial.column_generation import Dual
from udcran.solver.spatial.columns import Cuts, best_and_worst, clear, credit
from udcran.solver.spatial.network import Network
from udcran.solver.spatial.search.search import Search
from udcran.solver.spatial.uplink.filters import KEEP
from udcran.solver.spatial.uplink.schedule import Lagrangian, Schedule, Settling
from udcran.solver.spatial.uplink.sweep import Sweep, sweep
from udcran.solver.utility import UTILITY

_PROXIMAL = 0.3  # The search's prices are near the dual's optimum. At 1, they would move slowly.
_ACCURACY = 1e-3  # Of the dual. The bound is higher by about as much.


class Pricing:
    """A working set of real columns. It takes over the search's allocation in hand."""

    def __init__(self, search: Search) -> None:
        self.search, self.network = search, search.network
        prices = first_prices.for_a_bound(search.scaled, search.prices)
        self.dual, self._passes = Dual(search.scaled, prices, _PROXIMAL), 0
        search.take(search.best.beams, prices)
        _add_columns(self.network, search.schedule, self.dual.cuts, self.dual.prices)

    def generate(self, stop: Ints, passes: int, trials: int) -> None:
        """Price and solve the master in turn, until the prices have settled."""
        for turn in range(passes):
            self.price(stop, trials)
            step = self.dual.advance()
            accuracy = min(_ACCURACY, 10 * self.search.run.request.tolerance)
            if stop[0] or (turn and step.settled and max(step.gained, step.predicted) < accuracy):
                return

    def price(self, stop: Ints, trials: int) -> None:
        """Add a column for each sub-channel, at the dual's prices."""
        search, prices = self.search, self.dual.prices
        users = np.zeros(len(self.network.users), UTILITY)
        users["weight"] = search.scaled.rate_prices(prices)
        terms = Lagrangian(prices, np.zeros(self.network.n_limits), users)
        self._passes += 1
        order = np.arange(len(self.network.gain))
        job = Sweep(stop, order, self._passes, Settling(KEEP, 2, 2), searches=True, trials=trials)
        sweep(self.network, terms, search.schedule, search.space, job)
        _add_columns(self.network, search.schedule, self.dual.cuts, prices)

    def start_from(self, powers: Floats) -> None:
        """Where branching found better powers, of users or with gains alone of heads, take them."""
        patterns = self.search.schedule.patterns
        for n in np.flatnonzero(powers.any(axis=1)).tolist():
            sends = np.argsort(-powers[n], kind="stable")[: patterns.user.shape[1]]
            sends = sends[powers[n, sends] > 0]
            user = self._best_users(n, sends, powers[n]) if self.network.gains_alone else sends
            size = patterns.size[n] = len(user)
            patterns.user[n, :size], patterns.power[n, :size] = user, powers[n, sends[:size]]
            patterns.interference_price[n], patterns.rate[n], patterns.heads[n] = 0.0, 0.0, False
            if self.network.gains_alone:
                patterns.heads[n, np.arange(size), sends[:size]] = True

    def _best_users(self, n: int, heads: Ints, powers: Floats) -> Ints:
        """A different one for each of these heads in turn, while there is one."""
        at = self.search.scaled.marginals(self.dual.prices)
        heard = self.network.channel[n].real ** 2 * (powers / at.power)
        sinr = heard / np.maximum(1 + heard.sum(axis=1, keepdims=True) - heard, 1)
        value = (at.rate[:, None] - at.fronthaul) * np.log1p(sinr / self.network.snr_gap)
        value[~self.network.may_send] = -math.inf
        users: list[int] = []
        for m in heads:
            if not value[:, m].max() > 0:
                break
            users.append(int(value[:, m].argmax()))
            value[users[-1]] = -math.inf
        return np.array(users, np.int64)


@kernel
def _add_columns(network: Network, schedule: Schedule, cuts: Cuts, prices: Floats) -> None:
    patterns = schedule.patterns
    for n in range(len(schedule.use)):
        slot = best_and_worst(cuts, n, prices)[2]
        clear(cuts, n, slot)
        vector.copy(cuts.use[n, slot], schedule.use[n], network.n_limits)
        for i in range(patterns.size[n, 0]):
            credit(network, cuts, n, slot, patterns.user[n, i], patterns.rate[n, i])
