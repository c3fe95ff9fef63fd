"""The changes of users that a local search can try on a sub-channel, and their predicted gains.

A move adds a user, drops one, or swaps one for another. Trying it takes a few rounds of filters and
powers. Predicting its gain takes about what one stream's filter does, so only the best are tried.

A newcomer at power q reaches filter l with the gain x. That filter then turns away, and by the
matrix inversion lemma its interference grows by only

    q·x / (1 + q·s),        s = G - x/(noise·(1 + sinr))

This is exact if all heads send both streams. With gains alone no filter turns, and s = 0.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from udcran.base.by_reference import by_reference
from udcran.base.checks import Flags, Floats
from udcran.base.jit import formula, inner, reduction
from udcran.solver import utility
from udcran.solver.numerics import complex_rows as rows
from udcran.solver.numerics import vector
from udcran.solver.spatial.network import Network
from udcran.solver.spatial.uplink import filters, fronthaul, head_sets, powers
from udcran.solver.spatial.uplink.head_sets import Choice, Stream
from udcran.solver.spatial.uplink.workspace import (
    Links,
    Pattern,
    Prices,
    Receiver,
    Selection,
    most_streams,
)

MOVE = np.dtype(
    [
        ("gain", "f8"),  # as predicted; -inf for a move that is not to be tried
        ("joins", "i8"),  # a user, or -1
        ("leaves", "i8"),
        ("power", "f8"),  # the newcomer's q, r and π
        ("rate", "f8"),
        ("interference_price", "f8"),
    ]
)


@by_reference
class Moves(NamedTuple):
    """Space for one thread."""

    list: Any  # (2·K,) of MOVE: for each user, adding or dropping them; then swapping them in
    own_value: Floats  # (S,) what each stream earns, less what it pays
    reach: Floats  # (S,) a newcomer's x
    turning: Floats  # (S,) s
    no_heads: Flags  # (M,) a newcomer's
    no_airtime: Floats  # (M,) likewise


def new_moves(network: Network) -> Moves:
    """One for each thread."""
    _, n_users, n_rrh = network.gain.shape
    own_value, reach, turning = np.zeros((3, most_streams(network)))
    candidates, no_heads = np.zeros(2 * n_users, MOVE), np.zeros(n_rrh, bool)
    return Moves(candidates, own_value, reach, turning, no_heads, np.zeros(n_rrh))


@inner
def predict(
    network: Network,
    prices: Prices,
    receiver: Receiver,
    selection: Selection,
    links: Links,
    pattern: Pattern,
    moves: Moves,
) -> None:
    """After `powers.measure`, list the moves from this pattern."""
    size, n_users = pattern.size[0], len(prices.utility)
    reused = network.gains_alone and size > 0
    for move in moves.list:
        move.gain, move.joins, move.leaves, move.power = -np.inf, -1, -1, 0.0
    for i in range(size):
        k, rate = pattern.user[i], pattern.rate[i]
        cost = fronthaul.cost_per_nat(prices.pools, links.airtime[i])[0] * rate
        moves.own_value[i] = utility.value(prices.utility[k], rate) - cost - pattern.power[i]
        relief = _loss(links, moves, size, 0.0, i, pattern.power[i])
        moves.list[k].gain, moves.list[k].leaves = -relief - moves.own_value[i], k
    filters.set_covariance(pattern, receiver, reused)
    usual_rate = vector.total(pattern.rate[:size]) / size if size else 1.0
    free = not fronthaul.price_heads(network, prices, moves.no_airtime, usual_rate)
    if free and not reused:
        filters.factorise(receiver)
    for k in range(n_users):
        if moves.list[k].leaves >= 0 or not utility.is_worth_power(
            prices.utility[k], 0.0, 0.0, 0.0
        ):
            continue
        h, stream, spare = receiver.channel[k], Stream(k, 0.0, 1.0), len(receiver.filters) - 1
        if reused:
            alone = head_sets.choose_one_head(network, prices, receiver, selection, stream)
        elif free and filters.may_use_all(network, prices, k):
            filters.filter_of_all(receiver, k, spare)
            gain = rows.dot(h, receiver.filters[spare]).real
            alone = head_sets.valued(network, prices.utility[k], 1, gain, 0.0, 1.0, 0.0)
        else:
            alone = head_sets.choose_heads(
                network, prices, receiver, selection, stream, moves.no_heads
            )
        for i in range(size):
            moves.reach[i] = rows.overlap(receiver.filters[i], h)
        if size < len(pattern.user):
            _predict_one(network, prices, links, pattern, moves, k, alone, -1, alone.gain)
        rival, gain = _rival(network, prices, links, pattern, moves, k, alone)
        if rival >= 0:
            _predict_one(network, prices, links, pattern, moves, k, alone, rival, gain)


@formula
def _rival(
    network: Network,
    prices: Prices,
    links: Links,
    pattern: Pattern,
    moves: Moves,
    k: int,
    alone: Choice,
) -> tuple[int, float]:
    """The stream that user k had best replace, and their G without it."""
    best, best_gain, top = -1, 0.0, -np.inf
    for i in range(pattern.size[0]):
        through, sinr = moves.reach[i] / links.noise[i], powers.sinr(links, pattern, i)
        gain = alone.gain + through * sinr / (1.0 + sinr)
        if network.gains_alone:
            gain = max(alone.gain, through if _may_send(prices, k, pattern.heads[i]) else 0.0)
        rate = min(vector.log1p(gain * pattern.power[i] / network.snr_gap), network.cap)
        score = utility.value(prices.utility[k], rate) - alone.cost * rate - moves.own_value[i]
        if score > top:
            best, best_gain, top = i, gain, score
    return best, best_gain


@formula
def _may_send(prices: Prices, k: int, heads: Flags) -> bool:
    allowed = False
    for m in range(len(heads)):
        allowed |= heads[m] and prices.may_send[k, m]
    return allowed


@inner
def _predict_one(
    network: Network,
    prices: Prices,
    links: Links,
    pattern: Pattern,
    moves: Moves,
    k: int,
    alone: Choice,
    rival: int,
    gain: float,
) -> None:
    """User k joins with this G, in place of the stream `rival` unless that is -1."""
    size, user = pattern.size[0], prices.utility[k]
    for i in range(size):
        left = moves.reach[i] / (links.noise[i] + pattern.power[i] * links.streams[i].own_gain)
        moves.turning[i] = 0.0 if network.gains_alone else max(gain - left, 0.0)
    choice, price = alone, 1.0
    if rival >= 0:
        choice = head_sets.valued(network, user, 1, gain, alone.cost, price, alone.power)
    if not choice.power > 0.0:
        return
    priced = head_sets.valued(
        network,
        user,
        1,
        gain,
        alone.cost,
        1.0 + _price(links, moves, size, choice.power, rival),
        choice.power,
    )
    power = priced.power if priced.power > 0.0 else 0.1 * choice.power
    rate = vector.log1p(power * gain / network.snr_gap)
    move = moves.list[k if rival < 0 else len(prices.utility) + k]
    move.joins, move.power, move.rate = k, power, rate
    move.interference_price = _price(links, moves, size, power, rival)
    move.gain = utility.value(user, rate) - alone.cost * rate - power
    move.gain -= _loss(
        links, moves, size, power, rival, pattern.power[rival] if rival >= 0 else 0.0
    )
    if rival >= 0:
        move.leaves, move.gain = pattern.user[rival], move.gain - moves.own_value[rival]


@reduction
def _price(links: Links, moves: Moves, size: int, power: float, leaver: int) -> float:
    """The newcomer's π at this power."""
    total = 0.0
    for i in range(size):
        turned = 1.0 + power * moves.turning[i]
        total += links.harm[i] * moves.reach[i] / (turned * turned) * (i != leaver)
    return total


