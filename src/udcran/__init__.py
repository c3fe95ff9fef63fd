"""Radio resource allocation for dense cloud radio networks, with a proved optimality gap."""

import importlib
from typing import TYPE_CHECKING, Any

from udcran.errors import InputError
from udcran.evaluate import Evaluation, evaluate
from udcran.problem import Problem
from udcran.solution import Solution
from udcran.solve import solve, solve_many

if TYPE_CHECKING:
    from udcran.files.channels import Channels, read_channels
    from udcran.files.scenario import Scenario
    from udcran.report.dispatch import write_report
    from udcran.studies.compare import compare
    from udcran.studies.dataset import dataset
    from udcran.studies.plan.run import plan
    from udcran.studies.reproduce import reproduce
    from udcran.studies.schedule import schedule
    from udcran.studies.scheduler import Scheduler
    from udcran.studies.score import score
    from udcran.studies.sweep import sweep

__version__ = "0.1.0"

__all__ = [
    "Channels",
    "Evaluation",
    "InputError",
    "Problem",
    "Scenario",
    "Scheduler",
    "Solution",
    "compare",
    "dataset",
    "evaluate",
    "plan",
    "read_channels",
    "reproduce",
    "schedule",
    "score",
    "solve",
    "solve_many",
    "sweep",
    "write_report",
]

# Names whose modules need heavy libraries are imported on first use.
_LAZY: dict[str, str] = {
    "Channels": "udcran.files.channels",
    "read_channels": "udcran.files.channels",
    "Scenario": "udcran.files.scenario",
    "compare": "udcran.studies.compare",
    "dataset": "udcran.studies.dataset",
    "reproduce": "udcran.studies.reproduce",
    "score": "udcran.studies.score",
    "Scheduler": "udcran.studies.scheduler",
    "schedule": "udcran.studies.schedule",
    "plan": "udcran.studies.plan.run",
    "sweep": "udcran.studies.sweep",
    "write_report": "udcran.report.dispatch",
}


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module 'udcran' has no attribute {name!r}")
    return getattr(importlib.import_module(_LAZY[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
