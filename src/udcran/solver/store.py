"""The working set: adding, ranking and dropping columns."""

import numpy as np

from udcran.jit import inner
from udcran.solver import vector
from udcran.solver.records import (
    GROUP,
    LABEL_ROWS,
    MASS,
    OF_GROUP,
    OF_PRICE,
    OF_USER,
    SCRATCH,
    TABLE_ROWS,
    VALUE,
    WEIGHT,
    WIDTH,
    Flags,
    Floats,
    Ints,
    Model,
    Records,
    Store,
)

# The optimum needs a column per group and one per price; the rest is room for the way there.
_COLUMNS_PER_GROUP, _COLUMNS_PER_PRICE = 8, 16
_NO_GROUPS = np.zeros(0, GROUP)


def new_store(model: Model, sizes: Ints, least_room: int = 0) -> Store:
    """An empty store for groups with this many sub-channels each."""
    groups = np.zeros(len(sizes), GROUP)
    groups["size"] = sizes
    room = _COLUMNS_PER_GROUP * len(sizes) + _COLUMNS_PER_PRICE * model.n_prices
    return blank(model, max(room, least_room), groups)


def blank(model: Model, room: int, groups: Records = _NO_GROUPS) -> Store:
    """An empty store; with no groups, it is for an assignment."""
    room = room // 16 * 16 + 24  # Whole vectors, in rows that do not share their cache sets.
    amount, table = np.empty((model.n_limits, room)), np.empty((TABLE_ROWS, room))
    return Store(
        amount, table, np.empty((LABEL_ROWS, room), np.int64), groups, np.zeros(1, np.int64)
    )


def subset(model: Model, store: Store, which: Ints, sizes: Ints) -> Store:
    """A new store with these columns and room for as many more, for groups of these sizes."""
    part = new_store(model, sizes, 2 * len(which))
    for ours, theirs in zip(part[:3], store[:3], strict=True):
        ours[:, : len(which)] = theirs[:, which]
    part.size[0] = len(which)
    return part


@inner
def add_column(model: Model, store: Store, gain: Floats, g: int, k: int, members: Flags) -> bool:
    """Append user k with these heads on group g, not yet valued, if there is room."""
    c, amount, user = store.size[0], store.amount, model.users[k]
    if c == amount.shape[1]:
        return False
    store.size[0] += 1
    store.labels[OF_GROUP, c], store.labels[OF_USER, c] = g, k
    store.labels[OF_PRICE, c] = max(user.price, 0)
    store.table[WEIGHT, c], store.table[WIDTH, c] = user.weight, user.worth
    store.table[MASS, c] = 0.0
    for pool in range(len(model.heads), len(amount)):
        amount[pool, c] = 0.0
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
def copy_columns(target: Store, source: Store) -> None:
    """Copy all the columns, row by row, which is much quicker than one at a time."""
    target.size[0] = count = source.size[0]
    for i in range(len(source.amount)):
        vector.copy(target.amount[i], source.amount[i], count)
    for i in range(SCRATCH):
        vector.copy(target.table[i], source.table[i], count)
    for i in range(len(source.labels)):
        for c in range(count):
            target.labels[i, c] = source.labels[i, c]


@inner
def set_widths(model: Model, store: Store) -> None:
    """Make the corners' widths follow the users' worths, which may lie many decades apart."""
    for c in range(store.size[0]):
        store.table[WIDTH, c] = model.users[store.labels[OF_USER, c]].worth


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
    """Drop the columns that are `margin` or more under their group's best, by the last ranking."""
    size = store.size[0]
    for c in range(size - 1, -1, -1):
        if store.table[VALUE, c] <= store.groups[store.labels[OF_GROUP, c]].top - margin:
            size -= 1
            copy_column(store, c, store, size)
    store.size[0] = size
