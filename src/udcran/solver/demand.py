"""The objective's side of the dual: the rates that it asks for, at the users' prices."""

import math

import numpy as np

from udcran.jit import inner
from udcran.solver.records import MAX_MIN, PROPORTIONAL_FAIR, Floats, Model, Records


@inner
def demand(model: Model, prices: Floats) -> float:
    """c(ν): the most that utility(T) - ν·T can be for rates T over the minimums.

    Sets each user's demand T and bend. The Hessian of c in ln ν is diag(bend²) for proportional
    fairness, and bend·bendᵀ for max-min.
    """
    total, level, smooth = 0.0, 0.0, False
    if model.objective == MAX_MIN:
        level, smooth = _common_level(model.users, prices)
        total = math.log(level)
    for user in model.users:
        if user.price >= 0:
            price, wanted, bend = prices[user.price], 0.0, 0.0
            if model.objective == PROPORTIONAL_FAIR and user.target > 0.0:
                wanted, bend = user.target / price, math.sqrt(user.target)
                total += user.target * math.log(max(wanted, user.floor))
            elif model.objective == MAX_MIN:
                wanted = user.target * level
                bend = price * wanted if smooth else 0.0
            user.demand = max(wanted, user.floor)
            user.bend = bend if wanted > user.floor else 0.0
            total -= price * user.demand
    return total


@inner
def _common_level(users: Records, prices: Floats) -> tuple[float, bool]:
    """The s that maximises ln s - Σ ν·max(w·s, ρ), and whether it lies between the corners."""
    level = 0.0
    while True:
        slope, corner = 0.0, np.inf
        for user in users:
            if user.target > 0.0:
                if user.floor / user.target <= level:
                    slope += prices[user.price] * user.target
                else:
                    corner = min(corner, user.floor / user.target)
        if slope * level >= 1.0:
            return level, False
        if corner == np.inf or slope * corner > 1.0:
            return 1.0 / slope, True
        level = corner
