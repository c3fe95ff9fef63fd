"""The fast solver. docs/algorithm.md explains it; each file here is one of its ideas."""

from udcran.solver.optimise import Outcome, optimise, repower

__all__ = ["Outcome", "optimise", "repower"]
