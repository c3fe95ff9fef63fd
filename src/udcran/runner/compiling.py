"""Compile the solvers that a study needs, and no others, before it shows any progress."""

from __future__ import annotations

import contextlib
import sys
from collections.abc import Iterable

from udcran.allocation import Allocation
from udcran.errors import RefusalError
from udcran.methods.compile_ahead import help_out
from udcran.methods.kinds import Kind
from udcran.problem import Problem
from udcran.solve import solve

# In a list of methods, this stands for the repair of a user's allocation.
REPAIR = "repair"
ONE_USER = (Kind(),)

_ready: set[tuple[str, Kind]] = set()


def kinds_of(problems: Iterable[Problem]) -> tuple[Kind, ...]:
    """Each kind among these problems, once."""
    return tuple(dict.fromkeys(map(Kind.of, problems)))


def compile_for(methods: Iterable[str], kinds: Iterable[Kind] = ONE_USER) -> None:
    """Compile the methods' kernels for these kinds of problem, or load them from the cache."""
    names = list(methods)
    for kind in kinds:
        for name in names:
            if (name, kind) not in _ready:
                with contextlib.suppress(RefusalError):
                    _try(name, kind)
                _ready.add((name, kind))


def _try(name: str, kind: Kind) -> None:
    if name == REPAIR:
        from udcran.methods.repair import repair

        repair(kind.example(), Allocation.of(solve(kind.example())))
    else:
        kind.rehearse(name, solve)


if __name__ == "__main__":
    help_out(sys.argv[1:], solve)
