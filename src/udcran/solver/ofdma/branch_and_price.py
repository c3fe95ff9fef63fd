"""Prove the optimum: best-first branch and price, with a full pricing pass behind every bound.

Where the relaxed solution gives a user or a head a fractional number y of a group's sub-channels,

    one branch asks for at least ⌊y⌋ + 1 of them, and the other for at most ⌊y⌋.

So identical sub-channels are never told apart, which avoids the search's symmetry.
"""

import heapq
import itertools
import math
from typing import NamedTuple

import numpy as np

from udcran.solver.ofdma.records import MASS, OF_GROUP, OF_USER, Floats, Ints, Links
from udcran.solver.ofdma.rounding.surrogate import Surrogate
from udcran.solver.ofdma.scaling import Scaled
from udcran.solver.ofdma.search import MILD, TOUCH_UP, Search
from udcran.solver.ofdma.working_set import subset

_WHOLE = 1e-9  # A count this near a whole number is whole.
# A node is first solved to this share of what is left to prove, and then counts are this rough.
_COARSE, _NEARLY_WHOLE = 0.1, 0.02
_CLOSE = 0.9  # Of the tolerance, so that the last digits of the audit cannot undo the proof.
_CANDIDATES = 3  # Groups that are compared for a branch.


class Rule(NamedTuple):
    """A `number` of sub-channels of a group all have, or all lack, a user or a head."""

    group: int
    number: int
    feature: int  # user k, or K + head m
    has: bool


class Node(NamedTuple):
    """An open part of the search. The highest bound comes first."""

    minus_bound: float
    order: int
    rules: tuple[Rule, ...]
    prices: Floats


def prove(root: Search, most_nodes: float = math.inf) -> float:
    """Raise the root's best assignment until it is proved, or time is up. Returns the bound."""
    order = itertools.count()
    heap = [Node(-root.bound, next(order), (), root.prices)]
    which = np.flatnonzero(root.columns.table[MASS, : root.columns.size[0]] > 0)
    closed, visited = -math.inf, 0
    while heap and visited < most_nodes and not root.stopped:
        cutoff = root.raised(_CLOSE * root.tolerance)
        if -heap[0].minus_bound <= cutoff:
            break
        node, visited = heapq.heappop(heap), visited + 1
        search = _open(root, node, which)
        branches = _explore(search, cutoff)
        root.take(search)
        for rules in branches:
            child = Node(-search.bound, next(order), node.rules + rules, search.prices.copy())
            heapq.heappush(heap, child)
        if not branches:
            closed = max(closed, search.bound)
    return max(closed, root.value, -heap[0].minus_bound if heap else -math.inf)


def _open(root: Search, node: Node, which: Ints) -> Search:
    """A search of the node's problem, started from those of these columns that keep its rules."""
    scaled, origin = _restrict(root.scaled, node.rules)
    search = Search(scaled, node.prices, root.tolerance, MILD)
    search.bound = -node.minus_bound
    groups = root.columns.labels[OF_GROUP, which]
    if len(origin) > len(root.scaled.sizes):
        groups, inherited = np.nonzero(origin[:, None] == groups)
        which = which[inherited]
    members = root.columns.amount[: len(root.model.heads), which].T > 0
    reached = scaled.links.gain[root.columns.labels[OF_USER, which], :, groups] > 0
    keeps = ~np.where(members, ~reached, scaled.links.forced[groups]).any(axis=1)
    search.columns = subset(root.model, root.columns, which[keeps], scaled.sizes)
    search.columns.labels[OF_GROUP, : search.columns.size[0]] = groups[keeps]
    return search


