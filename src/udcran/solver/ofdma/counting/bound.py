"""Pricing for the dual by users, and the bound that counts whole sub-channels.

For any ν, let s ≥ φ - π hold over all of user k's columns. Then with j sub-channels the user adds
at most c_k(ν) + j·s/N to the Lagrangian. Each option gives one such line, so

    optimum ≤ Σμ + Σλ + mean π + Σ_k max over whole j of the least of its lines.

The manual has the proof. For max-min, a level at which the right side is negative is out of
reach, and bisection finds the lowest.
"""

import math

import numpy as np

from udcran.base.jit import inner, kernel
from udcran.evaluate import SLACK
from udcran.solver.conjugate import demand
from udcran.solver.numerics import vector
from udcran.solver.ofdma.counting.blocks import (
    SUBCHANNEL_PRICE,
    Master,
    insert_column,
    least_count,
    price_column,
)
from udcran.solver.ofdma.counting.newton import WINDOW
from udcran.solver.ofdma.pricing.best_set import Threshold
from udcran.solver.ofdma.pricing.column import value_at
from udcran.solver.ofdma.pricing.full_pass import PricingBuffers, search_user, set_heads
from udcran.solver.ofdma.pricing.screen import may_win, score_sets, score_singles, set_tangent
from udcran.solver.ofdma.records import (
    GAIN_PER_PRICE,
    MASS,
    NET_WEIGHT,
    Floats,
    Links,
    Model,
)
from udcran.solver.ofdma.working_set import copy_column

_ROUNDING = 1e-13  # Of the terms of a bound, which may cancel.
_RANGE, _HALVINGS = 8.0, 36  # Of the bisection, in the logarithm of the level.
_LARGEST = 1e100  # Past this, squares may overflow, and a pass proves nothing.


@kernel
def price_users(
    model: Model,
    links: Links,
    master: Master,
    buffers: PricingBuffers,
    raised: Floats,
    slack: float,
    least_mass: float,
) -> tuple[float, float]:
    """Drop unused columns, and add those that beat their blocks by more than `slack`.

    Returns the bound, and how much the new columns raise the restricted dual. `raised` gets the
    bound's π, which rises until no user gains from more sub-channels than their options have.
    """
    columns, n_limits, n_needy = master.columns, model.n_limits, model.n_prices - model.n_limits
    table, least_cost, gained = columns.table, set_heads(model, master.prices), 0.0
    vector.copy(raised, master.prices[n_limits:], len(raised))
    for b in range(len(master.blocks)):
        block = master.blocks[b]
        for c in range(block.end - 1, block.first - 1, -1):
            if table[MASS, c] < least_mass and block.end > block.first + 1:
                block.end -= 1
                copy_column(columns, c, columns, block.end)
        for c in range(block.first, block.end):
            price_column(model, master, c)
            if b >= n_needy:
                value = value_at(table[NET_WEIGHT, c], table[GAIN_PER_PRICE, c], model.max_ratio)
                raised[b - n_needy] = max(raised[b - n_needy], value)
    for k in range(len(model.users)):
        if model.users[k].weight > 0.0:
            _price_line(model, links, master, buffers, raised, k, -1, least_cost, slack)
    for first in range(0, WINDOW * n_needy, WINDOW):
        for turn in range(WINDOW):
            o, k = first + (turn + 1) % WINDOW, master.options[first].user
            gained += _price_line(model, links, master, buffers, raised, k, o, least_cost, slack)
    budgets = vector.dot(master.prices, master.supply, n_limits)
    budgets += vector.dot(raised, master.supply[n_limits:], len(raised))
    gained += budgets - vector.dot(master.prices, master.supply, len(master.prices))
    return _bound(model, master, budgets + slack), gained


