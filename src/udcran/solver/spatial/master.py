"""The restricted master problem: the prices y that minimise the working set's dual.

    mean over sub-channels of τ·logsumexp(value/τ) + Σμ + Σλ + θ + c(ν)
        - η·Σ ln y + Σ ρ·w·φ(y/centre)

The last term makes this a proximal bundle method. It keeps the prices near those at which the
columns were found, with the logarithmic-quadratic kernel φ(x) = ((x - 1)²/2 + x - 1 - ln x)/2 of
Auslender, Teboulle and Ben-Tiba. w is each budget times its price at the centre. Damped Newton
steps solve it, in the prices' relative changes. A fair objective has a price for each user, so the
Hessian is never formed: preconditioned conjugate gradients find each step.
"""

import math
from typing import NamedTuple

import numpy as np

from udcran.base.checks import Floats
from udcran.base.jit import inner, kernel
from udcran.solver.conjugate import add_curvature_times, conjugate
from udcran.solver.numerics import vector
from udcran.solver.spatial.columns import NO_CUTS, Cuts, best_and_worst
from udcran.solver.spatial.network import Network

# Any prices give a true bound. A rougher solution here costs pricing passes; a finer one, time.
_MOST_STEPS = 30  # Newton steps. Only a master that does not converge takes them all.
_MANY_PRICES, _FEW_STEPS = 250, 6  # With this many, a step costs as much as a pricing pass.
_CENTRED, _STILL = 0.01, 0.1  # The last step's decrement, in τ, and its largest relative change.
_MOST_ITERATIONS, _RESIDUAL = 40, 1e-6  # Of conjugate gradients, in the squared residual.
# The most that one step changes a price by. Wider limits need more trials, and narrower more steps.
_LEAST_FACTOR, _MOST_FACTOR = 0.05, 10.0
_ARMIJO = 0.1  # The share of its predicted gain that a step must reach. Near 1/2, good steps fail.
# A failed step keeps between these shares of its length: less wastes the step, more wastes trials.
_LEAST_KEPT, _MOST_KEPT = 0.1, 0.5
_MOST_TRIALS = 25  # By then a step is so short that only rounding error is compared.
# A column this many τ under the best gets no share. A nearer limit makes the objective jump, and a
# further one puts more columns into each product with the Hessian.
_FADED = -14.0


class Smoothing(NamedTuple):
    """The weights of the three terms that round the dual."""

    temperature: float  # τ
    barrier: float  # η
    proximal: Floats  # ρ, for each price


class Point(NamedTuple):
    """The prices in hand. Derivatives are in their relative changes. Vectors are (prices,)."""

    prices: Floats  # y
    centre: Floats
    pull: Floats  # ρ·w/2
    gradient: Floats
    diagonal: Floats  # of the Hessian, as its preconditioner
    damping: Floats  # the part of that which comes from neither the columns nor c
    mean_use: Floats  # of one sub-channel's columns, by their shares
    value: Floats  # (slots,) of those columns


class Newton(NamedTuple):
    """One step, and the vectors of the conjugate gradients that find it."""

    origin: Floats  # the prices at which it begins
    step: Floats
    residual: Floats
    direction: Floats
    price_change: Floats  # the direction times the prices
    product: Floats  # the Hessian times the direction
    value_change: Floats  # (slots,) what that change costs each column of one sub-channel


def next_prices(network: Network, cuts: Cuts, centre: Floats, smoothing: Smoothing) -> Floats:
    """The master's solution. It leaves each column's share in `cuts`."""
    prices, for_slots = centre.copy(), np.empty((2, cuts.base.shape[1]))
    _minimise(network, cuts, smoothing, centre, prices, np.empty((11, len(centre))), for_slots)
    return prices


def demands(network: Network, prices: Floats) -> Floats:
    """(K,) the rate that each user who has a price would choose at it."""
    dual_parts(network, NO_CUTS, prices)
    return np.asarray(network.users["demand"])


