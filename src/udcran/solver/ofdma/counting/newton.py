"""Minimise the dual by users: Newton's method with Levenberg-Marquardt damping.

    (H + damping)·d = -gradient,   price ← price·(1 + length·d)

Each log-sum-exp adds the covariance of its terms' gradients over τ to H. Each ν, being solved for,
leaves a Schur complement.
"""

from typing import NamedTuple

import numpy as np

from udcran.base.jit import inner, kernel
from udcran.solver.conjugate import demand
from udcran.solver.numerics import cholesky, vector
from udcran.solver.ofdma.counting.blocks import SUBCHANNEL_PRICE, Master, least_count
from udcran.solver.ofdma.counting.dual import budget_term, evaluate_block, evaluate_dual
from udcran.solver.ofdma.master.newton import first_length
from udcran.solver.ofdma.pricing.column import second_derivatives, smoothed_point
from udcran.solver.ofdma.records import (
    GAIN_PER_PRICE,
    MASS,
    NET_WEIGHT,
    OF_GROUP,
    RATE,
    SHARE,
    SLOPE,
    WIDTH,
    Floats,
    Ints,
    Model,
)

WINDOW = 3  # The counts that a user chooses among: the best so far, and one on each side.
_MOST_TRIALS = 12  # Each shortens the step at least by half.
_EXCESS = 0.1  # A budget exceeded by more has the wrong price, however small that is.


class Local(NamedTuple):
    """Gradients over the limits, and then over one user's columns, which stand for their π."""

    column: Floats  # of G for a head's price, and of F for a pool's
    block: Floats
    option: Floats
    choice: Floats
    cross: Floats  # of an option's derivative in ν


class Work(NamedTuple):
    """The derivatives in the prices' relative changes, and the space to add them up."""

    gradient: Floats
    hessian: Floats  # the lower triangle
    local: Local
    square: Floats  # one choice's part of the Hessian, in the places of `local`
    where: Ints  # the price that each of those places stands for


def new_work(n_prices: int, n_local: int) -> Work:
    """Space for the limits and the columns of one user, which are at most `n_local` together."""
    local, square = Local(*np.empty((len(Local._fields), n_local))), np.empty((n_local, n_local))
    return Work(np.empty(n_prices), np.empty((n_prices,) * 2), local, square, np.arange(n_local))


class Centred(NamedTuple):
    """Where some Newton steps ended."""

    dual: float
    centred: bool
    level_step: float  # Newton's, in the logarithm of max-min's level, towards B = 1
    reach: float  # how far, in τ, a π may move where the dual has no curvature


@kernel
def centre(
    model: Model, master: Master, work: Work, most_steps: int, accuracy: float, reach: float
) -> Centred:
    """Step until the decrement is under `accuracy`. Leaves the columns' masses in sub-channels."""
    prices, size = master.prices, len(master.prices)
    origin, step = np.empty(size), np.empty(size)
    for option in master.options:
        option.column = -1
    dual, centred = evaluate_dual(model, master), False
    for taken in range(most_steps + 1):
        moved = size > model.n_limits and _move_windows(model, master)
        if moved:
            dual = evaluate_dual(model, master)
        _differentiate(model, master, work)
        if taken == most_steps or model.stop[0]:
            break
        decrement, excess = _damped_step(model, master, work, reach, step)
        centred = not (decrement > accuracy or excess > _EXCESS or moved)
        if centred:
            break
        vector.copy(origin, prices, size)
        length, before = first_length(step), dual
        for trial in range(_MOST_TRIALS):
            for i in range(size):
                prices[i] = origin[i] * (1.0 + length * step[i])
            dual = evaluate_dual(model, master)
            gained = (before - dual) / (length * decrement)  # A quadratic's whole step gains half.
            if trial == 0:
                reach *= 3.0 if gained > 0.6 else 1.0 if gained > 0.2 else 0.4
                reach = min(max(reach, 1.0), 1e3)
            if gained > 0.05 or model.stop[0]:
                break
            length *= max(0.5 / (1.0 - gained), 0.15) if gained < 0.05 else 0.15
    budgets, slope = vector.dot(prices, master.supply, size), 1e-9
    for option in master.options:
        slope += option.share * option.price * model.users[option.user].fair_weight * master.level
    # With no sub-channel to spare, the barrier on π holds B over 1 at any level, so it is left out.
    slack = budgets * (1.0 - budgets) + master.smoothing.barrier * (size > model.n_limits)
    return Centred(dual, centred, slack / slope, reach)


