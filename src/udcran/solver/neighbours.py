"""More columns for the swaps to try: those near the best in value."""

import numpy as np

from udcran.jit import inner, kernel
from udcran.solver.column import revalue, value_at
from udcran.solver.pricing import Bench, price
from udcran.solver.records import (
    GAIN_PER_PRICE,
    NET_WEIGHT,
    OF_GROUP,
    OF_USER,
    RATE,
    VALUE,
    Flags,
    Floats,
    Ints,
    Links,
    Model,
    Store,
)
from udcran.solver.store import add_column, copy_column

_NEGLIGIBLE = 0.02  # Of the margin: a head whose toll is less changes nothing by joining.
_NARROWINGS = 4  # If the store fills, the margin is cut to a quarter, at most this often.


@kernel
def widen(
    model: Model, links: Links, store: Store, prices: Floats, bench: Bench, margin: float
) -> None:
    """Add each user's best set, and sets one head from a known one, within `margin` of the best."""
    known = store.size[0]
    chain = np.empty(len(store.groups) + store.table.shape[1], np.int64)
    for _ in range(_NARROWINGS):
        store.size[0] = known
        price(model, links, store, prices, bench, -margin)
        full = store.size[0] == store.table.shape[1]
        _drop_repeats(store, known, chain)
        priced = store.size[0]
        for c in range(0 if links.single_rrh else priced):
            _add_flips(model, links, store, bench.members, c, margin)
        full |= store.size[0] == store.table.shape[1]
        revalue(model, store, prices, 0.0, priced)
        _drop_repeats(store, priced, chain)
        if not full:
            break
        margin /= 4.0


@inner
def _add_flips(
    model: Model, links: Links, store: Store, members: Flags, c: int, margin: float
) -> None:
    """Column c with one head added or dropped; or, if it has only one, exchanged."""
    g, k, table = store.labels[OF_GROUP, c], store.labels[OF_USER, c], store.table
    floor, n_members, member = max(store.groups[g].top - margin, 0.0), 0, 0
    if table[VALUE, c] <= floor:
        return
    for m in range(len(members)):
        members[m] = store.amount[m, c] > 0.0
        n_members, member = n_members + members[m], m if members[m] else member
    for m in range(len(members)):
        head, sign = model.heads[m], -1.0 if members[m] else 1.0
        gain = links.gain[k, m, g] * head.worth
        if gain > 0.0 and head.toll * table[RATE, c] > _NEGLIGIBLE * margin:
            weight = table[NET_WEIGHT, c] - sign * head.toll
            members[m] = not members[m]
            if value_at(weight, table[GAIN_PER_PRICE, c] + sign * gain, model.max_ratio) > floor:
                add_column(model, store, links.gain, g, k, members)
            if n_members == 1 and m != member:
                members[member] = False
                if value_at(model.users[k].worth - head.toll, gain, model.max_ratio) > floor:
                    add_column(model, store, links.gain, g, k, members)
                members[member] = True
            members[m] = not members[m]


@inner
def _drop_repeats(store: Store, first: int, chain: Ints) -> None:
    """Drop the columns from `first` on whose group, user and value an earlier one has."""
    n_groups, labels, value, size = len(store.groups), store.labels, store.table[VALUE], 0
    for g in range(n_groups):
        chain[g] = -1
    for c in range(store.size[0]):
        g = labels[OF_GROUP, c]
        twin = chain[g] if c >= first else -1
        while twin >= 0 and (
            value[twin] != value[c] or labels[OF_USER, twin] != labels[OF_USER, c]
        ):
            twin = chain[n_groups + twin]
        if twin < 0:
            if size < c:
                copy_column(store, size, store, c)
            chain[n_groups + size], chain[g] = chain[g], size
            size += 1
    store.size[0] = size
