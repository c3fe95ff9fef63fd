"""Every method that `solve` can run: what it is, where its code is, and what it can honour.

The help, the default of `compare` and the refusals all derive from `METHODS`.
"""

import difflib
import functools
import math
import pkgutil
from collections.abc import Callable
from typing import Any, NamedTuple, cast

import numpy as np

from udcran.allocation import Allocation
from udcran.base import clock
from udcran.base.limits import MAX_ANTENNAS, MAX_SHARING_USERS
from udcran.errors import InputError, RefusalError
from udcran.methods.compile_ahead import CompilingAhead
from udcran.problem import (
    Problem,
    counted_users,
    objective_of,
    pool_index,
    shares,
    unshared,
    usable_links,
    user_limit,
)
from udcran.solver.outcome import Outcome, Request


@functools.cache
def _resolved(name: str) -> Any:
    """Importing an engine, and Numba with it, is no part of a method's time."""
    with clock.paused():
        return pkgutil.resolve_name(name)


# Something that a problem may ask for: it gives a phrase for a refusal, or "" if it is not asked.
Feature = Callable[[Problem], str]


def _fair_objective(problem: Problem) -> str:
    return f"the objective {problem.objective}" * objective_of(problem).fair


def _minimum_rates(problem: Problem) -> str:
    asked = problem.min_rate_bps is not None and bool(problem.min_rate_bps.any())
    return "minimum rates (min_rate_bps)" * asked


def _modulation_cap(problem: Problem) -> str:
    return "a modulation cap (max_bits_per_hz)" * (problem.max_bits_per_hz is not None)


def _several_pools(problem: Problem) -> str:
    """A pool of unlimited or useless links limits nothing, so it does not count."""
    useful = problem.weights @ usable_links(problem) > 0
    count = len(np.unique(pool_index(problem)[useful & np.isfinite(problem.fronthaul_bps)]))
    return f"{count} fronthaul pools (fronthaul_pool)" * (count > 1)


_BEYOND_THE_PAPER = (_fair_objective, _minimum_rates, _modulation_cap, _several_pools)


def _one_user(problem: Problem) -> str:
    fix = "raise --users-per-subchannel, or max_users_per_subchannel"
    return f"a limit of one user on each sub-channel ({fix})" * (not shares(problem))


def _gains_alone(problem: Problem) -> str:
    return "gains alone (it needs the complex channel)" * (problem.channel is None)


class Method(NamedTuple):
    """One way to allocate.

    Its code is named as "module:function", and imported on first use. The function takes a problem
    and a `Request`, and returns a feasible `Allocation`; with `own_bound`, an `Outcome`. A method
    with no `shared_code` gives each sub-channel to one user, even where sharing is allowed.
    """

    name: str
    summary: str  # A phrase for the help.
    code: str = ""  # For one user on each sub-channel. It is given an `unshared` problem.
    shared_code: str = ""
    own_bound: bool = False
    refuses: tuple[Feature, ...] = ()
    # Whether `compare` runs it by default: with one user on each sub-channel, and with sharing.
    compared: tuple[bool, bool] = (True, False)

    def check(self, problem: Problem) -> None:
        """Refuse a problem that asks for more than this method can honour."""
        if asked := [phrase for feature in self.refuses if (phrase := feature(problem))]:
            scope = " solves only the paper's problem, and" * (self.refuses == _BEYOND_THE_PAPER)
            raise RefusalError(
                f'{self.name}{scope} cannot honour {" or ".join(asked)}: use the method "fast"'
            )

    def allocate(self, problem: Problem, request: Request) -> Allocation:
        """The method's own allocation, with no bound and no audit."""
        with CompilingAhead(self.name, problem, request):
            found = self._call(problem, request)
        allocation: Allocation = found.allocation if self.own_bound else found
        return allocation

    def run(self, problem: Problem, request: Request) -> Outcome:
        """The method's allocation, with the problem's bound: its own, or else that of `fast`."""
        with CompilingAhead(self.name, problem, request):
            found = self._call(problem, request)
            if self.own_bound:
                return cast(Outcome, found)
            return FAST.run(problem, request)._replace(allocation=found)

    def _call(self, problem: Problem, request: Request) -> Any:
        self.check(problem)
        if self.shared_code and shares(problem):
            _check_room(problem)
            _check_shared_size(problem)
            return _resolved(self.shared_code)(problem, request)
        plain = unshared(problem)
        _check_room(plain)
        found = _resolved(self.code)(plain, request)
        if problem.can_serve is None or self.own_bound:
            return found
        allowed = problem.can_serve[found.user].T  # A baseline may send where it is not heard.
        return Allocation(found.user, found.power_w * allowed)


