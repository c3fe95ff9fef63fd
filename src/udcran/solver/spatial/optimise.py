"""Several users on each sub-channel: from a problem to an allocation and a bound.

    maximise    U(T),  T_k = Σ_n r_kn,  r_kn = min(ln(1 + sinr_kn/Γ), cap)
    subject to  Σ_kn |w_kmn|² ≤ P_m for each head,  T ≥ ρ,
                Σ_kn Σ over the heads m that send it of r_kn/R_m ≤ 1 for each pool

over the precoders w. The problem is not convex, so its two sides are separate: a local search
gives the allocation (`search/`), and Lagrangian relaxations give the bound (`bounds/`).
"""

import dataclasses
from functools import partial

import numpy as np

from udcran.allocation import Allocation
from udcran.base.checks import Complexes
from udcran.evaluate import SLACK, assess
from udcran.objectives import MAX_MIN, PROPORTIONAL_FAIR
from udcran.problem import Problem, counted_users, objective_of, unshared, user_limit
from udcran.solution import Solution
from udcran.solver.minimum_rates import meet_minimums
from udcran.solver.ofdma.optimise import optimise as optimise_unshared
from udcran.solver.outcome import Outcome, Request, idle
from udcran.solver.spatial import first_prices
from udcran.solver.spatial.bounds.proof import Proof
from udcran.solver.spatial.narrowing import branch_briefly, narrow
from udcran.solver.spatial.network import Scaled, scale, senders
from udcran.solver.spatial.running import Run
from udcran.solver.spatial.search import one_subchannel
from udcran.solver.spatial.search.search import Search

# Each phase's share of the time that is left when it begins.
_WITHOUT_MINIMUMS, _BALANCING, _SEARCHING, _RELAXING = 0.3, 0.6, 0.75, 0.9
_UNCHANGED = 1 - 1e-4  # Of an objective. Making an allocation feasible again can lose this much.
_SOLVED = 0.998  # Of the duality bound. Annealing would not get nearer, at many times the cost.
# Minimum rates of which this share is met get a second search. From less, it seldom reaches them.
_NEARLY = 0.8
_FEW_HEADS = 1.2  # For each stream, on average.
_SEARCHED = 0.7  # Of a solve's work, for its progress.


def fast(problem: Problem, request: Request) -> Outcome:
    """An allocation by local search, and the least of the quick bounds."""
    return _optimise(problem, request, exact=False)


def exact(problem: Problem, request: Request) -> Outcome:
    """`fast`, then branch and bound on each sub-channel."""
    return _optimise(problem, request, exact=True)


def single_rrh(problem: Problem, request: Request) -> Allocation:
    """The search alone, with one head for each stream."""
    if (scaled := scale(problem, single_rrh=True)) is None:
        return Allocation.idle(problem)
    run = Run(request._replace(progress=None), scaled.network.channel.shape)
    return _search(scaled, Proof(scaled, run), None, 1.0).allocation()


def repair(problem: Problem, precoder: Complexes) -> Allocation:
    """The best that is found from these precoders, with no link that they lack."""
    if (scaled := scale(problem)) is None:
        return Allocation.idle(problem)
    scaled.confine(np.asarray(precoder.any(axis=2)))
    run = Run(Request(1e-4), scaled.network.channel.shape)
    search = Search(scaled, run, first_prices.guess(scaled))
    search.start_from(scaled.beams(precoder))
    search.iterate()
    return _annealed(search, 1.0).allocation()


