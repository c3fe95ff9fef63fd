"""Deal whole sub-channels out to the users who must be served, where rounding treats them badly.

With few sub-channels for each user, the mix gives most users a fraction that no few swaps make
whole. So each gets a count instead, a matching says which sub-channels those are, and the heads
and powers are found again for these owners alone.
"""

import math
from typing import NamedTuple

import numpy as np

from udcran.solver.records import MAX_MIN, SUM_RATE, Floats, Ints, Model
from udcran.solver.scaling import regroup
from udcran.solver.search import COLD, TOUCH_UP, Search

_WIDE = 0.01  # Swaps do as well as this on a narrower gap.
_ROUNDS, _PATIENCE = 8, 2  # The patience is for rounds in a row that gain nothing.
_PROGRESS = 0.02  # Of the gap.
_LOOSE = 0.3  # Swaps get their full effort if the owners leave this share of the gap to win.
_ROUGH = 1e-3  # The accuracy of each round's prices.
# Between rounds the prices move this far, in logarithms, towards the last owners' prices, which
# run away if those owners cannot meet the minimums.
_BLEND, _MOST_CHANGE = 0.5, 100.0
_HOPE = 0.3  # Max-min aims this share of the gap above the best so far.
_CHOICE = 2.0  # A user's sub-channels come from among their best, this many fair shares of them.
_LARGEST_MATCHING = 2**21  # Entries, which take some tenths of a second.
_DEAREST, _UNREACHED = 1e3, 1e9  # Costs, as shares of the objective: no total of one is the other.
_MOST_NATS, _LEAST_GAIN = 200.0, 1e-100  # These keep a hopeless cost finite.


class Offers(NamedTuple):
    """The sets that one user might take, by (set, group): each head, then the strongest few."""

    weight: float
    gain_per_price: Floats
    toll: Floats


def deal(search: Search) -> None:
    """Raise the best assignment, if its gap is wide and some users must be served."""
    if not 0 < search.model.n_prices - search.model.n_limits <= search.model.n_subchannels:
        return
    prices, idle_rounds = search.prices.copy(), 0
    for _ in range(_ROUNDS):
        gap = search.gap
        if gap <= max(_WIDE, search.tolerance) or (search.stopped and gap < math.inf):
            break
        part = _owned(search, _owners(search, prices), prices)
        if part.relax(accuracy=_ROUGH):
            part.settle(TOUCH_UP)
            if part.bound - max(part.value, search.value) > _LOOSE * gap * search.size:
                part.improve()
            if gap == math.inf:  # Even if time has left it unpolished, the part's serves everyone.
                search.best = None
            search.take(part)
        progressed = search.gap < (1 - _PROGRESS) * gap or gap == math.inf
        idle_rounds = 0 if progressed else idle_rounds + 1
        if idle_rounds == _PATIENCE or search.stopped:
            break
        prices *= np.clip(part.prices / prices, 1 / _MOST_CHANGE, _MOST_CHANGE) ** _BLEND


def _owned(search: Search, owner: Ints, prices: Floats) -> Search:
    """A search in which each sub-channel is closed to all but its owner, if it has one."""
    gain = search.links.gain.take(search.scaled.group_of, axis=2)
    gain *= ((owner < 0) | (owner == np.arange(len(gain))[:, None]))[:, None]
    strength = gain[owner, :, np.arange(len(owner))] * _head_worth(search.model, prices)
    part = Search(regroup(search.scaled, gain), prices, search.tolerance, COLD)
    part.load(owner, strength.argmax(axis=1) == np.arange(strength.shape[1])[:, None])
    return part


def _owners(search: Search, prices: Floats) -> Ints:
    """Each sub-channel's user, by the matching that meets every need at the least cost."""
    from scipy.optimize import linear_sum_assignment

    model, group_of = search.model, search.scaled.group_of
    needs = _needs(search, prices)
    needy = np.flatnonzero(needs)
    worth, taker = _open_market(search, prices)
    counts = _counts(search, prices, needs, worth[group_of].mean())
    lost, reached = np.empty((2, len(needy), len(worth)))
    for row, k in enumerate(needy.tolist()):
        offers = _offers(search, prices, k)
        lost[row] = worth - _value(model, offers, needs[k] / counts[row])
        reached[row] = offers.gain_per_price.any(axis=0)
    if search.stopped or counts.sum() * len(group_of) > _LARGEST_MATCHING:
        counts[:], taker[:] = 1, -1  # Serve everyone, and leave the rest open.
    slots, firsts = np.arange(len(needy)).repeat(counts), counts.cumsum() - counts
    cost = np.clip(lost / (model.n_subchannels * search.size), -_DEAREST, _DEAREST)[slots]
    cost[firsts] = np.where(reached, cost[firsts], _UNREACHED)
    rows, subchannels = linear_sum_assignment(cost[:, group_of])
    owner = taker[group_of]
    owner[subchannels] = needy[slots[rows]]
    return owner


