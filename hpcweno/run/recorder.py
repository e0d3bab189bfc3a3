"""Writing a simulation's state to its output folder."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from hpcweno.files import disk, names
from hpcweno.files import folder as folders
from hpcweno.files.checkpoints import SnapshotTally, write_checkpoint
from hpcweno.files.history import HistoryWriter
from hpcweno.files.layout import Contents
from hpcweno.files.writing import snapshot_contents, write_per_rank, write_shared
from hpcweno.files.xdmf import Frame, frames_in, write_xdmf
from hpcweno.run.start import Start
from hpcweno.solver import Simulation

# The largest value of a field must lie here for single precision to hold the field faithfully.
_SINGLE_RANGE = (1e-30, 1e38)


class Recorder:
    """Keeps the folder in step with a simulation. Methods are collective unless they say not.

    Creating it removes whatever the folder holds from after the point where the run starts.

    Attributes
    ----------
    history : HistoryWriter or None
        On rank 0 only.
    longest_write : float
        The seconds that the slowest snapshot or checkpoint took.
    """

    def __init__(self, simulation: Simulation, folder: Path, start: Start) -> None:
        self.simulation = simulation
        self.folder = folder
        self.snapshots = start.snapshots
        self.history: HistoryWriter | None = None
        self.longest_write = 0.0
        self._frames: list[Frame] = []
        self._frames_listed = 0
        simulation.team.from_root(self._prepare_folder)

    def write_snapshot(self) -> None:
        """Write the next snapshot, unless the present state already has one."""
        simulation, case = self.simulation, self.simulation.case
        if self.snapshots.last_step == simulation.step:
            return
        per_rank = case.output.mode == "per-rank"
        path = self.folder / names.snapshot_name(self.snapshots.count, per_rank=per_rank)
        contents = self._contents(self._precision())
        team, region = simulation.team, simulation.block.slices
        with self._timed():
            if per_rank:
                write_per_rank(team, path, case, contents, region, simulation.field)
            else:
                write_shared(team, path, contents, region, simulation.field)
                self._frames.append(Frame(path.name, simulation.time, contents.dtype.itemsize))
        self.snapshots = SnapshotTally(self.snapshots.count + 1, simulation.step)
        # Listing thousands of snapshots again after each one would outweigh writing them.
        team.from_root(lambda: self._write_xdmf(if_grown_by=0.02))

    def write_checkpoint(self) -> None:
        """Replace the checkpoint, once the history up to it is safely on disk."""
        simulation = self.simulation
        with self._timed():
            self._catch_up()
            write_checkpoint(
                simulation.team,
                self.folder / names.CHECKPOINT,
                case=simulation.case,
                network=simulation.network,
                progress=simulation.progress(),
                snapshots=self.snapshots,
                region=simulation.block.slices,
                conserved=simulation.conserved(),
            )

    def write_last_good(self) -> Path:
        """Save the state before a failure, outside the numbering and apart from the checkpoint."""
        simulation, path = self.simulation, self.folder / names.LAST_GOOD
        region = simulation.block.slices
        write_shared(simulation.team, path, self._contents("double"), region, simulation.field)
        self._catch_up()
        return path

    def flush_history(self, *, durable: bool = False) -> None:
        """Write the collected rows. Not collective."""
        if self.history:
            with disk.writing(self.history.path):
                self.history.flush(durable=durable)

    def _prepare_folder(self) -> None:
        simulation, resumed = self.simulation, self.snapshots.count > 0
        if resumed:
            folders.rewind_run(self.folder, self.snapshots.count)
        else:
            folders.clear_run(self.folder)
        folders.write_case(self.folder, simulation.case, simulation.network)
        path, columns = self.folder / names.HISTORY, simulation.equation.history_columns
        with disk.writing(path):
            self.history = HistoryWriter(path, columns, simulation.step if resumed else -1)
        self._frames = frames_in(self.folder)
        self._write_xdmf()

    def _precision(self) -> str:
        """Give the case's precision, unless single would turn a field into zeros or infinities."""
        simulation = self.simulation
        if simulation.case.output.precision == "double":
            return "double"
        peaks = np.array([np.abs(simulation.field(name)).max() for name in simulation.case.fields])
        low, high = _SINGLE_RANGE
        fits = all(peak == 0 or low <= peak <= high for peak in simulation.team.max(peaks))
        return "single" if fits else "double"

    def _contents(self, precision: str) -> Contents:
        simulation = self.simulation
        attributes = {
            "time": float(simulation.time),
            "step": simulation.step,
            "network_sha256": simulation.network.sha256 if simulation.network else "",
        }
        return snapshot_contents(simulation.case, attributes, precision)

    def _catch_up(self) -> None:
        self.simulation.team.from_root(lambda: self.flush_history(durable=True))
        self.simulation.team.from_root(self._write_xdmf)

    def _write_xdmf(self, if_grown_by: float = 0.0) -> None:
        if len(self._frames) > (1 + if_grown_by) * self._frames_listed:
            write_xdmf(self.folder, self.simulation.case, self._frames)
            self._frames_listed = len(self._frames)

    @contextmanager
    def _timed(self) -> Iterator[None]:
        started = time.monotonic()
        yield
        self.longest_write = max(self.longest_write, time.monotonic() - started)
