"""Improve an assignment by moving one or two sub-channels at a time, polishing each try."""

from typing import NamedTuple

import numpy as np

from udcran.jit import inner, kernel
from udcran.solver import vector
from udcran.solver.column import revalue
from udcran.solver.demand import demand
from udcran.solver.dual import size_of
from udcran.solver.moves import Ledger, best_move, list_changes, list_moves, make_move
from udcran.solver.polish import polish
from udcran.solver.records import COUNT, PRICES, SUM_RATE, VALUE, Floats, Model, Newton, Store
from udcran.solver.rounding import round_mix
from udcran.solver.store import copy_column


class Effort(NamedTuple):
    """How hard to try."""

    bound: float
    enough: float  # an objective this high ends the search
    accuracy: float  # of each polish
    tries: int
    n_paired: int  # how many of the cheapest moves are also tried in pairs
    doubt: float  # a move is tried unless it is predicted to lose this share of the gap


class Assignment(NamedTuple):
    """Fixed users and sets, polished."""

    store: Store
    newton: Newton


@kernel
def settle(
    model: Model, store: Store, newton: Newton, ledger: Ledger, effort: Effort, out: Assignment
) -> float:
    """Round the store's mix, unless the ledger holds an assignment, and improve on that.

    Leaves the best assignment in the ledger and, polished, in `out`. Returns its objective, or
    -inf if none was found that serves everyone who must be served.
    """
    round_mix(model, store, newton, ledger, effort.n_paired)
    start, prices = newton.vectors[PRICES], out.newton.vectors[PRICES]
    best_prices, size = np.empty(len(start)), size_of(model, effort.bound)
    value, n_cuts, n_moves, first, second = -np.inf, 0, 0, -1, -1
    while True:
        _gather(store, ledger.count, out.store)
        vector.copy(prices, start, len(start))
        cutoff = max(value, 0.0) if model.objective == SUM_RATE else value
        found = polish(model, out.store, out.newton, effort.accuracy, cutoff)
        kept = found > value or value == -np.inf  # With nothing to lose, walk on.
        if kept:
            value = found
            vector.copy(best_prices, prices, len(prices))
        if value < effort.enough and n_cuts < effort.tries:
            _add_cut(model, store, prices, ledger, n_cuts)
            n_cuts += 1
            list_changes(ledger, ledger.n_prices + n_cuts, n_moves)
        else:
            n_cuts = -1
        if not kept:
            make_move(ledger, first, max(n_cuts, 0), -1.0)
            make_move(ledger, second, max(n_cuts, 0), -1.0)
        if n_cuts < 0 or model.stop[0]:
            break
        if kept:
            n_moves = list_moves(ledger, n_cuts)
        aim = value + effort.accuracy * size if value > -np.inf else effort.bound - size
        least = -effort.doubt * (effort.bound - aim)
        first, second = best_move(ledger, n_moves, effort.n_paired, n_cuts, aim, least)
        if first < 0:
            break
        make_move(ledger, first, n_cuts, 1.0)
        make_move(ledger, second, n_cuts, 1.0)
    first = 0
    if n_cuts != 0:
        revalue(model, store, start, first)
    if not kept:
        _gather(store, ledger.count, out.store)
        vector.copy(prices, best_prices, len(prices))
        revalue(model, out.store, prices, first)
    return value


@inner
def _gather(store: Store, count: Floats, out: Store) -> None:
    size = 0
    for c in range(len(count)):
        if count[c] > 0.0:
            copy_column(out, size, store, c)
            out.table[COUNT, size] = count[c]
            size += 1
    out.size[0] = size


@inner
def _add_cut(model: Model, store: Store, prices: Floats, ledger: Ledger, n_cuts: int) -> None:
    """The dual at these prices, which bounds every assignment."""
    row, size = ledger.n_prices + 1 + n_cuts, len(ledger.count)
    revalue(model, store, prices, size - size)
    vector.fill(ledger.effect[row], 0.0, size)
    vector.add(ledger.effect[row], store.table[VALUE], 1.0 / model.n_subchannels, size)
    ledger.total[row] = demand(model, prices) + vector.dot(ledger.effect[row], ledger.count, size)
    for i in range(model.n_limits):
        ledger.total[row] += prices[i]
