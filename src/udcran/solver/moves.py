"""Which one or two sub-channels to move to another column next.

Against the time-shared optimum, an assignment loses its columns' reduced costs, and about
½·rᵀH⁻¹r for using the budgets differently from the mix by r. That predicts what a move gains.
And the dual at any prices is a bound that is linear in the assignment: a cut, which rules moves out.
"""

from typing import NamedTuple

import numpy as np

from udcran.jit import formula, inner
from udcran.solver import vector
from udcran.solver.records import Floats, Ints

SOURCE, TARGET = range(2)


class Ledger(NamedTuple):
    """What each column adds to an assignment, in rows: its whitened use of each budget, its
    reduced cost, then its value under each cut."""

    effect: Floats  # (rows, columns)
    total: Floats  # (rows,) the assignment's own
    count: Floats  # (columns,) the assignment
    order: Ints  # the columns, cheapest first
    of_group: Ints
    chain: Ints  # (groups + columns,) scratch: linked lists of each group's assigned columns
    moves: Ints  # (2, room) sources and targets
    change: Floats  # (rows + 2, room) what each move does to the totals; its gain; scratch
    n_prices: int


@inner
def list_moves(ledger: Ledger, n_cuts: int) -> int:
    """List the moves of one sub-channel, cheapest first, each with its predicted gain."""
    chain, n_groups = ledger.chain, len(ledger.chain) - len(ledger.count)
    for g in range(n_groups):
        chain[g] = -1
    for c in range(len(ledger.count)):
        if ledger.count[c] > 0.0:
            chain[n_groups + c], chain[ledger.of_group[c]] = chain[ledger.of_group[c]], c
    n_moves = 0
    for i in range(len(ledger.order)):
        target = ledger.order[i]
        source = chain[ledger.of_group[target]]
        while source >= 0 and n_moves < ledger.moves.shape[1]:
            if source != target:
                ledger.moves[SOURCE, n_moves], ledger.moves[TARGET, n_moves] = source, target
                n_moves += 1
            source = chain[n_groups + source]
    gain = ledger.change[len(ledger.total)]
    vector.fill(gain, 0.0, n_moves)
    for row in range(ledger.n_prices + 1 + n_cuts):
        list_changes(ledger, row, n_moves)
        change = ledger.change[row]
        for j in range(n_moves if row < ledger.n_prices else 0):
            gain[j] -= change[j] * (ledger.total[row] + 0.5 * change[j])
    vector.add(gain, ledger.change[ledger.n_prices], -1.0, n_moves)
    return n_moves


@inner
def list_changes(ledger: Ledger, row: int, n_moves: int) -> None:
    """What each listed move does to one row's total."""
    effect, change = ledger.effect[row], ledger.change[row]
    for j in range(n_moves):
        change[j] = effect[ledger.moves[TARGET, j]] - effect[ledger.moves[SOURCE, j]]


@inner
def best_move(
    ledger: Ledger, n_moves: int, n_paired: int, n_cuts: int, value: float, least: float
) -> tuple[int, int]:
    """The move, or pair among the first `n_paired`, that promises most and that no cut rules out.

    Cut totals are measured from `value`, the objective to beat. Returns -1 for a move not made.
    """
    gain, joint = ledger.change[len(ledger.total)], ledger.change[len(ledger.total) + 1]
    first, second, most = -1, -1, least
    for i in range(n_moves):
        if gain[i] > most:
            promise = _promise(ledger, i, -1, gain[i], n_cuts, value)
            if promise > most:
                first, most = i, promise
    for i in range(1, min(n_paired, n_moves) if most <= 0.0 else 0):
        for j in range(i):
            joint[j] = gain[i] + gain[j]
        for row in range(ledger.n_prices):
            vector.add(joint, ledger.change[row], -ledger.change[row, i], i)
        source = ledger.moves[SOURCE, i]
        for j in range(i):
            if joint[j] > most and (ledger.moves[SOURCE, j] != source or ledger.count[source] > 1):
                promise = _promise(ledger, i, j, joint[j], n_cuts, value)
                if promise > most:
                    first, second, most = i, j, promise
    return first, second


@formula
def _promise(ledger: Ledger, i: int, j: int, gain: float, n_cuts: int, value: float) -> float:
    for row in range(ledger.n_prices + n_cuts, ledger.n_prices, -1):
        room = ledger.total[row] + ledger.change[row, i] - value
        room += ledger.change[row, j] if j >= 0 else 0.0
        if not room > 0.0:
            return -np.inf
        gain = min(gain, room)
    return gain


@inner
def make_move(ledger: Ledger, j: int, n_cuts: int, times: float) -> None:
    """Make the listed move j, if there is one; with `times` -1, take it back."""
    if j >= 0:
        ledger.count[ledger.moves[SOURCE, j]] -= times
        ledger.count[ledger.moves[TARGET, j]] += times
        for row in range(ledger.n_prices + 1 + n_cuts):
            ledger.total[row] += times * ledger.change[row, j]
