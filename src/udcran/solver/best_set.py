"""One user's best set of heads on one sub-channel, found without trying all 2^M of them.

A set matters only through its net weight F and gain per price G, and ln φ is concave in (F, G).
So the tangent at any set gives every head a score, and a set can beat a value only if its scores
add up to enough. That prunes a depth-first search to a few nodes.
"""

import math
from typing import NamedTuple

import numpy as np

from udcran.jit import formula, inner
from udcran.solver.column import operate, value_at
from udcran.solver.records import Records

# A head that the user could take. `ahead` is the sum of the positive scores from this head on.
# The last four fields are the search's stack: the state on reaching this head, and its choice.
PICK = np.dtype(
    [
        ("rrh", "i8"),
        ("gain", "f8"),
        ("toll", "f8"),
        ("ahead", "f8"),
        ("net_weight", "f8"),
        ("gain_per_price", "f8"),
        ("least_skipped", "f8"),
        ("taken", "?"),
        ("chosen", "?"),
    ],
    align=True,
)

_MOST_NODES_PER_HEAD = 400  # The worst case is a knapsack; past this the relaxation is the bound.
_FEW_HEADS = 16  # Up to here a plain insertion sort is quickest.


class Aim(NamedTuple):
    """What a search is for."""

    floor: float  # only sets of a higher value matter
    slack: float  # a set this near the best will do
    max_ratio: float


class Tangent(NamedTuple):
    """A set whose value is over the floor has per_weight·F + per_gain·G > needed."""

    per_weight: float
    per_gain: float
    needed: float


@formula
def merit(net_weight: float, gain_per_price: float, max_ratio: float) -> float:
    """φ, continued below zero by F·G - 1, so that sets too weak to be used can be ranked."""
    ratio = net_weight * gain_per_price
    return value_at(net_weight, gain_per_price, max_ratio) if ratio > 1.0 else ratio - 1.0


@formula
def tangent_at(net_weight: float, gain_per_price: float, max_ratio: float, floor: float) -> Tangent:
    """The tangent of ln φ at (F, G), or of ln(F·G) where φ is zero."""
    ratio = net_weight * gain_per_price
    if not ratio > 0.0:
        return Tangent(0.0, 0.0, -1.0)
    rate, spend = operate(net_weight, gain_per_price, max_ratio)
    value = net_weight * rate - spend
    if value <= 0.0 or floor <= 0.0:
        return Tangent(1.0 / net_weight, 1.0 / gain_per_price, 2.0 - math.log(ratio))
    rise = 0.0 if floor == value else value * math.log(floor / value)
    return Tangent(rate, spend / gain_per_price, net_weight * rate + spend + rise)


@inner
def best_set(
    picks: Records, net_weight: float, gain_per_price: float, aim: Aim
) -> tuple[float, float]:
    """Mark as chosen the picks that are best to add to a set that stands at (F, G).

    Returns their value, and a bound on any set's value that is over the floor. If the value is
    not over the floor, the marks mean nothing.
    """
    floor, slack, max_ratio = aim
    _sort_by_gain(picks)
    best_weight, best_gain, best = _greedy(picks, net_weight, gain_per_price, max_ratio)
    floor = max(best + slack, floor)
    tangent = _score(picks, best_weight, best_gain, max_ratio, floor)
    i, least_skipped = 0, np.inf
    for node in range(_MOST_NODES_PER_HEAD * (len(picks) + 1)):
        score = tangent.per_weight * net_weight + tangent.per_gain * gain_per_price
        # The best set's own tangent is free, and nearly always enough; a node's is neither.
        if (
            i < len(picks)
            and score + picks[i].ahead > tangent.needed
            and (
                node <= 2 * len(picks)
                or _has_promise(picks[i:], net_weight, gain_per_price, max_ratio, floor)
            )
        ):
            pick = picks[i]
            pick.net_weight, pick.gain_per_price = net_weight, gain_per_price
            pick.least_skipped = least_skipped
            # Never take a head after skipping a stronger one that costs no more.
            pick.taken = pick.toll < min(least_skipped, net_weight)
            i += 1
            if pick.taken:
                net_weight -= pick.toll
                gain_per_price += pick.gain
                score += _head_score(tangent, pick.gain, pick.toll)
                if score > tangent.needed and merit(net_weight, gain_per_price, max_ratio) > best:
                    best = merit(net_weight, gain_per_price, max_ratio)
                    floor = max(best + slack, floor)
                    for j in range(len(picks)):
                        picks[j].chosen = j < i and picks[j].taken
                    tangent = _score(picks, net_weight, gain_per_price, max_ratio, floor)
            continue
        while i > 0 and not picks[i - 1].taken:
            i -= 1
        if i == 0:
            return best, best + slack
        pick = picks[i - 1]
        pick.taken = False
        net_weight, gain_per_price = pick.net_weight, pick.gain_per_price
        least_skipped = min(pick.least_skipped, pick.toll)
    return best, relaxed_value(picks, picks[0].net_weight, picks[0].gain_per_price, max_ratio)


