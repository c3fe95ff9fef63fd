"""From the time-shared mix to whole sub-channels, losing as little as possible."""

import math

import numpy as np

from udcran.jit import inner
from udcran.solver import cholesky, vector
from udcran.solver.hessian import curve
from udcran.solver.moves import Ledger, best_move, list_moves, make_move
from udcran.solver.records import (
    MASS,
    OF_GROUP,
    PRICES,
    RATE,
    SLOPE,
    VALUE,
    Floats,
    Model,
    Newton,
    Store,
)

# A price cannot fall below zero, so an unused budget costs at most its price. The quadratic model
# knows nothing of that; this much more curvature tells it, at errors of about a sub-channel.
_SOFTENING = 0.3
_MARGIN = 1.5  # Passing such a limit is still dear, so aim this many softenings under it.
# A rate that can leap costs nothing to move, but only so far: H is taken with ε at this share of
# the mean worth of a rate, so that the assignment keeps near the mix.
_WIDTH = 0.02
_MOVES_PER_PRICE = 48
_WORTH_A_MOVE = 1e-3  # Of the predicted loss.
_TRACE = 1e-3  # A smaller share of a sub-channel is the softmax's doing, not the optimum's.


def new_ledger(store: Store, start: Floats | None, most_cuts: int) -> Ledger:
    """A ledger for the store's columns, with these counts on the first of them."""
    n_prices, size = len(store.amount), int(store.size[0])
    count = np.zeros(size)
    if start is not None:
        count[: len(start)] = start
    rows, room = n_prices + 1 + most_cuts, min(_MOVES_PER_PRICE * n_prices, 4096)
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
        np.empty((rows + 2, room)),
        n_prices,
    )


@inner
def round_mix(model: Model, store: Store, ledger: Ledger, n_paired: int, ample: float) -> None:
    """Assign whole sub-channels in an open ledger. A predicted loss under `ample` is good enough."""
    count, margin = len(ledger.count), ledger.change[0]
    vector.copy(margin, ledger.total, ledger.n_prices + 1)
    _diffuse(model, store, ledger)
    for row in range(ledger.n_prices + 1):
        mixed = model.n_subchannels * vector.dot(ledger.effect[row], store.table[MASS], count)
        ledger.total[row] = (
            margin[row] + vector.dot(ledger.effect[row], ledger.count, count) - mixed
        )
    for _ in range(4 * ledger.n_prices + 20):
        n_moves, before = list_moves(ledger, 0), predicted_loss(ledger)
        if before < ample or model.stop[0]:
            break
        least = _WORTH_A_MOVE * before
        first, second = best_move(ledger, n_moves, 0, 0, 0.0, least)
        if first < 0:
            first, second = best_move(ledger, n_moves, n_paired, 0, 0.0, 0.0)
        make_move(ledger, first, 0, 1.0)
        make_move(ledger, second, 0, 1.0)
        if predicted_loss(ledger) >= before - least:
            break


@inner
def predicted_loss(ledger: Ledger) -> float:
    """How far the assignment is predicted to lie under the mix."""
    total = ledger.total
    return total[ledger.n_prices] + 0.5 * vector.dot(total, total, ledger.n_prices)


@inner
def _diffuse(model: Model, store: Store, ledger: Ledger) -> None:
    """Give each column its whole sub-channels, then deal out the rest, carrying the error along."""
    count, chain, rest, n_groups = ledger.count, ledger.chain, store.table[-1], len(store.groups)
    for g in range(n_groups):
        chain[g] = -1
    for c in range(len(count)):
        mixed = store.table[MASS, c] * model.n_subchannels
        count[c] = math.floor(mixed + _TRACE)
        rest[c] = mixed - count[c]
        if rest[c] > 0.0:
            chain[n_groups + c], chain[ledger.of_group[c]] = chain[ledger.of_group[c]], c
    for g in range(n_groups):
        left, c = 0.0, chain[g]
        while c >= 0:
            left, c = left + rest[c], chain[n_groups + c]
        c = chain[g] if left > 0.5 else -1
        while c >= 0:
            _carry(ledger, c, -rest[c])
            c = chain[n_groups + c]
        for _ in range(int(left + 0.5)):
            choice, least, c = -1, np.inf, chain[g]
            while c >= 0:
                loss = ledger.effect[ledger.n_prices, c]
                for i in range(ledger.n_prices):
                    loss += ledger.effect[i, c] * (ledger.total[i] + 0.5 * ledger.effect[i, c])
                if choice < 0 or (rest[c] > _TRACE and (loss < least or rest[choice] <= _TRACE)):
                    choice, least = c, loss
                c = chain[n_groups + c]
            if choice < 0:
                break
            count[choice] += 1.0
            rest[choice] -= 1.0
            _carry(ledger, choice, 1.0)


@inner
def _carry(ledger: Ledger, c: int, times: float) -> None:
    for i in range(ledger.n_prices):
        ledger.total[i] += times * ledger.effect[i, c]


@inner
def open_ledger(
    model: Model, store: Store, centre: Store, newton: Newton, ledger: Ledger, size: float
) -> None:
    """Each column's value, and its use of the budgets times L⁻¹, where L·Lᵀ = H at the centre.

    Leaves in the totals a margin, by which to stay under the limits that are cheap to leave unused.
    """
    prices, table, factor = newton.vectors[PRICES], store.table, newton.hessian
    count, each = len(ledger.count), 1.0 / model.n_subchannels
    rate = vector.dot(centre.table[MASS], centre.table[RATE], centre.size[0])
    curve(model, centre, newton, 0.0, _WIDTH * size / rate if rate > 0.0 else 0.0)
    for i in range(len(prices)):
        softening = _SOFTENING * each * prices[i] + 1e-300
        factor[i, i] += softening
        ledger.total[i] = _MARGIN * softening * softening / factor[i, i]
    cholesky.factorise(factor)
    cholesky.whiten(factor, ledger.total[: len(prices)])
    for i in range(len(prices)):
        row, is_head = ledger.effect[i], i < len(model.heads)
        times, draw = (
            each / prices[i] if is_head else each * prices[i],
            table[SLOPE if is_head else RATE],
        )
        for c in range(count):
            row[c] = times / factor[i, i] * store.amount[i, c] * draw[c]
        for j in range(i):
            vector.add(row, ledger.effect[j], -factor[i, j] / factor[i, i], count)
    cost = ledger.effect[len(prices)]
    for c in range(count):
        cost[c] = -each * table[VALUE, c]
    ledger.total[len(prices)] = 0.0
