"""The dirty-paper bound: every head sends to everyone, and each user pays for their cheapest.

No linear precoder beats dirty-paper coding. In the dual uplink, with ĥ = h/√(μ·Γ) and the users
sorted by falling F = ω - (their least λ·a), its value is the maximum over q ≥ 0 of

    f(q) = Σ_t (F_t - F_t+1)·ln det S_t - Σ q        S_t = I + Σ over j ≤ t of q_j·ĥ_j·ĥ_jᴴ
    ∂f/∂q_i = Σ over t ≥ i of (F_t - F_t+1)·ĥ_iᴴ·S_t⁻¹·ĥ_i - 1
    -∂²f/∂q_i∂q_j = Σ over t ≥ i, j of (F_t - F_t+1)·|ĥ_iᴴ·S_t⁻¹·ĥ_j|²

f is concave, and projected Newton steps find its maximum. The bound is the highest that the
tangent at q reaches over 0 ≤ q ≤ F - 1/|ĥ|², where the maximiser lies. So it holds at any q. Far
from the maximum, as when the clock cuts the steps short, it is lower to ignore the interference.
"""

import math
from typing import NamedTuple

import numpy as np

from udcran.base.by_reference import by_reference
from udcran.base.checks import Complexes, Flags, Floats, Ints
from udcran.base.jit import formula, inner, kernel
from udcran.solver.numerics import cholesky, lanes, vector
from udcran.solver.numerics.lanes import WIDTH, less, load_pair, squared, store_pair
from udcran.solver.spatial.columns import Cuts, best_and_worst, clear, credit
from udcran.solver.spatial.network import Marginals, Network, power_of, times

# For each antenna, and times the root of the highest SNR, this covers the relative rounding error.
# A smaller value could leave the bound too low. No other constant here can: they trade its
# tightness against time.
_ROUNDING = 1e-15
_MOST_STEPS = 60  # Evaluations of f. With fewer, a crowded sub-channel ends far from its maximum.
_BACKTRACK, _SHORTEST = 0.4, 1e-3  # A step that does not raise f shrinks by this, down to that.
# Solves for one step, each with more users held at zero. Each halves a crowd of collinear users,
# and with too few the step fails.
_MOST_SOLVES = 16
_RIDGE = 1e-7  # Collinear users make the Hessian singular. A larger ridge shortens their steps.
_STEEP = 10.0  # Users enter by F·slope while slopes are under this, and by F once they are over.
_LEAST_RATIO = 0.1  # Of 1 + slope, which scales a step. With less, a falling power overshoots more.


@by_reference
class Users(NamedTuple):
    """Those who could have power, by falling F. Each field is (K,), padded to whole vectors."""

    weight: Floats  # F
    most: Floats  # F - 1/|ĥ|²
    power: Floats  # q
    slope: Floats  # ∂f/∂q
    rate: Floats


@by_reference
class Whitening(NamedTuple):
    """The columns are the users' ĥ, then the antennas' unit vectors. t is the last user added."""

    columns: Floats  # (A, 2, K + A) in real and imaginary parts
    whitened: Floats  # S_t^(-1/2) times those
    norm: Floats  # (K + A,) each whitened column's, squared
    spent: Floats  # (K + A,) for an antenna's column, μ times its power in the downlink
    lead: Complexes  # (A,) the whitened column of the user who is being added


@by_reference
class Newton(NamedTuple):
    """One step. The fields from `free` on have a place for each free user: those who may move."""

    origin: Floats  # (K,) the q at which it begins
    step: Floats  # (K,)
    is_free: Flags  # (K,)
    free: Ints  # (K,) their places in `Users`
    held: Flags  # (K,) whether the step ends at q = 0
    scale: Floats  # (K,) of the Hessian's rows and columns
    solution: Floats  # (K,) the right side of the Newton system, which is solved in place
    gram: Complexes  # (K, K) ĥ_iᴴ·S_t⁻¹·ĥ_j; like the next two, a lower triangle
    hessian: Floats  # (K, K) -∂²f
    factor: Floats  # (K, K) Cholesky's, of that without the held users
    gram_column: Complexes  # (K,)


