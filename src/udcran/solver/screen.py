"""Rule out, for a block of groups at once, the users who cannot beat a group's best column.

These are the only loops over all the gains. They run along the sub-channels, as they lie in
memory, with no branch, so that they compile to vector instructions.
"""

import numpy as np

from udcran.jit import formula, inner
from udcran.solver import vector
from udcran.solver.best_set import Aim
from udcran.solver.column import value_at
from udcran.solver.records import (
    GAIN_PER_PRICE,
    NET_WEIGHT,
    RATE,
    SLOPE,
    Floats,
    Model,
    Records,
    Store,
)

_BLOCK = 128  # Groups screened at once: whole vectors, and buffers that stay in the first cache.

# The rows of a screen: each group's tangent, scratch, then each user's total and score.
_PER_WEIGHT, _PER_GAIN, _NEEDED, _VALUE, _TOP, _USERS = range(6)


def new_screen(n_users: int, n_groups: int) -> Floats:
    """Space for one block."""
    return np.empty((_USERS + 2 * n_users, min(_BLOCK, n_groups)))


@inner
def lay_tangents(store: Store, screen: Floats, first: int, width: int) -> None:
    """The tangent at each group's best column; one that passes everyone where it has none."""
    table = store.table
    for j in range(width):
        per_weight, per_gain, needed = 0.0, 0.0, -1.0
        top, c = store.groups[first + j].top, store.groups[first + j].best
        if top > 0.0:
            per_weight, per_gain = table[RATE, c], table[SLOPE, c]
            needed = per_weight * table[NET_WEIGHT, c] + per_gain * table[GAIN_PER_PRICE, c]
        screen[_PER_WEIGHT, j], screen[_PER_GAIN, j] = per_weight, per_gain
        screen[_NEEDED, j], screen[_VALUE, j] = needed, top


@inner
def score_sets(model: Model, gain: Floats, k: int, screen: Floats, first: int, width: int) -> None:
    """User k's total gain per price, and the best score that any set has on each tangent."""
    per_weight, per_gain, top = screen[_PER_WEIGHT], screen[_PER_GAIN], screen[_TOP]
    weight, total, score = model.users[k].worth, screen[_USERS + 2 * k], screen[_USERS + 2 * k + 1]
    for j in range(width):
        total[j], score[j], top[j] = 0.0, weight * per_weight[j], -1e300
    for m in range(len(model.heads)):
        worth, toll = model.heads[m].worth, model.heads[m].toll
        if toll < weight and worth > 0.0:
            row = gain[k, m, first:]
            for j in range(width):
                own = per_gain[j] * (row[j] * worth) - per_weight[j] * toll
                total[j] += row[j] * worth
                score[j] += own if own > 0.0 else 0.0
                top[j] = own if own > top[j] else top[j]
    for j in range(width):  # A set has at least one head, even if all score below zero.
        score[j] += top[j] if top[j] < 0.0 else 0.0


@inner
def score_singles(
    model: Model, gain: Floats, k: int, screen: Floats, first: int, width: int
) -> None:
    """A close bound on the value of any one head, for a user who cannot afford two.

    Tangents fail there: with little left of the user's worth, a head's toll counts for far more
    than its gain.
    """
    total, score = screen[_USERS + 2 * k], screen[_USERS + 2 * k + 1]
    vector.fill(score, 0.0, width)
    for m in range(len(model.heads)):
        worth, weight = model.heads[m].worth, model.users[k].worth - model.heads[m].toll
        if weight > 0.0 and worth > 0.0:
            row = gain[k, m, first:]
            for j in range(width):
                ratio = max(weight * worth * row[j], 1.0)
                useful = min(ratio, model.max_ratio)
                value = weight * (vector.over_log(useful) - (useful - 1.0) / ratio) * (ratio > 1.0)
                score[j] = value if value > score[j] else score[j]
    vector.copy(total, score, width)


@formula
def may_win(screen: Floats, k: int, j: int, alone: bool, net_weight: float, aim: Aim) -> bool:
    """Whether user k, with at most this net weight, may beat the floor on the block's group j."""
    total, score = screen[_USERS + 2 * k, j], screen[_USERS + 2 * k + 1, j]
    if alone:
        return score > aim.floor
    top = screen[_VALUE, j]
    # To reach the floor, a score must pass the best's by φ·ln(floor/φ) ≥ φ·(1 - φ/floor).
    if (score - screen[_NEEDED, j] - top) * aim.floor < -top * top:
        return False
    return value_at(net_weight, total, aim.max_ratio) > aim.floor


@formula
def likeliest_user(users: Records, screen: Floats, j: int) -> int:
    """Whom to try first on the block's group j, so that the others meet a high floor."""
    likeliest, most = 0, 0.0
    for k in range(len(users)):
        total, score = screen[_USERS + 2 * k, j], screen[_USERS + 2 * k + 1, j]
        score = score if screen[_VALUE, j] > 0.0 else users[k].worth * total
        likeliest, most = (k, score) if score > most else (likeliest, most)
    return likeliest
