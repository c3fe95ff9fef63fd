"""Which sub-channels to move to another column next, one or two at a time.

The ledger predicts what a move gains. And the dual at any prices is a bound that is linear in the
assignment: a cut, which rules moves out.
"""

from typing import NamedTuple

import numpy as np

from udcran.jit import formula, inner
from udcran.solver.ledger import Ledger, penalty, predicted
from udcran.solver.records import Ints

_SOURCE, _TARGET = range(2)


class Descent(NamedTuple):
    """Which moves to make."""

    most_moves: int
    n_paired: int  # how many of the cheapest moves are also tried in pairs
    n_cuts: int
    aim: float  # every cut must stay over this
    first_gain: float  # the least that the first move must promise
    next_gain: float  # and the later ones


@inner
def descend(ledger: Ledger, descent: Descent, stop: Ints) -> bool:
    """Make the moves that promise most. Returns whether there was one."""
    for made in range(descent.most_moves):
        n_moves = _list_moves(ledger, descent.n_cuts)
        least = descent.next_gain if made else descent.first_gain
        first, most = _best_single(ledger, n_moves, descent, least)
        second = -1
        if most <= descent.next_gain:
            first, second = _best_pair(ledger, min(n_moves, descent.n_paired), descent, most, first)
        if first < 0:
            return made > 0
        _make(ledger, first, descent.n_cuts, 1.0)
        _make(ledger, second, descent.n_cuts, 1.0)
        if stop[0]:
            break
    return True


@inner
def leap(ledger: Ledger, descent: Descent, n_leaps: int) -> bool:
    """After a descent that found nothing, seek a pair of moves to follow one of the cheapest."""
    n_moves = _list_moves(ledger, descent.n_cuts)
    for lead in range(min(n_leaps, n_moves)):
        before = predicted(ledger)
        _make(ledger, lead, descent.n_cuts, 1.0)
        least = descent.first_gain + before - predicted(ledger)
        first, second = _best_pair(ledger, min(n_moves, descent.n_paired), descent, least, -1)
        if first >= 0:
            _make(ledger, first, descent.n_cuts, 1.0)
            _make(ledger, second, descent.n_cuts, 1.0)
            return True
        _make(ledger, lead, descent.n_cuts, -1.0)
    return False


@inner
def gamble(ledger: Ledger, descent: Descent, least: float) -> bool:
    """Make the move that the cuts leave most room for, if that is over `least`.

    Predictions hold a new column to its full rate, and so miss one that is needed for a trickle.
    """
    best = -1
    for j in range(_list_moves(ledger, descent.n_cuts)):
        room = _promise(ledger, j, -1, np.inf, descent)
        if room > least:
            best, least = j, room
    _make(ledger, best, descent.n_cuts, 1.0)
    return best >= 0


@inner
def _make(ledger: Ledger, j: int, n_cuts: int, times: float) -> None:
    """Make the listed move j, if there is one; with `times` -1, take it back."""
    if j >= 0:
        ledger.counts[ledger.moves[_SOURCE, j]] -= times
        ledger.counts[ledger.moves[_TARGET, j]] += times
        for row in range(ledger.n_terms + 1 + n_cuts):
            ledger.total[row] += times * ledger.change[row, j]


@inner
def _list_moves(ledger: Ledger, n_cuts: int) -> int:
    """List the moves of one sub-channel, cheapest first, with what they do to the totals."""
    chain, n_groups = ledger.chain, len(ledger.chain) - len(ledger.counts)
    for g in range(n_groups):
        chain[g] = -1
    for c in range(len(ledger.counts)):
        if ledger.counts[c] > 0.0:
            chain[n_groups + c], chain[ledger.of_group[c]] = chain[ledger.of_group[c]], c
    sources, targets, n_moves = ledger.moves[_SOURCE], ledger.moves[_TARGET], 0
    for target in ledger.order:
        source = chain[ledger.of_group[target]]
        while source >= 0 and n_moves < len(sources):
            if source != target:
                sources[n_moves], targets[n_moves] = source, target
                n_moves += 1
            source = chain[n_groups + source]
    for row in range(ledger.n_terms + 1 + n_cuts):
        effect, change = ledger.effect[row], ledger.change[row]
        for j in range(n_moves):
            change[j] = effect[np.uint64(targets[j])] - effect[np.uint64(sources[j])]
    return n_moves


@inner
def _gains(ledger: Ledger, after: int, count: int) -> None:
    """What each of the first moves gains, together with the move `after` if that is not -1."""
    gain, n_terms = ledger.change[len(ledger.total)], ledger.n_terms
    common = ledger.change[n_terms, after] if after >= 0 else 0.0
    for row in range(n_terms):
        common += penalty(ledger, row, ledger.total[row])
    for j in range(count):
        gain[j] = common + ledger.change[n_terms, j]
    for row in range(n_terms):
        change = ledger.change[row]
        total = ledger.total[row] + (change[after] if after >= 0 else 0.0)
        for j in range(count):
            gain[j] -= penalty(ledger, row, total + change[j])


@inner
def _best_single(ledger: Ledger, n_moves: int, descent: Descent, most: float) -> tuple[int, float]:
    _gains(ledger, -1, n_moves)
    gain, best = ledger.change[len(ledger.total)], -1
    for j in range(n_moves):
        promise = _promise(ledger, j, -1, gain[j], descent) if gain[j] > most else most
        if promise > most:
            best, most = j, promise
    return best, most


@inner
def _best_pair(
    ledger: Ledger, n_moves: int, descent: Descent, most: float, first: int
) -> tuple[int, int]:
    """A pair of moves that promises more than `most`; or else `first`, alone."""
    gain, sources, second = ledger.change[len(ledger.total)], ledger.moves[_SOURCE], -1
    for i in range(1, n_moves):
        source = sources[i]
        _gains(ledger, i, i)
        for j in range(i if ledger.counts[source] > 0.0 else 0):
            if gain[j] > most and ledger.counts[sources[j]] > (sources[j] == source):
                promise = _promise(ledger, i, j, gain[j], descent)
                if promise > most:
                    first, second, most = i, j, promise
    return first, second


@formula
def _promise(ledger: Ledger, i: int, j: int, gain: float, descent: Descent) -> float:
    """The predicted gain, held to what the cuts allow."""
    for row in range(ledger.n_terms + descent.n_cuts, ledger.n_terms, -1):
        room = ledger.total[row] + ledger.change[row, i] - descent.aim
        room += ledger.change[row, j] if j >= 0 else 0.0
        if not room > 0.0:
            return -np.inf
        gain = min(gain, room)
    return gain
