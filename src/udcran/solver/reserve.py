"""Keep a sub-channel for each user who must be served, when swaps cannot find them one."""

import numpy as np

from udcran.solver.records import Floats, Ints
from udcran.solver.scaling import regroup
from udcran.solver.search import COLD, Search

_DEAREST, _UNREACHED = 1e3, 1e9  # Costs, as shares of the objective: no total of one is the other.
_TIE = 1e-6  # Where sub-channels are worth nothing, this much is made of a stronger link.


def reserve(search: Search) -> Search:
    """A search in which the cheapest distinct sub-channels are closed to all but one user each."""
    from scipy.optimize import linear_sum_assignment

    chosen, group_of = np.flatnonzero(search.model.users["price"] >= 0), search.scaled.group_of
    costs, heads = zip(*(_reduced_costs(search, k) for k in chosen.tolist()), strict=True)
    rows, subchannels = linear_sum_assignment(np.array(costs)[:, group_of])
    gain = search.links.gain.take(group_of, axis=2)
    kept = gain[chosen[rows], :, subchannels]
    gain[:, :, subchannels] = 0.0
    gain[chosen[rows], :, subchannels] = kept
    user, members = np.full(len(group_of), -1), np.zeros(gain.shape[1:], bool)
    user[subchannels] = chosen[rows]
    members[np.array(heads)[rows, group_of[subchannels]], subchannels] = True
    part = Search(regroup(search.scaled, gain), search.prices, search.tolerance, COLD)
    part.load(user, members)
    return part


def _reduced_costs(search: Search, k: int) -> tuple[Floats, Ints]:
    """What each group loses by going to user k from the best single head, and that head."""
    model = search.model
    worth = model.users["worth"][k]
    net_weight = (worth - model.heads["toll"])[:, None]
    gain_per_price = search.links.gain[k] * model.heads["worth"][:, None]
    reached = gain_per_price > 0.0
    gain_per_price[~reached] = 1.0
    ratio = np.clip(net_weight * gain_per_price, 1.0, model.max_ratio)
    value = net_weight * np.log(ratio) - (ratio - 1.0) / gain_per_price
    cost = (search.store.groups["top"] - value) / search.size - _TIE * np.log(gain_per_price)
    cost = np.where(reached, np.nan_to_num(np.clip(cost, -_DEAREST, _DEAREST)), _UNREACHED)
    return cost.min(axis=0), cost.argmin(axis=0)
