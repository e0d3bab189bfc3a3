"""Checkpoints: by the clock, on a request to stop, and at the end."""

import time

from hpcweno.files import names
from hpcweno.files.checkpoints import write_checkpoint
from hpcweno.files.writing import file_bytes
from hpcweno.observers.base import DiskUse, Observer, Outlook
from hpcweno.observers.requests import Request


class Checkpoints(Observer):
    """Follows ``output.checkpoint_minutes``. It observes last, so as to save the others' work."""

    @classmethod
    def disk_use(cls, outlook: Outlook) -> list[DiskUse]:
        return [DiskUse("checkpoint", 1, file_bytes(outlook.case, "double"), is_copied=True)]

    def start(self) -> None:
        self._wind_clock()

    def observe(self) -> None:
        run = self.run
        if run.agreed or run.finished:
            self.write()
        elif self.team.is_root and time.monotonic() >= self._due:
            run.ask(Request.CHECKPOINT)

    def write(self) -> None:
        """Save the others' work, and replace the checkpoint."""
        with self.run.writing():
            self._write()
        self._wind_clock()

    def _wind_clock(self) -> None:
        self._due = time.monotonic() + 60 * self.case.output.checkpoint_minutes

    def _write(self) -> None:
        run, simulation = self.run, self.simulation
        run.raise_failure()
        for observer in run.observers:
            observer.save()
        write_checkpoint(
            self.team,
            run.folder / names.CHECKPOINT,
            case=self.case,
            network=simulation.network,
            progress=simulation.progress(),
            snapshots=run.snapshots,
            region=simulation.block.slices,
            conserved=simulation.conserved(),
            notes=run.notes,
        )
