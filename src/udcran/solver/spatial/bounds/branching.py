"""Bound one sub-channel's value by best-first branch and bound over the transmitters' powers.

A node is a box lo ≤ x ≤ hi. Interference only hurts, so in a box no transmitter does better than
with its best option (`options.py`) and power while the others sit at lo. The sum of those values
bounds the box; under a limit of U users, the sum of the U that can count. No optimum has a power
over its water level, which lowers hi. A box is cut where a transmitter's claimed rate is furthest
from its rate at lo, at the middle of the two. The highest open node is a bound at any time.
"""

import math
from typing import NamedTuple

import numpy as np

from udcran.base.checks import Flags, Floats, Ints
from udcran.base.jit import formula, inner, kernel
from udcran.solver.numerics import vector
from udcran.solver.spatial.bounds.options import (
    Menu,
    Options,
    Table,
    load_heads,
    load_users,
    new_options,
    set_by_heads,
    set_by_user,
)
from udcran.solver.spatial.network import Marginals, Network

_MOST_BYTES = 2**27  # Of open nodes, in each thread. A search that fills them ends early.
# The lower half of a box has the same options, so it is cut again at once while its bound is over
# this share of the way from the best known value to the highest open node. A smaller share fills
# the heap with nodes that are never opened, and a larger one computes the same options again.
_CUT_AGAIN = 0.75
_MOST_CUTS = 60  # Of one node, each of which needs a free place in the heap.
_CORNER_EVERY = 8  # Nodes for each corner that is valued: fewer take time, more prune later.
_BETTER = 1e-6  # A corner that gains a smaller share than this is not worth a new column.
_MARGIN = 1e-9  # Covers the relative rounding error of a value or a water level.


class Box(NamedTuple):
    """The node in hand. Each field is (D,), for the transmitters."""

    low: Floats
    high: Floats
    value: Floats  # its best in the box
    excess: Floats  # F times the rate that it claims over its rate at `low`
    middle: Floats  # the power that halves that excess
    counted: Flags  # whether its value is in the box's bound


class Heap(NamedTuple):
    """The open nodes, with the highest bound first."""

    bound: Floats  # (room,)
    place: Ints  # (room,) where each is in `boxes`; past the heap's size, the free places
    boxes: Floats  # (room, 2, D) lo and hi


class Tree(NamedTuple):
    """Space for one thread."""

    options: Options
    box: Box
    heap: Heap


class Job(NamedTuple):
    """Some sub-channels, and how far to search on each."""

    stop: Ints
    begin: int
    end: int
    nodes: int  # for each group
    slack: float  # a bound this near the best known value is good enough
    cap: float
    heads: Ints  # with gains alone, the heads in groups, between which interference is ignored
    first: Ints  # where each group begins