@kernel
def dual_parts(network: Network, cuts: Cuts, prices: Floats) -> tuple[float, float]:
    """The working set's dual with no smoothing: the mean best value, and the budgets' terms."""
    total = 0.0
    for n in range(len(cuts.base)):
        total += best_and_worst(cuts, n, prices)[1]
    budgets = vector.total(prices[: network.n_limits])
    return total / len(cuts.base), budgets + conjugate(network.term, network.users, prices)


@kernel
def _minimise(
    network: Network,
    cuts: Cuts,
    smoothing: Smoothing,
    centre: Floats,
    prices: Floats,
    block: Floats,
    for_slots: Floats,
) -> None:
    # The views are made here: handing each over from Python would slow a small master.
    point = Point(prices, centre, block[0], block[1], block[2], block[3], block[4], for_slots[0])
    newton = Newton(block[5], block[6], block[7], block[8], block[9], block[10], for_slots[1])
    step, size = newton.step, len(prices)
    _set_pull(network, smoothing, point)
    here = _smooth_dual(network, cuts, smoothing, point)
    for _ in range(_MOST_STEPS if size < _MANY_PRICES else _FEW_STEPS):
        _set_derivatives(network, cuts, smoothing, point)
        _set_step(network, cuts, smoothing.temperature, point, newton)
        decrement, length, longest = -vector.dot(point.gradient, step, size), 1.0, 0.0
        for i in range(size):
            clipped = min(max(step[i], _LEAST_FACTOR - 1.0), _MOST_FACTOR - 1.0)
            if clipped != step[i]:
                length = min(length, clipped / step[i])
            longest = max(longest, abs(step[i]))
        if not (decrement > _CENTRED * smoothing.temperature or longest > _STILL):
            return
        vector.copy(newton.origin, prices, size)
        for _ in range(_MOST_TRIALS):
            for i in range(size):
                prices[i] = newton.origin[i] * (1.0 + length * step[i])
            there = _smooth_dual(network, cuts, smoothing, point)
            if there <= here - _ARMIJO * length * decrement:
                break
            # The least of the parabola through both ends, within bounds.
            kept = 0.5 * length * decrement / (there - here + length * decrement)
            length *= min(kept, _MOST_KEPT) if kept > _LEAST_KEPT else _LEAST_KEPT
        else:  # No length will do: go back, and restore the shares.
            vector.copy(prices, newton.origin, size)
            there = _smooth_dual(network, cuts, smoothing, point)
        if not there < here:
            return
        here = there


@inner
def _set_pull(network: Network, smoothing: Smoothing, point: Point) -> None:
    """A limit's budget is one, and a user's is their demand at the centre."""
    vector.multiply(point.pull, smoothing.proximal, point.centre, 0.5, len(point.pull))
    conjugate(network.term, network.users, point.centre)
    for user in network.users:
        if user.row >= 0:
            row = user.row
            point.pull[row] = 0.5 * smoothing.proximal[row] * (point.centre[row] * user.demand)


@inner
def _smooth_dual(network: Network, cuts: Cuts, smoothing: Smoothing, point: Point) -> float:
    """The master's objective. Leaves the columns' shares, and the users' demands."""
    (n_subchannels, n_slots), prices = cuts.base.shape, point.prices
    total, per_temperature = 0.0, 1.0 / smoothing.temperature
    for n in range(n_subchannels):
        value, share, top, weight = point.value, cuts.share[n], 0.0, 0.0
        for slot in range(n_slots):
            value[slot] = cuts.base[n, slot] - vector.dot(cuts.use[n, slot], prices, len(prices))
            top = max(top, value[slot])
        for slot in range(n_slots):
            exponent = (value[slot] - top) * per_temperature
            in_use = slot == 0 or value[slot] != 0.0  # Slot 0 stands for all the empty ones.
            share[slot] = vector.exp(exponent) if in_use and exponent > _FADED else 0.0
            weight += share[slot]
        for slot in range(n_slots):
            share[slot] /= weight
        total += top + smoothing.temperature * math.log(weight)
    total = total / n_subchannels + conjugate(network.term, network.users, prices)
    for i in range(len(prices)):
        x, pull = prices[i] / point.centre[i], point.pull[i]
        total += pull * (0.5 * (x - 1.0) ** 2 + x - 1.0) - (pull + smoothing.barrier) * math.log(x)
        if i < network.n_limits:
            total += prices[i]
    return total