def _optimise(problem: Problem, request: Request, exact: bool) -> Outcome:
    if user_limit(problem) == 1:
        return _one_user(problem, request, exact)
    if (scaled := scale(problem)) is None:
        return idle(problem)
    if objective_of(problem).fair and not counted_users(problem).any():
        # Nothing is gained, but the minimum rates still hold.
        outcome = _optimise(dataclasses.replace(problem, objective="sum-rate"), request, exact)
        return outcome._replace(bound_bps=0.0, prices=idle(problem).prices)
    run, attempts = Run(request, scaled.network.channel.shape), list[_Attempt]()

    def attempt(posed: Problem, start: Solution | None) -> _Attempt:
        """A second one is always for the minimum rates' common share."""
        own = scaled if posed is problem else scale(posed) or scaled
        attempts.append(_Attempt(own, run, start, exact, shares=bool(attempts)))
        if len(attempts) > 1 and run.cut_short:
            first = scaled.precoder(attempts[0].search.best.beams)
            attempts[-1].search.offer(own.beams(first), attempts[-1].search.prices, balances=False)
        return attempts[-1]

    outcome = meet_minimums(problem, attempt, request.start)
    run.finish()
    return outcome._replace(cut_short=run.cut_short)


class _Attempt:
    """The search of one problem, and then its bound. See `minimum_rates.Attempt`."""

    def __init__(
        self, scaled: Scaled, run: Run, start: Solution | None, exact: bool, shares: bool
    ) -> None:
        self.scaled, self.run, self.exact, self.shares = scaled, run, exact, shares
        self.proof = Proof(scaled, run)
        run.span = 0.0, _SEARCHED * (0.1 if exact else 1.0)
        self.search = _search(scaled, self.proof, start, _SEARCHING)
        self.proof.begin(self.search.first_prices, self.search.prices)
        nearly = _NEARLY < self.search.best.objective_bps < 1 <= self.proof.bound_bps
        if shares and nearly and run.has_time():
            _from_proportional_fairness(self.search)

    def meets_minimums(self) -> bool:
        return self.search.best.share_met == 1

    def adopt(self, allocation: Allocation) -> None:
        search = self.search
        search.offer(self.scaled.beams(allocation.precoders(self.scaled.problem)))
        search.best = search.best._replace(prices=first_prices.for_tight_minimums(self.scaled))
        _annealed(search, _SEARCHING, gently=True)

    def bound_bps(self) -> float:
        return self.proof.bound_bps

    def bound_at_prices_bps(self) -> float:
        return self.scaled.to_bps(self.proof.dual)

    def finish(self) -> Outcome:
        search, proof, run = self.search, self.proof, self.run
        objective_bps = search.best.objective_bps
        # Of the minimum rates' common share, all that matters is whether it reaches 1.
        if not (self.shares and objective_bps >= 1) and run.has_time():
            run.span = run.span[1], run.span[1] / _SEARCHED
            relax = partial(proof.relax, prices=search.prices, reached_bps=objective_bps)
            run.phase(relax, _RELAXING)
            run.span = run.span[1], 1.0
            if not (self.shares and proof.bound_bps < 1) and run.has_time():
                branch = partial(narrow if self.exact else branch_briefly, search, proof)
                run.phase(branch, 0.5 if self.shares else 1.0, long=self.exact)
        if self.shares:  # The bound's own prices say whose minimums are out of reach.
            prices = self.scaled.unscaled(proof.prices, 1.0)
        else:
            prices = self.scaled.unscaled(search.prices, search.best.objective_bps)
        return Outcome(_or_unshared(search, proof), proof.bound_bps, prices, None, proof.name)


def _search(scaled: Scaled, proof: Proof, start: Solution | None, share: float) -> Search:
    """Minimum rates that the answer meets without them cost nothing, so that is tried first."""
    run, problem, network = proof.run, scaled.problem, scaled.network
    known = None if start is None else first_prices.resumed(scaled, start)
    search = Search(scaled, run, first_prices.guess(scaled) if known is None else known)
    if start is not None:
        search.start_from(scaled.beams(Allocation.of(start).precoders(problem)))
    search.iterate()
    if not run.has_time():
        return search
    if network.users["min_rate"].any() and _without_minimums(search, proof, start):
        return search
    served = np.count_nonzero(network.users["row"] >= 0)
    fits = served <= network.most_users and network.most_heads == len(network.cost)
    if objective_of(problem) is MAX_MIN and problem.n_subchannels == 1 and fits:
        bound = run.phase(partial(one_subchannel.balance, search), _BALANCING)
        proof.limit(bound, "duality bound")
        if search.best.share_met == 1 and search.best.objective_bps >= _SOLVED * proof.bound_bps:
            return search
    _annealed(search, share)
    _try_zero_forcing(search)
    return search


