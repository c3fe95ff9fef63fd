"""Minimise the dual by users: column generation, with smoothing continuation.

Each round takes Newton steps on the restricted master, prices all columns, and keeps the bound
that the pass gives. Max-min also moves its level towards the one at which B = 1, as in
Dinkelbach's method.
"""

import math

import numpy as np

from udcran.base import clock
from udcran.solver.conjugate import level_at
from udcran.solver.ofdma.counting.blocks import (
    OPTION,
    Master,
    has_free_use,
    load_blocks,
    new_blocks,
)
from udcran.solver.ofdma.counting.bound import price_users
from udcran.solver.ofdma.counting.dual import move_level
from udcran.solver.ofdma.counting.newton import WINDOW, Centred, centre, new_work
from udcran.solver.ofdma.master.dual import Smoothing
from udcran.solver.ofdma.pricing.screen import new_screen
from udcran.solver.ofdma.records import Floats, Ints, Records
from udcran.solver.ofdma.search import Search

_FIRST_TEMPERATURE, _COOLING = 3e-2, 0.25  # As shares of the objective, and of the last.
_MOST_ROUNDS, _STEPS = 50, 6  # Fifteen rounds are usual.
# As shares of the temperature: the barrier's cost, ε, the least that a new column gains, and the
# Newton decrement and the gain of a pass under which a round has settled.
_BARRIER, _SOFTNESS, _SLACK, _CENTRED, _GAINED = 0.1, 0.1, 0.05, 0.05, 0.5
# Pricing counts the gain of a cheap sub-channel on which a user would send nothing, but adds no
# such column. So after this many steady rounds, a round has settled whatever it gains.
_PATIENCE = 8
_UNUSED = 1e-3  # Of a sub-channel: a column with less is dropped.
_LONGEST_LEVEL_STEP = 0.3
# Of the bound. With no sub-channel to spare the barrier drives π up, and if the smoothing grew with
# the prices they would run away.
_MOST_SCALE = 2.0
_ROOM, _ROOM_EACH = 16, 10  # A user's columns: this many, and more for each of their sub-channels.
_NO_PRICE = 1e-12  # π, until the first pass has shown what a sub-channel is worth.


class Relaxation:
    """The master problem, and the lowest bound that it has given, in the dual's units."""

    def __init__(self, search: Search, owner: Ints) -> None:
        """Start at the search's prices, from these owners of the sub-channels."""
        self.search, self.model = search, search.model
        self.bound, self.temperature, self._reach = math.inf, _FIRST_TEMPERATURE, 3.0
        self.master = master = _new_master(search, owner)
        n_limits, n_groups = self.model.n_limits, len(search.scaled.sizes)
        self.windows = master.options[: WINDOW * (self.model.n_prices - n_limits)].reshape(
            -1, WINDOW
        )
        most_columns = int((master.blocks["limit"] - master.blocks["first"]).max())
        self._work = new_work(len(master.prices), n_limits + most_columns)
        screen = new_screen(len(self.model.users), n_groups, whole=True)
        self._buffers, self._raised = search.buffers._replace(screen=screen), np.empty(n_groups)
        self._smooth()
        self._price(0.0)
        self._centre(0)  # Solves for each ν. At low SNR, a guess would give π a thousandfold.
        self._price(0.0)
        surplus = max(float(np.median(self.windows["surplus"][:, 1])), 0.0)
        value = self._raised if has_free_use(self.model) else surplus
        master.prices[n_limits:] = 1e-3 * master.prices.sum() + value

    def solve(self, coldest: float, deadline: float = math.inf) -> None:
        """Cool to this temperature, which is about the bound's error."""
        search, waited = self.search, 0
        for _ in range(_MOST_ROUNDS):
            self._smooth()
            last = self._centre(_STEPS)
            if search.stopped:
                return
            gained = self._price(_UNUSED * last.centred)
            ceiling = self.bound - 0.3 * self.temperature
            moved, change = move_level(self.master, last.level_step, _LONGEST_LEVEL_STEP, ceiling)
            steady = last.centred and abs(change) <= self.temperature
            gaining = gained > _GAINED * self.master.smoothing.temperature
            settled = steady and (not gaining or waited == _PATIENCE)
            waited = 0 if settled else waited + steady
            proved = self.bound <= max(search.zero, search.enough) or not math.isfinite(change)
            cold = settled and self.temperature <= coldest
            if proved or cold or clock.now() > deadline:
                break
            if settled:
                self.temperature = max(self.temperature * _COOLING, coldest)
            self.master = moved
        self._centre(2)

    def user_prices(self, counts: Ints | Floats) -> Floats:
        """(K,) each user's ν with about this many sub-channels; zero if they have no need."""
        prices, windows = np.zeros(len(counts)), self.windows
        nearest = np.abs(windows["count"] - counts[windows["user"]]).argmin(axis=1)
        prices[windows["user"][:, 0]] = windows["price"][np.arange(len(windows)), nearest]
        return prices

    def _smooth(self) -> None:
        master, bound = self.master, min(self.bound, self.search.bound)
        scale = min(float(master.prices @ master.supply), _MOST_SCALE * bound)
        temperature = self.temperature * self.search.scaled.units.size_of(scale)
        barrier = _BARRIER * temperature / self.model.n_limits
        smoothing = Smoothing(temperature, barrier, _SOFTNESS * self.temperature)
        self.master = master._replace(smoothing=smoothing)

    def _price(self, least_mass: float) -> float:
        slack, links = _SLACK * self.master.smoothing.temperature, self.search.links
        bound, gained = price_users(
            self.model, links, self.master, self._buffers, self._raised, slack, least_mass
        )
        self.bound = min(self.bound, bound)
        return gained

    def _centre(self, steps: int) -> Centred:
        accuracy = _CENTRED * self.master.smoothing.temperature
        last = centre(self.model, self.master, self._work, steps, accuracy, self._reach)
        self._reach = last.reach
        return last


