"""Prove the optimum by branching, with a full pricing pass behind every node's bound.

A branch takes a user or a head whose number of sub-channels in one group is fractional in the
mix, and asks for more of them or for fewer. So identical sub-channels are never told apart.
"""

import heapq
import itertools
import math
from typing import NamedTuple

import numpy as np

from udcran.solver.ledger import Ledger
from udcran.solver.records import MASS, OF_GROUP, OF_USER, Floats, Ints, Links
from udcran.solver.scaling import Scaled
from udcran.solver.search import MILD, TOUCH_UP, Search
from udcran.solver.store import subset

_WHOLE = 1e-9  # A count this near a whole number is whole.
# A node is first solved to this share of what is left to prove, and then counts are this rough.
_COARSE, _NEARLY_WHOLE = 0.1, 0.02
_CLOSE = 0.9  # Of the tolerance, so that the last digits of the audit cannot undo the proof.
_CANDIDATES = 3  # Groups that are weighed up for a branch.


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
    columns = np.flatnonzero(root.store.table[MASS, : root.store.size[0]] > 0)
    closed, visited = -math.inf, 0
    while heap and visited < most_nodes and not root.stopped:
        cutoff = root.value + _CLOSE * root.tolerance * (root.value if root.zero == 0 else 1.0)
        if -heap[0].minus_bound <= cutoff:
            break
        node, visited = heapq.heappop(heap), visited + 1
        search = _open(root, node, columns)
        branches = _explore(search, cutoff)
        root.take(search)
        for rules in branches:
            child = Node(-search.bound, next(order), node.rules + rules, search.prices.copy())
            heapq.heappush(heap, child)
        if not branches:
            closed = max(closed, search.bound)
    return max(closed, root.value, -heap[0].minus_bound if heap else -math.inf)


def _open(root: Search, node: Node, columns: Ints) -> Search:
    """A search of the node's problem, started from those of these columns that keep its rules."""
    scaled, origin = _restrict(root.scaled, node.rules)
    search = Search(scaled, node.prices, root.tolerance, MILD)
    search.bound = -node.minus_bound
    groups = root.store.labels[OF_GROUP, columns]
    if len(origin) > len(root.scaled.sizes):
        groups, inherited = np.nonzero(origin[:, None] == groups)
        columns = columns[inherited]
    members = root.store.amount[: len(root.model.heads), columns].T > 0
    reached = scaled.links.gain[root.store.labels[OF_USER, columns], :, groups] > 0
    keeps = ~np.where(members, ~reached, scaled.links.forced[groups]).any(axis=1)
    search.store = subset(root.model, root.store, columns[keeps], scaled.sizes)
    search.store.labels[OF_GROUP, : search.store.size[0]] = groups[keeps]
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
    """Bound a node and round its mix. Returns its branches; none if it is settled."""
    coarse = _COARSE * min((search.bound - cutoff) / search.size, _COARSE**2)
    for accuracy, whole in ((coarse, _NEARLY_WHOLE), (0.0, _WHOLE)):
        if not search.relax(cutoff, accuracy) or search.stopped:
            break
        ledger = search.settle(TOUCH_UP)  # Good allocations prune.
        if search.gap <= _CLOSE * search.tolerance:
            break
        if branches := _branch(search, ledger, whole):
            return branches
    return []


def _branch(search: Search, ledger: Ledger, whole: float) -> list[tuple[Rule, ...]]:
    """Branch where the two sides differ most in their use of the budgets."""
    store, (n_users, n_rrh, _) = search.store, search.links.gain.shape
    mixed = store.table[MASS, : store.size[0]] * search.model.n_subchannels
    use, best = ledger.effect[: ledger.n_prices].T, -1.0
    branches: list[tuple[Rule, ...]] = []
    for looked, g in enumerate(_split_groups(ledger, mixed, search.scaled.sizes, whole)):
        if branches and looked >= _CANDIDATES:
            break
        columns = np.flatnonzero(ledger.of_group == g)
        mass, size = mixed[columns], int(search.scaled.sizes[g])
        users = store.labels[OF_USER, columns] == np.arange(n_users)[:, None]
        having = np.concatenate([users, store.amount[:n_rrh, columns] > 0]) * mass
        count = having.sum(axis=1)
        undecided = (count > whole) & (count < size - whole)
        undecided[n_users:] &= ~search.links.forced[g]
        apart = having @ (use[columns] - mass @ use[columns] / size) * size
        apart /= np.where(undecided, count * (size - count), 1.0)[:, None]
        part = count - np.floor(count)
        score = np.where(undecided, part * (1 - part) * (apart * apart).sum(axis=1), -1.0)
        feature = int(score.argmax())
        if score[feature] > best:
            best, fewer = score[feature], int(count[feature])
            more, less = Rule(g, fewer + 1, feature, True), Rule(g, size - fewer, feature, False)
            branches = [(more,), (less,)]
    return branches


def _split_groups(ledger: Ledger, mixed: Floats, sizes: Ints, whole: float) -> list[int]:
    """The groups with a fractional column, by how far rounding them would move the budgets."""
    use, of_group = ledger.effect[: ledger.n_prices], ledger.of_group
    mean = np.array([np.bincount(of_group, row, len(sizes)) for row in use * mixed]) / sizes
    off = np.abs(mixed - mixed.round())
    spread = np.bincount(of_group, off * ((use - mean[:, of_group]) ** 2).sum(axis=0), len(sizes))
    split = np.unique(of_group[off > whole])
    return split[np.argsort(-spread[split], kind="stable")].tolist()
