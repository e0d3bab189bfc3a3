"""Earlier means to run from a loop of one's own: its files, its size, and its warnings."""

from pathlib import Path
from typing import NamedTuple

from hpcweno.case import Case
from hpcweno.errors import RunError
from hpcweno.files import disk, names
from hpcweno.files.checkpoints import SnapshotTally
from hpcweno.files.folder import bytes_replaced, clear_run, write_case
from hpcweno.files.writing import file_bytes
from hpcweno.messages import format_bytes
from hpcweno.observers import LiveRun, Observer, Request, checks
from hpcweno.observers.clock import Checkpoints, ProgressUpdates, WallTime
from hpcweno.observers.history import History
from hpcweno.observers.snapshots import (
    Snapshots,
    require_few_enough,
    snapshot_bytes,
    snapshots_ahead,
)
from hpcweno.observers.warnings import growth_warnings, history_row
from hpcweno.run.loop import StopFlag, take_steps
from hpcweno.run.progress import Progress
from hpcweno.run.start import Start
from hpcweno.solver import Simulation


class Recorder:
    """Keeps the folder in step with a simulation. Methods are collective unless they say not.

    Creating it removes whatever the folder holds from after the point where the run starts.
    """

    def __init__(self, simulation: Simulation, folder: Path, start: Start) -> None:
        self.simulation, self.folder = simulation, folder
        self.run = run = LiveRun(
            simulation, folder, Progress(), start.checkpoint, snapshots=start.snapshots
        )
        self._snapshots, history, self._checkpoints = Snapshots(run), History(run), Checkpoints(run)
        run.observers = [ProgressUpdates(run), self._snapshots, history, WallTime(run)]
        run.observers.append(self._checkpoints)
        simulation.team.from_root(self._prepare_folder)
        for observer in run.observers:
            observer.start()
        self.history = history.table.writer if simulation.team.is_root else None

    @property
    def snapshots(self) -> SnapshotTally:
        """How many have been written, and the step of the last."""
        return self.run.snapshots

    @property
    def longest_write(self) -> float:
        """The seconds that the slowest snapshot or checkpoint took."""
        return self.run.longest_write

    def write_snapshot(self) -> None:
        """Write the next snapshot, unless the present state already has one."""
        self._snapshots.write()

    def write_checkpoint(self) -> None:
        """Replace the checkpoint, once the history up to it is safely on disk."""
        self._checkpoints.write()

    def write_last_good(self) -> Path:
        """Save the state before a failure, outside the numbering and apart from the checkpoint."""
        self._snapshots.rescue()
        for observer in self.run.observers:
            observer.save()
        return self.folder / names.LAST_GOOD

    def flush_history(self, *, durable: bool = False) -> None:
        """Write the collected rows. Not collective."""
        if self.history:
            with disk.writing(self.history.path):
                self.history.flush(durable=durable)

    def _prepare_folder(self) -> None:
        if not self.run.checkpoint:
            clear_run(self.folder)
        write_case(self.folder, self.simulation.case, self.simulation.network)


class Loop:
    """Takes a simulation to its end or to a request to stop."""

    def __init__(
        self, recorder: Recorder, progress: Progress, stop: StopFlag, deadline: float | None
    ) -> None:
        self.seconds = 0.0  # in steps, without snapshots and checkpoints
        self._run, self._stop = recorder.run, stop
        self._run.display, self._run.deadline = progress, deadline

    def run(self) -> Request:
        """Step on, write the last checkpoint, and say what cut the run short, if anything."""
        self._run.asked = self._run.agreed = Request.NONE
        self.seconds += take_steps(self._run, self._stop)
        return Request.NONE if self._run.finished else self._run.agreed


HISTORY_ROW_BYTES = 250


def checkpoint_bytes(case: Case) -> int:
    return file_bytes(case, "double")


def require_room(case: Case, ranks: int, folder: Path, snapshots: int, freed: int = 0) -> None:
    """Refuse a run whose snapshots and checkpoint exceed the free disk plus `freed` bytes."""
    needed = snapshots * snapshot_bytes(case, ranks) + checkpoint_bytes(case)
    free = disk.free_bytes(folder) + freed
    if needed > free:
        raise RunError(
            f"No space for this run in {folder}: {snapshots:,} snapshots and a checkpoint need "
            f"{format_bytes(needed)}, and the disk has {format_bytes(free)} free."
        )


def require_output_fits(case: Case, ranks: int, folder: Path, start: Start) -> None:
    """Refuse a run with too many snapshots, for their numbers or for the disk."""
    time, step = (start.checkpoint.time, start.checkpoint.step) if start.checkpoint else (0.0, 0)
    behind = start.snapshots
    ahead = snapshots_ahead(case, time, step, saved=behind.last_step == step)
    require_few_enough(case, ranks, behind.count + ahead)
    if ahead:
        require_room(case, ranks, folder, ahead, bytes_replaced(folder, behind.count))


cfl_warnings = checks.cfl_warnings


class CflWarning(Observer):
    case_warnings = staticmethod(checks.cfl_warnings)


class SlipWallWarning(Observer):
    case_warnings = staticmethod(checks.slip_wall_warnings)


class UnusedNetworkWarning(Observer):
    case_warnings = staticmethod(checks.unused_network_warnings)


class Entropy(NamedTuple):
    """The total entropy of a state, and the size to judge a change of it by."""

    total: float
    size: float

    @classmethod
    def of(cls, simulation: Simulation) -> "Entropy":
        """Measure the present state."""
        row = history_row(simulation)
        return cls(row["entropy"], simulation.equation.entropy_scale(row))


def entropy_warnings(case: Case, first: Entropy, last: Entropy) -> list[str]:
    """Return a line if the entropy has grown although none can enter the domain."""
    closed = all(side.kind in ("periodic", "reflecting") for side in case.boundary.all_keys)
    unforced = not case.parts.keys() & {"source", "sponge"}
    return growth_warnings(first.total, last.total, first.size) if closed and unforced else []


def is_finished(case: Case, time: float, step: int) -> bool:
    return case.time.is_over(time, step)
