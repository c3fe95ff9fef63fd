"""The objective's term in the Lagrangian dual: the conjugate of its utility U.

    c(ν) = max over rates T ≥ ρ of U(T) - ν·T

The maximiser T is each user's demand at the prices ν. A fair objective enters as its logarithm.

    sum rate            U = 0, as its weights are added to ν in the columns' values
    proportional fair   U = Σ t·ln T, with t the weights scaled to add up to one
    max-min             U = ln min(T/t)

A new objective is one row in `objectives.py`, and its answers to the questions here.
"""

import math
from typing import Any

import numpy as np

from udcran.base.checks import Floats
from udcran.base.jit import formula, inner
from udcran.objectives import LEAST, LINEAR, LOGARITHMIC
from udcran.problem import Problem, counted_users, objective_of, reached_users

Users = Any  # An array of USER.
USER = np.dtype(
    [
        ("weight", "f8"),  # in a sum rate
        ("fair_weight", "f8"),  # in a fair objective, t
        ("min_rate", "f8"),  # ρ
        ("row", "i8"),  # where ν is among the prices; -1 for a user who need not be served
        ("rate_price", "f8"),  # at the prices in hand: ω = weight + ν
        ("demand", "f8"),  # T
        ("root_curvature", "f8"),  # a factor of the Hessian of c in ln ν
    ],
    align=True,
)


def user_terms(problem: Problem, nat_bps: float, first_row: int) -> tuple[Users, int, float]:
    """The users in units of `nat_bps`, the number of prices with theirs, and U's unit in bit/s."""
    term = objective_of(problem).dual_term
    users = np.zeros(problem.n_users, USER)
    users["row"] = -1
    if term == LINEAR:
        norm = max(problem.weights.tolist()) or 1.0
        users["weight"] = problem.weights / norm
        unit_bps = nat_bps * norm
    else:
        weights = problem.weights * counted_users(problem)
        norm = weights.sum() or 1.0
        users["fair_weight"] = weights / norm
        unit_bps = nat_bps / norm if term == LEAST else nat_bps
    if problem.min_rate_bps is not None:
        users["min_rate"] = problem.min_rate_bps * reached_users(problem) / nat_bps
    elif term == LINEAR:
        return users, first_row, float(unit_bps)
    priced = np.flatnonzero(users["fair_weight"] + users["min_rate"])
    users["row"][priced] = first_row + np.arange(len(priced))
    return users, first_row + len(priced), float(unit_bps)


@formula
def size_of(term: int, value: float) -> float:
    """What an error in U is relative to. A fair objective's U is already a logarithm."""
    return abs(value) if term == LINEAR else 1.0


@formula
def zero_of(term: int, least_log: float) -> float:
    """The U of an objective of zero, for which a logarithm takes `least_log`."""
    return 0.0 if term == LINEAR else least_log


@formula
def slope_of(term: int, total_rate: float) -> float:
    """dU/dT where the users share this rate as the objective likes best."""
    return 1.0 if term == LINEAR else 1.0 / total_rate


@formula
def time_share(term: int, fair_weight: Any, rate: Any) -> Any:
    """In proportion, the sub-channels that a fair objective gives a user with this rate on each."""
    return fair_weight / rate if term == LEAST else fair_weight


def level_of(term: int, value: float) -> float:
    """Max-min's level, the common T/t, at this value of U. Other objectives have the level zero."""
    return math.exp(value) if term == LEAST else 0.0


def level_at(term: int, users: Users, prices: Floats) -> float:
    """Likewise at these prices, were there no minimum rates."""
    return 1 / float(users["fair_weight"] @ prices[users["row"]]) if term == LEAST else 0.0


@formula
def water_level(term: int, price: Any, level: float) -> Any:
    """The T/t that a user asks for at the price ν, before their minimum."""
    return 1.0 / price if term == LOGARITHMIC else level


@formula
def is_insatiable(term: int, user: Any) -> bool:
    """Whether the user's demand has no end at ν = 0."""
    return term == LOGARITHMIC and user.fair_weight > 0.0


@formula
def least_rate(user: Any, level: float) -> float:
    """What a user must have, for their minimum and for max-min's level."""
    return max(user.fair_weight * level, user.min_rate)


@formula
def demand(term: int, user: Any, price: float, level: float) -> tuple[float, float, float]:
    """One user's part of c at the price ν, the demand T, and -dT/dν. `level` is max-min's T/t."""
    if is_insatiable(term, user):
        wanted = user.fair_weight / price
        rate, slope = (wanted, wanted / price) if wanted > user.min_rate else (user.min_rate, 0.0)
        return user.fair_weight * math.log(rate) - price * rate, rate, slope
    rate = least_rate(user, level)
    return -price * rate, rate, 0.0


@inner
def conjugate(term: int, users: Users, prices: Floats) -> float:
    """c(ν). Sets each user's demand, and the factor that `add_curvature` needs."""
    total, level, smooth = 0.0, 0.0, False
    if term == LEAST:
        level, smooth = _common_level(users, prices)
        total = math.log(level)
    for user in users:
        if user.row >= 0:
            price = prices[user.row]
            part, user.demand, slope = demand(term, user, price, level)
            coupled = smooth and user.demand > user.min_rate
            user.root_curvature = price * (user.demand if coupled else math.sqrt(slope))
            total += part
    return total


@inner
def add_curvature(term: int, users: Users, hessian: Floats) -> None:
    """After `conjugate`, add its Hessian in ln ν: of rank one for max-min, and else diagonal."""
    for user in users:
        for other in users:
            if (term == LEAST or other.row == user.row) and 0 <= other.row <= user.row:
                hessian[user.row, other.row] += user.root_curvature * other.root_curvature


@inner
def add_curvature_times(term: int, users: Users, direction: Floats, product: Floats) -> None:
    """Likewise, add that Hessian times a direction."""
    total = 0.0
    for user in users:
        total += user.root_curvature * direction[user.row] if user.row >= 0 else 0.0
    for user in users:
        if user.row >= 0:
            along = total if term == LEAST else user.root_curvature * direction[user.row]
            product[user.row] += user.root_curvature * along


@inner
def _common_level(users: Users, prices: Floats) -> tuple[float, bool]:
    """The s that maximises ln s - Σ ν·max(t·s, ρ), and whether it lies between the corners."""
    level = 0.0
    while True:
        slope, corner = 0.0, np.inf
        for user in users:
            if user.fair_weight > 0.0:
                if user.min_rate / user.fair_weight <= level:
                    slope += prices[user.row] * user.fair_weight
                else:
                    corner = min(corner, user.min_rate / user.fair_weight)
        if slope * level >= 1.0:
            return level, False
        if corner == np.inf or slope * corner > 1.0:
            return 1.0 / slope, True
        level = corner
