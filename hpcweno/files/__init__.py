"""The files of a run: snapshots, checkpoints, history and XDMF, written, read and merged."""

from hpcweno.files.runs import Run, open_run
from hpcweno.files.snapshots import Snapshot, open_snapshot

__all__ = ["Run", "Snapshot", "open_run", "open_snapshot"]
