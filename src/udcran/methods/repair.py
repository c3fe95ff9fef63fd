"""Bring anyone's allocation within the limits, and make the most of its streams.

A link is one head's part in one stream. The repair adds no link, and drops those that cost more
fronthaul than they add: a network's output is never exactly zero, and a head pays for the whole
stream however little it sends.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from udcran.allocation import Allocation
from udcran.methods.merit import merit
from udcran.problem import Problem, unshared, user_limit
from udcran.solver.ofdma.optimise import optimise, repower

_TOLERANCE = 1e-5  # Well inside any gap that a repair is compared with.


def repair(problem: Problem, allocation: Allocation) -> Allocation:
    """The best that is found on some of the allocation's links. A feasible one never gets worse.

    A value that is negative as a power, or not finite, counts as no link.
    """
    if allocation.user is None:
        precoder = allocation.precoders(problem)
        given = Allocation.precoded(np.where(np.abs(precoder) < 1e100, precoder, 0))
    else:
        sends = (allocation.power_w > 0) & (allocation.power_w < 1e200) & (allocation.user >= 0)
        given = Allocation(allocation.user, np.where(sends, allocation.power_w, 0.0))
    return max(*_candidates(problem, given), given, key=partial(merit, problem))


def _candidates(problem: Problem, given: Allocation) -> Iterator[Allocation]:
    if given.user is None and user_limit(problem) > 1:
        from udcran.solver.spatial import optimise as sharing  # One user needs none of its kernels.

        yield sharing.repair(problem, given.precoders(problem))
        return
    plain, streams = unshared(problem), given.streams(problem)
    links = np.zeros(problem.gain.shape, bool)
    links[streams.user, :, streams.subchannel] = streams.sends
    # With all other gains at zero, the solver can choose only among these links.
    found = [optimise(replace(plain, gain=plain.gain * links), _TOLERANCE).allocation]
    if given.user is not None:  # Its rounding can lose a little where the sets were right.
        found.append(repower(plain, given.user, given.power_w))
    for each in found:
        yield each if given.user is not None else Allocation.precoded(each.precoders(problem))
