"""A pricing pass: every sub-channel's best column at the prices in hand, and so a bound."""

from typing import NamedTuple

import numpy as np

from udcran.jit import formula, inner
from udcran.solver.best_set import PICK, best_set, best_single, relaxed_value
from udcran.solver.column import revalue, value_at
from udcran.solver.records import (
    GAIN_PER_PRICE,
    NET_WEIGHT,
    RATE,
    SLOPE,
    Flags,
    Floats,
    Links,
    Model,
    Records,
    Store,
)
from udcran.solver.store import add_column, rank

_BLOCK = 128  # Groups screened at once: whole vectors, and buffers that stay in the first cache.
_ROUNDING = 1e-12  # A column must win by this share of the best's value to count as new.

# The rows of `Bench.screen`: each group's tangent, scratch, then two rows for each user.
_PER_WEIGHT, _PER_GAIN, _NEEDED, _TOP, _USERS = range(5)


class Bench(NamedTuple):
    """A pass's scratch space."""

    screen: Floats  # (rows, block)
    picks: Records
    members: Flags


def new_bench(links: Links) -> Bench:
    """Scratch space for these links."""
    n_users, n_rrh, n_groups = links.gain.shape
    screen = np.empty((_USERS + 2 * n_users, min(_BLOCK, n_groups)))
    return Bench(screen, np.empty(n_rrh, PICK), np.empty(n_rrh, bool))


@inner
def price(
    model: Model, links: Links, store: Store, prices: Floats, bench: Bench, margin: float
) -> float:
    """Add each user's best set where it beats the group's best less `margin`.

    The store must be valued and ranked at these prices, and is left so. Returns how much the full
    dual exceeds the working set's.
    """
    least_toll, n_known = quote(model, prices), store.size[0]
    screen, users, excess = bench.screen, model.users, 0.0
    for first in range(0, len(store.groups), screen.shape[1]):
        width = min(screen.shape[1], len(store.groups) - first)
        _lay_tangents(store, screen, first, width, margin)
        _screen(model, links.gain, screen, first, width)
        for j in range(width):
            group = store.groups[first + j]
            best = bound = group.top * (1.0 + _ROUNDING)
            k = 0 if best > 0.0 else _strongest_user(users, screen, j)
            for _ in range(len(users) if group.free else 0):
                floor = max(best - margin, 0.0)
                total, score = screen[_USERS + 2 * k, j], screen[_USERS + 2 * k + 1, j]
                weight = users[k].worth - least_toll
                if score > screen[_NEEDED, j] and value_at(weight, total, model.max_ratio) > floor:
                    value, ceiling = search_user(model, links, bench, first + j, k, floor)
                    bound = max(bound, ceiling)
                    if value > floor:
                        add_column(model, store, links.gain, first + j, k, bench.members)
                        best = max(best, value)
                k = k + 1 if k + 1 < len(users) else 0
            excess += group.free * (bound - group.top)
    revalue(model, store, prices, n_known)
    rank(store)
    return excess / model.n_subchannels


@inner
def quote(model: Model, prices: Floats) -> float:
    """Bring heads and users to these prices. Returns the least toll of a live head."""
    least_toll = np.inf
    for m in range(len(model.heads)):
        head = model.heads[m]
        head.worth, head.toll = head.snr / prices[m], head.cost * prices[head.pool]
        if head.snr > 0.0:
            least_toll = min(least_toll, head.toll)
    for k in range(len(model.users)):
        user = model.users[k]
        user.worth = user.weight + (prices[user.price] if user.price >= 0 else 0.0)
    return least_toll


@inner
def _lay_tangents(store: Store, screen: Floats, first: int, width: int, margin: float) -> None:
    """The tangent at each group's best column; one that passes everyone where it has none."""
    table = store.table
    for j in range(width):
        per_weight, per_gain, needed = 0.0, 0.0, -1.0
        top, c = store.groups[first + j].top, store.groups[first + j].best
        if top > margin:
            per_weight, per_gain = table[RATE, c], table[SLOPE, c]
            needed = per_weight * table[NET_WEIGHT, c] + per_gain * table[GAIN_PER_PRICE, c]
            needed += top * (_ROUNDING - margin / (top - margin))  # Under φ·ln(floor/φ).
        screen[_PER_WEIGHT, j], screen[_PER_GAIN, j] = per_weight, per_gain
        screen[_NEEDED, j] = needed


@inner
def _screen(model: Model, gains: Floats, screen: Floats, first: int, width: int) -> None:
    """Each user's total gain per price, and best score of any set, on a block of groups.

    This is the only loop over all the gains. It runs along the sub-channels, as they lie in
    memory, with no branch and no logarithm, so that it compiles to vector instructions.
    """
    per_weight, per_gain, top = screen[_PER_WEIGHT], screen[_PER_GAIN], screen[_TOP]
    for k in range(len(model.users)):
        weight = model.users[k].worth
        total, score = screen[_USERS + 2 * k], screen[_USERS + 2 * k + 1]
        for j in range(width):
            total[j], score[j], top[j] = 0.0, weight * per_weight[j], -1e300
        for m in range(len(model.heads)):
            worth, toll = model.heads[m].worth, model.heads[m].toll
            if toll < weight and worth > 0.0:
                gain = gains[k, m, first:]
                for j in range(width):
                    own = per_gain[j] * (gain[j] * worth) - per_weight[j] * toll
                    total[j] += gain[j] * worth
                    score[j] += own if own > 0.0 else 0.0
                    top[j] = own if own > top[j] else top[j]
        for j in range(width):  # A set has at least one head, even if all score below zero.
            score[j] += top[j] if top[j] < 0.0 else 0.0


@formula
def _strongest_user(users: Records, screen: Floats, j: int) -> int:
    strongest, most = 0, 0.0
    for k in range(len(users)):
        if users[k].worth * screen[_USERS + 2 * k, j] > most:
            strongest, most = k, users[k].worth * screen[_USERS + 2 * k, j]
    return strongest


@formula
def search_user(
    model: Model, links: Links, bench: Bench, g: int, k: int, floor: float
) -> tuple[float, float]:
    """User k's best set on group g, into `bench.members`: its value, and a bound on it."""
    net_weight, gain_per_price, count = model.users[k].worth, 0.0, 0
    for m in range(len(model.heads)):
        head = model.heads[m]
        gain = links.gain[k, m, g] * head.worth
        bench.members[m] = len(links.forced) > 0 and links.forced[g, m]
        if bench.members[m]:
            net_weight -= head.toll
            gain_per_price += gain
        elif gain > 0.0 and head.toll < net_weight:
            pick = bench.picks[count]
            pick.rrh, pick.gain, pick.toll = m, gain, head.toll
            count += 1
    picks = bench.picks[:count]
    if links.single_rrh or model.stop[0]:
        value = ceiling = best_single(picks, net_weight, gain_per_price, model.max_ratio)
        if not links.single_rrh:
            ceiling = relaxed_value(picks, net_weight, gain_per_price, model.max_ratio)
    else:
        value, ceiling = best_set(picks, net_weight, gain_per_price, model.max_ratio, floor)
    for i in range(count):
        bench.members[picks[i].rrh] = picks[i].chosen
    return value, ceiling