@inner
def _price_line(
    model: Model,
    links: Links,
    master: Master,
    buffers: PricingBuffers,
    raised: Floats,
    k: int,
    o: int,
    least_cost: float,
    slack: float,
) -> float:
    """Price user k's columns at option o's ν; or, if o is -1, for free use. Returns the gain."""
    table, user, option, free = master.columns.table, model.users[k], master.options[o], o < 0
    price, known, net_weight, gain_per_price = 0.0 if free else option.price, -np.inf, 0.0, 0.0
    b = user.row - model.n_limits
    for c in range(master.blocks[b].first, master.blocks[b].end) if b >= 0 else range(0, 0):
        value = value_at(table[NET_WEIGHT, c] + price, table[GAIN_PER_PRICE, c], model.max_ratio)
        if value - table[SUBCHANNEL_PRICE, c] > known:
            known = value - table[SUBCHANNEL_PRICE, c]
            net_weight, gain_per_price = table[NET_WEIGHT, c] + price, table[GAIN_PER_PRICE, c]
    user.rate_price = user.weight + price
    alone = links.single_rrh or user.rate_price <= 2.0 * least_cost
    if alone:
        score_singles(model, links.gain, k, buffers.screen, 0, len(raised))
    else:
        set_tangent(buffers.screen, net_weight, gain_per_price, model.max_ratio)
        score_sets(model, links.gain, k, buffers.screen, 0, len(raised))
    before, surplus, last = known, -np.inf, free or o % WINDOW == WINDOW - 1
    known, quota = np.inf if free else known, option.count * option.share
    latest = -1  # Past the quota of new columns, each better one takes the place of the last.
    g = k * len(raised) // len(model.users)  # Users start apart, so that ties do not go one way.
    for _ in range(len(raised)):
        g = g + 1 if g + 1 < len(raised) else 0
        cost = master.prices[model.n_limits + g]
        floor = min(cost + known, raised[g] if last else np.inf)
        threshold = Threshold(max(floor + slack, 0.0), slack, model.max_ratio)
        most = threshold.floor
        if may_win(buffers.screen, k, g, alone, user.rate_price - least_cost, threshold):
            value, ceiling = search_user(model, links, buffers, g, k, threshold)
            most = max(most, ceiling)
            if value > max(threshold.floor, 0.0 if free else cost + known + slack):
                block = model.n_prices - model.n_limits + g if free else b
                if latest >= 0:
                    table[MASS, latest] = -1.0
                    master.blocks[b].end -= latest == master.blocks[b].end - 1
                c = insert_column(model, links, master, block, g, k, buffers.members)
                latest = c if quota < 1.0 and not free else -1
                quota -= 1.0
                known = value - cost if quota < 0.0 and not free else known
            raised[g] = max(raised[g], most - slack) if last else raised[g]
        surplus = max(surplus, most - cost)
    if free:
        return 0.0
    option.surplus = min(surplus, 0.0) if last else surplus
    return option.share * option.count * (surplus - before - slack) / model.n_subchannels


@inner
def _bound(model: Model, master: Master, budgets: float) -> float:
    """From the options' lines, in the dual's units."""
    sane = budgets < _LARGEST
    for option in master.options:
        sane &= option.price < _LARGEST and abs(option.surplus) < _LARGEST
    if not sane:
        return np.inf
    if not master.level:
        return _lagrangian(model, master, budgets, 0.0)
    low, high, bound = math.log(master.level) - _RANGE, math.log(master.level) + _RANGE, np.inf
    for _ in range(_HALVINGS):
        middle = 0.5 * (low + high)
        if _lagrangian(model, master, budgets, math.exp(middle)) < 0.0:
            bound = high = middle
        else:
            low = middle
    return bound


@inner
def _lagrangian(model: Model, master: Master, budgets: float, level: float) -> float:
    total, size = budgets, budgets
    for first in range(0, WINDOW * (model.n_prices - model.n_limits), WINDOW):
        user, best = model.users[master.options[first].user], -np.inf
        count = least_count(model, user, level)
        while count <= model.n_subchannels:  # The least of lines is concave, so its first peak.
            value = np.inf
            for option in master.options[first : first + WINDOW]:
                term, wanted, _ = demand(model.objective, user, option.price, level)
                term += (SLACK + _ROUNDING) * option.price * wanted  # As the audit allows.
                value = min(value, term + count * option.surplus / model.n_subchannels)
            if not value > best:
                break
            best, count = value, count + 1.0
        if best == -np.inf:
            return -np.inf if count > model.n_subchannels else np.inf
        total, size = total + best, size + abs(best)
    return total + _ROUNDING * size if size < _LARGEST else np.inf
