"""The least of the bounds, each at prices of its own."""

import math
from collections.abc import Callable

import numpy as np

from udcran.base.checks import Floats, Ints
from udcran.solver.spatial import first_prices
from udcran.solver.spatial.bounds import (
    branching,
    by_head,
    dirty_paper,
    interference_free,
    options,
    single_user,
)
from udcran.solver.spatial.column_generation import Dual
from udcran.solver.spatial.network import Marginals, Network, Scaled
from udcran.solver.spatial.running import Run

_MOST_PASSES = 40
_UNSHARED_PASSES = 12  # They cost less than the solve that they spare, and spare its compiling.
_ACCURACY = 1.5e-3  # Of a relaxation's optimum, unless the gap is so small that it would show.
# With a fair objective and this many users for each antenna, gaps are 30% or more. The usual
# accuracy would take most of the solve.
_CROWDED, _ROUGH = 3, 0.03
_FIRST_PROXIMAL = 3.0  # The first step has one column to go by. With less, it raises the bound.
_MOST_GAINS = 2000  # With gains alone and more of them on a sub-channel, dirty paper is far off.
# If dirty paper is under this share of the first bounds of a sum rate, better prices will not bring
# the interference-free bound down to it.
_FAR_BETTER = 0.85
_INTERFERENCE_FREE = "interference-free bound"
_NEVER = np.zeros(1, np.int64)

# Takes the dual, and fills in each sub-channel's bound at its prices.
Relaxation = Callable[[Dual, Ints, Floats], None]


class Proof:
    """The lowest bound so far."""

    def __init__(self, scaled: Scaled, run: Run) -> None:
        self.scaled, self.network, self.run = scaled, scaled.network, run
        self.least, self.name = math.inf, ""  # In the dual's units.
        self.dual, self.prices = math.inf, np.zeros(0)  # The lowest that prices prove, and those.
        self.per_nat = interference_free.stream_cost(self.network)
        self._powers = np.zeros(self.network.gain.shape[:2])
        self._reaches = self.network.gain.any(axis=0)
        self._decoders: list[dirty_paper.Decoder] = []

    @property
    def bound_bps(self) -> float:
        """The objective that no allocation exceeds."""
        return self.scaled.to_bps(self.least)

    def limit(self, value: float, name: str) -> None:
        """Keep a bound, if it is the least."""
        if value < self.least:
            self.least, self.name = value, name

    def offer(self, dual: Dual, prices: Floats, bounds: Floats, name: str) -> float:
        """Keep the bound that the sub-channels' bounds make at these prices, if it is the least.

        A fair objective leaves the prices' scale free. The bounds grow in proportion to it, and
        the best scale makes them and the budgets add up to 1.
        """
        mean = float(bounds.mean())
        total = mean + float(prices[: self.network.n_limits].sum())
        found = []
        for scale in (1.0, 1 / total) if self.scaled.fair and 0 < total < math.inf else (1.0,):
            values, budgets = scale * mean, dual.budgets(scale * prices)
            found.append(values + budgets + 1e-13 * (values + abs(budgets)))
            if found[-1] < self.dual:
                self.dual, self.prices = found[-1], scale * prices
        self.limit(self.dual, name)
        return found[0]

    def begin(self, guess: Floats, prices: Floats) -> None:
        """The first bounds, which are found however late it is."""
        network, bounds = self.network, np.empty(len(self.network.gain))
        dual = Dual(self.scaled, prices)
        for dual.prices in [guess, prices][: 1 + self.run.has_time()]:
            self.interference_free(dual, _NEVER, bounds)
            self.offer(dual, dual.prices, bounds, _INTERFERENCE_FREE)
        if network.cost.all():  # At these prices no stream pays for its fronthaul.
            even = np.zeros(len(prices))
            even[network.n_limits :] = 1.0 if self.scaled.fair else 0.0
            np.maximum.at(even, network.pool, self.scaled.rate_prices(even).max() / network.cost)
            self.offer(dual, even, np.zeros(1), "fronthaul's capacity")
        self.limit(single_user.bound(self.scaled), "single-user bound")

    def beats_unshared(self, prices: Floats, reached_bps: float) -> bool:
        """Whether this is proved to be at least the best with one user on each sub-channel."""
        dual, bounds = Dual(self.scaled, prices, 0.5), np.empty(len(self.network.gain))
        for _ in range(_UNSHARED_PASSES):
            self.interference_free(dual, _NEVER, bounds, most_users=1)
            if self.scaled.to_bps(bounds.mean() + dual.budgets(dual.prices)) <= reached_bps:
                return True
            dual.advance()
        return False

    def relax(self, stop: Ints, prices: Floats, reached_bps: float) -> None:
        """Minimise each relaxation's dual from these prices, until it is seen not to help."""
        scaled, network, first = self.scaled, self.network, self.bound_bps
        # A first guess is nearer than the search's prices for users, and than those of reuse are
        # to a bound that ignores interference.
        afresh = len(prices) > network.n_limits or network.gains_alone
        start = first_prices.guess(scaled) if afresh else first_prices.for_a_bound(scaled, prices)
        if not network.gains_alone or network.gain[0].size <= _MOST_GAINS:
            self._minimise(stop, start, reached_bps, "dirty-paper bound", self.dirty_paper)
        few = network.most_users < min(network.channel.shape[1:])
        if afresh or few or self.per_nat or self.bound_bps > _FAR_BETTER * first:
            self._minimise(stop, start, reached_bps, _INTERFERENCE_FREE, self.interference_free)

    def _minimise(
        self, stop: Ints, prices: Floats, reached_bps: float, name: str, relaxation: Relaxation
    ) -> None:
        dual, least = Dual(self.scaled, prices.copy(), 0.5), math.inf
        _, n_users, n_antennas = self.network.channel.shape
        crowded = self.scaled.fair and n_users > _CROWDED * n_antennas
        dual.proximal[:] = _FIRST_PROXIMAL
        if self.per_nat:
            dual.prices[self.network.n_limits - 1] = 0.05 * dual.priced_total
        for turn in range(_MOST_PASSES):
            gap = 1 - reached_bps / self.bound_bps if self.bound_bps else 0.0
            if gap <= self.run.request.tolerance or stop[0]:
                return
            self._accuracy = min(0.1 * gap, _ROUGH if crowded else _ACCURACY)
            bounds = np.full(len(self.network.gain), math.inf)
            relaxation(dual, stop, bounds)
            least = min(least, self.offer(dual, dual.prices, bounds, name))
            step = dual.advance()
            left = (least - step.dual) / dual.size
            hopeless = step.dual - 2 * left * dual.size > self.least
            if turn > 1 and step.settled and (left < self._accuracy or hopeless):
                return

    def interference_free(
        self, dual: Dual, stop: Ints, bounds: Floats, most_users: int = 0
    ) -> None:
        """With `most_users`, the bound for that many on a sub-channel. It is too quick to stop."""
        network, per_nat = self.network, 0.0 if most_users else self.per_nat
        at = self.scaled.marginals(dual.prices, per_nat)
        ranking = interference_free.new_ranking(network)
        bounds[:] = 0.0
        if not most_users and network.gains_alone and np.greater_equal(*network.gain.shape[1:]):
            cap, most_users = interference_free.cap_of_a_head(network), 1
            by_head.bound(network, at, dual.cuts, ranking, per_nat, cap, bounds)
        network = network._replace(most_users=most_users or network.most_users)
        interference_free.bound(network, at, dual.cuts, ranking, per_nat, bounds)

    def dirty_paper(self, dual: Dual, stop: Ints, bounds: Floats) -> None:
        """Sub-channels that the clock cuts off keep the bounds that they had."""
        at = self.scaled.marginals(dual.prices, self.per_nat)
        costs = np.where(self._reaches, at.fronthaul, np.inf)
        weight = np.maximum(at.rate - costs.min(axis=1), 0.0)
        terms = weight, np.argsort(-weight, kind="stable"), costs.argmin(axis=1), self.per_nat
        slack = 0.2 * self._accuracy * dual.size
        self._decoders = self._decoders or [
            dirty_paper.new_decoder(self.network) for _ in range(self.run.workers)
        ]

        def work(decoder: dirty_paper.Decoder, begin: int, end: int) -> None:
            job = dirty_paper.Job(stop, begin, end, *terms, slack)
            dirty_paper.bound(self.network, at, dual.cuts, decoder, job, self._powers, bounds)

        self.run.spread(work, self._decoders)


