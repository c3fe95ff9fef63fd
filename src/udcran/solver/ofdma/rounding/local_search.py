"""Local search over assignments, in the manner of generalised Benders decomposition.

    maximise over assignments y  v(y),   v(y) = the optimum of power control for y

Each try makes the moves that the surrogate prefers and solves power control, whose prices give a
cut on every other assignment.
"""

from typing import NamedTuple

import numpy as np

from udcran.base.jit import inner, kernel
from udcran.solver.conjugate import conjugate, size_of, zero_of
from udcran.solver.numerics import vector
from udcran.solver.ofdma.master.dual import Smoothing, limit_prices
from udcran.solver.ofdma.master.newton import new_newton
from udcran.solver.ofdma.pricing.column import revalue
from udcran.solver.ofdma.records import (
    COUNT,
    PRICES,
    VALUE,
    Assignment,
    Columns,
    Floats,
    Ints,
    Model,
    Newton,
)
from udcran.solver.ofdma.rounding.moves import Descent, cut_guided_move, descend, triple_move
from udcran.solver.ofdma.rounding.power_control import optimise_powers
from udcran.solver.ofdma.rounding.sequential import round_sequentially
from udcran.solver.ofdma.rounding.surrogate import (
    Surrogate,
    fit_surrogate,
    order_columns,
    predicted,
    totals_from_counts,
)
from udcran.solver.ofdma.working_set import blank, copy_column, copy_columns

_HOPELESS = 50.0  # A fair objective whose logarithm is this far under the bound is zero.
_ALLOWED_LOSS = 0.5  # A move is tried unless it is predicted to lose this share of the gap.
_PROGRESS = 0.05  # A try that closes less of the gap than this counts against the patience.
_MODEL_ERROR = 2.0  # A loss this many times the predicted one shows that the prediction is wrong.
_LEAST_GAIN, _NEAR_ENOUGH = 0.2, 4.0  # A move's least gain, and a loss to leave, in accuracies.


class Target(NamedTuple):
    """What to aim for."""

    bound: float
    enough: float  # an objective this high ends the search
    accuracy: float  # of power control, as a share of the objective
    smoothing: Smoothing  # what the relaxed solution was found with


class Effort(NamedTuple):
    """How hard to try."""

    tries: int  # power controls after the first
    patience: int  # how many of them in a row may fail to make progress
    n_paired: int  # how many of the cheapest moves are also tried in pairs
    n_tripled: int  # and how many before a pair, when nothing less is left to try


class SearchBuffers(NamedTuple):
    """The best assignment so far, and the space to try others."""

    best: Assignment
    trial: Columns
    newton: Newton


def new_search_buffers(model: Model, prices: Floats, room: int) -> SearchBuffers:
    """Space for this many columns."""
    best = Assignment(blank(model, room), prices.copy())
    return SearchBuffers(best, blank(model, room), new_newton(prices, 0))


