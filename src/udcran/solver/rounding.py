"""From the time-shared mix to whole sub-channels, losing as little as possible."""

import math

import numpy as np

from udcran.jit import inner
from udcran.solver.ledger import Ledger, penalty
from udcran.solver.records import MASS, SCRATCH, Floats, Model, Store

_TRACE = 1e-3  # A smaller share of a sub-channel is the softmax's doing, not the optimum's.


@inner
def round_mix(model: Model, store: Store, ledger: Ledger) -> None:
    """Give each column its whole sub-channels, then deal out the rest, carrying the error along."""
    count, chain, n_groups = ledger.counts, ledger.chain, len(store.groups)
    rest = store.table[SCRATCH]
    for g in range(n_groups):
        chain[g] = -1
    for c in range(len(count)):
        mixed = store.table[MASS, c] * model.n_subchannels
        count[c] = math.floor(mixed + _TRACE)
        rest[c] = mixed - count[c]
        if abs(rest[c]) > _TRACE**2:
            chain[n_groups + c], chain[ledger.of_group[c]] = chain[ledger.of_group[c]], c
    for g in range(n_groups):
        left, c = 0.0, chain[g]
        while c >= 0:
            _carry(ledger, c, -rest[c])
            left, c = left + rest[c], chain[n_groups + c]
        for _ in range(int(left + 0.5)):
            choice = _best_of_rest(ledger, rest, chain[g])
            count[choice] += 1.0
            rest[choice] -= 1.0
            _carry(ledger, choice, 1.0)


@inner
def _best_of_rest(ledger: Ledger, rest: Floats, c: int) -> int:
    """Of the columns chained from c that are owed part of a sub-channel, the best to give one."""
    choice, least = c, np.inf
    while c >= 0:
        loss = -ledger.effect[ledger.n_terms, c] if rest[c] > _TRACE else np.inf
        for row in range(ledger.n_terms):
            loss += penalty(ledger, row, ledger.total[row] + ledger.effect[row, c])
        if loss < least:
            choice, least = c, loss
        c = ledger.chain[len(ledger.chain) - len(ledger.counts) + c]
    return choice


@inner
def _carry(ledger: Ledger, c: int, times: float) -> None:
    for row in range(ledger.n_terms + 1):
        ledger.total[row] += times * ledger.effect[row, c]
