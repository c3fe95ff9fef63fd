"""Improve the owners of the sub-channels by cyclic exchanges, each found by linear assignment.

At the heads' and pools' prices, user k's sub-channels S are worth, by water-filling,

    V_k(S) = min over ν ≥ 0 of c_k(ν) + Σ_{n ∈ S} φ_kn(ν)/N.

Each user puts at most one sub-channel back, and takes at most one, so the best exchange for Σ V_k
is a matching. Power control judges the result, and its prices are averaged into those in hand.

Unlike either relaxation, V_k shares no sub-channel's time. That matters at low SNR, where a short
burst on a good sub-channel costs no more power than a steady rate: the relaxed solution then puts
everyone on the same few sub-channels, and says nothing of who should have the rest.
"""

from typing import NamedTuple

import numpy as np

from udcran.base.jit import inner, kernel
from udcran.solver.conjugate import demand, least_rate, level_of
from udcran.solver.ofdma.counting.assignment import match
from udcran.solver.ofdma.pricing.column import capped_rate, operating_point, snr_for, value_at
from udcran.solver.ofdma.records import COUNT, OF_USER, RATE, Columns, Flags, Floats, Ints, Model
from udcran.solver.ofdma.search import MILD, Search

_MOST_TRIES, _PATIENCE = 30, 8  # Power controls, and how many in a row may make no progress.
_PROGRESS = 1e-3  # Of the objective. Max-min aims this much higher, to see who is held by the cap.
_EXCHANGES = 3  # For each try. After the first, this share of the users put nothing back,
_KEEPING = 0.3  # so that they can gain a sub-channel.
# The weight of power control's prices in the average. They are zero at every head but the fullest,
# so with more weight all users crowd onto one head.
_STEP = 0.15
_UNSERVED = 1e6  # What an unmet need costs: more than any sub-channel is worth.
_MOST_ITERATIONS, _RESIDUAL = 40, 1e-6  # For one ν. Five iterations are usual.


class Offers(NamedTuple):
    """Each user's set of heads on each sub-channel, at some prices."""

    members: Flags  # (K, M, N)
    cost: Floats  # (K, N) Σ λ·a
    gain_per_price: Floats  # (K, N) G
    level: float  # of max-min


def exchange(search: Search) -> None:
    """Raise the search's best assignment, which must serve everyone who has a need."""
    model, prices, progressed = search.model, search.prices.copy(), 0
    random = np.random.default_rng(0)
    for tried in range(_MOST_TRIES):
        if search.best is None or not search.is_over() or tried > progressed + _PATIENCE:
            break
        offers = _offers(search, search.best.columns, prices)
        owner = search.allocation(np.ones(len(model.heads)))[0]
        owner[model.users["row"][owner] < 0] = -1
        for turn in range(_EXCHANGES):
            order = random.permutation(len(owner))
            one_each = order[np.unique(owner[order], return_index=True)[1]]
            owner[one_each[random.random(len(one_each)) >= (_KEEPING if turn else 0.0)]] = -1
            spare = np.flatnonzero(owner < 0)
            gains = _gains(model, offers, owner, spare)
            user, place = match(-gains)
            owner[spare[place]] = np.where(gains[user, place] > 0, user, -1)
        other = Search(search.scaled, prices, search.tolerance, MILD)
        _complete(model, offers, owner, other.prices)
        other.resume(owner, offers.members[owner, :, np.arange(len(owner))].T)
        if other.value > search.raised(_PROGRESS):
            progressed = tried
        search.take(other)
        if other.best:
            prices += _STEP * (other.best.prices - prices)


@np.errstate(divide="ignore", over="ignore")  # A link with no gain costs without limit.
def _offers(search: Search, best: Columns, prices: Floats) -> Offers:
    """The sets with the least cost for a nat, at the user's present rate or that of free use."""
    model, heads, n_users = search.model, search.model.heads, len(search.model.users)
    user, table = best.labels[OF_USER, : best.size[0]], best.table[:, : best.size[0]]
    carried = table[COUNT] * table[RATE]
    total = np.bincount(user, carried, n_users) + 1e-300
    usual = np.bincount(user, carried * table[RATE], n_users) / total
    gain = search.links.gain.take(search.scaled.group_of, axis=2)
    gain *= (heads["snr"] / prices[: len(heads)])[:, None]
    cost = (heads["airtime"] * prices[heads["pool"]])[:, None]
    ratio = ((model.users["weight"][:, None, None] - cost) * gain).max(axis=1, keepdims=True)
    rate = np.maximum(
        usual[:, None, None], capped_rate(np.maximum(ratio - 1, 1e-9), model.max_ratio)
    )
    snr_per_nat = snr_for(rate) / rate
    # The candidates are the best head alone, the best two, and so on.
    order = np.argsort(snr_per_nat / gain + cost, axis=1)
    gains, costs = np.take_along_axis(gain, order, 1).cumsum(axis=1), cost[order, 0].cumsum(axis=1)
    last = (snr_per_nat / gains + costs).argmin(axis=1, keepdims=True) * (
        not search.links.single_rrh
    )
    members = order.argsort(axis=1) <= last
    level = level_of(model.objective, search.raised(_PROGRESS))
    return Offers(members, (members * cost).sum(axis=1), (members * gain).sum(axis=1), level)


