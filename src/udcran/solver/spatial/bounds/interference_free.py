"""The bound that ignores interference, and keeps the cost of cooperation, the cap and the limit.

    V ≤ sum over the U best users of  max over sets A and powers q of  F(A)·r - q
    r = min(ln(1 + q·G(A)/Γ), cap)        G(A) = Σ over A of |h|²/μ

One head is valued exactly. For j heads, the j strongest are paired with the costs of the j
cheapest. Under a cap, the streams of a sub-channel also share a total rate (`stream_cost`).
"""

from typing import NamedTuple

import numpy as np

from udcran.base.by_reference import by_reference
from udcran.base.checks import Floats, Ints
from udcran.base.jit import formula, inner, kernel
from udcran.solver.numerics import sorting, vector
from udcran.solver.spatial.columns import Cuts, best_and_worst, clear, credit
from udcran.solver.spatial.network import NO_CAP, Marginals, Network, water_fill


@by_reference
class Ranking(NamedTuple):
    """Space for one thread. Sorts are rising, so their keys are negated."""

    cheapest: Ints  # (M,) the heads by rising λ·a
    strongest: Ints  # (M,) the heads by falling |h|²/μ, for the user in hand
    minus_reach: Floats  # (M,) -|h|²/μ
    best: Ints  # (max(K, M),) the users, or in `by_head` the heads, by falling value
    minus_value: Floats  # (max(K, M),)
    user: Ints  # (M,) in `by_head`, each head's best
    spare: Ints  # (max(K, M),) for sorting


class Stream(NamedTuple):
    """A user's best, with no interference."""

    value: float
    n_heads: int
    head: int  # if there is only one
    snr: float
    reach: float  # G


def new_ranking(network: Network) -> Ranking:
    """One for each thread."""
    n_rrh, longest = network.gain.shape[2], max(network.gain.shape[1:])
    cheapest, strongest, user = np.zeros((3, n_rrh), int)
    best, spare = np.zeros((2, longest), int)
    return Ranking(cheapest, strongest, np.zeros(n_rrh), best, np.zeros(longest), user, spare)


def stream_cost(network: Network) -> float:
    """One over the most that the rates on a sub-channel can add up to; zero with no cap.

    Σ sinr/(1 + sinr) is under the number of antennas, and a rate is convex in its term.
    """
    return 1 / (network.channel.shape[2] * cap_of_a_head(network)) * (network.cap < NO_CAP)


def cap_of_a_head(network: Network) -> float:
    """The most that one antenna's streams add up to."""
    return network.cap * (1 + 1 / network.cap_sinr)


@kernel
def bound(
    network: Network,
    at: Marginals,
    cuts: Cuts,
    ranking: Ranking,
    per_nat: float,
    bounds: Floats,
) -> None:
    """Raise `bounds` to every sub-channel's, and add to `cuts` the columns that reach them."""
    minus_value, single = ranking.minus_value[: len(at.rate)], network.most_users == 1
    sorting.argsort(ranking.cheapest, at.fronthaul, ranking.spare)
    for n in range(len(bounds)):
        top = bounds[n]
        for k in range(len(minus_value)):
            gain, minus_value[k] = network.gain[n, k], 0.0
            if not single or _value_uncapped(at, gain, at.rate[k]) > top:
                minus_value[k] = -_best_stream(network, at, ranking, gain, at.rate[k]).value
                top = max(top, -minus_value[k])
        if single and top <= bounds[n]:
            continue
        sorting.argsort(ranking.best, minus_value, ranking.spare)
        slot, bounds[n] = best_and_worst(cuts, n, at.prices)[2], 0.0
        clear(cuts, n, slot)
        use = cuts.use[n, slot]
        for k in ranking.best[: min(network.most_users, len(minus_value))]:
            gain = network.gain[n, k]
            value, n_heads, head, snr, reach = _best_stream(network, at, ranking, gain, at.rate[k])
            rate, place = vector.log1p(snr / network.snr_gap), -1
            bounds[n] += value
            credit(network, cuts, n, slot, k, rate)
            use[network.n_limits - 1] += per_nat * rate
            for j in range(n_heads):
                place = _next_cheapest(ranking, gain, place)
                sends = head if n_heads == 1 else ranking.strongest[j]
                pays = head if n_heads == 1 else ranking.cheapest[place]
                use[sends] -= snr / reach * (ranking.minus_reach[sends] / reach) / at.power[sends]
                use[network.pool[pays]] += network.cost[pays] * rate


@formula
def _value_uncapped(at: Marginals, gain: Floats, weight: float) -> float:
    """A quick bound on `_best_stream`: every head sends, with no fronthaul to pay, gap or cap."""
    reach = 0.0
    for m in range(len(gain)):
        reach += gain[m] / at.power[m]
    return stream_value(weight, reach, 1.0, np.inf)[0]


@formula
def _best_stream(
    network: Network, at: Marginals, ranking: Ranking, gain: Floats, weight: float
) -> Stream:
    """For a user with these gains (M,) and this ω."""
    best, gap, most_snr = Stream(0.0, 0, 0, 0.0, 1.0), network.snr_gap, network.cap_sinr
    total_reach, n_heard, highest = 0.0, 0, 0.0
    if at.fronthaul[ranking.cheapest[-1]] == 0.0:  # Every head that is heard sends.
        for m in range(len(gain)):
            ranking.minus_reach[m], ranking.strongest[n_heard] = -gain[m] / at.power[m], m
            total_reach, n_heard = total_reach - ranking.minus_reach[m], n_heard + (gain[m] > 0.0)
        value, snr = stream_value(weight, total_reach, gap, most_snr)
        found = Stream(value, n_heard, ranking.strongest[0], snr, total_reach)
        return found if value > 0.0 else best
    for m in ranking.cheapest:
        reach = gain[m] / at.power[m]
        ranking.minus_reach[m] = -reach
        total_reach, n_heard = total_reach + reach, n_heard + (reach > 0.0)
        if reach > highest:  # Else a cheaper head is stronger.
            value, snr = stream_value(weight - at.fronthaul[m], reach, gap, most_snr)
            highest = reach
            if value > best.value:
                best = Stream(value, 1, m, snr, reach)
    place = _next_cheapest(ranking, gain, -1)
    weight, reach = weight - at.fronthaul[ranking.cheapest[place]], highest
    for n_heads in range(2, n_heard + 1):
        place = _next_cheapest(ranking, gain, place)
        weight -= at.fronthaul[ranking.cheapest[place]]
        if stream_value(weight, total_reach, gap, most_snr)[0] <= best.value:
            break
        if n_heads == 2:  # Most users never need the sort.
            sorting.argsort(ranking.strongest, ranking.minus_reach, ranking.spare)
        reach -= ranking.minus_reach[ranking.strongest[n_heads - 1]]
        value, snr = stream_value(weight, reach, gap, most_snr)
        if value > best.value:
            best = Stream(value, n_heads, 0, snr, reach)
    return best


@formula
def _next_cheapest(ranking: Ranking, gain: Floats, place: int) -> int:
    """The first place in `cheapest` after this one whose head the user hears, or else the last."""
    place += 1
    while place < len(gain) - 1 and not gain[ranking.cheapest[place]] > 0.0:
        place += 1
    return place


@inner
def stream_value(weight: float, reach: float, gap: float, most_snr: float) -> tuple[float, float]:
    """A stream's value and SNR at its best power, with this F and G."""
    power = water_fill(weight, reach / gap, most_snr / reach)
    return weight * vector.log1p(power * reach / gap) - power, power * reach
