"""A prediction of what any assignment of the store's columns is worth, with no polish.

Near some prices, an assignment is worth its columns' values, less about ½·rᵀH⁻¹r for using the
budgets differently by r. But a price cannot fall below zero, so an unused budget costs no more
than its price, while an overdrawn one costs all that H says. So H gets more curvature, and the
difference is charged, budget by budget, on overdrafts alone. Every part is a sum over columns.
"""

import math
from typing import NamedTuple

import numpy as np

from udcran.jit import formula, inner, reduction
from udcran.solver import cholesky, vector
from udcran.solver.dual import Smoothing
from udcran.solver.hessian import curve
from udcran.solver.records import (
    GRADIENT,
    MASS,
    OF_GROUP,
    OF_PRICE,
    PRICES,
    RATE,
    SCRATCH,
    SLOPE,
    STEP,
    VALUE,
    Floats,
    Ints,
    Model,
    Newton,
    Store,
)
from udcran.solver.sorting import argsort

_SOFTENING = 0.3  # With this, what one sub-channel leaves unused costs about its price.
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
    counts: Floats  # (columns,) the assignment
    order: Ints  # the columns, nearest to their group's best first
    of_group: Ints
    chain: Ints  # (groups + columns,) scratch: a linked list of columns for each group
    moves: Ints  # (2, room) sources and targets
    change: Floats  # (rows + 1, room) what each move does to the totals, then its gain
    n_prices: int
    n_terms: int


def new_ledger(model: Model, store: Store, start: Floats | None, tries: int) -> Ledger:
    """A ledger for the store's columns, with these counts on the first of them."""
    n_prices, size = model.n_prices, int(store.size[0])
    count = np.zeros(size)
    if start is not None:
        count[: len(start)] = start
    n_terms = 3 * n_prices - model.n_limits
    rows, room = n_terms + 2 + tries, min(_MOVES_PER_PRICE * n_prices, _MOST_MOVES)
    return Ledger(
        np.empty((rows, size)),
        np.empty(rows),
        count,
        np.empty(size, np.int64),
        store.labels[OF_GROUP, :size],
        np.empty(len(store.groups) + size, np.int64),
        np.empty((2, room), np.int64),
        np.empty((rows + 1, room)),
        n_prices,
        n_terms,
    )


@inner
def order_columns(store: Store, ledger: Ledger) -> None:
    """Fill in the order of a new ledger, by the store's last ranking."""
    loss = ledger.effect[0]
    for c in range(len(loss)):
        loss[c] = store.groups[ledger.of_group[c]].top - store.table[VALUE, c]
    argsort(ledger.order, loss, ledger.chain)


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
    count, n_prices = len(ledger.counts), len(prices)
    curve(model, centre, newton, Smoothing(0.0, 0.0, smoothing.softness), _BLUNT)
    vector.fill(ledger.total, 0.0, ledger.n_terms + 1)
    for i in range(n_prices):
        use, mix = ledger.effect[i], centre.table[SCRATCH]
        _use(model, store, prices, i, use)
        _use(model, centre, prices, i, mix)
        softening = _SOFTENING * _typical(mix, centre) + 1e-12 * prices[i]
        stiff = factor[i, i] + 1e-6 * softening
        factor[i, i] += softening
        scale = math.sqrt(max(softening / factor[i, i] / stiff, 0.0))  # √(1/H - 1/(H + S))
        slack = max(newton.vectors[GRADIENT, i] + smoothing.barrier, 0.0)
        vector.scale(ledger.effect[n_prices + i], use, scale, count)
        ledger.total[n_prices + i] = -scale * slack
    cholesky.factorise(factor)
    for i in range(n_prices):
        for j in range(i):
            vector.add(ledger.effect[i], ledger.effect[j], -factor[i, j], count)
        vector.scale(ledger.effect[i], ledger.effect[i], 1.0 / factor[i, i], count)
    shares = newton.vectors[STEP]
    vector.tally(shares, centre.labels[OF_PRICE], centre.table[MASS], centre.size[0])
    for i in range(model.n_limits, n_prices):
        row = 2 * n_prices + i - model.n_limits
        for c in range(count):
            ledger.effect[row, c] = -_STARVING * (store.labels[OF_PRICE, c] == i)
        ledger.total[row] = _STARVING * (1.0 - shares[i] * model.n_subchannels)
    vector.scale(ledger.effect[ledger.n_terms], table[VALUE], 1.0 / model.n_subchannels, count)


@inner
def leave_mix(model: Model, store: Store, ledger: Ledger) -> None:
    """Turn the totals of the store's mix into those of the ledger's counts."""
    for row in range(ledger.n_terms + 1):
        effect, count = ledger.effect[row], len(ledger.counts)
        ledger.total[row] += vector.dot(effect, ledger.counts, count)
        ledger.total[row] -= vector.dot(effect, store.table[MASS], count) * model.n_subchannels


@inner
def _use(model: Model, store: Store, prices: Floats, i: int, use: Floats) -> None:
    """How much of budget i each column uses on one sub-channel, times its price."""
    table, count, each = store.table, store.size[0], 1.0 / model.n_subchannels
    if i < len(model.heads):
        vector.multiply(use, store.amount[i], table[SLOPE], each / prices[i], count)
    elif i < model.n_limits:
        vector.multiply(use, store.amount[i], table[RATE], each * prices[i], count)
    else:
        for c in range(count):
            use[c] = -each * prices[i] * table[RATE, c] * (store.labels[OF_PRICE, c] == i)


@reduction
def _typical(use: Floats, centre: Store) -> float:
    """The size of a use, weighted by how much of the budget goes that way."""
    total, squares = 1e-300, 0.0
    for c in range(centre.size[0]):
        total += centre.table[MASS, c] * abs(use[c])
        squares += centre.table[MASS, c] * use[c] * use[c]
    return squares / total