@inner
def _damped_step(
    model: Model, master: Master, work: Work, reach: float, step: Floats
) -> tuple[float, float]:
    """Returns Newton's decrement, and the largest relative excess of a limit."""
    gradient, hessian, prices, excess = work.gradient, work.hessian, master.prices, 0.0
    for i in range(len(prices)):
        hessian[i, i] += max(gradient[i], -0.05 * gradient[i])
        if i >= model.n_limits:
            hessian[i, i] += abs(gradient[i]) * prices[i] / (reach * master.smoothing.temperature)
        else:
            excess = max(excess, -gradient[i] / prices[i])
        step[i] = -gradient[i]
    cholesky.factorise(hessian)
    cholesky.solve(hessian, step)
    return -vector.dot(gradient, step, len(step)), excess


@inner
def _move_windows(model: Model, master: Master) -> bool:
    """Centre each user's counts on one that has most of the share. Returns whether any moved."""
    moved = False
    for choice in range(len(master.choices) - 1):
        options = master.options[master.choices[choice] : master.choices[choice + 1]]
        if len(options) == WINDOW:
            user, low = model.users[options[0].user], options[0]
            least = least_count(model, user, master.level)
            # At ν = 0 a user has enough, and more would be free use.
            if low.count < least or (options[2].share > 0.5 and options[1].price > 0.0):
                change = max(least - low.count, 1.0)
            elif low.count > least and (low.share > 0.5 or low.price == 0.0):
                change = -1.0
            else:
                continue
            moved = True
            for turn in range(WINDOW):
                i = turn if change > 0.0 else WINDOW - 1 - turn
                new, old = options[i], options[min(max(i + int(change), 0), WINDOW - 1)]
                new.count += change
                new.price, new.column, new.net_weight = old.price, old.column, old.net_weight
    return moved


@inner
def _differentiate(model: Model, master: Master, work: Work) -> None:
    """After `evaluate_dual`, the gradient and the Hessian."""
    gradient, hessian, local, square, where = work
    prices, supply, options, columns = master.prices, master.supply, master.options, master.columns
    _, slope, curvature = budget_term(master, vector.dot(prices, supply, len(prices)))
    for i in range(len(prices)):
        barrier = master.smoothing.barrier * supply[i]
        gradient[i] = slope * prices[i] * supply[i] - barrier
        vector.multiply(hessian[i], prices, supply, curvature * prices[i] * supply[i], i + 1)
        hessian[i, i] += barrier
    vector.fill(columns.table[MASS], 0.0, columns.table.shape[1])
    stiffness, n_limits = model.n_subchannels / master.smoothing.temperature, model.n_limits
    for i in range(n_limits):
        vector.fill(square[i], 0.0, i + 1)
    for choice in range(len(master.choices) - 1):
        first, end, count = master.choices[choice], master.choices[choice + 1], n_limits
        block = master.blocks[options[first].first]
        if len(prices) > n_limits:
            for c in range(block.first, block.end):
                where[count] = n_limits + columns.labels[OF_GROUP, c]
                vector.fill(square[count], 0.0, count + 1)
                count += 1
        vector.fill(local.choice, 0.0, count)
        split = False
        for o in range(first, end):
            share = options[o].share
            if share > 0.0:
                _add_option(model, master, work, o, count)
                vector.add(local.choice, local.option, share, count)
                if share < 1.0:
                    split = True
                    _add_square(square, local.option, share * stiffness, count)
        if split:
            _add_square(square, local.choice, -stiffness, count)
        for a in range(count):
            gradient[where[a]] += local.choice[a]
        for a in range(n_limits, count):
            i = where[a]
            vector.add(hessian[i], square[a], 1.0, n_limits)
            for b in range(n_limits, a + 1):
                j = where[b]
                twice = 1.0 + ((i == j) & (a != b))
                hessian[np.uint64(max(i, j)), np.uint64(min(i, j))] += twice * square[a, b]
    for i in range(n_limits):
        vector.add(hessian[i], square[i], 1.0, i + 1)


