"""All that watches a run. The loop only takes steps, and calls these."""

from hpcweno.case import Case
from hpcweno.observers.base import DiskUse, LiveRun, Observer, RemainingRun, Request
from hpcweno.observers.checks import CHECKS
from hpcweno.observers.clock import Checkpoints, ProgressUpdates, WallTime
from hpcweno.observers.history import History, StepTable
from hpcweno.observers.precision import PrecisionWarning
from hpcweno.observers.schedule import Schedule
from hpcweno.observers.snapshots import Snapshots
from hpcweno.observers.warnings import EntropyWarning, FixedStepWarning, HardFlowWarning
from hpcweno.registry import OBSERVERS

# Every run has these. Those with a table of their own are registered in `hpcweno.parts`.
_FIRST = (ProgressUpdates, Snapshots, History, EntropyWarning, FixedStepWarning, HardFlowWarning)
_LAST = (WallTime, Checkpoints)


def kinds_for(case: Case) -> list[type[Observer]]:
    """Return the kinds of observer that a run of a case has, in the order of their calls."""
    names = [name for name in case.parts if name in OBSERVERS]
    if case.bodies and "sampling" not in names:  # for their loads
        names.append("sampling")
    first = [*_FIRST, PrecisionWarning] if case.scheme.precision == "single" else _FIRST
    return [*first, *(OBSERVERS[name] for name in names), *_LAST]


def case_warnings(case: Case) -> list[str]:
    """Return all reasons to doubt a case before it has run."""
    checks = [*CHECKS, *(kind.case_warnings for kind in kinds_for(case))]
    return [line for check in checks for line in check(case)]


__all__ = [
    "DiskUse",
    "LiveRun",
    "Observer",
    "RemainingRun",
    "Request",
    "Schedule",
    "StepTable",
    "case_warnings",
    "kinds_for",
]