@inner
def _loss(
    links: Links, moves: Moves, size: int, power: float, leaver: int, leaver_power: float
) -> float:
    """What the other streams lose, if each loses in proportion to the logarithm of its noise."""
    total = 0.0
    for i in range(size):
        if i != leaver:
            noise = max(links.noise[i] - leaver_power * links.coupling[leaver, i], 1.0)
            noise += power * moves.reach[i] / (1.0 + power * moves.turning[i])
            total += links.harm[i] * links.noise[i] * math.log(noise / links.noise[i])
    return total


@inner
def apply(move: Any, pattern: Pattern) -> bool:
    """Make the move, unless an earlier one has ruled it out."""
    place = place_of(pattern, move.leaves)
    gone = move.leaves >= 0 and place == pattern.size[0]
    if gone or place == len(pattern.user) or place_of(pattern, move.joins) < pattern.size[0]:
        return False
    put(pattern, place, move.joins, move.power, move.rate, move.interference_price)
    return True


@formula
def switch_head(network: Network, prices: Prices, pattern: Pattern, i: int, m: int) -> bool:
    """Add head m to stream i, or take it away; or where one head sends, make it that one."""
    heads = pattern.heads[i]
    size = filters.count(heads)
    if heads[m]:
        heads[m] = False
        return size > 1
    if size == network.most_heads or (network.gains_alone and pattern.size[0] > 1):
        for other in range(len(heads)):
            heads[other] = False
    heads[m] = True
    return bool(prices.may_send[pattern.user[i], m])


@formula
def leave_alone(network: Network, prices: Prices, pattern: Pattern, n: int, to_beat: float) -> bool:
    """Give one user the whole sub-channel, if with free fronthaul they could beat that value."""
    pattern.size[0] = 0
    for k in range(len(prices.utility)):
        gain = 0.0
        for m in range(len(prices.power)):
            gain += network.gain[n, k, m] / prices.power[m]
        alone = head_sets.valued(network, prices.utility[k], 1, gain, 0.0, 1.0, 0.0)
        if alone.value > to_beat:
            to_beat = alone.value
            put(pattern, 0, k, alone.power, alone.rate, 0.0)
    return bool(pattern.size[0] > 0)


@formula
def place_of(pattern: Pattern, k: int) -> int:
    """User k's stream; or if they have none, the first free place."""
    for i in range(pattern.size[0]):
        if pattern.user[i] == k:
            return i
    return pattern.size[0]


@formula
def put(pattern: Pattern, place: int, k: int, power: float, rate: float, price: float) -> None:
    """Give user k a stream that has no heads yet. With no power, the place is emptied."""
    pattern.size[0] = max(pattern.size[0], place + 1)
    pattern.user[place], pattern.power[place] = k, power
    pattern.rate[place], pattern.interference_price[place] = rate, price
    for m in range(pattern.heads.shape[1]):
        pattern.heads[place, m] = False
