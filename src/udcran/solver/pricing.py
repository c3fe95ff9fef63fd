"""A pricing pass: every sub-channel's best column at the prices in hand, and so a bound."""

from typing import NamedTuple

import numpy as np

from udcran.evaluate import SLACK
from udcran.jit import formula, inner
from udcran.solver.best_set import PICK, Aim, best_set, best_single, relaxed_value
from udcran.solver.column import revalue, value_at
from udcran.solver.demand import demand
from udcran.solver.dual import limit_prices
from udcran.solver.records import Flags, Floats, Links, Model, Records, Store
from udcran.solver.screen import (
    lay_tangents,
    likeliest_user,
    may_win,
    new_screen,
    score_sets,
    score_singles,
)
from udcran.solver.store import add_column, rank

_ROUNDING = 1e-14  # Added to a bound, in which large prices may cancel.
_ABSURD = 1e100  # Past this worth, squares may overflow, and a pass proves nothing.


class Bench(NamedTuple):
    """A pass's scratch space."""

    screen: Floats  # (rows, block)
    picks: Records
    members: Flags


def new_bench(links: Links) -> Bench:
    """Scratch space for these links."""
    n_users, n_rrh, n_groups = links.gain.shape
    return Bench(new_screen(n_users, n_groups), np.empty(n_rrh, PICK), np.empty(n_rrh, bool))


class Priced(NamedTuple):
    """What a pass found."""

    bound: float  # the full dual, plus the slack
    worth: float  # the dual less c(ν): what the rates are worth, at the optimum
    gained: float  # how much the new columns raised the working set's dual


@inner
def price(
    model: Model, links: Links, store: Store, prices: Floats, bench: Bench, slack: float
) -> Priced:
    """Add each user's best set where it beats the group's best by more than `slack`.

    A negative slack admits the sets that come near, and gives up, with no bound, when the store
    is full. The store is left valued and ranked.
    """
    least_toll, n_known = quote(model, prices), store.size[0]
    pair_toll = np.inf if links.single_rrh else 2.0 * least_toll
    revalue(model, store, prices, 0.0, 0)
    rank(store)
    screen, users, total, gained = bench.screen, model.users, 0.0, 0.0
    for first in range(0, len(store.groups), screen.shape[1]):
        width = min(screen.shape[1], len(store.groups) - first)
        lay_tangents(store, screen, first, width)
        for k in range(len(users)):
            if users[k].worth <= pair_toll:
                score_singles(model, links.gain, k, screen, first, width)
            else:
                score_sets(model, links.gain, k, screen, first, width)
        for j in range(width):
            if slack < 0.0 and store.size[0] == store.table.shape[1]:
                total = np.inf
                break
            group = store.groups[first + j]
            best, bound = group.top, 0.0
            k = likeliest_user(users, screen, j)
            for _ in range(len(users)):
                aim = Aim(max(best + slack, 0.0), max(slack, 0.0), model.max_ratio)
                worth = users[k].worth
                if may_win(screen, k, j, worth <= pair_toll, worth - least_toll, aim):
                    value, ceiling = search_user(model, links, bench, first + j, k, aim)
                    bound = max(bound, ceiling)
                    if value > aim.floor:
                        add_column(model, store, links.gain, first + j, k, bench.members)
                        best = max(best, value)
                k = k + 1 if k + 1 < len(users) else 0
            total += group.size * max(bound, best + max(slack, 0.0))
            gained += group.size * (best - group.top)
    revalue(model, store, prices, 0.0, n_known)
    rank(store)
    each = 1.0 / model.n_subchannels
    worth = limit_prices(model, prices) + each * total
    bound = worth * (1.0 + _ROUNDING) + demand(model, prices)
    for user in users:  # The audit lets a minimum be missed by a hair, so the bound must too.
        bound += SLACK * user.floor * (user.worth - user.weight)
    return Priced(bound if worth < _ABSURD else np.inf, worth, each * gained)


@inner
def seed(model: Model, links: Links, store: Store, prices: Floats, members: Flags) -> bool:
    """Give each user with a price their strongest link, or that price would rise without end.

    Returns whether they all have one.
    """
    quote(model, prices)
    for k in range(len(model.users)):
        most, head, group = 0.0, 0, 0
        for m in range(len(model.heads) if model.users[k].price >= 0 else 0):
            for g in range(len(store.groups)):
                if links.gain[k, m, g] * model.heads[m].worth > most:
                    most, head, group = links.gain[k, m, g] * model.heads[m].worth, m, g
        if most > 0.0:
            full = False
            for m in range(len(members)):
                members[m] = len(links.forced) > 0 and links.forced[group, m]
                full |= links.single_rrh and members[m]
            members[head] |= not full
            add_column(model, store, links.gain, group, k, members)
        elif model.users[k].price >= 0:
            return False
    return True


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


@formula
def search_user(
    model: Model, links: Links, bench: Bench, g: int, k: int, aim: Aim
) -> tuple[float, float]:
    """User k's best set on group g, into `bench.members`: its value, and a bound on it."""
    net_weight, gain_per_price, count, forced = model.users[k].worth, 0.0, 0, False
    for m in range(len(model.heads)):
        head = model.heads[m]
        gain = links.gain[k, m, g] * head.worth
        bench.members[m] = len(links.forced) > 0 and links.forced[g, m]
        if bench.members[m]:
            net_weight, gain_per_price, forced = net_weight - head.toll, gain_per_price + gain, True
        elif gain > 0.0 and head.toll < net_weight:
            pick = bench.picks[count]
            pick.rrh, pick.gain, pick.toll = m, gain, head.toll
            count += 1
    picks = bench.picks[:count]
    if links.single_rrh and forced:
        value = ceiling = value_at(net_weight, gain_per_price, model.max_ratio)
        count = 0  # A forced head is the whole set.
    elif links.single_rrh or model.stop[0]:
        value = ceiling = best_single(picks, net_weight, gain_per_price, model.max_ratio)
        if not links.single_rrh:
            ceiling = relaxed_value(picks, net_weight, gain_per_price, model.max_ratio)
    else:
        value, ceiling = best_set(picks, net_weight, gain_per_price, aim)
    for i in range(count):
        bench.members[picks[i].rrh] = picks[i].chosen
    return value, ceiling