class Branching:
    """Branch and bound on every sub-channel, at fixed prices."""

    def __init__(
        self, proof: Proof, dual: Dual, prices: Floats, most_sets: int, group: int
    ) -> None:
        network = proof.network
        self.proof, self.dual, self.prices = proof, dual, prices
        self.at = proof.scaled.marginals(prices)
        self.bounds = np.full(len(network.gain), math.inf)
        self.floor = np.zeros(len(network.gain))
        if network.gains_alone:
            self.menu = options.users_menu(self.at)
            self.cap = interference_free.cap_of_a_head(network)
            self.heads, self.first = _groups(network, self.at, group)
            self.width = int(np.diff(self.first).max())
            proof.interference_free(Dual(proof.scaled, prices), _NEVER, self.floor, most_users=1)
        else:
            self.menu, self.cap = options.sets_menu(network, self.at, most_sets), network.cap
            self.heads, self.first = np.zeros(0, int), np.zeros(2, int)
            self.width = network.gain.shape[1]

    def narrow(self, stop: Ints, nodes: int, slack: float) -> tuple[Floats, int]:
        """Search this many nodes on each. Returns the powers of better columns, and the nodes."""
        network, cuts, run = self.proof.network, self.dual.cuts, self.proof.run
        known = np.maximum((cuts.base - cuts.use @ self.prices).max(axis=1), self.floor)
        found = np.zeros((len(known), network.gain.shape[2 if network.gains_alone else 1]))

        def work(tree: branching.Tree, begin: int, end: int) -> int:
            job = branching.Job(stop, begin, end, nodes, slack, self.cap, self.heads, self.first)
            return branching.bound(
                network, self.at, self.menu, tree, job, known, self.bounds, found
            )

        trees = [
            branching.new_tree(network, self.menu, nodes, self.width) for _ in range(run.workers)
        ]
        spent = sum(run.spread(work, trees))
        self.proof.offer(
            self.dual, self.prices, np.maximum(self.bounds, self.floor), "branching bound"
        )
        return found, spent


def _groups(network: Network, at: Marginals, largest: int) -> tuple[Ints, Ints]:
    """The heads in groups, and where each begins. Heads that reach the same users go together."""
    heard = np.log1p((network.channel.real**2).mean(axis=0))
    overlap, group = heard.T @ heard, np.arange(len(at.power))
    sizes = np.ones(len(group), int)
    while True:
        fits = np.triu(np.outer(sizes > 0, sizes > 0) & (sizes[:, None] + sizes <= largest), 1)
        if not fits.any():
            break
        mean = np.where(fits, overlap / np.maximum(np.outer(sizes, sizes), 1), -1.0)
        one, other = np.unravel_index(mean.argmax(), mean.shape)
        overlap[one] += overlap[other]
        overlap[:, one] += overlap[:, other]
        group[group == other], sizes[one], sizes[other] = one, sizes[one] + sizes[other], 0
    return np.argsort(group, kind="stable"), np.concatenate([[0], np.cumsum(sizes[sizes > 0])])