@inner
def _add_option(model: Model, master: Master, work: Work, o: int, count: int) -> None:
    """Add an option's own Hessian, times its share, and leave its gradient."""
    option, table, local = master.options[o], master.columns.table, work.local
    each, curvature = option.count / model.n_subchannels, 0.0
    if option.user >= 0:
        curvature = demand(model.objective, model.users[option.user], option.price, master.level)[2]
    vector.fill(local.option, 0.0, count)
    vector.fill(local.cross, 0.0, count)
    for b in range(option.first, option.end):
        block = master.blocks[b]
        found = evaluate_block(model, master, b, option.price, option.user < 0)
        split = found.best < 0 or table[SHARE, found.best] < 1.0
        stiffness = split / master.smoothing.temperature
        vector.fill(local.block, 0.0, count)
        for c in range(block.first, block.end):
            if table[SHARE, c] > 0.0:
                table[MASS, c] += option.share * option.count * table[SHARE, c]
                _add_column(model, master, work, o, c, model.n_limits + c - block.first, stiffness)
        vector.add(local.option, local.block, each, count)
        vector.add(local.cross, local.block, -each * stiffness * found.rate, count)
        curvature += each * found.curvature
        if split:
            _add_square(work.square, local.block, -option.share * each * stiffness, count)
    if option.price > 0.0 and curvature > 0.0:
        _add_square(work.square, local.cross, -option.share / curvature, count)


@inner
def _add_column(
    model: Model, master: Master, work: Work, o: int, c: int, place: int, stiffness: float
) -> None:
    """Add a column's share of ∇²φ + stiffness·∇(φ - π)·∇(φ - π)ᵀ, and of the gradient."""
    option, table, n_rrh = master.options[o], master.columns.table, len(model.heads)
    local, square, prices = work.local, work.square, master.prices
    rate, slope, gain_per_price = table[RATE, c], table[SLOPE, c], table[GAIN_PER_PRICE, c]
    width = master.smoothing.softness * table[WIDTH, c]
    point = smoothed_point(
        table[NET_WEIGHT, c] + option.price, gain_per_price, model.max_ratio, width
    )
    second = second_derivatives(point, gain_per_price, rate, model.max_ratio, np.inf)
    gain_gain = second.gain_gain - 2.0 * slope * point.per_gain + stiffness * slope * slope
    gain_weight = second.gain_weight + stiffness * slope * rate
    weight_weight = second.weight_weight + stiffness * rate * rate
    share, price = table[SHARE, c], table[SUBCHANNEL_PRICE, c]
    each = share * option.count / model.n_subchannels
    mass, change = each * option.share, local.column
    for i in range(model.n_limits):
        amount, head = master.columns.amount[i, c], i < n_rrh
        change[i] = 0.0
        if amount > 0.0:
            change[i] = one = -amount / prices[i] if head else -amount * prices[i]
            first = one * (slope if head else rate)
            with_gain = one * (gain_gain if head else gain_weight)
            with_weight = one * (gain_weight if head else weight_weight)
            local.block[i] += share * first
            local.cross[i] += each * with_weight
            square[i, i] -= 2.0 * mass * first * head
            vector.add(square[i], change, mass * with_gain, min(i + 1, n_rrh))
            for j in range(n_rrh, i + 1):
                square[i, j] += mass * with_weight * change[j]
            if price > 0.0:
                square[place, i] -= mass * stiffness * first * price
    if price > 0.0:
        local.block[place] -= share * price
        local.cross[place] -= each * stiffness * rate * price
        square[place, place] += mass * stiffness * price * price


@inner
def _add_square(square: Floats, values: Floats, times: float, count: int) -> None:
    """Add times·v·vᵀ to the lower triangle."""
    for i in range(count):
        if values[i] != 0.0:
            vector.add(square[i], values, times * values[i], i + 1)
