"""A prediction of what any assignment of the store's columns is worth, with no polish.

Near some prices, an assignment is worth its columns' values, less about ½·rᵀH⁻¹r for using the
budgets differently by r. But a price cannot fall below zero, so an unused budget costs no more
than its price, while an overdrawn one costs all that H says. So H gets more curvature, and the
difference is charged, budget by budget, on overdrafts alone. Every part is a sum over columns.
"""

import math
from typing import NamedTuple

import numpy as np

from udcran.jit import formula, inner
from udcran.solver import cholesky, vector
from udcran.solver.dual import Smoothing
from udcran.solver.hessian import curve
from udcran.solver.records import (
    GRADIENT,
    MASS,
    OF_GROUP,
    PRICES,
    RATE,
    SLOPE,
    VALUE,
    Floats,
    Ints,
    Model,
    Newton,
    Store,
)

_SOFTENING = (
    0.3  # With this much more curvature, a sub-channel's unused budget costs about its price.
)
_BLUNT = 0.02  # A rate that can leap is free to move, but only so far; this keeps it near the mix.
_STARVING = 10.0  # Its square is more than any sub-channel is worth.
_MOVES_PER_PRICE, _MOST_MOVES = 48, 2048  # Dearer moves than these are seldom of use.


class Ledger(NamedTuple):
    """What each column adds to an assignment, in rows.

    First come the `n_terms` rows that cost half their total's square: the whitened uses of the
    budgets; their overdrafts; and, for each user with a price, the want of a first sub-channel.
    Then comes the column's value, and then its value under each cut.
    """

    effect: Floats  # (rows, columns)
    total: Floats  # (rows,) the assignment's own
    count: Floats  # (columns,) the assignment
    order: Ints  # the columns, nearest to their group's best first
    of_group: Ints
    chain: Ints  # (groups + columns,) scratch: a linked list of columns for each group
    moves: Ints  # (2, room) sources and targets
    change: Floats  # (rows + 1, room) what each move does to the totals, then its gain
    n_prices: int
    n_terms: int


def new_ledger(model: Model, store: Store, start: Floats | None, tries: int) -> Ledger:
    """A ledger for the store's columns, with these counts on the first of them."""
    n_prices, size = len(store.amount), int(store.size[0])
    count = np.zeros(size)
    if start is not None:
        count[: len(start)] = start
    n_terms = 3 * n_prices - model.n_limits
    rows, room = n_terms + 2 + tries, min(_MOVES_PER_PRICE * n_prices, _MOST_MOVES)
    of_group = store.labels[OF_GROUP, :size]
    loss = store.groups["top"][of_group] - store.table[VALUE, :size]
    return Ledger(
        np.empty((rows, size)),
        np.empty(rows),
        count,
        loss.argsort(kind="stable"),
        of_group,
        np.empty(len(store.groups) + size, np.int64),
        np.empty((2, room), np.int64),
        np.empty((rows + 1, room)),
        n_prices,
        n_terms,
    )


@formula
def penalty(ledger: Ledger, row: int, total: float) -> float:
    """What a term's total costs."""
    total = max(total, 0.0 if row >= ledger.n_prices else -math.inf)
    return 0.5 * total * total


@inner
def predicted(ledger: Ledger) -> float:
    """What the assignment is worth, beside the centre."""
    worth = ledger.total[ledger.n_terms]
    for row in range(ledger.n_terms):
        worth -= penalty(ledger, row, ledger.total[row])
    return worth


@inner
def open_ledger(
    model: Model, store: Store, centre: Store, newton: Newton, ledger: Ledger, smoothing: Smoothing
) -> None:
    """Predict from a centre, a mix or an assignment, which is weighed at the store's prices.

    The totals become the centre's own.
    """
    prices, table, factor = newton.vectors[PRICES], store.table, newton.hessian
    count, each, n_prices = len(ledger.count), 1.0 / model.n_subchannels, len(prices)
    curve(model, centre, newton, Smoothing(0.0, 0.0, smoothing.softness), _BLUNT)
    vector.fill(ledger.total, 0.0, ledger.n_terms + 1)
    for i in range(n_prices):
        is_head, use = i < len(model.heads), ledger.effect[i]
        times, draw = each / prices[i] if is_head else each * prices[i], SLOPE if is_head else RATE
        for c in range(count):
            use[c] = times * store.amount[i, c] * table[draw, c]
        softening = _SOFTENING * times * _typical_use(centre, i, draw) + 1e-12 * prices[i]
        stiff = factor[i, i] + 1e-6 * softening
        factor[i, i] += softening
        scale = math.sqrt(max(1.0 * softening / factor[i, i] / stiff, 0.0))
        vector.scale(ledger.effect[n_prices + i], use, scale, count)
        ledger.total[n_prices + i] = -scale * max(
            newton.vectors[GRADIENT, i] + smoothing.barrier, 0.0
        )
    cholesky.factorise(factor)
    for i in range(n_prices):
        for j in range(i):
            vector.add(ledger.effect[i], ledger.effect[j], -factor[i, j], count)
        vector.scale(ledger.effect[i], ledger.effect[i], 1.0 / factor[i, i], count)
    for i in range(model.n_limits, n_prices):
        row = 2 * n_prices + i - model.n_limits
        share = -vector.dot(centre.amount[i], centre.table[MASS], centre.size[0])
        vector.scale(ledger.effect[row], store.amount[i], _STARVING, count)
        ledger.total[row] = _STARVING * (1.0 - share * model.n_subchannels)
    vector.scale(ledger.effect[ledger.n_terms], table[VALUE], each, count)


@inner
def leave_mix(model: Model, store: Store, ledger: Ledger) -> None:
    """Turn the totals of the store's mix into those of the ledger's counts."""
    for row in range(ledger.n_terms + 1):
        effect, count = ledger.effect[row], len(ledger.count)
        ledger.total[row] += vector.dot(effect, ledger.count, count)
        ledger.total[row] -= vector.dot(effect, store.table[MASS], count) * model.n_subchannels


@inner
def _typical_use(centre: Store, i: int, draw: int) -> float:
    """How much of budget i a sub-channel uses, weighted by that use."""
    total, squares = 1e-300, 0.0
    for c in range(centre.size[0]):
        use = abs(centre.amount[i, c] * centre.table[draw, c])
        total += centre.table[MASS, c] * use
        squares += centre.table[MASS, c] * use * use
    return squares / total