@kernel
def _gains(model: Model, offers: Offers, owner: Ints, spare: Ints) -> Floats:
    """(K, spare) what each spare sub-channel adds to V_k, over its free use; or zero."""
    gains, held = np.zeros((len(model.users), len(spare))), np.empty(len(owner) + 1, np.int64)
    free = np.empty(len(spare))
    for i in range(len(spare)):
        free[i] = _free_use(model, offers, spare[i])[0]
    for k in range(len(model.users)):
        if model.users[k].row >= 0:
            count = _list_held(owner, k, held)
            without = _water_fill(model, offers, k, held[:count])[0]
            for i in range(len(spare)):
                held[count] = spare[i]
                value = _water_fill(model, offers, k, held[: count + 1])[0]
                gains[k, i] = max(value - without - free[i], 0.0)
    return gains


@kernel
def _complete(model: Model, offers: Offers, owner: Ints, prices: Floats) -> None:
    """Give the spare sub-channels to free use, and each user the ν of their water-filling."""
    held = np.empty(len(owner), np.int64)
    for n in range(len(owner)):
        if owner[n] < 0:
            owner[n] = _free_use(model, offers, n)[1]
    for k in range(len(model.users)):
        if model.users[k].row >= 0:
            price = _water_fill(model, offers, k, held[: _list_held(owner, k, held)])[1]
            prices[model.users[k].row] = max(price, 1e-6 * model.users[k].weight, 1e-100)


@inner
def _list_held(owner: Ints, k: int, held: Ints) -> int:
    count = 0
    for n in range(len(owner)):
        if owner[n] == k:
            held[count], count = n, count + 1
    return count


@inner
def _free_use(model: Model, offers: Offers, n: int) -> tuple[float, int]:
    """The most that sub-channel n adds to a sum rate, and with which user; or -1."""
    most, best = 0.0, -1
    for k in range(len(model.users)):
        net_weight = model.users[k].weight - offers.cost[k, n]
        value = value_at(net_weight, offers.gain_per_price[k, n], model.max_ratio)
        if value > most:
            most, best = value, k
    return most / model.n_subchannels, best


@inner
def _water_fill(model: Model, offers: Offers, k: int, held: Ints) -> tuple[float, float]:
    """V_k of these sub-channels, and its ν, by Newton's method within a bracket."""
    user, cost, gain = model.users[k], offers.cost[k], offers.gain_per_price[k]
    each, price, capacity = 1.0 / model.n_subchannels, np.inf, 0.0
    for n in held:
        if gain[n] > 0.0:  # Start where the first sub-channel comes into use.
            price = min(price, max(cost[n] + 1.0 / gain[n] - user.weight, 0.0))
            capacity += each * capped_rate(np.inf, model.max_ratio)
    need = max(least_rate(user, offers.level), 1e-300)
    if capacity < need:
        return _UNSERVED * (capacity / need - 2.0), 1.0
    low, high, value = price, np.inf, 0.0
    for _ in range(_MOST_ITERATIONS):
        value, wanted, slope = demand(model.objective, user, price, offers.level)
        excess = -wanted
        for n in held:
            net_weight = user.weight + price - cost[n]
            rate, power_cost = operating_point(net_weight, gain[n], model.max_ratio)
            value, excess = value + each * (net_weight * rate - power_cost), excess + each * rate
            if 1.0 - 1e-9 < net_weight * gain[n] < model.max_ratio:
                slope += each / net_weight
        if abs(excess) <= _RESIDUAL * wanted or (price == 0.0 and excess > 0.0):
            break
        low, high = (price, high) if excess < 0.0 else (low, price)
        price -= excess / (slope + 1e-300)
        if not low < price < min(high, 1e100):
            price = 0.5 * (low + high) if high < np.inf else 2.0 * low + user.weight
    return max(value, -_UNSERVED), price
