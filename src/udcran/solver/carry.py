"""Carry an allocation's users and sets over to other gains, or into another search."""

from typing import NamedTuple

import numpy as np

from udcran.jit import kernel, quick_kernel
from udcran.solver.polish import polish
from udcran.solver.pricing import quote
from udcran.solver.records import (
    COUNT,
    OF_GROUP,
    OF_USER,
    PRICES,
    Assignment,
    Flags,
    Floats,
    Ints,
    Links,
    Model,
    Newton,
    Store,
)
from udcran.solver.store import add_column, copy_columns

_SOFTNESS = 1e-5  # About the ε that a solve ends with, and so that its prices were found for.


class Sets(NamedTuple):
    """An allocation, less its powers."""

    group_of: Ints  # (N,)
    user: Ints  # (N,)
    members: Flags  # (M, N)


@quick_kernel
def load_sets(model: Model, links: Links, store: Store, prices: Floats, sets: Sets) -> None:
    """Fill an empty store with an allocation's columns and counts."""
    n_rrh, labels = len(model.heads), store.labels
    members = np.empty(n_rrh, np.bool_)
    quote(model, prices)
    for n in range(len(sets.user)):
        g, k = sets.group_of[n], sets.user[n]
        if k < 0:
            continue
        for m in range(n_rrh):
            members[m] = sets.members[m, n] & (links.gain[k, m, g] * model.heads[m].snr > 0.0)
        place = store.size[0]
        for c in range(place if len(store.groups) < len(sets.user) else 0):
            same = labels[OF_GROUP, c] == g and labels[OF_USER, c] == k
            for m in range(n_rrh if same else 0):
                same &= members[m] == (store.amount[m, c] > 0.0)
            place = c if same else place
        if place < store.size[0]:
            store.table[COUNT, place] += 1.0
        elif add_column(model, store, links.gain, g, k, members):
            store.table[COUNT, place] = 1.0


@kernel
def carry_over(
    model: Model,
    links: Links,
    store: Store,
    newton: Newton,
    sets: Sets,
    out: Assignment,
    accuracy: float,
    cutoff: float,
) -> float:
    """Load the sets, and polish them into `out`, which holds the prices. Returns their objective.

    The prices in hand stay as they were: those that suit one assignment bound the others poorly.
    """
    prices = newton.vectors[PRICES]
    load_sets(model, links, store, prices, sets)
    value, _ = polish(model, store, newton, _SOFTNESS, accuracy, cutoff)
    copy_columns(out.store, store)
    for i in range(len(prices)):
        prices[i], out.prices[i] = out.prices[i], prices[i]
    return value
