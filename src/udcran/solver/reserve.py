"""Keep a whole sub-channel for each user who must be served but needs only part of one."""

import numpy as np

from udcran.solver.records import MASS, OF_USER, Flags, Floats, Ints
from udcran.solver.scaling import Scaled, regroup
from udcran.solver.search import Search

_AT_RISK = 2.0  # With less of the mix than this many sub-channels, rounding may leave a user none.
_UNREACHED = 1e6  # A cost, as a share of the objective, that no reachable sub-channel has.


def users_at_risk(search: Search) -> Flags:
    """The users with a price of their own whose share of the mix is small."""
    store, users = search.store, search.model.users
    size = store.size[0]
    share = np.bincount(store.labels[OF_USER, :size], store.table[MASS, :size], len(users))
    return (users["price"] >= 0) & (share * search.model.n_subchannels < _AT_RISK)


def reserve(search: Search, who: Flags) -> Scaled:
    """The problem with the cheapest distinct sub-channels closed to all but these users."""
    from scipy.optimize import linear_sum_assignment

    chosen = np.flatnonzero(who)
    group_of = search.scaled.group_of
    rows, subchannels = linear_sum_assignment(_reduced_costs(search, chosen)[:, group_of])
    gain = search.links.gain.take(group_of, axis=2)
    kept = gain[chosen[rows], :, subchannels]
    gain[:, :, subchannels] = 0.0
    gain[chosen[rows], :, subchannels] = kept
    return regroup(search.scaled, gain)


def _reduced_costs(search: Search, users: Ints) -> Floats:
    """What each group loses by going to each of these users, from their best single head."""
    model = search.model
    costs = np.empty((len(users), len(search.store.groups)))
    for row, k in zip(costs, users, strict=True):
        net_weight = (model.users["worth"][k] - model.heads["toll"])[:, None]
        gain_per_price = search.links.gain[k] * model.heads["worth"][:, None]
        ratio = np.clip(net_weight * gain_per_price, 1.0, model.max_ratio)
        spend = (ratio - 1.0) / np.where(ratio > 1.0, gain_per_price, 1.0)
        value = (net_weight * np.log(ratio) - spend).max(axis=0)
        row[:] = (search.store.groups["top"] - value) / search.size
        row[~gain_per_price.any(axis=0)] = _UNREACHED
    return costs