def _needs(search: Search, prices: Floats) -> Floats:
    """The nats that each user's sub-channels should add up to."""
    model, users = search.model, search.model.users
    wanted = np.zeros(len(users))
    if model.objective == MAX_MIN:
        under = (1 - _HOPE) * search.gap if search.value > -math.inf else 0.0
        wanted = users["target"] * math.exp(min(search.bound - under, _MOST_NATS))
    elif model.objective != SUM_RATE:
        wanted = users["target"] / prices[users["price"]]
    return np.maximum(wanted, users["floor"]) * model.n_subchannels


def _open_market(search: Search, prices: Floats) -> tuple[Floats, Ints]:
    """What each group adds to a sum rate if nobody needs it, and who then takes it."""
    worth, taker = np.zeros(len(search.scaled.sizes)), np.zeros(len(search.scaled.sizes), int)
    for k in np.flatnonzero(search.model.users["weight"]).tolist():
        value = _value(search.model, _offers(search, prices, k), 0.0)
        taker[value > worth] = k
        worth = np.maximum(worth, value)
    return worth, taker


def _counts(search: Search, prices: Floats, needs: Floats, worth: float) -> Ints:
    """One sub-channel for each needy user, and the rest where they save most, if over `worth`."""
    model, group_of, needy = search.model, search.scaled.group_of, np.flatnonzero(needs)
    n_spare = model.n_subchannels - len(needy)
    count = np.arange(1, n_spare + 2)
    saving = np.empty((len(needy), n_spare))
    for row, k in enumerate(needy.tolist()):
        weight, gain, toll = _offers(search, prices, k)
        ranked = group_of[np.argsort(-gain[0, group_of], kind="stable")]
        best = ranked[: math.ceil(_CHOICE * model.n_subchannels / len(needy))]
        usual = Offers(weight, *(x[:, best].mean(axis=1, keepdims=True) for x in (gain, toll)))
        saving[row] = np.diff(count * _value(model, usual, needs[k] / count))
        overload = needs[k] / count[:-1] / _most_nats(model)
        saving[row] = np.where(overload > 1, overload / _LEAST_GAIN**2, saving[row])
    falling = np.minimum.accumulate(saving, axis=1).ravel()
    taken = np.argsort(-falling, kind="stable")[:n_spare]
    taken = taken[falling[taken] > worth] if worth > 0 else taken
    return 1 + np.bincount(taken // max(n_spare, 1), minlength=len(needy))


def _offers(search: Search, prices: Floats, k: int) -> Offers:
    heads, weight = search.model.heads, search.model.users["weight"][k]
    gain = search.links.gain[k] * _head_worth(search.model, prices)[:, None]
    order = np.argsort(-gain, axis=0, kind="stable")
    gain, toll = np.take_along_axis(gain, order, 0), (heads["cost"] * prices[heads["pool"]])[order]
    if not search.links.single_rrh:
        gain, toll = (np.concatenate([x, x.cumsum(axis=0)[1:]]) for x in (gain, toll))
    return Offers(weight, gain, toll)


def _value(model: Model, offers: Offers, least_nats: Floats | float) -> Floats:
    """The best offer's φ, when its rate may not be under this."""
    gain, net_weight = np.maximum(offers.gain_per_price, _LEAST_GAIN), offers.weight - offers.toll
    nats = np.log(np.maximum(net_weight * gain, 1.0)) if offers.weight else 0.0
    nats = np.minimum(np.maximum(nats, least_nats), _most_nats(model))
    return (net_weight * nats - np.expm1(nats) / gain).max(axis=0)


def _head_worth(model: Model, prices: Floats) -> Floats:
    return model.heads["snr"] / prices[: len(model.heads)]


def _most_nats(model: Model) -> float:
    return min(math.log(model.max_ratio), _MOST_NATS)
