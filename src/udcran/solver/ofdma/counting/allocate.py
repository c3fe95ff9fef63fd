"""Solve a busy cell: a first answer, the counting bound, then owners, heads and powers."""

import math

import numpy as np

from udcran.base import clock
from udcran.solver.ofdma.counting import assignment
from udcran.solver.ofdma.counting.blocks import Master
from udcran.solver.ofdma.counting.diving import dive
from udcran.solver.ofdma.counting.dual import price_unit
from udcran.solver.ofdma.counting.exchange import exchange
from udcran.solver.ofdma.counting.relaxation import Relaxation
from udcran.solver.ofdma.records import Flags, Floats, Ints, Model
from udcran.solver.ofdma.search import MILD, Search

_BUSY_USERS, _FEW_EACH = 12, 5  # From this many users, with up to this many sub-channels each.
_MOST_GROUPS = 1200  # Each has a row in Newton's system, whose time grows with their cube.
_COLDEST, _LEAST_COLDEST = 4.0, 2e-5  # The last temperature: in tolerances, and at the least.
_RELAXING = 0.6  # Of the time that is left.
_PARTS = 0.3, 0.1, 0.5  # Of the split sub-channels, fixed at once, in each dive.
_WIDE = 0.005  # A wider gap is worth another dive.
_GAP_TO_EXCHANGE = 0.01  # Under this, the exchanges gain too little for their time.
_NEAR = 0.1  # With a wider gap, the prices may have run away.
_ROUGH = 1e-2  # The tolerance of a first answer.


def can_serve_all(model: Model) -> bool:
    """Whether some users have a need, and there is a sub-channel for each of them."""
    return 0 < model.n_prices - model.n_limits <= model.n_subchannels


def is_busy(search: Search) -> bool:
    """Whether to count at once: the time-shared relaxation would be slow, and loose."""
    model, n_needy = search.model, search.model.n_prices - search.model.n_limits
    return can_count(search) and n_needy >= max(_BUSY_USERS, model.n_subchannels / _FEW_EACH)


def can_count(search: Search) -> bool:
    """Whether `count` applies."""
    return can_serve_all(search.model) and len(search.scaled.sizes) <= _MOST_GROUPS


def serve_everyone(search: Search) -> None:
    """A quick allocation in which every need has a sub-channel. The clock does not stop it."""
    snr = assignment.link_snr(search.scaled)
    owner = assignment.with_free_owners(
        search.scaled, snr, assignment.first_owners(search.scaled, snr)
    )
    unstoppable = search.scaled._replace(model=search.model._replace(stop=np.zeros(1, np.int64)))
    first = Search(unstoppable, search.prices, _ROUGH, MILD)
    first.resume(owner, assignment.strongest_heads(search.scaled, owner))
    search.take(first)


@np.errstate(all="ignore")  # Prices run away where minimums are out of reach; `_prices` checks.
def count(search: Search, deadline: float) -> None:
    """Lower the search's bound, with its prices, and raise its best assignment."""
    now, snr = clock.now(), assignment.link_snr(search.scaled)
    relaxation = Relaxation(search, assignment.first_owners(search.scaled, snr))
    coldest = max(_COLDEST * search.tolerance, _LEAST_COLDEST)
    relaxation.solve(coldest, now + _RELAXING * (deadline - now))
    search.bound = min(search.bound, relaxation.bound)
    prices = _prices(search.model, relaxation.master)
    if prices is not None and search.is_over():
        owner = assignment.rounded_owners(relaxation, snr)
        for part in _PARTS:
            _take(search, owner, *dive(relaxation, owner, part))
            if search.gap <= _WIDE or not search.is_over():
                break
    lowest = search.zero < search.bound == relaxation.bound
    if prices is not None and lowest and search.gap < _NEAR:
        search.prices[:] = prices


def reassign(search: Search) -> None:
    """Exchange sub-channels between the users, if the relaxations have left a wide gap."""
    if -math.inf < search.raised(_GAP_TO_EXCHANGE) < search.bound and can_count(search):
        exchange(search)


def _take(search: Search, owner: Ints, members: Flags, master: Master) -> None:
    if (prices := _prices(search.model, master)) is not None:
        other = Search(search.scaled, prices, search.tolerance, MILD)
        other.resume(owner, members)
        search.take(other)


def _prices(model: Model, master: Master) -> Floats | None:
    """As the dual by sub-channels has them, or None if the master has run away."""
    options, needy = master.options[master.options["user"] >= 0], model.users["row"] >= 0
    mean = np.bincount(options["user"], options["share"] * options["price"], len(needy))
    prices = np.r_[master.prices[: model.n_limits], np.maximum(mean, 1e-6 * master.widths)[needy]]
    prices *= price_unit(model, master, prices)
    return prices if ((prices > 0) & (prices < math.inf)).all() else None
