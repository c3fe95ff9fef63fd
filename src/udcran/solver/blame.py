"""Whose minimum rates are the cause, when they cannot all be met."""

import math

import numpy as np

from udcran.evaluate import SLACK
from udcran.solver.outcome import Outcome, Shortfall
from udcran.solver.records import Floats
from udcran.solver.search import COLD, Search

_MOST_OF_IT = 0.9  # With no proof, those who make up this share of the cost are named.


def blame(search: Search | None, shares: Outcome, minimum: Floats) -> Shortfall:
    """The fewest users whose minimums, at the prices in hand, are out of reach by themselves.

    Without the others, the bound that those prices give on the common share grows by at most the
    inverse of these users' part in Σ price·minimum. A proof by branching, or at other prices, says
    nothing of any part, so it names everyone.
    """
    needy = np.flatnonzero(minimum)
    cost = (shares.prices.user_price * minimum)[needy]
    if search is None or not 0 < cost.sum() < math.inf:
        return Shortfall(shares.bound_bps, tuple(needy.tolist()))
    part = _MOST_OF_IT
    if shares.bound_bps < 1 - SLACK:
        once = Search(search.scaled, search.prices, search.tolerance, COLD)
        once.relax(math.inf)
        part = search.scaled.to_bps(once.bound) / (1 - 2 * SLACK)
    order = np.argsort(-cost, kind="stable")
    count = np.searchsorted(cost[order].cumsum() / cost.sum(), part, "right") + 1
    return Shortfall(shares.bound_bps, tuple(sorted(needy[order[:count]].tolist())))
