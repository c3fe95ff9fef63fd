"""Choose the heads for fixed owners, by diving.

With the owners fixed, the relaxed solution still shares some sub-channels' time between sets of
heads. Each round fixes one set on those that use most power, and solves the rest again. The choice
makes up for the error in each head's power that the choices before it have left.
"""

import math
from typing import NamedTuple

import numpy as np

from udcran.base.jit import inner, kernel
from udcran.solver.numerics import vector
from udcran.solver.numerics.sorting import argsort
from udcran.solver.ofdma.counting.blocks import (
    OPTION,
    Master,
    insert_column,
    load_blocks,
    new_blocks,
)
from udcran.solver.ofdma.counting.dual import budget_term, move_level
from udcran.solver.ofdma.counting.newton import centre, new_work
from udcran.solver.ofdma.counting.relaxation import Relaxation
from udcran.solver.ofdma.pricing.best_set import Threshold
from udcran.solver.ofdma.pricing.column import capped_rate, power_per_snr, snr_for, value_at
from udcran.solver.ofdma.pricing.full_pass import PricingBuffers, search_user, set_heads
from udcran.solver.ofdma.records import (
    GAIN_PER_PRICE,
    MASS,
    NET_WEIGHT,
    OF_GROUP,
    OF_USER,
    RATE,
    SLOPE,
    Flags,
    Floats,
    Ints,
    Links,
    Model,
)
from udcran.solver.ofdma.working_set import copy_column

_MOST_ROUNDS, _PATIENCE, _STEPS = 100, 3, 6  # The patience is for rounds that do not settle.
_CENTRED, _SLACK = 0.02, 0.3  # As shares of the temperature.
_LONGEST_LEVEL_STEP, _UNDER_CAP = 0.1, 0.999
_WHOLE = 0.98  # A set with this share of its sub-channel is not split.
_ROOM = 6  # Sets on each sub-channel.


class Loads(NamedTuple):
    """(M,) shares of each head's power."""

    rigid: Floats  # what the fixed sets cannot do without
    error: Floats  # what they use beyond the relaxed solution
    mean: Floats  # the relaxed solution's use on one sub-channel
    use: Floats  # one column's


def dive(relaxation: Relaxation, owner: Ints, part: float) -> tuple[Flags, Master]:
    """The (M, N) sets, and the master with their prices. Each round fixes this part of them."""
    search, model, order = relaxation.search, relaxation.model, np.argsort(owner, kind="stable")
    master, highest = _new_master(relaxation, owner, order)
    work, temperature = new_work(model.n_limits, model.n_limits), master.smoothing.temperature
    loads, members = (
        Loads(*np.empty((len(Loads._fields), len(model.heads)))),
        search.buffers.members,
    )
    waited = 0
    for _ in range(_MOST_ROUNDS):
        last = centre(model, master, work, _STEPS, _CENTRED * temperature, 1.0)
        if search.stopped or not math.isfinite(last.level_step):
            break
        master, change = move_level(master, last.level_step, _LONGEST_LEVEL_STEP, math.log(highest))
        gained = _price(model, search.links, master, search.buffers, _SLACK * temperature)
        settled = last.centred and gained < _SLACK * temperature and abs(change) < 3 * temperature
        waited = 0 if settled or waited == _PATIENCE else waited + 1
        if not waited and not _fix(model, search.links, master, part, loads, members):
            break
    _fix(model, search.links, master, 1.0, loads, members)
    sets = np.empty((len(model.heads), len(order)), bool)
    sets[:, order] = master.columns.amount[: len(model.heads), master.blocks["first"]] > 0
    return sets, master


def _new_master(relaxation: Relaxation, owner: Ints, order: Ints) -> tuple[Master, float]:
    """A block for each sub-channel, and an option for each owner; and max-min's highest level."""
    search, model, source = relaxation.search, relaxation.model, relaxation.master
    users, first, counts = np.unique(owner[order], return_index=True, return_counts=True)
    prices, options = source.prices[: model.n_limits].copy(), np.zeros(len(users), OPTION)
    scale = max(budget_term(source, prices.sum())[1], 0.05)
    options["user"], options["first"], options["end"] = users, first, first + counts
    options["count"] = 1.0
    options["price"] = relaxation.user_prices(np.bincount(owner, minlength=len(model.users)))[users]
    options["price"] /= scale
    weights = model.users["fair_weight"][users]
    highest = float((counts[weights > 0] / weights[weights > 0]).min(initial=np.inf))
    highest *= _UNDER_CAP * capped_rate(np.inf, model.max_ratio) / model.n_subchannels
    columns, blocks = new_blocks(model, np.full(len(order), _ROOM))
    master = source._replace(
        columns=columns,
        blocks=blocks,
        options=options,
        choices=np.arange(len(users) + 1),
        prices=prices / scale,
        supply=np.ones(len(prices)),
        level=min(source.level, highest),
    )
    places = np.stack([np.arange(len(order)), search.scaled.group_of[order], owner[order]], axis=1)
    load_blocks(model, search.links, master, source, places)
    return master, highest