@by_reference
class Decoder(NamedTuple):
    """Space for one thread."""

    user: Ints  # (K,) who is at each place in `users`
    channel: Complexes  # (K, A) their ĥ
    amplitude: Floats  # (A,) 1/√(μ·Γ)
    users: Users
    whitening: Whitening
    newton: Newton


@by_reference
class Job(NamedTuple):
    """One pass over some sub-channels."""

    stop: Ints
    begin: int
    end: int
    weight: Floats  # (K,) F
    order: Ints  # (K,) the users by falling F
    cheapest: Ints  # (K,) the head that each pays for
    per_nat: float  # what each nat uses of the streams' total
    slack: float  # a bound this near to f is good enough


def new_decoder(network: Network) -> Decoder:
    """One for each thread."""
    _, n_users, size = network.channel.shape
    columns, whitened = lanes.zeros(2, size, 2, n_users + size)
    norm, spent = lanes.zeros(2, n_users + size)
    origin, step, scale, solution = np.zeros((4, n_users))
    (user, free), (is_free, held) = np.zeros((2, n_users), int), np.zeros((2, n_users), bool)
    hessian, factor = np.zeros((2, n_users, n_users))
    gram, column = np.zeros((n_users, n_users), complex), np.zeros(n_users, complex)
    return Decoder(
        user,
        np.zeros((n_users, size), complex),
        np.zeros(size),
        Users(*lanes.zeros(len(Users._fields), n_users)),
        Whitening(columns, whitened, norm, spent, np.zeros(size, complex)),
        Newton(origin, step, is_free, free, held, scale, solution, gram, hessian, factor, column),
    )


@kernel
def bound(
    network: Network,
    at: Marginals,
    cuts: Cuts,
    decoder: Decoder,
    job: Job,
    powers: Floats,
    bounds: Floats,
) -> None:
    """Set the sub-channels' bounds, and add their columns. `powers` (N, K) holds the last q."""
    users, newton, q = decoder.users, decoder.newton, decoder.users.power
    for n in range(job.begin, job.end):
        if job.stop[0]:
            return
        count, highest_snr, alone = _load(network, at, decoder, job, n, powers[n])
        least, at_origin, length = np.inf, -np.inf, 1.0
        for _ in range(_MOST_STEPS):
            value, rise = _evaluate(users, decoder.whitening, count, count), 0.0
            for i in range(count):
                slope = users.slope[i]
                rise += slope * (users.most[i] - q[i]) if slope > 0.0 else -slope * q[i]
            least = min(least, value + rise)
            if least - value <= job.slack or job.stop[0] or length < _SHORTEST:
                break
            if value > at_origin:
                at_origin, length = value, 1.0
                vector.copy(newton.origin, q, count)
                size = _choose_free(users, newton, count, len(decoder.amplitude))
                _set_hessian(users, newton, decoder.channel, size)
                _set_step(users, newton, size)
            else:
                length *= _BACKTRACK
            for i in range(count):
                q[i] = min(max(newton.origin[i] + length * newton.step[i], 0.0), users.most[i])
        error, most = _ROUNDING * len(decoder.amplitude), vector.total(users.most[:count])
        least += error * (1.0 + math.sqrt(highest_snr)) * (least + most)
        bounds[n] = min(least, alone + error * (alone + most))
        _store(network, at, cuts, decoder, job, n, count, powers[n])


