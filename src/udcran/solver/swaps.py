"""Improve an assignment by moving one or two sub-channels at a time, polishing each try."""

from typing import NamedTuple

import numpy as np

from udcran.jit import inner, kernel
from udcran.solver import vector
from udcran.solver.column import revalue
from udcran.solver.demand import demand
from udcran.solver.dual import Smoothing, limit_prices, size_of
from udcran.solver.ledger import Ledger, open_ledger, predicted
from udcran.solver.moves import Descent, descend, leap
from udcran.solver.polish import polish
from udcran.solver.records import COUNT, PRICES, SUM_RATE, VALUE, Floats, Model, Newton, Store
from udcran.solver.rounding import round_mix
from udcran.solver.store import copy_column

_HOPELESS = 50.0  # A fair objective whose logarithm is this far under the bound is zero.


class Effort(NamedTuple):
    """How hard to try."""

    bound: float
    enough: float  # an objective this high ends the search
    accuracy: float  # of each polish
    smoothing: Smoothing  # what the prices were found for
    tries: int
    n_paired: int  # how many of the cheapest moves are also tried in pairs
    n_leaps: int  # and how many with two more, when nothing less is left to try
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
    prices, softness, count = out.newton.vectors[PRICES], effort.smoothing.softness, ledger.count
    size, value, stride = size_of(model, effort.bound), -np.inf, 1
    kept_count, kept_total = np.empty(len(count)), np.empty(len(ledger.total))
    worthwhile = effort.accuracy * size * 0.2
    revalue(model, store, newton.vectors[PRICES], softness, 0)
    open_ledger(model, store, store, newton, ledger, effort.smoothing.barrier)
    if vector.total(count) == 0.0:
        round_mix(model, store, ledger)
        if predicted(ledger) < -4.0 * effort.accuracy * size:
            descend(
                ledger,
                Descent(ledger.n_terms + 20, effort.n_paired, 0, 0.0, worthwhile, worthwhile),
                model.stop,
            )
    _add_cut(model, store, newton.vectors[PRICES], ledger, 0)
    for n_cuts in range(1, effort.tries + 2):
        _gather(store, count, out.trial)
        vector.copy(prices, out.prices if value > -np.inf else newton.vectors[PRICES], len(prices))
        cutoff = max(value, 0.0 if model.objective == SUM_RATE else effort.bound - _HOPELESS)
        found, ended = polish(model, out.trial, out.newton, softness, effort.accuracy, cutoff)
        better = found > value
        if better or value == -np.inf:  # With nothing to lose, walk on.
            value, softness = found, ended.softness if better else softness
            vector.copy(kept_count, count, len(count))
            _keep(out)
        else:
            vector.copy(count, kept_count, len(count))
            vector.copy(ledger.total, kept_total, len(kept_total))
        if value >= effort.enough or n_cuts > effort.tries or model.stop[0]:
            break
        revalue(model, store, prices, ended.softness, 0)
        _add_cut(model, store, prices, ledger, n_cuts)
        if better:  # The prediction is at its best around the assignment's own prices.
            open_ledger(model, store, out.trial, out.newton, ledger, ended.barrier)
        vector.copy(kept_total, ledger.total, len(kept_total))
        stride = stride * int(2.0) if better else 1
        aim = value + effort.accuracy * size if value > -np.inf else effort.bound - size
        doubt = -effort.doubt * (effort.bound - aim)
        descent = Descent(stride, effort.n_paired, n_cuts + 1, aim, doubt, worthwhile)
        if not (descend(ledger, descent, model.stop) or leap(ledger, descent, effort.n_leaps)):
            break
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
    row, size = ledger.n_terms + 1 + n_cuts, len(ledger.count)
    vector.fill(ledger.effect[row], 0.0, size)
    vector.add(ledger.effect[row], store.table[VALUE], 1.0 / model.n_subchannels, size)
    ledger.total[row] = vector.dot(ledger.effect[row], ledger.count, size)
    ledger.total[row] += limit_prices(model, prices) + demand(model, prices)
