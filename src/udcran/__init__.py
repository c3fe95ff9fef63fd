"""Radio resource allocation for dense cloud radio networks, with a proved optimality gap."""

import importlib
from typing import TYPE_CHECKING, Any

from udcran.errors import InputError
from udcran.evaluate import Evaluation, evaluate
from udcran.problem import Problem
from udcran.solution import Solution

if TYPE_CHECKING:
    from udcran.files.scenario import Scenario

__version__ = "0.1.0"

__all__ = [
    "Evaluation",
    "InputError",
    "Problem",
    "Scenario",
    "Solution",
    "evaluate",
]

# Names whose modules need heavy libraries are imported on first use.
_LAZY: dict[str, str] = {
    "Scenario": "udcran.files.scenario",
}


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module 'udcran' has no attribute {name!r}")
    return getattr(importlib.import_module(_LAZY[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
