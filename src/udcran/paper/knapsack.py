"""One column for each sub-channel, within the fronthaul's time: a multiple-choice knapsack.

Bisection on the price settles most sub-channels. It cannot settle those that tie, which is all
of them on flat channels or under scarce fronthaul, so a dynamic programme then fills the time.
"""

import time
from typing import NamedTuple

import numpy as np

# Halvings that take the price to the last bit of a float.
BISECTIONS = 60
# The dynamic programme's limits: the sub-channels that it reopens, the columns that it tries on
# each, and the states that it keeps, shared out over them. At the paper's size, limits 4 to 15
# times larger found nothing better.
MOST_REOPENED = 128
MOST_COLUMNS = 64
MOST_STATES = 2**18


class Menu(NamedTuple):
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


def choose(menu: Menu, tolerance: float, deadline: float) -> np.ndarray:
    """The column of each sub-channel, for nearly the most value in a total time of 1."""
    rows = np.arange(len(menu.time))

    def best_at(price: float) -> np.ndarray:
        return (menu.value - price * menu.time).argmax(axis=1)

    if menu.time[rows, best_at(0.0)].sum() <= 1:
        return best_at(0.0)
    # Above the best value per time nothing that takes time is chosen. (The paper's interval, up
    # to the fastest link's rate, is this for weights of 1.)
    paid = menu.time > 0
    low, high = 0.0, 2 * (menu.value[paid] / menu.time[paid]).max()
    # The dual is at least the price, and at most this: a tighter end when a link is very fast.
    high = min(high, 2 * menu.value.max(axis=1).sum())
    for _ in range(BISECTIONS):
        price = (low + high) / 2
        low, high = (price, high) if menu.time[rows, best_at(price)].sum() > 1 else (low, price)
    # Move tied sub-channels to their dearer column while the time lasts.
    cheap, dear = best_at(high), best_at(low)
    extra_time = np.cumsum(menu.time[rows, dear] - menu.time[rows, cheap])
    choice = np.where(menu.time[rows, cheap].sum() + extra_time <= 1, dear, cheap)
    return _fill(menu, choice, high, tolerance, deadline)


def _fill(
    menu: Menu, choice: np.ndarray, price: float, tolerance: float, deadline: float
) -> np.ndarray:
    """Improve a feasible choice by reopening one sub-channel after another.

    A state is a whole choice, known by its total time and value. At the price, no state can
    lead to more than value + price·(1 - time), which prunes the states and ends the search.
    """
    rows = np.arange(len(choice))
    more_time = menu.time - menu.time[rows, choice, None]
    more_value = menu.value - menu.value[rows, choice, None]
    regret = price * more_time - more_value
    used = menu.time[rows, choice].sum(keepdims=True)
    value = menu.value[rows, choice].sum(keepdims=True)
    best_value, bound = value[0], value[0] + price * (1 - used[0])
    trail: list[tuple[int, np.ndarray, np.ndarray]] = []
    best_choice = choice
    reopened = _closest_calls(regret, more_time)[:MOST_REOPENED]
    for n in reopened:
        if best_value >= bound * (1 - tolerance) or time.perf_counter() >= deadline:
            break
        distinct = np.flatnonzero(np.diff(menu.time[n], prepend=-1.0))
        columns = distinct[np.argsort(regret[n, distinct], kind="stable")[:MOST_COLUMNS]]
        used = (used + more_time[n, columns, None]).ravel()
        value = (value + more_value[n, columns, None]).ravel()
        hopeful = np.flatnonzero(value + price * (1 - used) > best_value)
        if not len(hopeful):
            break
        kept = hopeful[undominated(used[hopeful], value[hopeful])]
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


def _closest_calls(regret: np.ndarray, more_time: np.ndarray) -> np.ndarray:
    """Sub-channels by how little a change costs, those that take time and give it in turn."""
    ranks = [
        np.where(change, regret, np.inf).min(axis=1).argsort(kind="stable").argsort()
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
