"""Weighted MMSE and zero forcing, as baselines for shared sub-channels.

Both are the iteration that `fast` begins with. Zero forcing keeps its choice of users and its
power control, with beams that null the other users wherever there are antennas enough, and are
regularised where there are not.
"""

import math

from udcran.allocation import Allocation
from udcran.methods.audit import unless_short
from udcran.problem import Problem
from udcran.solver.outcome import Request
from udcran.solver.spatial import first_prices
from udcran.solver.spatial.network import scale
from udcran.solver.spatial.running import Run
from udcran.solver.spatial.search.search import Search


def wmmse(problem: Problem, request: Request) -> Allocation:
    """The best round."""
    return _best("wmmse", problem, request, nulls=False)


def zero_forcing(problem: Problem, request: Request) -> Allocation:
    """More heads null more, and cost more fronthaul. So it tries M, M/2 and so on to 1."""
    return _best("zero-forcing", problem, request, nulls=True)


def _best(name: str, problem: Problem, request: Request, nulls: bool) -> Allocation:
    if (scaled := scale(problem)) is None:
        return unless_short(name, problem, Allocation.idle(problem))
    run = Run(request._replace(progress=None), scaled.network.channel.shape)
    search, heads = Search(scaled, run, first_prices.guess(scaled)), len(scaled.rrh)
    search.iterate(nulls)
    while nulls and heads > 1 and scaled.network.cost.any() and run.has_time():
        heads = math.ceil(heads / 2)
        search.iterate(nulls, heads)
    return unless_short(name, problem, search.allocation())