def _restrict(scaled: Scaled, rules: tuple[Rule, ...]) -> tuple[Scaled, Ints]:
    """The problem under these rules, and the group that each of its groups came from."""
    n_users, n_rrh, n_groups = scaled.links.gain.shape
    origin, sizes, group_of = list(range(n_groups)), scaled.sizes.tolist(), scaled.group_of.copy()
    open_to = np.ones((n_groups + len(rules), n_users + n_rrh), bool)
    forced = np.zeros((n_groups + len(rules), n_rrh), bool)
    for g, count, feature, has in rules:
        if count < sizes[g]:
            new = len(sizes)
            group_of[np.flatnonzero(group_of == g)[:count]] = new
            sizes[g] -= count
            sizes.append(count)
            origin.append(origin[g])
            open_to[new], forced[new], g = open_to[g], forced[g], new
        if has and feature >= n_users:
            forced[g, feature - n_users] = True
        elif has:
            open_to[g, :n_users] = np.arange(n_users) == feature
        else:
            open_to[g, feature] = False
    gain = scaled.links.gain.take(origin, axis=2)
    for g in np.flatnonzero(~open_to[: len(sizes)].all(axis=1)).tolist():
        gain[:, :, g] *= open_to[g, :n_users, None] & open_to[g, n_users:]
    gain.setflags(write=False)
    links = Links(gain, forced[: len(sizes)], scaled.links.single_rrh)
    return scaled._replace(links=links, group_of=group_of, sizes=np.array(sizes)), np.array(origin)


def _explore(search: Search, cutoff: float) -> list[tuple[Rule, ...]]:
    """Bound a node and round its relaxed solution. Returns its branches; none if it is settled."""
    coarse = _COARSE * min((search.bound - cutoff) / search.size, _COARSE**2)
    for accuracy, whole in ((coarse, _NEARLY_WHOLE), (0.0, _WHOLE)):
        if not search.relax(cutoff, accuracy) or search.stopped:
            break
        surrogate = search.local_search(TOUCH_UP)  # Good allocations prune.
        if search.gap <= _CLOSE * search.tolerance:
            break
        if branches := _branch(search, surrogate, whole):
            return branches
    return []


def _branch(search: Search, surrogate: Surrogate, whole: float) -> list[tuple[Rule, ...]]:
    """Branch where the two sides differ most in their use of the budgets."""
    columns, (n_users, n_rrh, _) = search.columns, search.links.gain.shape
    relaxed = columns.table[MASS, : columns.size[0]] * search.model.n_subchannels
    use, best = surrogate.effect[: surrogate.n_prices].T, -1.0
    branches: list[tuple[Rule, ...]] = []
    for looked, g in enumerate(_split_groups(surrogate, relaxed, search.scaled.sizes, whole)):
        if branches and looked >= _CANDIDATES:
            break
        which = np.flatnonzero(surrogate.of_group == g)
        mass, size = relaxed[which], int(search.scaled.sizes[g])
        users = columns.labels[OF_USER, which] == np.arange(n_users)[:, None]
        having = np.concatenate([users, columns.amount[:n_rrh, which] > 0]) * mass
        count = having.sum(axis=1)
        undecided = (count > whole) & (count < size - whole)
        undecided[n_users:] &= ~search.links.forced[g]
        apart = having @ (use[which] - mass @ use[which] / size) * size
        apart /= np.where(undecided, count * (size - count), 1.0)[:, None]
        part = count - np.floor(count)
        score = np.where(undecided, part * (1 - part) * (apart * apart).sum(axis=1), -1.0)
        feature = int(score.argmax())
        if score[feature] > best:
            best, fewer = score[feature], int(count[feature])
            more, less = Rule(g, fewer + 1, feature, True), Rule(g, size - fewer, feature, False)
            branches = [(more,), (less,)]
    return branches


def _split_groups(surrogate: Surrogate, relaxed: Floats, sizes: Ints, whole: float) -> list[int]:
    """The groups with a fractional column, by how far rounding them would move the budgets."""
    use, of_group = surrogate.effect[: surrogate.n_prices], surrogate.of_group
    mean = np.array([np.bincount(of_group, row, len(sizes)) for row in use * relaxed]) / sizes
    off = np.abs(relaxed - relaxed.round())
    spread = np.bincount(of_group, off * ((use - mean[:, of_group]) ** 2).sum(axis=0), len(sizes))
    split = np.unique(of_group[off > whole])
    return split[np.argsort(-spread[split], kind="stable")].tolist()
