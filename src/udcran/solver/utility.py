"""What a stream's rate r is worth to its user, with their other streams fixed.

Every objective, and every minimum rate, takes one form in the augmented Lagrangian. With d the
user's demand at their price ν (`conjugate.py`), and x their whole rate over d:

    U′(r) = weight + ν·x^(-α),      x = start + scale·r

This is the α-fair utility of Mo and Walrand (2000). With α = 1 and ν·d fixed, it is proportional
fairness itself. Otherwise it is a penalty for x < 1, and ν is its multiplier.
"""

from typing import Any

import numpy as np

from udcran.base.checks import Flags, Floats
from udcran.base.jit import formula, inner
from udcran.objectives import LEAST, LOGARITHMIC
from udcran.solver.conjugate import Users
from udcran.solver.numerics import vector

Utilities = Any  # An array of UTILITY.
UTILITY = np.dtype(
    [
        ("weight", "f8"),
        ("price", "f8"),  # ν; zero for a user who need not be served
        ("start", "f8"),  # x without this stream, above zero
        ("scale", "f8"),  # what each nat adds to x
        ("alpha", "i8"),
    ],
    align=True,
)

# Newton's step overshoots from above, where U′ is flat, so a power falls by at most this factor.
_DEEPEST_CUT = 0.25
# A water level is only a start for later steps. Sets of heads compare wrongly with a coarser one.
_ACCURACY, _MOST_STEPS = 0.1, 40


def is_exact(term: int, demand: Floats, min_rate: Floats) -> Flags:
    """Whether α = 1 makes U the objective itself, for users with these demands."""
    return (demand > min_rate) & (term == LOGARITHMIC)


def has_multipliers(term: int, users: Users) -> bool:
    """Whether any user's ν is the multiplier of a constraint, which must be searched for."""
    return term == LEAST or bool(users["min_rate"].any())


def multiplier_step(term: int) -> float:
    """The share of its full step that ν takes while users move.

    Max-min's prices chase whoever is worst off. At full steps they swing, and the moves with them.
    """
    return 0.25 if term == LEAST else 1.0


def aim(term: int, users: Users, rate: Floats) -> Floats | None:
    """The rates to hold in proportion, in making these feasible; None if any may give way."""
    weight = users["fair_weight"]
    if term == LEAST and weight.any():
        return np.asarray(weight * np.median(rate[weight > 0] / weight[weight > 0]))
    return rate if users["min_rate"].any() else None


@formula
def value(utility: Any, rate: float) -> float:
    """U(r) - U(0)."""
    linear = utility.weight * rate
    if utility.price == 0.0:
        return linear
    if utility.alpha == 1:
        growth = vector.log1p(utility.scale * rate / utility.start)
    else:
        x, order = utility.start + utility.scale * rate, utility.alpha - 1
        growth = (_inverse_power(utility.start, order) - _inverse_power(x, order)) / order
    return linear + utility.price / utility.scale * growth


@formula
def slopes(utility: Any, rate: float) -> tuple[float, float]:
    """U′(r) and -U″(r)."""
    if utility.price == 0.0:
        return utility.weight, 0.0
    x = utility.start + utility.scale * rate
    fair = utility.price * _inverse_power(x, utility.alpha)
    return utility.weight + fair, fair * utility.alpha * utility.scale / x


@formula
def _inverse_power(x: float, order: int) -> float:
    product = x
    for _ in range(order - 1):
        product *= x
    return 1.0 / product


@formula
def is_worth_power(utility: Any, cost: float, price: float, floor: float) -> bool:
    """Whether the water level is above the floor, with the arguments of `water_level`."""
    return slopes(utility, 0.0)[0] - cost > price * floor


@formula
def newton_step(power: float, floor: float, weight: float, price: float, bend: float) -> float:
    """A step towards weight = price·(power + floor), where weight falls by `bend` for each nat."""
    level = power + floor
    return max(power + (weight - price * level) / (price + bend / level), _DEEPEST_CUT * power)


@formula
def water_level(utility: Any, cost: float, price: float, floor: float, guess: float) -> float:
    """The power q that maximises U(r) - cost·r - price·q, where r = ln(1 + q/floor)."""
    if not is_worth_power(utility, cost, price, floor):
        return 0.0
    if utility.price == 0.0:
        return (utility.weight - cost) / price - floor
    return _solve_level(utility, cost, price, floor, guess)


@inner
def _solve_level(utility: Any, cost: float, price: float, floor: float, guess: float) -> float:
    power = guess if guess > 0.0 else floor * min(1.0 / utility.scale, 1.0)
    for _ in range(_MOST_STEPS):
        slope, bend = slopes(utility, vector.log1p(power / floor))
        before, power = power, newton_step(power, floor, slope - cost, price, bend)
        if abs(power - before) < _ACCURACY * power:
            break
    return power
