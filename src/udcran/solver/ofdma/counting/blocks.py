"""The working set of the dual by users: blocks of columns, and each user's options among them."""

from typing import Any, NamedTuple

import numpy as np

from udcran.base.jit import formula, inner, quick_kernel
from udcran.evaluate import SLACK
from udcran.solver.conjugate import least_rate
from udcran.solver.ofdma.master.dual import Smoothing
from udcran.solver.ofdma.pricing.column import capped_rate
from udcran.solver.ofdma.records import (
    GAIN_PER_PRICE,
    MASS,
    NET_WEIGHT,
    OF_GROUP,
    OF_USER,
    SCRATCH,
    WEIGHT,
    WIDTH,
    Columns,
    Flags,
    Floats,
    Ints,
    Links,
    Model,
    Records,
)
from udcran.solver.ofdma.working_set import blank, set_column

# One way for a user to be served: `count` sub-channels from each of some blocks of columns. The
# free use of a group, for the sum rate, is an option with no user.
OPTION = np.dtype(
    [
        ("user", "i8"),
        ("first", "i8"),  # block
        ("end", "i8"),
        ("count", "f8"),
        ("price", "f8"),  # ν
        ("column", "i8"),  # its likeliest, whose F the next ν starts from; or -1
        ("net_weight", "f8"),  # that F
        ("value", "f8"),  # V
        ("share", "f8"),  # among its user's options
        ("surplus", "f8"),  # after pricing: a bound on φ - π over all the user's columns
    ],
    align=True,
)
# Some places in the table, of which those from `first` to `end` hold columns.
BLOCK = np.dtype([("first", "i8"), ("end", "i8"), ("limit", "i8"), ("fixed", "i8")])
# More rows of the table: a column's π, and its curvature in F. Here NET_WEIGHT leaves out ν.
SUBCHANNEL_PRICE, CURVATURE = SCRATCH, SCRATCH + 1


class Master(NamedTuple):
    """The restricted master problem. Its prices are μ, λ, and then any π."""

    columns: Columns
    blocks: Records
    options: Records
    choices: Ints  # where each set of options starts, of which one is taken, and the last ends
    prices: Floats
    supply: Floats  # what each price counts for in B
    widths: Floats  # each user's ω, as ε is a share of it
    level: float  # max-min's T/t; zero for any other objective
    smoothing: Smoothing


def has_free_use(model: Model) -> bool:
    """Whether a sub-channel is worth something beyond the users' needs, as in a sum rate."""
    return bool(model.users["weight"].any())


@formula
def least_count(model: Model, user: Any, level: float) -> float:
    """The fewest sub-channels that can carry a user's rate under the cap."""
    nats = least_rate(user, level) * (1.0 - SLACK) * model.n_subchannels
    return max(np.ceil(nats / capped_rate(np.inf, model.max_ratio)), 1.0)


@inner
def price_column(model: Model, master: Master, c: int) -> None:
    """Bring a column's F, less ν, its G and its π to the prices."""
    columns, prices = master.columns, master.prices
    net_weight, gain_per_price = columns.table[WEIGHT, c], 0.0
    for m in range(len(model.heads)):
        gain_per_price += columns.amount[m, c] / prices[m]
    for i in range(len(model.heads), model.n_limits):
        net_weight -= columns.amount[i, c] * prices[i]
    columns.table[NET_WEIGHT, c], columns.table[GAIN_PER_PRICE, c] = net_weight, gain_per_price
    i = model.n_limits + columns.labels[OF_GROUP, c]
    columns.table[SUBCHANNEL_PRICE, c] = prices[i] if i < len(prices) else 0.0


@inner
def insert_column(
    model: Model, links: Links, master: Master, b: int, g: int, k: int, members: Flags
) -> int:
    """Put user k with these heads on group g in block b; if it is full, for its least used."""
    block, table = master.blocks[b], master.columns.table
    c = block.end
    if c == block.limit:
        c = block.first
        for other in range(block.first, block.end):
            c = other if table[MASS, other] < table[MASS, c] else c
    block.end = max(block.end, c + 1)
    set_column(model, master.columns, c, links.gain, g, k, members)
    table[MASS, c], table[WIDTH, c] = np.inf, master.widths[k]
    price_column(model, master, c)
    return c


def new_blocks(model: Model, room: Ints) -> tuple[Columns, Records]:
    """An empty table, cut into blocks with room for this many columns each."""
    blocks = np.zeros(len(room), BLOCK)
    blocks["limit"] = limit = room.cumsum()
    blocks["first"] = blocks["end"] = limit - room
    return blank(model, int(limit[-1])), blocks


@quick_kernel
def load_blocks(model: Model, links: Links, master: Master, source: Master, places: Ints) -> None:
    """For each (block, group, user), add the strongest head alone, and the source's other sets."""
    members, labels = np.empty(len(model.heads), np.bool_), source.columns.labels
    for place in places:
        b, g, k = place[0], place[1], place[2]
        strongest, most = 0, 0.0
        for m in range(len(members)):
            members[m], snr = False, links.gain[k, m, g] * model.heads[m].snr
            strongest, most = (m, snr) if snr > most else (strongest, most)
        members[strongest] = True
        insert_column(model, links, master, b, g, k, members)
        for other in (model.users[k].row - model.n_limits, model.n_prices - model.n_limits + g):
            if not 0 <= other < len(source.blocks):
                continue
            for c in range(source.blocks[other].first, source.blocks[other].end):
                if labels[OF_GROUP, c] == g and labels[OF_USER, c] == k:
                    differs = False
                    for m in range(len(members)):
                        members[m] = source.columns.amount[m, c] > 0.0
                        differs |= members[m] and m != strongest
                    if differs:
                        new = insert_column(model, links, master, b, g, k, members)
                        master.columns.table[MASS, new] = source.columns.table[MASS, c]
