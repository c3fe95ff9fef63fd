"""Give each sub-channel an owner by linear assignment, which serves every user who has a need.

    minimise Σ cost[k, n] over matchings that give user k exactly n_k sub-channels

The counts n_k are apportioned from a first estimate, or from the relaxed solution.
"""

import numpy as np

from udcran.solver.conjugate import time_share, water_level
from udcran.solver.ofdma.counting.blocks import has_free_use
from udcran.solver.ofdma.counting.relaxation import Relaxation
from udcran.solver.ofdma.pricing.column import capped_rate, snr_for
from udcran.solver.ofdma.records import (
    GAIN_PER_PRICE,
    MASS,
    NET_WEIGHT,
    OF_GROUP,
    OF_USER,
    Flags,
    Floats,
    Ints,
)
from udcran.solver.ofdma.scaling import Scaled

_TINY, _MOST_NATS = 1e-100, 200.0  # These keep a hopeless cost finite.
_UNKNOWN = 100.0  # In temperatures: the cost of a sub-channel on which a user has no column.
_TAKEN = 1e-3  # A count with this share of its user's choice is a possible one.


def link_snr(scaled: Scaled) -> Floats:
    """(K, groups) the heads' total SNR at equal power."""
    return np.asarray(scaled.model.heads["snr"] @ scaled.links.gain)


def first_owners(scaled: Scaled, snr: Floats) -> Ints:
    """From the mean SNRs. In a sum rate, sub-channels that no minimum needs have none."""
    model, n_subchannels = scaled.model, scaled.model.n_subchannels
    needy = np.flatnonzero(model.users["row"] >= 0)
    users, spare = model.users[needy], n_subchannels - len(needy)
    mean_snr = np.maximum(len(model.heads) * snr[needy].mean(axis=1), _TINY)
    nats, free = capped_rate(mean_snr, model.max_ratio), has_free_use(model)
    shares = time_share(model.objective, users["fair_weight"], nats)
    wanted = np.maximum(users["min_rate"] / nats, shares / (shares.sum() or 1.0)) * n_subchannels
    more = np.maximum(wanted - (not free), 0.0)
    more = _apportion(more, min(int(np.floor(more).sum()), spare) if free else spare)
    cost, owner = -np.log(np.maximum(snr[needy], 1e-300)), np.full(n_subchannels, -1)
    owner[match(cost[:, scaled.group_of])[1]] = needy
    owner[np.flatnonzero(owner < 0)[: more.sum()]] = needy.repeat(more)
    return owner


def with_free_owners(scaled: Scaled, snr: Floats, owner: Ints) -> Ints:
    """These owners, and the user with the best weighted rate where there is none."""
    best = (scaled.model.users["weight"][:, None] * capped_rate(snr, np.inf)).argmax(axis=0)
    return np.where(owner < 0, best[scaled.group_of], owner)


def strongest_heads(scaled: Scaled, owner: Ints) -> Flags:
    """(M, N) the one best head of each sub-channel's owner."""
    snr = scaled.links.gain[owner, :, scaled.group_of] * scaled.model.heads["snr"]
    return np.asarray(snr.argmax(axis=1) == np.arange(snr.shape[1])[:, None])


def rounded_owners(relaxation: Relaxation, snr: Floats) -> Ints:
    """From the relaxed solution: a sub-channel costs a user what it falls short of their best."""
    master, scaled = relaxation.master, relaxation.search.scaled
    blocks, labels = master.blocks, master.columns.labels
    ends = blocks["end"].repeat(blocks["limit"] - blocks["first"])
    used = np.flatnonzero(np.arange(len(ends)) < ends)
    user, table = labels[OF_USER, used], master.columns.table[:, used]
    mass = np.bincount(user, np.nan_to_num(table[MASS], posinf=0), len(snr))
    counts = _counts(relaxation, mass.astype(float))
    surplus = np.full(snr.shape, -np.inf)
    np.maximum.at(surplus, (user, labels[OF_GROUP, used]), _values(relaxation, counts, user, table))
    surplus = (surplus - master.prices[scaled.model.n_limits :]) / master.smoothing.temperature
    best = np.maximum(surplus.max(axis=1, keepdims=True), -1e9)
    weaker = np.maximum(snr / np.maximum(snr.max(axis=1, keepdims=True), 1e-300), 1e-300)
    cost = np.fmin(best - surplus, _UNKNOWN * (1 - np.log(weaker)))
    slots, owner = np.arange(len(snr)).repeat(counts), np.empty(counts.sum(), np.int64)
    owner[match(cost[slots][:, scaled.group_of])[1]] = slots
    return owner


def _counts(relaxation: Relaxation, mass: Floats) -> Ints:
    """Whole numbers near `mass` that add up to N, and if they can, none under a possible count."""
    windows, n_subchannels = relaxation.windows, relaxation.model.n_subchannels
    counts = np.zeros(len(mass), np.int64)
    possible = np.where(windows["share"] > _TAKEN, windows["count"], windows["count"][:, -1:])
    counts[windows["user"][:, 0]] = np.minimum(possible.min(axis=1), n_subchannels + 1)
    if counts.sum() > n_subchannels:
        counts = np.minimum(counts, 1)
    active = np.flatnonzero(mass + counts)
    counts[active] += _apportion(np.maximum(mass - counts, 0)[active], n_subchannels - counts.sum())
    return counts


def _values(relaxation: Relaxation, counts: Ints, user: Ints, table: Floats) -> Floats:
    """Each column's φ. A user with few sub-channels cannot make up for a weak one on the others."""
    model, users, price = relaxation.model, relaxation.model.users, relaxation.user_prices(counts)
    level = water_level(model.objective, np.maximum(price, _TINY), relaxation.master.level)
    count, most = np.maximum(counts, 1)[user], min(capped_rate(np.inf, model.max_ratio), _MOST_NATS)
    wanted = np.maximum(users["min_rate"], users["fair_weight"] * level)[user]
    weight, gain = table[NET_WEIGHT] + price[user], np.maximum(table[GAIN_PER_PRICE], _TINY)
    best = np.minimum(capped_rate(np.maximum(weight * gain - 1, 0), np.inf), most)
    needed = np.minimum(np.maximum(best, wanted * model.n_subchannels / count), most)
    free, held = (weight * nats - snr_for(nats) / gain for nats in (best, needed))
    return np.asarray(free + (held - free) / count**2)


def _apportion(quota: Floats, total: int) -> Ints:
    """Whole numbers near these, that add up to `total`: the method of largest remainders."""
    if quota.sum() > total:
        quota = quota * (total / quota.sum())
    counts = np.floor(quota).astype(np.int64)
    each, rest = divmod(total - int(counts.sum()), len(counts))
    counts[np.argsort(counts - quota, kind="stable")[:rest]] += 1
    return counts + each


def match(cost: Floats) -> tuple[Ints, Ints]:
    """The rows and columns of least cost. SciPy is slow to import, and a sum rate needs none."""
    from scipy.optimize import linear_sum_assignment

    rows, columns = linear_sum_assignment(cost)
    return rows, columns