@inner
def best_single(
    picks: Records, net_weight: float, gain_per_price: float, max_ratio: float
) -> float:
    """Mark as chosen the one best pick, and return its value."""
    best, choice = -np.inf, 0
    for j in range(len(picks)):
        found = merit(net_weight - picks[j].toll, gain_per_price + picks[j].gain, max_ratio)
        if found > best:
            best, choice = found, j
    for j in range(len(picks)):
        picks[j].chosen = j == choice
    return best


@inner
def relaxed_value(
    picks: Records, net_weight: float, gain_per_price: float, max_ratio: float
) -> float:
    """A bound on any set's value: that of all the picks, free of their tolls."""
    for pick in picks:
        gain_per_price += pick.gain
    return value_at(net_weight, gain_per_price, max_ratio)


@inner
def _greedy(
    picks: Records, net_weight: float, gain_per_price: float, max_ratio: float
) -> tuple[float, float, float]:
    """Choose each head, strongest first, that improves the set. Returns F, G and the merit."""
    best = merit(net_weight, gain_per_price, max_ratio) if gain_per_price > 0.0 else -np.inf
    for pick in picks:
        # φ cannot rise unless F·G does.
        weight, gain = net_weight - pick.toll, gain_per_price + pick.gain
        pick.chosen = False
        if weight * gain > net_weight * gain_per_price:
            found = merit(weight, gain, max_ratio)
            if found > best:
                net_weight, gain_per_price, best, pick.chosen = weight, gain, found, True
    return net_weight, gain_per_price, best


@formula
def _head_score(tangent: Tangent, gain: float, toll: float) -> float:
    return tangent.per_gain * gain - tangent.per_weight * toll


@inner
def _score(
    picks: Records, net_weight: float, gain_per_price: float, max_ratio: float, floor: float
) -> Tangent:
    """Score the picks on the tangent at (F, G), and return it."""
    tangent = tangent_at(net_weight, gain_per_price, max_ratio, floor)
    ahead = 0.0
    for j in range(len(picks) - 1, -1, -1):
        ahead += max(_head_score(tangent, picks[j].gain, picks[j].toll), 0.0)
        picks[j].ahead = ahead
    return tangent


@inner
def _has_promise(
    rest: Records, net_weight: float, gain_per_price: float, max_ratio: float, floor: float
) -> bool:
    """Whether, by the tangent at (F, G) itself, some of the rest might lift it over the floor."""
    tangent = tangent_at(net_weight, gain_per_price, max_ratio, floor)
    score = tangent.per_weight * net_weight + tangent.per_gain * gain_per_price
    for pick in rest:
        score += max(_head_score(tangent, pick.gain, pick.toll), 0.0)
    return score > tangent.needed


@inner
def _sort_by_gain(picks: Records) -> None:
    """Shell's sort, strongest first."""
    stride = 1 if len(picks) <= _FEW_HEADS else len(picks) // 4
    while stride:
        for i in range(stride, len(picks)):
            rrh, gain, toll = picks[i].rrh, picks[i].gain, picks[i].toll
            while i >= stride and picks[i - stride].gain < gain:
                low, high = picks[i], picks[i - stride]
                low.rrh, low.gain, low.toll = high.rrh, high.gain, high.toll
                i -= stride
            picks[i].rrh, picks[i].gain, picks[i].toll = rrh, gain, toll
        stride = (stride + 1) // 3 if stride > 1 else 0
