"""Keep a whole allocation, improve it sweep by sweep, and remember the best feasible one."""

import math
from collections.abc import Callable
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from udcran.allocation import Allocation
from udcran.base import clock
from udcran.base.checks import Floats, Ints
from udcran.evaluate import SLACK, objective_bps
from udcran.solver import utility
from udcran.solver.spatial import downlink, first_prices
from udcran.solver.spatial.network import Beams, Scaled, beams_of, senders, subchannels
from udcran.solver.spatial.running import Run
from udcran.solver.spatial.search import annealing
from udcran.solver.spatial.search.first_allocation import round_robin
from udcran.solver.spatial.search.multipliers import Multipliers
from udcran.solver.spatial.uplink.filters import KEEP, REVISE
from udcran.solver.spatial.uplink.schedule import Schedule, Settling, Space, new_schedule, new_space
from udcran.solver.spatial.uplink.sweep import Sweep, sweep
from udcran.solver.spatial.uplink.workspace import live_streams
from udcran.solver.spatial.wmmse.iteration import Iteration

# With this many sub-channels, new sets of heads are tried first at every visit while users move.
# With fewer, they are tried as a move, whose second round they need if a pool's price reacts.
_MANY = 32
_SEEDS = 101  # For each sweep: odd, and more than its exchanges, which take one each.
# Neighbours are visited in about this many runs. With one, the same sub-channels would always take
# up the slack in a limit; with more, fewer can start from a neighbour.
_RUNS = 8
_CONVERGED = 2e-3  # Of `Multipliers.error`. Up to about that share is lost in meeting the limits.
_LAST_SWEEPS = 40  # The most that converge the best allocation's prices, at the end.
# A fresh start that ends this near the best objective has found the same allocation again. So many
# of them end the search; after only one, it would often end on a common local optimum.
_SAME, _SAME_CYCLES = 3e-4, 2
_BRIEF = 3e6  # With less work in a round (N·K·A·S), a thread would cost a good part of one.
_FIRST_ROUND = 0.35  # Of the time left. If it takes longer, the rest would not be enough to finish.
# The time for a last offer, a bound and the audit, in rounds of weighted MMSE and in offers.
_ROUNDS_TO_FINISH, _ROUNDS_TO_BALANCE, _OFFERS_TO_FINISH = 2.5, 2.0, 2.5
# With the fronthaul's load still over these, turns may give more; and they surely do.
_OVERLOADED, _HOPELESS = 1.2, 5.0


class Incumbent(NamedTuple):
    """A feasible allocation. Of two, the one with the larger first two fields is better."""

    share_met: float  # of the minimum rates, up to 1
    objective_bps: float
    beams: Beams
    prices: Floats  # at which it was found