def new_tree(network: Network, menu: Menu, nodes: int, width: int) -> Tree:
    """For this many nodes and transmitters."""
    room = min(4 * nodes + 256, _MOST_BYTES // (16 * width + 16))
    low, high, value, excess, middle = np.zeros((5, width))
    return Tree(
        new_options(network, menu),
        Box(low, high, value, excess, middle, np.zeros(width, bool)),
        Heap(np.empty(room), np.arange(room), np.empty((room, 2, width))),
    )


@kernel
def bound(
    network: Network,
    at: Marginals,
    menu: Menu,
    tree: Tree,
    job: Job,
    known: Floats,
    bounds: Floats,
    found: Floats,
) -> int:
    """Lower `bounds` (N,) towards the `known` values. Returns the number of nodes that it took.

    Where a corner of a box is worth more than is known, its powers go into `found` (N, D).
    """
    groups, spent = len(job.first) - 1, 0
    for n in range(job.begin, job.end):
        if job.stop[0] or bounds[n] <= known[n] + job.slack:
            continue
        total, known_of_group = 0.0, known[n] if groups == 1 else 0.0
        for group in range(groups):
            heads = job.heads[job.first[group] : job.first[group + 1]]
            value, nodes = _search(network, at, menu, tree, job, n, heads, known_of_group, found[n])
            total, spent = total + value, spent + nodes
        bounds[n] = min(bounds[n], total * (1.0 + _MARGIN))
    return spent


@inner
def _search(
    network: Network,
    at: Marginals,
    menu: Menu,
    tree: Tree,
    job: Job,
    n: int,
    heads: Ints,
    known: float,
    found: Floats,
) -> tuple[float, int]:
    """The bound on one group, and the number of nodes that it took."""
    (options, box, heap), table, most_snr = tree, tree.options.table, math.expm1(job.cap)
    if network.gains_alone:
        count, n_users = len(heads), load_heads(network, at, menu, options, n, heads)
    else:
        count = n_users = load_users(network, at, options, n)
    low, high = box.low[:count], box.high[:count]
    for i in range(count):  # A head's whole budget, or all of theirs.
        budget = at.power[options.sender[i]] if network.gains_alone else vector.total(at.power)
        low[i], high[i] = 0.0, len(network.gain) * budget
    size, closed, nodes = _push(heap, 0, np.inf, low, high), known, 0
    while 0 < size < len(heap.bound) - _MOST_CUTS and heap.bound[0] > known + job.slack:
        if nodes > 0 and (nodes >= job.nodes or job.stop[0]):
            break
        top = heap.bound[0]
        size, nodes = _pop(heap, size, low, high), nodes + 1
        if network.gains_alone:
            set_by_user(network, at, options, n, n_users, low)
        else:
            set_by_heads(network, at, menu, options, low)
        for i in range(count):
            _set_value(table, box, i, most_snr)
        value = min(_box_bound(box, count, network.most_users), top)
        if value > known and nodes % _CORNER_EVERY == 0:
            corner = _corner_value(table, low, most_snr)
            if corner > known * (1.0 + _BETTER):
                known = corner
                for i in range(count):
                    found[options.sender[i]] = low[i]
        enough = known + max(job.slack, _CUT_AGAIN * ((top if size else value) - known))
        i, cuts = _widest(box, count), 0
        while i >= 0 and value > enough and cuts < _MOST_CUTS:
            was, low[i] = low[i], box.middle[i]
            size = _push(heap, size, value, low, high)  # The upper half.
            low[i], high[i] = was, box.middle[i]
            _set_value(table, box, i, most_snr)
            value = min(_box_bound(box, count, network.most_users), value)
            i, cuts = _widest(box, count), cuts + 1
        if i >= 0 and value > known + job.slack:
            size = _push(heap, size, value, low, high)
        else:
            closed = max(closed, value)
    return max(closed, known, heap.bound[0] if size else 0.0), nodes


@formula
def _set_value(table: Table, box: Box, i: int, most_snr: float) -> None:
    """Transmitter i's best value in the box, and where the box would be cut for it."""
    low, high = box.low[i], box.high[i]
    best, level, power, gain, weight = -low, 0.0, low, 1.0, 0.0
    for option in range(table.size[i] - 1, -1, -1):
        its_weight, its_gain = table.weight[i, option], table.gain[i, option]
        inverse = 1.0 / its_gain
        level = max(level, its_weight - inverse)
        x = max(min(its_weight - inverse, most_snr * inverse, high), low)
        snr = min(x * its_gain, most_snr)
        if its_weight * vector.over_log(1.0 + snr) - x > best:
            value = its_weight * vector.log1p(snr) - x
            if value > best:
                best, power, gain, weight = value, x, its_gain, its_weight
    box.high[i] = min(high, level)
    box.value[i] = best if low <= level * (1.0 + _MARGIN) else -np.inf
    ratio = (power - low) * gain / (1.0 + low * gain)
    box.excess[i] = weight * vector.log1p(ratio)
    box.middle[i] = low + (power - low) / (1.0 + math.sqrt(1.0 + ratio))


@formula
def _box_bound(box: Box, count: int, most_users: int) -> float:
    """The sum over those who surely send, and the best of the others for whom there is room."""
    total, n_counted = 0.0, 0
    for i in range(count):
        box.counted[i] = box.low[i] > 0.0 or count <= most_users
        if box.counted[i]:
            total, n_counted = total + box.value[i], n_counted + 1
    for _ in range(min(count, most_users) - n_counted):
        best = -1
        for i in range(count):
            if not box.counted[i] and (best < 0 or box.value[i] > box.value[best]):
                best = i
        box.counted[best], total = True, total + box.value[best]
    return total if n_counted <= most_users else -np.inf


@formula
def _widest(box: Box, count: int) -> int:
    """The counted transmitter with the largest excess, or -1 if the box's bound is reached."""
    widest, largest = -1, 0.0
    for i in range(count):
        if box.counted[i] and box.excess[i] > largest:
            widest, largest = i, box.excess[i]
    return widest


@inner
def _corner_value(table: Table, low: Floats, most_snr: float) -> float:
    """The sub-channel's value with every transmitter at `low`."""
    total = 0.0
    for i in range(len(low)):
        if low[i] > 0.0:
            best = 0.0
            for option in range(table.size[i]):
                snr = min(low[i] * table.gain[i, option], most_snr)
                best = max(best, table.weight[i, option] * vector.log1p(snr))
            total += best - low[i]
    return total


@inner
def _push(heap: Heap, size: int, value: float, low: Floats, high: Floats) -> int:
    """Add a box with this bound to a heap of this size, and return the new size."""
    place, i = heap.place[size], size
    for j in range(len(low)):
        heap.boxes[place, 0, j], heap.boxes[place, 1, j] = low[j], high[j]
    while i > 0:
        parent = (i - 1) >> 1
        if heap.bound[parent] >= value:
            break
        heap.bound[i], heap.place[i], i = heap.bound[parent], heap.place[parent], parent
    heap.bound[i], heap.place[i] = value, place
    return size + 1


@formula
def _pop(heap: Heap, size: int, low: Floats, high: Floats) -> int:
    """Take the highest box into `low` and `high`, and return the heap's new size."""
    freed, size = heap.place[0], size - 1
    for j in range(len(low)):
        low[j], high[j] = heap.boxes[freed, 0, j], heap.boxes[freed, 1, j]
    value, place, i = heap.bound[size], heap.place[size], 0
    while 2 * i + 1 < size:
        child = 2 * i + 1
        child += child + 1 < size and heap.bound[child + 1] > heap.bound[child]
        if heap.bound[child] <= value:
            break
        heap.bound[i], heap.place[i], i = heap.bound[child], heap.place[child], child
    heap.bound[i], heap.place[i] = value, place
    heap.place[size] = freed
    return size
