"""All that watches a run. The loop only takes steps, and calls these."""

from hpcweno.case import Case
from hpcweno.observers.base import DiskUse, Observer, Outlook
from hpcweno.observers.checkpoints import Checkpoints
from hpcweno.observers.clock import ProgressUpdates, WallTime
from hpcweno.observers.hard_flows import HardFlowWarning
from hpcweno.observers.history import History
from hpcweno.observers.live import LiveRun
from hpcweno.observers.requests import Request
from hpcweno.observers.sides import LooseOutflowWarning, SlipWallWarning
from hpcweno.observers.snapshots import Snapshots
from hpcweno.observers.stability import CflWarning, EnergyWarning, EntropyWarning
from hpcweno.observers.table import StepTable
from hpcweno.observers.unused_network import UnusedNetworkWarning
from hpcweno.parts import OBSERVERS

# Every run has these. Those with a table of their own are registered in `hpcweno.parts`.
_FIRST = (ProgressUpdates, Snapshots, History)
_WARNINGS = (
    CflWarning,
    UnusedNetworkWarning,
    SlipWallWarning,
    LooseOutflowWarning,
    EntropyWarning,
    EnergyWarning,
    HardFlowWarning,
)
_LAST = (WallTime, Checkpoints)


def kinds_for(case: Case) -> list[type[Observer]]:
    """Return the kinds of observer that a run of a case has, in the order of their calls."""
    with_tables = [OBSERVERS[name] for name in case.parts if name in OBSERVERS]
    return [*_FIRST, *_WARNINGS, *with_tables, *_LAST]


def case_warnings(case: Case) -> list[str]:
    """Return all reasons to doubt a case before it has run."""
    return [line for kind in kinds_for(case) for line in kind.case_warnings(case)]


__all__ = [
    "DiskUse",
    "LiveRun",
    "Observer",
    "Outlook",
    "Request",
    "StepTable",
    "case_warnings",
    "kinds_for",
]