@inner
def _set_derivatives(network: Network, cuts: Cuts, smoothing: Smoothing, point: Point) -> None:
    """After `_smooth_dual`. A sub-channel's curvature is the covariance of its columns' uses.

    A price that should fall also gets its gradient as curvature, as it would in ln y. Alone, it
    then never steps past zero.
    """
    prices, gradient, mean, diagonal = point.prices, point.gradient, point.mean_use, point.diagonal
    n_subchannels, n_slots, size = cuts.use.shape
    vector.fill(gradient, 0.0, size)
    vector.fill(diagonal, 0.0, size)
    for n in range(n_subchannels):
        vector.fill(mean, 0.0, size)
        for slot in range(n_slots):
            if cuts.share[n, slot] > 0.0:
                vector.add(mean, cuts.use[n, slot], cuts.share[n, slot], size)
        vector.add(gradient, mean, -1.0 / n_subchannels, size)
        for slot in range(n_slots):
            if 0.0 < cuts.share[n, slot] < 1.0:
                weight = cuts.share[n, slot] / (n_subchannels * smoothing.temperature)
                for i in range(size):
                    diagonal[i] += weight * ((cuts.use[n, slot, i] - mean[i]) * prices[i]) ** 2
    for user in network.users:
        if user.row >= 0:
            gradient[user.row] -= user.demand
            diagonal[user.row] += user.root_curvature**2
    for i in range(size):
        x, pull = prices[i] / point.centre[i], point.pull[i]
        gradient[i] = prices[i] * (gradient[i] + (i < network.n_limits))
        gradient[i] += pull * (x * x - 1.0) - smoothing.barrier
        point.damping[i] = pull * (x * x + 1.0) + smoothing.barrier + max(gradient[i], 0.0)
        diagonal[i] += point.damping[i]


@inner
def _set_step(
    network: Network, cuts: Cuts, temperature: float, point: Point, newton: Newton
) -> None:
    """Solve Hessian·step = -gradient by conjugate gradients, with Jacobi's preconditioner."""
    size, residual, direction = len(point.prices), newton.residual, newton.direction
    vector.fill(newton.step, 0.0, size)
    vector.fill(direction, 0.0, size)
    vector.scale(residual, point.gradient, -1.0, size)
    enough, last = 0.0, np.inf
    for iteration in range(_MOST_ITERATIONS):
        squared = 0.0
        for i in range(size):
            squared += residual[i] * residual[i] / point.diagonal[i]
        if iteration == 0:
            enough = _RESIDUAL * squared
        if not squared > enough:
            return
        for i in range(size):
            direction[i] = residual[i] / point.diagonal[i] + squared / last * direction[i]
        _set_product(network, cuts, temperature, point, newton)
        length, last = squared / vector.dot(direction, newton.product, size), squared
        if not 0.0 < length < np.inf:
            return
        vector.add(newton.step, direction, length, size)
        vector.add(residual, newton.product, -length, size)


@inner
def _set_product(
    network: Network, cuts: Cuts, temperature: float, point: Point, newton: Newton
) -> None:
    """The Hessian times the direction."""
    product, change = newton.product, newton.price_change
    n_subchannels, n_slots, size = cuts.use.shape
    vector.multiply(change, newton.direction, point.prices, 1.0, size)
    vector.fill(product, 0.0, size)
    for n in range(n_subchannels):
        mean, share = 0.0, cuts.share[n]
        for slot in range(n_slots):
            if 0.0 < share[slot] < 1.0:
                newton.value_change[slot] = vector.dot(cuts.use[n, slot], change, size)
                mean += share[slot] * newton.value_change[slot]
        for slot in range(n_slots):
            if 0.0 < share[slot] < 1.0:
                deviation = newton.value_change[slot] - mean
                vector.add(product, cuts.use[n, slot], share[slot] * deviation, size)
    for i in range(size):
        product[i] *= point.prices[i] / (n_subchannels * temperature)
        product[i] += point.damping[i] * newton.direction[i]
    add_curvature_times(network.term, network.users, newton.direction, product)