@formula
def _load(
    network: Network, at: Marginals, decoder: Decoder, job: Job, n: int, powers: Floats
) -> tuple[int, float, float]:
    """Returns how many users could have power, their highest SNR, and their values alone."""
    users, columns = decoder.users, decoder.whitening.columns
    count, highest, alone = 0, 0.0, 0.0
    for a in range(len(columns)):
        decoder.amplitude[a] = 1.0 / math.sqrt(at.power[a // network.antennas] * network.snr_gap)
    vector.fill(users.weight, 0.0, len(users.weight))
    for k in job.order:
        h, norm = decoder.channel[count], 0.0
        for a in range(len(h)):
            h[a] = times(network.channel[n, k, a], decoder.amplitude[a])
            norm += power_of(h[a])
        if job.weight[k] * norm > 1.0:
            most = job.weight[k] - 1.0 / norm
            users.weight[count], users.most[count] = job.weight[k], most
            users.power[count], decoder.user[count] = min(powers[k], most), k
            count, highest = count + 1, max(highest, most * norm)
            alone += job.weight[k] * vector.log1p(most * norm) - most
        powers[k] = 0.0
    for j in range(columns.shape[2]):
        for a in range(len(columns)):
            z = decoder.channel[j, a] if j < count else (j - count == a) + 0.0j
            columns[a, 0, j], columns[a, 1, j] = z.real, z.imag
    return count, highest, alone


@inner
def _evaluate(users: Users, whitening: Whitening, count: int, width: int) -> float:
    """f and its slopes, by square-root updates, which stay accurate at a high SNR.

    With `width` past `count`, it also finds what each antenna spends.
    """
    _begin_whitening(whitening, width)
    vector.fill(users.slope, -1.0, count)
    value, level = 0.0, np.inf
    for t in range(count):
        q, users.rate[t] = users.power[t], 0.0
        if q > 0.0:
            _add_slopes(users, whitening.norm, count, level, users.weight[t])
            level, snr = users.weight[t], q * whitening.norm[t]
            users.rate[t] = vector.log1p(snr)
            value += level * users.rate[t] - q
            root = math.sqrt(1.0 + snr)
            _whiten(whitening, t, width, q / (root * (1.0 + root)), level * q / (1.0 + snr))
    _add_slopes(users, whitening.norm, count, level, 0.0)
    return value


@formula
def _choose_free(users: Users, newton: Newton, count: int, n_antennas: int) -> int:
    """The users with power, and the few others with the most predicted gain. Returns how many."""
    for i in range(count):
        newton.step[i], newton.is_free[i] = 0.0, users.power[i] > 0.0
    for _ in range(2 + n_antennas // 3):  # With more, most leave again; with fewer, steps are many.
        best, top = -1, 0.0
        for i in range(count):
            gain = users.weight[i] * users.slope[i] / (_STEEP + users.slope[i])
            if not newton.is_free[i] and gain > top:
                best, top = i, gain
        if best < 0:
            break
        newton.is_free[best] = True
    size = 0
    for i in range(count):
        if newton.is_free[i]:
            newton.free[size] = i
            size += 1
    return size


@formula
def _set_hessian(users: Users, newton: Newton, channel: Complexes, size: int) -> None:
    """-∂²f, with the Gram matrix under each S_t from the last by Sherman and Morrison's formula."""
    free, gram, column, hessian = newton.free, newton.gram, newton.gram_column, newton.hessian
    for i in range(size):
        for j in range(i + 1):
            one, other, total = channel[free[i]], channel[free[j]], 0.0j
            for a in range(len(one)):
                total += one[a].conjugate() * other[a]
            gram[i, j], hessian[i, j] = total, 0.0
    for t in range(size):
        q = users.power[free[t]]
        if q > 0.0:
            own = max(gram[t, t].real, 0.0)
            for i in range(size):
                column[i] = gram[i, t] if i >= t else gram[t, i].conjugate()
            factor = q / (1.0 + q * own)
            for i in range(size):
                scaled = times(column[i], factor)
                for j in range(i + 1):
                    gram[i, j] -= scaled * column[j].conjugate()
            gram[t, t] = own / (1.0 + q * own)
        drop = users.weight[free[t]] - (users.weight[free[t + 1]] if t + 1 < size else 0.0)
        if drop > 0.0:
            for i in range(t + 1):
                for j in range(i + 1):
                    hessian[i, j] += drop * power_of(gram[i, j])


@formula
def _set_step(users: Users, newton: Newton, size: int) -> None:
    """Newton's, with the Hessian scaled so that a user alone reaches their water level at once.

    Users whose power would fall below zero are held there, and the system is solved again.
    """
    q, slope, free, held = users.power, users.slope, newton.free, newton.held
    hessian, factor, scale, solution = newton.hessian, newton.factor, newton.scale, newton.solution
    for i in range(size):
        held[i], scale[i] = False, 1.0 / math.sqrt(max(1.0 + slope[free[i]], _LEAST_RATIO))
        for j in range(i + 1):
            hessian[i, j] *= scale[i] * scale[j]
        hessian[i, i] *= 1.0 + _RIDGE
    for _ in range(_MOST_SOLVES):
        for i in range(size):
            solution[i] = -q[free[i]] if held[i] else slope[free[i]]
            for j in range(size):
                if held[j] and not held[i]:
                    solution[i] += hessian[max(i, j), min(i, j)] * q[free[j]]
                if j <= i:
                    factor[i, j] = 1.0 * (i == j) if held[i] or held[j] else hessian[i, j]
        cholesky.factorise(factor[:size])
        cholesky.solve(factor, solution[:size])
        again = False
        for i in range(size):
            k = free[i]
            if not abs(solution[i]) < np.inf:  # Near 150 dB, rounding can ruin the Hessian.
                solution[i] = users.weight[k] * slope[k] * scale[i] ** 2  # Water-filling's step.
            newton.step[k] = solution[i]
            if not held[i] and (q[k] == 0.0 or slope[k] < 0.0) and q[k] + solution[i] < 0.0:
                held[i] = again = True
        if not again:
            return


@formula
def _store(
    network: Network,
    at: Marginals,
    cuts: Cuts,
    decoder: Decoder,
    job: Job,
    n: int,
    count: int,
    powers: Floats,
) -> None:
    """The column is the tangent of f in the prices, at these powers."""
    users, size = decoder.users, len(decoder.amplitude)
    _evaluate(users, decoder.whitening, count, count + size)
    slot = best_and_worst(cuts, n, at.prices)[2]
    clear(cuts, n, slot)
    use, spent = cuts.use[n, slot], decoder.whitening.spent[count : count + size]
    cuts.base[n, slot] = vector.total(spent) - vector.total(users.power[:count])
    for a in range(size):
        use[a // network.antennas] += spent[a] / at.power[a // network.antennas]
    for i in range(count):
        k, rate = decoder.user[i], users.rate[i]
        powers[k] = users.power[i]
        credit(network, cuts, n, slot, k, rate)
        use[network.pool[job.cheapest[k]]] += network.cost[job.cheapest[k]] * rate
        use[network.n_limits - 1] += job.per_nat * rate


# The three routines below hold the vector arithmetic. Each takes `WIDTH` columns at a time.


@formula
def _begin_whitening(whitening: Whitening, width: int) -> None:
    """With S = I."""
    for first in range(0, width, WIDTH):
        norm = lanes.filled(0.0)
        lanes.store(whitening.spent, first, norm)
        for a in range(len(whitening.columns)):
            column = load_pair(whitening.columns[a], first)
            store_pair(whitening.whitened[a], first, column)
            norm = norm + squared(column)
        lanes.store(whitening.norm, first, norm)


@formula
def _whiten(whitening: Whitening, t: int, width: int, shrink: float, spend: float) -> None:
    """A rank-one update by column t, x: each y loses shrink·x·xᴴy, and spends spend·|xᴴy|²."""
    whitened, lead, spent = whitening.whitened, whitening.lead, whitening.spent
    for a in range(len(lead)):
        lead[a] = complex(whitened[a, 0, t], whitened[a, 1, t])
    for first in range(0, width, WIDTH):
        norm = lanes.filled(0.0)
        along = norm, norm
        for a in range(len(lead)):
            along = less(along, load_pair(whitened[a], first), -lead[a].conjugate())
        for a in range(len(lead)):
            column = less(load_pair(whitened[a], first), along, times(lead[a], shrink))
            store_pair(whitened[a], first, column)
            norm = norm + squared(column)
        lanes.store(whitening.norm, first, norm)
        lanes.store(spent, first, lanes.load(spent, first) + squared(along) * spend)


@formula
def _add_slopes(users: Users, norm: Floats, count: int, above: float, below: float) -> None:
    """For the terms of f whose F lie between these two, which have the same S."""
    for first in range(0, count, WIDTH):
        weight, slope = lanes.load(users.weight, first), lanes.load(users.slope, first)
        share = lanes.at_least(weight - below, 0.0) - lanes.at_least(weight - above, 0.0)
        lanes.store(users.slope, first, slope + lanes.load(norm, first) * share)
