"""The working set: adding, ranking and dropping columns."""

import numpy as np

from udcran.jit import inner
from udcran.solver.records import (
    COUNT,
    GROUP,
    MASS,
    OF_GROUP,
    OF_USER,
    SCRATCH,
    TABLE_ROWS,
    VALUE,
    WEIGHT,
    Flags,
    Floats,
    Ints,
    Model,
    Store,
)

# The optimum needs a column per group and one per price; the rest is room for the way there.
_COLUMNS_PER_GROUP, _COLUMNS_PER_PRICE = 7, 12


def new_store(free: Ints | Floats, n_prices: int, room: int = 0) -> Store:
    """An empty store for groups with this many free sub-channels each."""
    groups = np.zeros(len(free), GROUP)
    groups["free"] = free
    room = room or _COLUMNS_PER_GROUP * len(free) + _COLUMNS_PER_PRICE * n_prices
    room = room // 16 * 16 + 24  # Whole vectors, in rows that do not share their cache sets.
    amount, table = np.empty((n_prices, room)), np.empty((TABLE_ROWS, room))
    return Store(amount, table, np.empty((2, room), np.int64), groups, np.zeros(1, np.int64))


def subset(store: Store, which: Ints, free: Ints | Floats, room: int = 0) -> Store:
    """A new store with these columns, for groups with this many free sub-channels."""
    part = new_store(free, len(store.amount), max(room, len(which), store.table.shape[1] - 24))
    for ours, theirs in zip(part[:3], store[:3], strict=True):
        ours[:, : len(which)] = theirs[:, which]
    part.size[0] = len(which)
    return part


def enlarged(store: Store, times: int = 2) -> Store:
    """A copy with this many times the room."""
    room = times * store.table.shape[1]
    larger = subset(store, np.arange(store.size[0]), store.groups["free"], room)
    larger.groups[:] = store.groups
    return larger


@inner
def add_column(model: Model, store: Store, gain: Floats, g: int, k: int, members: Flags) -> bool:
    """Append user k with these heads on group g, not yet valued, if there is room."""
    c, amount, user = store.size[0], store.amount, model.users[k]
    if c == amount.shape[1]:
        return False
    store.size[0] += 1
    store.labels[OF_GROUP, c], store.labels[OF_USER, c] = g, k
    store.table[WEIGHT, c], store.table[COUNT, c], store.table[MASS, c] = user.weight, 0.0, 0.0
    for i in range(len(model.heads), len(amount)):
        amount[i, c] = -1.0 if i == user.price else 0.0
    for m in range(len(model.heads)):
        head = model.heads[m]
        amount[m, c] = members[m] * gain[k, m, g] * head.snr
        amount[head.pool, c] += members[m] * head.cost
    return True


@inner
def copy_column(target: Store, place: int, source: Store, c: int) -> None:
    """Copy a column, with what is known of it."""
    for i in range(len(source.amount)):
        target.amount[i, place] = source.amount[i, c]
    for i in range(SCRATCH):
        target.table[i, place] = source.table[i, c]
    for i in range(len(source.labels)):
        target.labels[i, place] = source.labels[i, c]


@inner
def rank(store: Store) -> None:
    """Find each group's best column."""
    groups, of_group, value = store.groups, store.labels[OF_GROUP], store.table[VALUE]
    for g in range(len(groups)):
        groups[g].top, groups[g].best = 0.0, -1
    for c in range(store.size[0]):
        group = groups[of_group[c]]
        better = (value[c] > group.top) | (group.best < 0)
        group.top = value[c] if better else group.top
        group.best = c if better else group.best


@inner
def drop_columns(store: Store, margin: float) -> None:
    """Drop the unfixed columns that are `margin` or more under their group's best, or of no use."""
    c = 0
    while c < store.size[0]:
        group = store.groups[store.labels[OF_GROUP, c]]
        near = c == group.best or store.table[VALUE, c] > group.top - margin
        if store.table[COUNT, c] > 0.0 or (near and group.free > 0.0):
            c += 1
        else:
            last = store.size[0] = store.size[0] - 1
            copy_column(store, c, store, last)
            moved = store.groups[store.labels[OF_GROUP, c]]
            moved.best = c if moved.best == last else moved.best
