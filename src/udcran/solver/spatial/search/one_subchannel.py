"""Max-min on one sub-channel, with a proof, by SINR balancing in the dual uplink.

For any prices μ and uplink powers q with Σq = Σμ, every allocation gives some user no more than
their uplink rate with MMSE filters (Yu and Lan, 2007). So the highest of those rates, each over
its user's weight, bounds the level. In turn: the filters are set; q gives all users one level
(Schubert and Boche, 2004); and μ follows the heads' powers. With phases and ample fronthaul the
problem is quasi-convex, and the bound meets the allocation.
"""

import math

import numpy as np

from udcran.base.checks import Floats, Ints
from udcran.solver.spatial import downlink
from udcran.solver.spatial.network import Beams, Network
from udcran.solver.spatial.search.multipliers import PowerSteps
from udcran.solver.spatial.search.search import Search, beams_in
from udcran.solver.spatial.uplink.filters import KEEP
from udcran.solver.spatial.uplink.schedule import Lagrangian, Settling
from udcran.solver.spatial.uplink.sweep import Sweep, sweep
from udcran.solver.utility import UTILITY

_FINEST = 2e-4  # Of the gap: twice the accuracy of the downlink's level.
# The gap is taken every so many rounds, since that costs more than a round. The search ends when
# `_PATIENCE` of those have not cut it by a tenth, as where the fronthaul binds.
_ROUNDS, _PATIENCE = 4, 6
_LEAST_PRICE = 1e-7  # Of the mean μ, for a head with power to spare. More would loosen the bound.
_UNDER = 1 - 1e-3  # Of a minimum rate. A user who is left just short of it sets no level.


def balance(search: Search, stop: Ints) -> float:
    """Offer allocations to the search. Returns a bound on the logarithm of the level."""
    scaled, schedule, patterns = search.scaled, search.schedule, search.schedule.patterns
    network, served = search.network, np.flatnonzero(scaled.users["row"] >= 0)
    network, users = network._replace(cost=0 * network.cost), scaled.users[served]
    n_rrh, size = len(network.cost), len(served)
    prices, steps = search.multipliers.prices, PowerSteps(n_rrh)
    mu, worth = prices[:n_rrh], prices[:n_rrh].sum()
    terms = Lagrangian(prices, np.zeros(network.n_limits), np.zeros(len(scaled.users), UTILITY))
    # With gains alone, a stream that has no head takes the one with the highest SINR.
    heads = network.may_send[served] & (size == 1 or not network.gains_alone)
    job = Sweep(stop, np.zeros(1, np.int64), 0, Settling(KEEP, 1, 0))
    patterns.size[0], patterns.user[0, :size] = size, served
    power, bound, gaps = np.ones(size), math.inf, [math.inf] * _PATIENCE
    while True:
        for _ in range(_ROUNDS):
            patterns.power[0, :size] = power = power * (mu.sum() / power.sum() * (1 + 1e-12))
            patterns.heads[0, :size] = heads
            sweep(network, terms, schedule, search.space, job)
            beams = beams_in(schedule)
            if stop[0] or len(beams.user) < size:
                return _log(bound)
            rate = patterns.rate[0, :size] + _rounding(network, served, mu, power)
            with np.errstate(divide="ignore"):
                levels = (rate / users["fair_weight"])[rate >= users["min_rate"]]
            bound = min(bound, levels.max(initial=0.0))
            mu *= steps.factors(schedule.use[0, :n_rrh])
            mu[:] = np.maximum(mu * (worth / mu.sum()), _LEAST_PRICE * worth / n_rrh)
            power = _balanced(network, beams, mu, power)
        search.offer(beams)
        if not bound:  # No allocation meets the minimum rates.
            return _log(bound)
        reached = search.best.objective_bps * (search.best.share_met == 1) / scaled.unit_bps
        gaps.append(1 - reached / min(bound, network.cap / users["fair_weight"].max()))
        if not max(search.run.request.tolerance, _FINEST) < gaps[-1] < 0.9 * gaps[-1 - _PATIENCE]:
            return _log(bound)


def _log(level: float) -> float:
    return math.log(max(level, 1e-300))


def _rounding(network: Network, served: Ints, mu: Floats, power: Floats) -> float:
    """The most that rounding has lowered a rate.

    The filter is that of a matrix within the share δ of C ≥ I. By Kantorovich's inequality, that
    costs its SINR at most the share δ². Each gain through it has an error of its own.
    """
    strength = abs(network.channel[0, served]) ** 2 @ np.repeat(1 / mu, network.antennas)
    unit, trace = 4e-16 * (network.channel.shape[2] + len(served)), float(1 + power @ strength)
    return 2 * (unit * trace) ** 2 + 4 * unit * math.sqrt(trace) if unit * trace < 0.5 else math.inf


def _balanced(network: Network, beams: Beams, mu: Floats, power: Floats) -> Floats:
    """The uplink powers at the highest level that Σq ≤ Σμ allows, with these filters."""
    users, gains = network.users[beams.user], downlink.gains_of(network, beams)
    noise = downlink.head_power(network, beams) @ mu
    reached = downlink.rates(network, gains.sinr())
    aim = users["fair_weight"] * reached[users["fair_weight"] > 0].sum()

    def powers(level: float) -> Floats:
        rate = np.clip(level * aim, _UNDER * users["min_rate"], network.cap)
        return gains.scaled_for(network.snr_gap * np.expm1(rate), noise, uplink=True)

    level = downlink.highest_level(lambda level: powers(level).sum() / mu.sum(), 1.2)
    return powers(level) if level else power
