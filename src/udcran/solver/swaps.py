"""Improve an assignment by moving one or two sub-channels at a time, polishing each try."""

from typing import NamedTuple

import numpy as np

from udcran.jit import inner, kernel
from udcran.solver import vector
from udcran.solver.column import revalue
from udcran.solver.dual import outlay, size_of
from udcran.solver.moves import Ledger, best_move, list_changes, list_moves, make_move
from udcran.solver.polish import polish
from udcran.solver.records import COUNT, PRICES, SUM_RATE, VALUE, Floats, Model, Newton, Store
from udcran.solver.rounding import open_ledger, round_mix
from udcran.solver.store import copy_column

_HOPELESS = 50.0  # A fair objective whose logarithm is this far under the bound is zero.


class Effort(NamedTuple):
    """How hard to try."""

    bound: float
    enough: float  # an objective this high ends the search
    accuracy: float  # of each polish
    softness: float  # the ε that the prices were found for
    tries: int
    n_paired: int  # how many of the cheapest moves are also tried in pairs
    doubt: float  # a move is tried unless it is predicted to lose this share of the gap


class Assignment(NamedTuple):
    """Fixed users and sets, polished; and the space to polish others."""

    store: Store
    prices: Floats
    trial: Store
    newton: Newton


@kernel
def settle(
    model: Model, store: Store, newton: Newton, ledger: Ledger, effort: Effort, out: Assignment
) -> float:
    """Round the store's mix, unless the ledger holds an assignment, and improve on that.

    Leaves the best assignment in the ledger and, polished, in `out`. Returns its objective, or
    -inf if none was found that serves everyone who must be served.
    """
    prices, softness = out.newton.vectors[PRICES], effort.softness
    size, value, n_moves, first, second = size_of(model, effort.bound), -np.inf, 0, -1, -1
    revalue(model, store, newton.vectors[PRICES], softness, 0)
    open_ledger(model, store, store, newton, ledger, size)
    if vector.total(ledger.count) == 0.0:
        round_mix(model, store, ledger, effort.n_paired, 0.1 * (effort.bound - effort.enough))
    for n_cuts in range(effort.tries + 1):
        _gather(store, ledger.count, out.trial)
        vector.copy(prices, out.prices if value > -np.inf else newton.vectors[PRICES], len(prices))
        cutoff = max(value, 0.0 if model.objective == SUM_RATE else effort.bound - _HOPELESS)
        found, ended = polish(model, out.trial, out.newton, softness, effort.accuracy, cutoff)
        better = found > value
        kept = better or value == -np.inf  # With nothing to lose, walk on.
        if kept:
            value, softness = found, ended if better else softness
            _keep(out)
        else:
            make_move(ledger, first, n_cuts, -1.0)
            make_move(ledger, second, n_cuts, -1.0)
        if value >= effort.enough or n_cuts == effort.tries or model.stop[0]:
            break
        revalue(model, store, prices, ended, 0)
        _add_cut(model, store, prices, ledger, n_cuts)
        if better:  # The prediction is at its best around the assignment's own prices.
            open_ledger(model, store, out.trial, out.newton, ledger, size)
            vector.fill(ledger.total, 0.0, len(prices))
        if kept:
            n_moves = list_moves(ledger, n_cuts + 1)
        else:
            list_changes(ledger, ledger.n_prices + n_cuts + 1, n_moves)
        aim = value + effort.accuracy * size if value > -np.inf else effort.bound - size
        least = -effort.doubt * (effort.bound - aim)
        first, second = best_move(ledger, n_moves, effort.n_paired, n_cuts + 1, aim, least)
        if first < 0:
            break
        make_move(ledger, first, n_cuts + 1, 1.0)
        make_move(ledger, second, n_cuts + 1, 1.0)
    return value


@inner
def _keep(out: Assignment) -> None:
    out.store.size[0] = out.trial.size[0]
    for c in range(out.trial.size[0]):
        copy_column(out.store, c, out.trial, c)
    vector.copy(out.prices, out.newton.vectors[PRICES], len(out.prices))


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
    """The dual at the prices that the store is valued at, which bounds every assignment."""
    row, size = ledger.n_prices + 1 + n_cuts, len(ledger.count)
    vector.fill(ledger.effect[row], 0.0, size)
    vector.add(ledger.effect[row], store.table[VALUE], 1.0 / model.n_subchannels, size)
    ledger.total[row] = outlay(model, prices) + vector.dot(ledger.effect[row], ledger.count, size)
