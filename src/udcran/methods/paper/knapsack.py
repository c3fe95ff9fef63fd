"""One column for each sub-channel, within the fronthaul's time: a multiple-choice knapsack.

    maximise Σ_n value[n, c_n]  subject to  Σ_n time[n, c_n] ≤ 1

Bisection on the price settles most sub-channels. It cannot settle those that tie, which is all
of them on flat channels or under scarce fronthaul, so a dynamic programme then fills the time.
"""

from typing import NamedTuple

import numpy as np

from udcran.base import clock

# Halvings that take the price to the last bit of a float.
BISECTIONS = 60
# The dynamic programme's limits: the sub-channels that it reopens, the columns that it tries on
# each, and the states that it keeps, shared out over them. At the paper's size, limits 4 to 15
# times larger found nothing better.
MOST_REOPENED = 128
MOST_COLUMNS = 64
MOST_STATES = 2**18


class Items(NamedTuple):
    """Each sub-channel's columns, as (N, columns); the first takes no time."""

    time: np.ndarray
    value: np.ndarray


def undominated(fronthaul_time: np.ndarray, value: np.ndarray) -> np.ndarray:
    """The indices, by growing time, of the entries that no other matches in both respects."""
    order = np.argsort(fronthaul_time, kind="stable")
    best_so_far = np.maximum.accumulate(value[order])
    order = order[np.concatenate(([True], best_so_far[1:] > best_so_far[:-1]))]
    times = fronthaul_time[order]
    return order[np.concatenate((times[:-1] < times[1:], [True]))]


def choose(items: Items, tolerance: float, deadline: float) -> np.ndarray:
    """The column of each sub-channel, for nearly the most value in a total time of 1."""
    rows = np.arange(len(items.time))

    def best_at(price: float) -> np.ndarray:
        return (items.value - price * items.time).argmax(axis=1)

    if items.time[rows, best_at(0.0)].sum() <= 1:
        return best_at(0.0)
    # Above the best value per time nothing that takes time is chosen. (The paper's interval, up
    # to the fastest link's rate, is this for weights of 1.)
    paid = items.time > 0
    low, high = 0.0, 2 * (items.value[paid] / items.time[paid]).max()
    # The dual is at least the price, and at most this: a tighter end when a link is very fast.
    high = min(high, 2 * items.value.max(axis=1).sum())
    for _ in range(BISECTIONS):
        price = (low + high) / 2
        low, high = (price, high) if items.time[rows, best_at(price)].sum() > 1 else (low, price)
    # Move tied sub-channels to their costlier column while the time lasts.
    cheap, costly = best_at(high), best_at(low)
    extra_time = np.cumsum(items.time[rows, costly] - items.time[rows, cheap])
    choice = np.where(items.time[rows, cheap].sum() + extra_time <= 1, costly, cheap)
    return _fill(items, choice, high, tolerance, deadline)


def _fill(
    items: Items, choice: np.ndarray, price: float, tolerance: float, deadline: float
) -> np.ndarray:
    """Improve a feasible choice by reopening one sub-channel after another.

    A state is a whole choice, known by its total time and value. At the price, no state can
    lead to more than value + price·(1 - time), which prunes the states and ends the search.
    """
    rows = np.arange(len(choice))
    more_time = items.time - items.time[rows, choice, None]
    more_value = items.value - items.value[rows, choice, None]
    reduced_cost = price * more_time - more_value
    used = items.time[rows, choice].sum(keepdims=True)
    value = items.value[rows, choice].sum(keepdims=True)
    best_value, bound = value[0], value[0] + price * (1 - used[0])
    trail: list[tuple[int, np.ndarray, np.ndarray]] = []
    best_choice = choice
    reopened = _core_order(reduced_cost, more_time)[:MOST_REOPENED]
    for n in reopened:
        if best_value >= bound * (1 - tolerance) or clock.now() >= deadline:
            break
        distinct = np.flatnonzero(np.diff(items.time[n], prepend=-1.0))
        columns = distinct[np.argsort(reduced_cost[n, distinct], kind="stable")[:MOST_COLUMNS]]
        used = (used + more_time[n, columns, None]).ravel()
        value = (value + more_value[n, columns, None]).ravel()
        unpruned = np.flatnonzero(value + price * (1 - used) > best_value)
        if not len(unpruned):
            break
        kept = unpruned[undominated(used[unpruned], value[unpruned])]
        n_fitting = int(np.searchsorted(used[kept], 1.0, side="right"))
        # Thin out evenly, in step with the best state that fits.
        stride = -(-len(kept) * len(reopened) // MOST_STATES)
        kept = kept[(n_fitting - 1) % stride :: stride]
        column, parent = np.divmod(kept, len(used) // len(columns))
        trail.append((n, columns[column], parent))
        used, value = used[kept], value[kept]
        state = (n_fitting - 1) // stride
        if n_fitting and value[state] > best_value:
            best_value, best_choice = value[state], _retrace(choice, trail, state)
    return best_choice


def _core_order(reduced_cost: np.ndarray, more_time: np.ndarray) -> np.ndarray:
    """Sub-channels by how little a change costs, those that take time and give it in turn."""
    ranks = [
        np.where(change, reduced_cost, np.inf).min(axis=1).argsort(kind="stable").argsort()
        for change in (more_time > 0, more_time < 0)
    ]
    return np.minimum(*ranks).argsort(kind="stable")


def _retrace(
    choice: np.ndarray, trail: list[tuple[int, np.ndarray, np.ndarray]], state: int
) -> np.ndarray:
    choice = choice.copy()
    for n, column, parent in reversed(trail):
        choice[n], state = column[state], parent[state]
    return choice