class Search:
    """The allocation in hand, its prices, and the best allocation so far."""

    def __init__(self, scaled: Scaled, run: Run, prices: Floats) -> None:
        self.scaled, self.network, self.run = scaled, scaled.network, run
        network, nobody = self.network, np.zeros(0, int)
        idle = beams_of(len(network.gain), nobody, nobody, network.channel[0, :0])
        self.best = self._first = Incumbent(-1.0, 0.0, idle, prices)
        self.first_prices, self._sweeps = prices, 0

    # Only annealing needs these, and a large network or a short time limit has none.
    @cached_property
    def effort(self) -> annealing.Effort:
        """Of the annealing."""
        return annealing.effort_for(self.network)

    @cached_property
    def multipliers(self) -> Multipliers:
        """The prices in hand."""
        return Multipliers(self.scaled, self.first_prices)

    @cached_property
    def schedule(self) -> Schedule:
        """The allocation in hand."""
        return new_schedule(self.network, len(self.network.gain))

    @cached_property
    def space(self) -> Space:
        """Room for a sweep."""
        return new_space(self.network)

    @cached_property
    def _random(self) -> np.random.Generator:
        return np.random.default_rng(0)

    @property
    def prices(self) -> Floats:
        """Those of the best allocation, all above zero."""
        return first_prices.positive(self.scaled, self.best.prices.copy())

    def allocation(self) -> Allocation:
        """The best so far."""
        return Allocation.precoded(self.scaled.precoder(self.best.beams))

    def start_from(self, beams: Beams) -> None:
        """Take up another allocation, unless it has too many users or heads to be mended."""
        if downlink.is_allowed(self.network, beams):
            self.offer(beams, self.first_prices)

    def iterate(self, nulls: bool = False, heads: int = 0) -> None:
        """Offer the answer of an `Iteration`, and turns if that is rough or leaves someone out."""
        run, iteration = self.run, Iteration(self.scaled, nulls, heads)
        shape = self.network.channel.shape
        brief = math.prod(shape) * min(shape[1:]) < _BRIEF

        def phase(work: Callable[[Ints], object], share: float) -> object:
            return work(np.zeros(1, np.int64)) if brief else run.phase(work, share, long=True)

        phase(iteration.begin, _FIRST_ROUND)
        # With minimum rates, a second search may follow, for their common share.
        searches = 1 + bool(self.network.users["min_rate"].any())
        balances = utility.has_multipliers(self.network.term, self.network.users)
        rounds = _ROUNDS_TO_FINISH + _ROUNDS_TO_BALANCE * balances
        run.to_finish_s = max(run.to_finish_s, searches * rounds * iteration.round_s)
        converged = phase(partial(iteration.converge, deadline=clock.now() + run.left_s()), 1.0)
        if not converged:
            run.give_up()
        began = clock.now()
        rough = not converged and (iteration.load > _OVERLOADED or (balances and brief))
        balances = brief or began + rounds * iteration.round_s < run.request.deadline
        if (converged or iteration.load < _HOPELESS) and (found := iteration.best()):
            self.offer(*found, balances)
        if rough or not (self.best.share_met > 0 and self.best.objective_bps):
            self.offer(round_robin(self.network), self.first_prices, balances)
        run.to_finish_s = max(run.to_finish_s, searches * _OFFERS_TO_FINISH * (clock.now() - began))

    def anneal(self, stop: Ints, gently: bool = False) -> None:
        """The whole search. `gently` keeps θ at 1, for an allocation that was hard to find."""
        effort, repeats = self.effort._replace(first_share=1.0) if gently else self.effort, 0
        for turn in range(effort.cycles):
            if stop[0] or repeats == _SAME_CYCLES:
                break
            before = self.best
            afresh = turn % 2 == (effort.first_temperature > 0) and not gently
            if turn:  # A soft start loosens the best allocation more than heat does, so goes first.
                start = self._first if afresh else before
                self.take(start.beams, start.prices)
            share_met, found_bps = self.cycle(stop, effort)
            same = abs(found_bps - before.objective_bps) <= _SAME * found_bps
            repeats += same and (afresh or gently) and share_met == before.share_met == 1
            self.run.report((turn + 1) / effort.cycles)
        if not stop[0] and (effort.cycles > 1 or self.multipliers.error > 3 * _CONVERGED):
            self.take(self.best.beams, self.best.prices)
            self.cycle(stop, effort._replace(moving=0, converging=_LAST_SWEEPS))
        if not (gently or (self.best.share_met > 0 and self.best.objective_bps)):
            found = self.offer(round_robin(self.network))
            if found.share_met > 0 and found.objective_bps:
                self.take(found.beams, self.first_prices)
                self.anneal(stop, gently=True)

    def cycle(self, stop: Ints, effort: annealing.Effort) -> tuple[float, float]:
        """One cycle from the allocation in hand. Returns its best share met and objective."""
        found = -1.0, 0.0
        for step in annealing.cycle(effort):
            if stop[0]:
                break
            terms = self.multipliers.lagrangian(step.stage)
            sweep(self.network, terms, self.schedule, self.space, self._job(stop, effort, step))
            self.multipliers.follow(step.stage, terms, self.schedule)
            converged = step.stage.fine == 1 and self.multipliers.error < _CONVERGED
            if step.judged or converged or stop[0]:
                found = max(found, self.offer(beams_in(self.schedule))[:2])
            if converged:
                break
        return found

    def _job(self, stop: Ints, effort: annealing.Effort, step: annealing.Step) -> Sweep:
        """The prices move after each sweep, so more than one round at a visit gains little."""
        self._sweeps += 1
        how = REVISE if len(self.network.gain) >= _MANY and not step.stage.fine else KEEP
        job = Sweep(stop, self._order(), _SEEDS * self._sweeps, Settling(how, rounds=1, steps=2))
        if not step.moves:
            return job._replace(covers=step.stage.is_hard and self.multipliers.has_unserved())
        return job._replace(
            searches=True,
            trials=effort.trials if self._sweeps > 1 else 0,  # The first prices are only a guess.
            switches=effort.switches,
            exchanges=effort.exchanges if step.stage.share > 0.5 else 0,
            temperature=step.temperature,
        )

    def _order(self) -> Ints:
        """Runs of neighbouring sub-channels, up or down, in a random order."""
        n_subchannels = len(self.network.gain)
        length = max(n_subchannels // _RUNS, 1)
        run = (np.arange(n_subchannels) + self._random.integers(length)) // length
        order = np.argsort(self._random.random(run[-1] + 1)[run], kind="stable")
        return order[::-1].copy() if self._random.random() < 0.5 else order

    def take(self, beams: Beams, prices: Floats) -> None:
        """Make these the allocation and the prices in hand."""
        network, patterns = self.network, self.schedule.patterns
        self.multipliers = Multipliers(self.scaled, prices)
        gains, spent = downlink.gains_of(network, beams), downlink.head_power(network, beams)
        sinr, n_rrh = gains.sinr(), len(network.cost)
        rate, noise = downlink.rates(network, sinr), spent @ prices[:n_rrh] * len(network.gain)
        power = gains.scaled_for(sinr, noise, uplink=True)
        n = subchannels(beams)
        place = np.arange(len(n)) - beams.first[n]
        fits = place < patterns.user.shape[1]
        at = n[fits], place[fits]
        patterns.size[:, 0] = np.bincount(n[fits], minlength=len(network.gain))
        patterns.user[at], patterns.rate[at] = beams.user[fits], rate[fits]
        patterns.power[at] = np.where(np.isfinite(power), power, noise)[fits]
        patterns.interference_price[at] = gains.cross.sum(axis=1)[fits]
        patterns.heads[at] = senders(network, beams)[fits]
        self.schedule.precoder[at] = beams.precoder[fits]
        use = np.hstack([spent, downlink.airtime(network, beams) * rate[:, None]])
        self.schedule.use[:] = 0.0
        np.add.at(self.schedule.use[:, :-1], n[fits], use[fits] * len(network.gain))
        self.multipliers.user_rate = downlink.user_rates(network, beams, rate)

    def offer(self, beams: Beams, prices: Floats | None = None, balances: bool = True) -> Incumbent:
        """Bring an allocation within the limits, and keep it if it is the best."""
        network, minimum = self.network, self.network.users["min_rate"] * (1 - 0.1 * SLACK)
        if not np.isfinite(beams.precoder).all():
            return self.best._replace(share_met=-1.0)
        beams, rate = downlink.fit(network, downlink.balance(network, beams) if balances else beams)
        share = float(np.min(rate[minimum > 0] / minimum[minimum > 0], initial=1.0))
        value_bps = objective_bps(self.scaled.problem, rate * self.scaled.nat_bps)
        prices = self.multipliers.prices.copy() if prices is None else prices
        found = Incumbent(share, value_bps, beams, prices)
        if found[:2] > self.best[:2]:
            self.best = found
        return found


def beams_in(schedule: Schedule) -> Beams:
    """Its streams in the downlink."""
    live = live_streams(schedule.patterns)
    user, precoder = schedule.patterns.user[live], schedule.precoder[live]
    return beams_of(len(live), np.nonzero(live)[0], user, precoder)