@kernel
def _price(
    model: Model, links: Links, master: Master, buffers: PricingBuffers, slack: float
) -> float:
    """Add each open sub-channel's best set, if it beats the others. Returns the gain."""
    table, gained = master.columns.table, 0.0
    set_heads(model, master.prices)
    for option in master.options:
        user = model.users[option.user]
        user.rate_price = user.weight + option.price
        for b in range(option.first, option.end):
            block, known = master.blocks[b], 0.0
            if block.fixed:
                continue
            for c in range(block.first, block.end):
                weight = table[NET_WEIGHT, c] + option.price
                known = max(known, value_at(weight, table[GAIN_PER_PRICE, c], model.max_ratio))
            g = master.columns.labels[OF_GROUP, block.first]
            threshold = Threshold(known + slack, slack, model.max_ratio)
            value, _ = search_user(model, links, buffers, g, option.user, threshold)
            if value > threshold.floor:
                insert_column(model, links, master, b, g, option.user, buffers.members)
                gained += value - known
    return gained / model.n_subchannels


@kernel
def _fix(
    model: Model, links: Links, master: Master, part: float, loads: Loads, members: Flags
) -> int:
    """Fix this part of the split sub-channels, or with 1 all open ones. Returns how many were."""
    n_blocks, n_split = len(master.blocks), 0
    keys, order = np.zeros(n_blocks), np.zeros((2, n_blocks), np.int64)
    vector.fill(loads.rigid, 0.0, len(members))
    vector.fill(loads.error, 0.0, len(members))
    for b in range(n_blocks):
        block, top, largest = master.blocks[b], 0.0, 0.0
        snr = snr_for(_relaxed_rate(model, master, b, loads))
        for c in range(block.first, block.end):
            mass = master.columns.table[MASS, c]
            if 1.0 - _WHOLE < mass < np.inf:
                top, largest = max(top, mass), max(largest, _set_use(model, master, c, snr, loads))
                if block.fixed:
                    for m in range(len(members)):
                        loads.rigid[m] += loads.use[m] * _part(master, m, c)
        if not block.fixed and (top < _WHOLE or part >= 1.0):
            keys[b], n_split = -1e-9 - largest, n_split + 1
    argsort(order[0], keys, order[1])
    for b in order[0, : math.ceil(part * n_split)]:
        _choose(model, links, master, b, part < 1.0, loads, members)
    return n_split


@inner
def _choose(
    model: Model, links: Links, master: Master, b: int, wary: bool, loads: Loads, members: Flags
) -> None:
    """Keep the best of a block's sets and the single heads. `wary` avoids heads that are full."""
    block, columns, n_rrh = master.blocks[b], master.columns, len(members)
    g, k = columns.labels[OF_GROUP, block.first], columns.labels[OF_USER, block.first]
    rate, n_known = _relaxed_rate(model, master, b, loads), block.end - block.first
    snr, least, spare = snr_for(rate), np.inf, master.blocks[len(master.blocks) - 1].limit
    for i in range(n_known + n_rrh):
        c, head = block.first + i, i - n_known
        if head >= 0:
            if links.gain[k, head, g] * model.heads[head].snr == 0.0:
                continue
            for m in range(n_rrh):
                members[m] = m == head
            block.end = block.first
            c = insert_column(model, links, master, b, g, k, members)
        _set_use(model, master, c, snr, loads)
        cost = snr / columns.table[GAIN_PER_PRICE, c] - columns.table[NET_WEIGHT, c] * rate
        for m in range(n_rrh):
            error = loads.error[m] + loads.use[m] - loads.mean[m]
            cost += 0.5 * model.n_subchannels * master.prices[m] * error * error
            rigid = loads.rigid[m] + loads.use[m] * _part(master, m, c)
            if wary and rigid > 1.0:
                cost += model.n_subchannels * master.widths[k] * math.log(rigid)
        if cost < least or i == 0:
            least = cost
            copy_column(columns, spare, columns, c)
    copy_column(columns, block.first, columns, spare)
    block.end, block.fixed = block.first + 1, True
    _set_use(model, master, block.first, snr, loads)
    for m in range(n_rrh):
        loads.error[m] += loads.use[m] - loads.mean[m]
        loads.rigid[m] += loads.use[m] * _part(master, m, block.first)


@inner
def _relaxed_rate(model: Model, master: Master, b: int, loads: Loads) -> float:
    """A block's mean rate. Sets the mean of what it uses."""
    table, rate = master.columns.table, 0.0
    vector.fill(loads.mean, 0.0, len(model.heads))
    for c in range(master.blocks[b].first, master.blocks[b].end):
        if 0.0 < table[MASS, c] < np.inf:
            rate += table[MASS, c] * table[RATE, c]
            slope = table[MASS, c] * table[SLOPE, c] / model.n_subchannels
            for m in range(len(model.heads)):
                loads.mean[m] += slope * master.columns.amount[m, c] / master.prices[m] ** 2
    return rate


@inner
def _set_use(model: Model, master: Master, c: int, snr: float, loads: Loads) -> float:
    """The share of each head's power that column c takes for this SNR. Returns the largest."""
    largest = 0.0
    for m in range(len(model.heads)):
        loads.use[m] = (
            snr * power_per_snr(master.columns, master.prices, m, c) / model.n_subchannels
        )
        largest = max(largest, loads.use[m])
    return largest


@inner
def _part(master: Master, m: int, c: int) -> float:
    """Head m's part in a column's G. The larger it is, the less the others could stand in."""
    whole = master.prices[m] * master.columns.table[GAIN_PER_PRICE, c]
    return float(master.columns.amount[m, c] / max(whole, 1e-150))