def _check_room(problem: Problem) -> None:
    places = problem.n_subchannels * user_limit(problem)
    if objective_of(problem).fair and problem.n_users > places:
        counted = int(counted_users(problem).sum())
        if counted > places:
            each = f" of {user_limit(problem)} users each" * shares(problem)
            raise RefusalError(
                f"{problem.objective} is zero for {counted} users on {problem.n_subchannels} "
                f"sub-channels{each}, as someone gets none: allow more users on each with "
                "--users-per-subchannel (max_users_per_subchannel), or share the sub-channels "
                "over time with `udcran schedule` or udcran.Scheduler"
            )


def _check_shared_size(problem: Problem) -> None:
    antennas = 0 if problem.channel is None else math.prod(problem.channel.shape[1:3])
    if antennas > MAX_ANTENNAS:
        raise RefusalError(
            f"joint precoding over {antennas:,} antennas is past the limit of {MAX_ANTENNAS:,}: "
            "cut the network into clusters, or use gains alone (--no-joint-precoding)"
        )
    if problem.n_users > MAX_SHARING_USERS:
        raise RefusalError(
            f"{problem.n_users:,} users are past the limit of {MAX_SHARING_USERS:,} who can share "
            "sub-channels: cut the network into clusters, or take fewer users"
        )


FAST = Method(
    "fast",
    "Lagrangian relaxation, with a proved gap",
    "udcran.methods.optimum:fast",
    "udcran.solver.spatial.optimise:fast",
    own_bound=True,
    compared=(True, True),
)
_ROWS = (
    FAST,
    Method(
        "exact",
        "fast, then branch and bound to narrow the gap",
        "udcran.methods.optimum:exact",
        "udcran.solver.spatial.optimise:exact",
        own_bound=True,
        compared=(False, False),
    ),
    Method(
        "exhaustive",
        "the paper's algorithm, trying every set of heads",
        "udcran.methods.paper.algorithms:exhaustive",
        refuses=_BEYOND_THE_PAPER,
    ),
    Method(
        "greedy",
        "the paper's algorithm, adding heads greedily",
        "udcran.methods.paper.algorithms:greedy",
        refuses=_BEYOND_THE_PAPER,
    ),
    Method(
        "single-rrh",
        "the best with one head for each stream",
        "udcran.methods.baselines.restricted:single_rrh",
        "udcran.methods.baselines.restricted:shared_single_rrh",
        compared=(True, True),
    ),
    Method(
        "equal-power",
        "the best with equal power on every sub-channel",
        "udcran.methods.paper.equal_power:equal_power",
        refuses=_BEYOND_THE_PAPER,
    ),
    Method(
        "conventional",
        "each head serves its own users on its own block of sub-channels",
        "udcran.methods.baselines.restricted:conventional",
    ),
    Method(
        "one-user",
        "the best with one user on each sub-channel, where sharing is allowed",
        "udcran.methods.baselines.restricted:one_user",
        compared=(False, True),
    ),
    Method(
        "wmmse",
        "weighted MMSE precoding, for shared sub-channels",
        shared_code="udcran.methods.baselines.precoding:wmmse",
        refuses=(_one_user,),
        compared=(False, True),
    ),
    Method(
        "zero-forcing",
        "zero forcing to greedily chosen users, for shared sub-channels",
        shared_code="udcran.methods.baselines.precoding:zero_forcing",
        refuses=(_one_user, _gains_alone),
        compared=(False, True),
    ),
)
METHODS = {method.name: method for method in _ROWS}


def compared_methods(problem: Problem) -> list[str]:
    """The methods that `compare` runs on this problem by default."""
    return [method.name for method in METHODS.values() if method.compared[shares(problem)]]


def method_named(name: str) -> Method:
    """The method, or an error that lists them."""
    if not isinstance(name, str) or name not in METHODS:
        close = difflib.get_close_matches(str(name).lower(), METHODS, 1)
        hint = f"did you mean {close[0]!r}? Choose" if close else "choose"
        raise InputError(f"method is {name!r}: {hint} one of {', '.join(METHODS)}")
    return METHODS[name]