@kernel
def local_search(
    model: Model,
    columns: Columns,
    newton: Newton,
    surrogate: Surrogate,
    target: Target,
    effort: Effort,
    out: SearchBuffers,
) -> float:
    """Round the relaxed solution, unless the surrogate holds an assignment, and improve on that.

    Leaves the best assignment in the surrogate and, with its prices, in `out`. Returns its
    objective, or -inf if none was found that serves everyone who must be served.
    """
    prices, softness, count = (
        out.newton.vectors[PRICES],
        target.smoothing.softness,
        surrogate.counts,
    )
    kept_count, kept_total = np.empty(len(count)), np.empty(len(surrogate.total))
    size, value, stride, progressed = size_of(model.objective, target.bound), -np.inf, 1, 0
    margin = target.accuracy * size
    hopeless = zero_of(model.objective, target.bound - _HOPELESS)
    _begin(model, columns, newton, surrogate, target, effort)
    suspect = target.enough - _MODEL_ERROR * max(
        -predicted(surrogate), target.bound - target.enough
    )
    for tried in range(effort.tries + 1):
        _gather(columns, count, out.trial)
        start = out.best.prices if value > -np.inf else newton.vectors[PRICES]
        vector.copy(prices, start, len(prices))
        cutoff = max(value, hopeless)
        found, ended = optimise_powers(
            model, out.trial, out.newton, softness, target.accuracy, cutoff
        )
        better = found > value
        if found - value > _PROGRESS * (target.bound - found) or value == -np.inf:
            progressed = tried
        if better or value == -np.inf:  # With nothing to lose, walk on.
            value, softness = found, ended.softness if better else softness
            vector.copy(kept_count, count, len(count))
            copy_columns(out.best.columns, out.trial)
            vector.copy(out.best.prices, prices, len(prices))
        else:
            vector.copy(count, kept_count, len(count))
            vector.copy(surrogate.total, kept_total, len(kept_total))
        spent = tried == min(effort.tries, progressed + effort.patience)
        if value >= target.enough or spent or model.stop[0]:
            break
        revalue(model, columns, prices, ended.softness, 0)
        _add_cut(model, columns, prices, surrogate, tried + 1)
        if better:  # The prediction is at its best around the assignment's own prices.
            fit_surrogate(model, columns, out.trial, out.newton, surrogate, ended)
        vector.copy(kept_total, surrogate.total, len(kept_total))
        stride = 2 * stride if better else 1
        aim = value + margin if value > -np.inf else target.bound - size
        allowed_loss = -_ALLOWED_LOSS * (target.bound - aim)
        descent = Descent(
            stride, effort.n_paired, tried + 2, aim, allowed_loss, _LEAST_GAIN * margin
        )
        least_room = _ALLOWED_LOSS * (target.bound - aim) if -np.inf < value < suspect else np.inf
        if not _move(surrogate, descent, least_room, tried % 2 == 0, effort.n_tripled, model.stop):
            break
    return value


@inner
def _move(
    surrogate: Surrogate,
    descent: Descent,
    least_room: float,
    cuts_first: bool,
    n_tripled: int,
    stop: Ints,
) -> bool:
    """Change the assignment. A move that the cuts alone choose must have `least_room`."""
    return (
        (cuts_first and least_room < np.inf and cut_guided_move(surrogate, descent, least_room))
        or descend(surrogate, descent, stop)
        or (least_room < np.inf and cut_guided_move(surrogate, descent, least_room))
        or triple_move(surrogate, descent, n_tripled)
    )


@inner
def _begin(
    model: Model,
    columns: Columns,
    newton: Newton,
    surrogate: Surrogate,
    target: Target,
    effort: Effort,
) -> None:
    """Fit the surrogate to the relaxed solution, with the first assignment and the first cut."""
    margin = target.accuracy * size_of(model.objective, target.bound)
    order_columns(columns, surrogate)
    revalue(model, columns, newton.vectors[PRICES], target.smoothing.softness, 0)
    fit_surrogate(model, columns, columns, newton, surrogate, target.smoothing)
    if vector.total(surrogate.counts) > 0.0:
        totals_from_counts(model, columns, surrogate)
    else:
        round_sequentially(model, columns, surrogate)
        if predicted(surrogate) < -_NEAR_ENOUGH * margin:
            least, most_moves = _LEAST_GAIN * margin, 2 * surrogate.n_terms
            descend(
                surrogate, Descent(most_moves, effort.n_paired, 0, 0.0, least, least), model.stop
            )
    _add_cut(model, columns, newton.vectors[PRICES], surrogate, 0)


@inner
def _gather(columns: Columns, count: Floats, out: Columns) -> None:
    size = 0
    for c in range(len(count)):
        if count[c] > 0.0:
            copy_column(out, size, columns, c)
            out.table[COUNT, size] = count[c]
            size += 1
    out.size[0] = size


@inner
def _add_cut(
    model: Model, columns: Columns, prices: Floats, surrogate: Surrogate, n_cuts: int
) -> None:
    """The dual at the prices that the columns are valued at, which bounds every assignment."""
    row, size = surrogate.n_terms + 1 + n_cuts, len(surrogate.counts)
    vector.scale(surrogate.effect[row], columns.table[VALUE], 1.0 / model.n_subchannels, size)
    surrogate.total[row] = vector.dot(surrogate.effect[row], surrogate.counts, size)
    surrogate.total[row] += limit_prices(model, prices) + conjugate(
        model.objective, model.users, prices
    )
