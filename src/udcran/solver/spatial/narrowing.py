"""Narrow the gap by branch and bound on each sub-channel, and use the better columns it meets."""

import math

from udcran.base import clock
from udcran.base.checks import Ints
from udcran.solver.spatial.bounds.pricing import Pricing
from udcran.solver.spatial.bounds.proof import Branching, Proof
from udcran.solver.spatial.search.search import Search, beams_in

_FIRST_NODES, _GROWTH = 100, 5
_RETRIES = 3  # Rounds that follow a finished search, if it met better columns.
_FEW_SETS, _MANY_SETS = 64, 256  # Of heads, valued one by one: briefly, and by `exact`.
_GROUP, _LARGE_GROUP = 8, 12  # With gains alone, heads whose interference is bounded together.
_MOST_NODES = 1_000_000  # In the last round over all sub-channels, if there is no time limit.
# Pricing passes, and moves on each sub-channel in a pass. Fewer leave the prices further from the
# dual's optimum, and the bound higher.
_BRIEF, _THOROUGH = (20, 2), (30, 12)


def branch_briefly(search: Search, proof: Proof, stop: Ints) -> None:
    """Where the relaxations are known to be loose."""
    network = search.network
    few = network.most_users < min(network.channel.shape[1:])
    if not _closed(search, proof) and not stop[0] and (network.gains_alone or few):
        pricing = Pricing(search)
        pricing.generate(stop, *_BRIEF)
        # With groups of heads, or prices for users, those of the relaxations can be nearer.
        grouped = network.gains_alone and len(network.cost) > _GROUP
        both = (grouped or len(proof.prices) > network.n_limits) and proof.prices.all()
        for prices in [pricing.dual.centre, proof.prices][: 1 + both]:
            branching = Branching(proof, pricing.dual, prices, _FEW_SETS, _GROUP)
            branching.narrow(stop, _FIRST_NODES, _slack(search, pricing))


def narrow(search: Search, proof: Proof, stop: Ints) -> None:
    """Rounds of branching, each with several times the nodes of the last."""
    run, nodes, n_subchannels = search.run, _FIRST_NODES, len(search.network.gain)
    branch_briefly(search, proof, stop)
    most = _MOST_NODES / n_subchannels if run.left_s() == math.inf else math.inf
    pricing, finished = Pricing(search), 0
    while not _closed(search, proof) and not stop[0]:
        pricing.generate(stop, *_THOROUGH)
        began, dual = clock.now(), pricing.dual
        branching = Branching(proof, dual, dual.centre, _MANY_SETS, _LARGE_GROUP)
        found, spent = branching.narrow(stop, nodes, _slack(search, pricing))
        took = clock.now() - began
        if stop[0]:
            return
        dual.prices = dual.centre
        pricing.start_from(found)
        pricing.price(stop, _THOROUGH[1])
        search.take(beams_in(search.schedule), dual.centre)
        search.cycle(stop, search.effort._replace(trials=_THOROUGH[1], converging=30))
        finished += spent < nodes
        affordable = 0.9 * run.left_s() / took
        if nodes >= most or finished > (_RETRIES if found.any() else 0) or affordable < 1:
            return
        last = affordable <= _GROWTH * (1 + _GROWTH / 2)  # Then one round takes the time left.
        nodes = int(nodes * (affordable if last else _GROWTH))


def _closed(search: Search, proof: Proof) -> bool:
    """Whether the best allocation is proved to be within the tolerance."""
    within = search.best.objective_bps >= proof.bound_bps * (1 - search.run.request.tolerance)
    return within and search.best.share_met == 1


def _slack(search: Search, pricing: Pricing) -> float:
    return 0.3 * max(search.run.request.tolerance, 1e-6) * pricing.dual.size
