"""The observer of [averages]: which states count for how much, and its files."""

import math
from dataclasses import replace

import numpy as np

from hpcweno.case import Case
from hpcweno.equations import Array
from hpcweno.errors import InputError
from hpcweno.files import disk, names
from hpcweno.files.averages import (
    averages_contents,
    describes_averages,
    holds_averages,
    set_averages_aside,
    write_averages_xdmf,
)
from hpcweno.files.stored import StoredFile
from hpcweno.files.writing import write_shared
from hpcweno.observers.averaging.keys import AveragesKeys
from hpcweno.observers.averaging.sums import RunningSums
from hpcweno.observers.base import DiskUse, LiveRun, Observer, RemainingRun
from hpcweno.observers.snapshots import state_contents

_IN_CHECKPOINT = "averages.{}"
_OWED = "averages_owed"


class Averager(Observer):
    """Integrates by the trapezoidal rule over every step.

    A state's weight is half of the steps on both its sides. So each state is added after the next
    step, and the present one only to what is written.
    """

    keys = AveragesKeys

    @classmethod
    def disk_use(cls, outlook: RemainingRun) -> list[DiskUse]:
        case = outlook.case
        each = 8 * len(_keys_of(case).entries) * math.prod(case.grid.cells)
        return [DiskUse("averages file", 2, each, is_copied=True)]  # with the checkpoint's

    @classmethod
    def arrays_kept(cls, case: Case) -> int:
        return 2 * len(_keys_of(case).entries)  # each sum, and its copy on the way to the file

    @classmethod
    def case_warnings(cls, case: Case) -> list[str]:
        if (start := _keys_of(case).start) < case.time.end:
            return []
        return [f"Warning: averages.start = {start:g} is not before time.end, so none are taken."]

    @classmethod
    def lasting_keys(cls, case: Case) -> dict[str, object]:
        return {"[averages]": "there"} if case.table(AveragesKeys) else {}

    def __init__(self, run: LiveRun) -> None:
        super().__init__(run)
        self._keys, self._path = _keys_of(self.case), run.folder / names.AVERAGES
        self._xdmf = run.folder / names.AVERAGES_XDMF
        self._sums = RunningSums(self._keys.entries, self.simulation)
        self._time, self._step = self.simulation.time, self.simulation.step
        self._owed = 0.0  # the present state's weight so far

    def check(self) -> None:
        self.team.from_root(self._require_own_files)
        checkpoint, start = self.run.checkpoint, self._keys.start
        if not checkpoint or checkpoint.time <= start:
            return
        if checkpoint.case.table(AveragesKeys) != self._keys:
            raise InputError(
                f"Cannot restart: the run in {self.run.folder} is at t = {checkpoint.time!r}, and "
                f"has not kept these averages since t = {start:g}. To begin them now, set "
                "averages.start to that time or a later one."
            )
        self._owed = checkpoint.file.attribute(_OWED, float)
        with self.team.together():
            checkpoint.read_into(self._for_checkpoint(), self.simulation.block)

    def start(self) -> None:
        self.team.from_root(self._keep_other_averages)

    def observe(self) -> None:
        simulation, start = self.simulation, self._keys.start
        if simulation.step > self._step and simulation.time > start:
            # Of a step that straddles the start, only the later part of the line counts.
            length = simulation.time - max(self._time, start)
            earlier = length * (length / (simulation.time - self._time)) / 2
            self._sums.add(simulation.previous_state(), self._time, self._owed + earlier)
            self._owed = length - earlier
            if self._time < start:
                self._sums.forget_extremes()
        self._time, self._step = simulation.time, simulation.step

    def save(self) -> None:
        if self.simulation.time <= self._keys.start:
            return
        self.run.arrays |= self._for_checkpoint()
        self.run.notes[_OWED] = float(self._owed)
        results, state = self._results(), state_contents(self.simulation, "double")
        contents = averages_contents(state, self.case, list(results), self._keys.start)
        contents = replace(contents, at_hand={**contents.at_hand, **results})
        write_shared(self.team, self._path, contents, self.simulation.block, results.__getitem__)
        self.team.from_root(lambda: write_averages_xdmf(self.run.folder, self.case, list(results)))

    def warnings(self) -> list[str]:
        now, start = self.simulation.time, self._keys.start
        if self.run.finished and now <= start < self.case.time.end:
            return [f"Warning: the run ended before averages.start = {start:g}, so it has none."]
        return []

    def _for_checkpoint(self) -> dict[str, Array]:
        return {_IN_CHECKPOINT.format(name): sums for name, sums in self._sums.cells.items()}

    def _results(self) -> dict[str, Array]:
        simulation = self.simulation
        results = self._sums.with_added(simulation.present_state(), simulation.time, self._owed)
        for name, (kind, _) in self._keys.entries.items():
            if kind == "mean":
                results[name] /= simulation.time - self._keys.start
            if simulation.cut:
                results[name][simulation.cut.gas_fraction == 0] = np.nan
        return results

    def _require_own_files(self) -> None:
        for path, is_own in (self._path, holds_averages), (self._xdmf, describes_averages):
            if path.exists() and not is_own(path):
                raise InputError(
                    f"The run would replace {path}, which is damaged or is not the run's. Move it, "
                    "or choose another folder with --output."
                )

    def _keep_other_averages(self) -> None:
        """Set aside those that the user has edited, or that a restart begins anew."""
        if not self._path.exists():
            with disk.writing(self._xdmf):
                self._xdmf.unlink(missing_ok=True)  # It describes nothing.
            return
        file = StoredFile(self._path)
        if not file.has_checksums or file.case.table(AveragesKeys) != self._keys:
            kept = set_averages_aside(self.run.folder)
            self.run.display.say(f"The earlier averages are kept as {kept}.")


def _keys_of(case: Case) -> AveragesKeys:
    keys = case.table(AveragesKeys)
    assert keys
    return keys
