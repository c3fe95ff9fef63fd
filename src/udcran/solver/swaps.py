"""Improve an assignment by moving a few sub-channels at a time, polishing each try."""

from typing import NamedTuple

import numpy as np

from udcran.jit import inner, kernel
from udcran.solver import vector
from udcran.solver.column import revalue
from udcran.solver.demand import demand
from udcran.solver.dual import Smoothing, limit_prices, size_of
from udcran.solver.ledger import Ledger, leave_mix, open_ledger, order_columns, predicted
from udcran.solver.moves import Descent, descend, gamble, leap
from udcran.solver.newton import new_newton
from udcran.solver.polish import polish
from udcran.solver.records import (
    COUNT,
    PRICES,
    SUM_RATE,
    VALUE,
    Assignment,
    Floats,
    Ints,
    Model,
    Newton,
    Store,
)
from udcran.solver.rounding import round_mix
from udcran.solver.store import blank, copy_column, copy_columns

_HOPELESS = 50.0  # A fair objective whose logarithm is this far under the bound is zero.
_DOUBT = 0.5  # A move is tried unless it is predicted to lose this share of the gap.
_PROGRESS = 0.05  # A try that closes less of the gap than this counts against the patience.
_SURPRISE = 2.0  # A loss this many times the predicted one shows that the prediction is blind.
_WORTHWHILE, _NEAR_ENOUGH = 0.2, 4.0  # A move's least gain, and a loss to leave, in accuracies.


class Target(NamedTuple):
    """What to aim for."""

    bound: float
    enough: float  # an objective this high ends the search
    accuracy: float  # of each polish, as a share of the objective
    smoothing: Smoothing  # what the mix was found with


class Effort(NamedTuple):
    """How hard to try."""

    tries: int  # polishes after the first
    patience: int  # how many of them in a row may fail to make progress
    n_paired: int  # how many of the cheapest moves are also tried in pairs
    n_leaps: int  # and how many before a pair, when nothing less is left to try


class Workshop(NamedTuple):
    """The best assignment so far, and the space to polish others."""

    best: Assignment
    trial: Store
    newton: Newton


def new_workshop(model: Model, prices: Floats, room: int) -> Workshop:
    """Space for this many columns."""
    best = Assignment(blank(model, room), prices.copy())
    return Workshop(best, blank(model, room), new_newton(prices, 0))


@kernel
def settle(
    model: Model,
    store: Store,
    newton: Newton,
    ledger: Ledger,
    target: Target,
    effort: Effort,
    out: Workshop,
) -> float:
    """Round the store's mix, unless the ledger holds an assignment, and improve on that.

    Leaves the best assignment in the ledger and, polished, in `out`. Returns its objective, or
    -inf if none was found that serves everyone who must be served.
    """
    prices, softness, count = out.newton.vectors[PRICES], target.smoothing.softness, ledger.counts
    kept_count, kept_total = np.empty(len(count)), np.empty(len(ledger.total))
    size, value, stride, progressed = size_of(model, target.bound), -np.inf, 1, 0
    margin = target.accuracy * size
    hopeless = 0.0 if model.objective == SUM_RATE else target.bound - _HOPELESS
    _begin(model, store, newton, ledger, target, effort)
    suspect = target.enough - _SURPRISE * max(-predicted(ledger), target.bound - target.enough)
    for tried in range(effort.tries + 1):
        _gather(store, count, out.trial)
        start = out.best.prices if value > -np.inf else newton.vectors[PRICES]
        vector.copy(prices, start, len(prices))
        cutoff = max(value, hopeless)
        found, ended = polish(model, out.trial, out.newton, softness, target.accuracy, cutoff)
        better = found > value
        if found - value > _PROGRESS * (target.bound - found) or value == -np.inf:
            progressed = tried
        if better or value == -np.inf:  # With nothing to lose, walk on.
            value, softness = found, ended.softness if better else softness
            vector.copy(kept_count, count, len(count))
            copy_columns(out.best.store, out.trial)
            vector.copy(out.best.prices, prices, len(prices))
        else:
            vector.copy(count, kept_count, len(count))
            vector.copy(ledger.total, kept_total, len(kept_total))
        spent = tried == min(effort.tries, progressed + effort.patience)
        if value >= target.enough or spent or model.stop[0]:
            break
        revalue(model, store, prices, ended.softness, 0)
        _add_cut(model, store, prices, ledger, tried + 1)
        if better:  # The prediction is at its best around the assignment's own prices.
            open_ledger(model, store, out.trial, out.newton, ledger, ended)
        vector.copy(kept_total, ledger.total, len(kept_total))
        stride = 2 * stride if better else 1
        aim = value + margin if value > -np.inf else target.bound - size
        doubt = -_DOUBT * (target.bound - aim)
        descent = Descent(stride, effort.n_paired, tried + 2, aim, doubt, _WORTHWHILE * margin)
        odds = _DOUBT * (target.bound - aim) if -np.inf < value < suspect else np.inf
        if not _move(ledger, descent, odds, tried % 2 == 0, effort.n_leaps, model.stop):
            break
    return value


@inner
def _move(
    ledger: Ledger, descent: Descent, odds: float, gamble_first: bool, n_leaps: int, stop: Ints
) -> bool:
    """Change the assignment in some way that may pay. A gamble must have the room `odds`."""
    return (
        (gamble_first and odds < np.inf and gamble(ledger, descent, odds))
        or descend(ledger, descent, stop)
        or (odds < np.inf and gamble(ledger, descent, odds))
        or leap(ledger, descent, n_leaps)
    )


@inner
def _begin(
    model: Model, store: Store, newton: Newton, ledger: Ledger, target: Target, effort: Effort
) -> None:
    """Open the ledger at the mix, with the first assignment and the first cut."""
    margin = target.accuracy * size_of(model, target.bound)
    order_columns(store, ledger)
    revalue(model, store, newton.vectors[PRICES], target.smoothing.softness, 0)
    open_ledger(model, store, store, newton, ledger, target.smoothing)
    if vector.total(ledger.counts) > 0.0:
        leave_mix(model, store, ledger)
    else:
        round_mix(model, store, ledger)
        if predicted(ledger) < -_NEAR_ENOUGH * margin:
            least, most_moves = _WORTHWHILE * margin, 2 * ledger.n_terms
            descend(ledger, Descent(most_moves, effort.n_paired, 0, 0.0, least, least), model.stop)
    _add_cut(model, store, newton.vectors[PRICES], ledger, 0)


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
    row, size = ledger.n_terms + 1 + n_cuts, len(ledger.counts)
    vector.scale(ledger.effect[row], store.table[VALUE], 1.0 / model.n_subchannels, size)
    ledger.total[row] = vector.dot(ledger.effect[row], ledger.counts, size)
    ledger.total[row] += limit_prices(model, prices) + demand(model, prices)
