"""With gains alone: the bound that ignores interference, and gives each head to one user.

    V ≤ sum over the U best heads of  max over users k and powers q of  F_km·r - q
    r = min(ln(1 + q·|h_km|²/(μ_m·Γ)), cap·(1 + 1/γ))

A rate is convex in the user's share of a head's power, so a head gains nothing by serving several,
except under a cap, whose SINR is γ. It does not cover heads that send together to one user.
"""

import math

from udcran.base.checks import Floats
from udcran.base.jit import kernel
from udcran.solver.numerics import sorting, vector
from udcran.solver.spatial.bounds.interference_free import Ranking, stream_value
from udcran.solver.spatial.columns import Cuts, best_and_worst, clear, credit
from udcran.solver.spatial.network import Marginals, Network


@kernel
def bound(
    network: Network,
    at: Marginals,
    cuts: Cuts,
    ranking: Ranking,
    per_nat: float,
    cap: float,
    bounds: Floats,
) -> None:
    """Set every sub-channel's bound, and add to `cuts` the columns that reach them."""
    user, minus_value, gap = ranking.user, ranking.minus_value[: len(at.power)], network.snr_gap
    most_snr = gap * math.expm1(cap)
    for n in range(len(bounds)):
        vector.fill(minus_value, 0.0, len(minus_value))
        for k in range(len(at.rate)):
            for m in range(len(minus_value)):
                weight, reach = at.rate[k] - at.fronthaul[m], network.gain[n, k, m] / at.power[m]
                best = -minus_value[m]  # No value is over F·ln(F·G), which is quick to bound.
                if weight * reach > gap and weight * vector.over_log(weight * reach) > best:
                    value = stream_value(weight, reach, gap, most_snr)[0]
                    if value > best:
                        minus_value[m], user[m] = -value, k
        sorting.argsort(ranking.best, minus_value, ranking.spare)
        slot, bounds[n] = best_and_worst(cuts, n, at.prices)[2], 0.0
        clear(cuts, n, slot)
        use = cuts.use[n, slot]
        for m in ranking.best[: min(network.most_users, len(minus_value))]:
            if minus_value[m] < 0.0:
                k, gain = user[m], network.gain[n, user[m], m]
                weight, reach = at.rate[k] - at.fronthaul[m], gain / at.power[m]
                snr = stream_value(weight, reach, gap, most_snr)[1]
                rate = vector.log1p(snr / gap)
                bounds[n] -= minus_value[m]
                credit(network, cuts, n, slot, k, rate)
                use[m] = snr / gain
                use[network.pool[m]] += network.cost[m] * rate
                use[network.n_limits - 1] += per_nat * rate