def _try_zero_forcing(search: Search) -> None:
    """Only where the fronthaul leaves a stream about one head does it come near the search."""
    network, beams = search.network, search.best.beams
    joint = not network.gains_alone and network.most_heads > 1
    if (
        joint
        and network.cost.any()
        and senders(network, beams).sum() < _FEW_HEADS * len(beams.user)
    ):
        for heads in 1, 2:
            if search.run.has_time():
                search.iterate(nulls=True, heads=heads)


def _annealed(search: Search, share: float, gently: bool = False) -> Search:
    """From the best allocation so far."""
    if search.effort.cycles and search.run.has_time():
        search.take(search.best.beams, search.prices)
        search.run.phase(partial(search.anneal, gently=gently), share)
    return search


def _without_minimums(search: Search, proof: Proof, start: Solution | None) -> bool:
    """Offer the answer to the problem without them. Returns whether it meets them as it is."""
    scaled, problem = search.scaled, dataclasses.replace(search.scaled.problem, min_rate_bps=None)
    free = scale(problem, single_rrh=search.network.most_heads < len(scaled.rrh))
    if free is None or (free.fair and not counted_users(problem).any()):
        return False
    free_proof = Proof(free, proof.run)
    found = _search(free, free_proof, start, _WITHOUT_MINIMUMS)
    proof.limit(free_proof.least, free_proof.name)
    offered = search.offer(scaled.beams(free.precoder(found.best.beams)))
    if offered.share_met < 1 or offered.objective_bps < found.best.objective_bps * _UNCHANGED:
        return False
    prices = first_prices.carried_over(scaled, free, found.prices)
    search.best = search.best._replace(prices=prices)
    return True


def _from_proportional_fairness(search: Search) -> None:
    """Go on from a proportional-fair allocation. Its search is smoother than that of max-min."""
    problem, run = search.scaled.problem, search.run
    fair = scale(
        dataclasses.replace(
            problem, objective=PROPORTIONAL_FAIR.name, weights=np.sign(problem.weights)
        )
    )
    assert fair is not None
    found = _search(fair, Proof(fair, run), None, _WITHOUT_MINIMUMS).best.beams
    if search.offer(found).objective_bps < 1 and search.effort.cycles:
        search.take(found, search.prices)
        run.phase(partial(search.anneal, gently=True), _WITHOUT_MINIMUMS)


def _one_user(problem: Problem, request: Request, exact: bool = False) -> Outcome:
    return optimise_unshared(unshared(problem), request.tolerance, request.deadline, exact=exact)


def _or_unshared(search: Search, proof: Proof) -> Allocation:
    """The search's allocation, unless one user on each sub-channel does better."""
    problem, best = search.scaled.problem, search.best
    crowded = np.count_nonzero(search.network.users["row"] >= 0) > problem.n_subchannels
    if crowded or search.run.cut_short:
        return search.allocation()
    prices = first_prices.for_a_bound(search.scaled, search.prices)
    if best.share_met >= 1 and proof.beats_unshared(prices, best.objective_bps):
        return search.allocation()
    other = _one_user(problem, search.run.request).allocation
    found = assess(problem, other)
    minimum = search.network.users["min_rate"] * (search.scaled.nat_bps * (1 - SLACK))
    better = found.objective_bps > best.objective_bps or best.share_met < 1
    return other if better and (found.user_rate_bps >= minimum).all() else search.allocation()
