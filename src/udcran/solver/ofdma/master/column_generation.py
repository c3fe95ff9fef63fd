"""Minimise the Lagrangian dual D(μ, λ, ν) by column generation, with smoothing continuation.

Each round prices all columns, adds the best, and takes Newton steps on the smoothed dual of the
working set. The smoothing then shrinks, as along an interior-point method's central path. The
minimum of D is the optimum of the relaxation in which columns share a sub-channel's time.
"""

from typing import NamedTuple

import numpy as np

from udcran.base.jit import formula, inner, kernel
from udcran.solver.conjugate import size_of
from udcran.solver.numerics import vector
from udcran.solver.ofdma.master.dual import (
    Dual,
    Smoothing,
    evaluate_dual,
    excesses,
    limit_prices,
    softness_for,
)
from udcran.solver.ofdma.master.newton import line_search, newton_step
from udcran.solver.ofdma.pricing.full_pass import PricingBuffers, price_columns, seed_columns
from udcran.solver.ofdma.records import ANCHOR, PRICES, Columns, Links, Model, Newton
from udcran.solver.ofdma.working_set import drop_columns, set_widths

_MOST_PASSES = 300  # Ten is usual.
_COOLING = 0.2  # Each stage's share of the last one's smoothing.
_KEPT = 8.0  # Between stages, columns this many τ under the best are dropped.
_FIRST_STEPS, _STEPS_PER_PASS = 3, 6  # Few at first, while the working set knows little.
_SLACK = 0.1  # Of the smoothing's error: a column that gains less is not added.
# At SNRs so low that ε costs this share, it is cut without waiting for a centre.
_COSTLY_SOFTNESS = 0.1
_FALL = 0.1  # A dual that falls by this share may be running away for lack of columns.
# Of the bound. Where minimums leave no room, the prices grow without end; if the barrier grew with
# them it would drive them on.
_MOST_SCALE = 100.0
_PART = 0.3  # Of an allowance, what each kind of error may take.


class Stage(NamedTuple):
    """How much smoothing, as shares of the dual's scale."""

    temperature: float  # τ
    barrier_gap: float  # what the barrier costs


class Goal(NamedTuple):
    """When to stop looking for prices."""

    accuracy: float  # how near the bound must be to the dual's optimum, as a share of it
    cutoff: float  # a bound this low settles the matter


class Relaxed(NamedTuple):
    """How a search for prices ended."""

    bound: float  # the lowest that a full pricing pass gave
    stage: Stage
    smoothing: Smoothing
    full: bool  # whether it stopped because the working set is full


class Centring(NamedTuple):
    """Where some Newton steps ended."""

    dual: Dual
    error: float  # what the smoothing costs
    centred: bool


@kernel
def relax(
    model: Model,
    links: Links,
    columns: Columns,
    newton: Newton,
    buffers: PricingBuffers,
    stage: Stage,
    goal: Goal,
) -> Relaxed:
    """Solve the time-shared problem, leaving its solution in the columns."""
    prices, anchor = newton.vectors[PRICES], newton.vectors[ANCHOR]
    smoothing, softness = Smoothing(1.0, 0.0, 0.0), softness_for(stage.barrier_gap, 0.0, 0.0)
    bound, scale = np.inf, limit_prices(model, prices)
    wanted, last = goal.accuracy * min(scale, 1.0), Centring(Dual(0.0, 0.0, 0.0, 0.0), 0.0, False)
    if not seed_columns(model, links, columns, prices, buffers.members):
        return Relaxed(-np.inf, stage, smoothing, False)
    for passes in range(_MOST_PASSES):
        slack = _SLACK * max(last.error, _SLACK * wanted)
        priced = price_columns(model, links, columns, prices, buffers, slack)
        full = columns.size[0] == columns.table.shape[1]
        lost = not (
            priced.bound < bound or priced.gained <= min(last.error, stage.temperature * scale)
        )
        bound = min(bound, priced.bound)
        wanted = goal.accuracy * size_of(model.objective, bound)
        if last.centred and last.error <= wanted and priced.gained <= _PART * wanted:
            return Relaxed(bound, stage, smoothing, False)  # The new columns get no share.
        if lost and passes:  # The steps went where the working set knew nothing; now it does.
            vector.copy(prices, anchor, len(prices))
        else:
            vector.copy(anchor, prices, len(prices))
            scale = min(
                priced.scale, _MOST_SCALE * max(abs(bound), size_of(model.objective, bound))
            )
            set_widths(model, columns)
        if last.centred and not lost and priced.gained <= last.error and last.error > wanted:
            drop_columns(columns, _KEPT * smoothing.temperature)
            stage = _cooler(
                stage, (last.dual.smoothing_gap - last.dual.softness_gap) / scale, wanted / scale
            )
            softness = softness_for(stage.barrier_gap, softness, last.dual.softness_gap / scale)
        elif last.dual.softness_gap > scale * _COSTLY_SOFTNESS:
            softness *= _COOLING
        smoothing = Smoothing(
            stage.temperature * scale, stage.barrier_gap * scale / len(prices), softness
        )
        dual = evaluate_dual(model, columns, newton, smoothing)
        if full or model.stop[0] or not bound > goal.cutoff:
            break
        steps = _STEPS_PER_PASS if passes else _FIRST_STEPS
        last = _centre(model, columns, newton, smoothing, dual, steps, wanted, scale)
    return Relaxed(bound, stage, smoothing, full)


@inner
def _centre(
    model: Model,
    columns: Columns,
    newton: Newton,
    smoothing: Smoothing,
    dual: Dual,
    steps: int,
    wanted: float,
    scale: float,
) -> Centring:
    """Take Newton steps until what is left to gain is less than the smoothing's own error."""
    barrier_gap = smoothing.barrier * newton.vectors.shape[1]
    too_good = dual.unsmoothed - _FALL * scale
    for _ in range(steps):
        decrement = newton_step(model, columns, newton, smoothing)
        over, short = excesses(model, newton, smoothing.barrier)
        error, excess = dual.smoothing_gap + barrier_gap, max(over, short)
        # In the end, rounding needs the shares to be right to a part of a sub-channel.
        least = min(_PART * wanted, smoothing.temperature / len(columns.groups))
        if error <= wanted and decrement <= least and excess < _PART / model.n_subchannels:
            return Centring(dual, error, True)
        dual = line_search(model, columns, newton, smoothing, dual)
        if error > wanted and decrement <= _PART * error and excess < 0.5:
            return Centring(dual, error, True)
        if dual.unsmoothed < too_good:
            break
    return Centring(dual, dual.smoothing_gap + barrier_gap, False)


@formula
def _cooler(stage: Stage, smoothing_gap: float, accuracy: float) -> Stage:
    """The next stage. The smoothing's gap falls with τ², and the barrier must keep up."""
    temperature, barrier_gap = stage
    if smoothing_gap > _PART * accuracy:
        temperature, smoothing_gap = temperature * _COOLING, smoothing_gap * _COOLING**2
    least = max(barrier_gap * _COOLING**2, min(barrier_gap, _PART * accuracy))
    return Stage(temperature, max(min(barrier_gap * _COOLING, smoothing_gap), least))