def _new_master(search: Search, owner: Ints) -> Master:
    """A block of columns for each user who has a need; in a sum rate, then one for each group."""
    model, sizes, users = search.model, search.scaled.sizes, search.model.users
    needy, user_prices = np.flatnonzero(users["row"] >= 0), search.prices[model.n_limits :]
    counts = np.bincount(owner[owner >= 0], minlength=len(users))[needy]
    free = sizes[: len(sizes) * has_free_use(model)]
    options = _new_options(needy, counts, user_prices, free)
    n_own = WINDOW * len(needy)
    choices = np.r_[np.arange(0, n_own, WINDOW), n_own + np.arange(len(free) + 1)]
    room = _ROOM + _ROOM_EACH * np.maximum(counts, model.n_subchannels // len(needy))
    columns, blocks = new_blocks(model, np.r_[room, 2 + 2 * np.minimum(free, model.n_limits + 8)])
    prices = np.r_[search.prices[: model.n_limits], np.full(len(sizes), _NO_PRICE)]
    supply = np.r_[np.ones(model.n_limits), sizes / model.n_subchannels]
    widths = users["weight"].copy()
    widths[needy] += user_prices
    level = level_at(model.objective, users, search.prices)
    smoothing = Smoothing(1.0, 0.0, 0.0)
    master = Master(columns, blocks, options, choices, prices, supply, widths, level, smoothing)
    owned = np.isin(owner, needy)
    k, g = np.divmod(np.unique((owner * len(sizes) + search.scaled.group_of)[owned]), len(sizes))
    places = np.stack([users["row"][k] - model.n_limits, g, k], axis=1)
    load_blocks(model, search.links, master, master._replace(blocks=blocks[:0]), places)
    return master


def _new_options(needy: Ints, counts: Ints, prices: Floats, free: Ints) -> Records:
    """A window of counts for each needy user, then the free use of each group."""
    options = np.zeros(WINDOW * len(needy) + len(free), OPTION)
    own, rest = options[: WINDOW * len(needy)].reshape(-1, WINDOW), options[WINDOW * len(needy) :]
    own["user"], own["first"] = needy[:, None], np.arange(len(needy))[:, None]
    own["count"] = np.maximum(counts - 1, 1)[:, None] + np.arange(WINDOW)
    own["price"], own["share"][:, 1] = prices[:, None], 1.0
    rest["user"], rest["first"], rest["count"] = -1, len(needy) + np.arange(len(free)), free
    options["end"] = options["first"] + 1
    return options
