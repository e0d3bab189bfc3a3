"""The observers that take samples: those of [sampling], and a program's own functions."""

import math
from collections.abc import Callable, Sequence
from functools import partial

from hpcweno.case import Case
from hpcweno.errors import InputError
from hpcweno.files import folder as folders
from hpcweno.files import names
from hpcweno.observers.base import DiskUse, Observer, Outlook
from hpcweno.observers.live import LiveRun
from hpcweno.observers.sampling.interpolation import Probes, Slice
from hpcweno.observers.sampling.keys import SamplingKeys
from hpcweno.observers.sampling.moments import Moments, multiples_ahead
from hpcweno.observers.sampling.reductions import Reductions
from hpcweno.observers.sampling.series import SeriesFile, contents_by_file
from hpcweno.observers.table import StepTable, row_bytes
from hpcweno.solver import Simulation


class Sampler(Observer):
    """Writes samples.csv, and a file for each slice and each profile."""

    keys = SamplingKeys

    @classmethod
    def disk_use(cls, outlook: Outlook) -> list[DiskUse]:
        case, keys = outlook.case, _keys_of(outlook.case)
        multiples = multiples_ahead(case, outlook.time)
        number = 1 + int(min(multiples, outlook.steps_ahead))
        is_guess = outlook.steps_ahead < multiples
        uses = [DiskUse("sample", number, row_bytes(_columns(case, keys)), is_guess)]
        for name, one in contents_by_file(case, keys).items():
            each = one.dtype.itemsize * len(one.arrays) * math.prod(one.shape)
            uses.append(DiskUse(f"{name} frame", number, each, is_guess, is_copied=True))
        return uses

    @classmethod
    def lasting_keys(cls, case: Case) -> dict[str, object]:
        return _keys_of(case).entries()

    def __init__(self, run: LiveRun) -> None:
        super().__init__(run)
        simulation, keys = self.simulation, _keys_of(self.case)
        self._moments = Moments(run)
        self._reductions = Reductions(simulation, keys)
        self._probes = Probes(simulation, list((keys.probes or {}).values()))
        self._slices = [Slice(simulation, cut.position) for cut in (keys.slices or {}).values()]
        self._table = StepTable(run, names.SAMPLES, _columns(self.case, keys))
        self._files = [
            SeriesFile(run, run.folder / name, one, self._moments.most_ahead)
            for name, one in contents_by_file(self.case, keys).items()
        ]

    def check(self) -> None:
        self.team.from_root(self._require_own_files)
        self._table.check()
        if not self.run.overwrite:
            self._for_each_file(SeriesFile.check)

    def start(self) -> None:
        self._table.start()
        self._for_each_file(SeriesFile.start)

    def observe(self) -> None:
        if not self._moments.has_come():
            return
        simulation = self.simulation
        numbers, profiles = self._reductions.measure()
        row = [simulation.step, simulation.time, *numbers, *self._probes.measure()]
        samples = [*(each.measure() for each in self._slices), *profiles.values()]
        if self.team.is_root:
            self._table.add(row)
            for file, fields in zip(self._files, samples, strict=True):
                self.run.attempt(partial(file.add, fields))

    def save(self) -> None:
        self._table.save()
        self._for_each_file(SeriesFile.save)

    def finish(self) -> None:
        self._for_each_file(SeriesFile.finish)

    def _for_each_file(self, method: Callable[[SeriesFile], None]) -> None:
        for file in self._files:
            self.team.from_root(partial(method, file))

    def _require_own_files(self) -> None:
        if self.run.earlier and self.run.earlier.table(SamplingKeys):
            return  # The files are looked into next.
        for path in (self._table.path, *(file.path for file in self._files)):
            if path.exists() and not folders.is_run_file(path, self.run.folder):
                raise InputError(
                    f"The run would replace {path}, which is not as hpcweno wrote it. "
                    "Move it, or choose another folder with --output."
                )


class Callbacks(Observer):
    """Calls a program's functions with the simulation, whenever samples are due."""

    def __init__(self, run: LiveRun, functions: Sequence[Callable[[Simulation], object]]) -> None:
        super().__init__(run)
        self._moments, self._functions = Moments(run), functions

    def observe(self) -> None:
        if self._moments.has_come():
            for function in self._functions:
                function(self.simulation)


def _keys_of(case: Case) -> SamplingKeys:
    return case.table(SamplingKeys) or SamplingKeys()


def _columns(case: Case, keys: SamplingKeys) -> list[str]:
    numbers = [*(keys.integrals or {}), *(keys.maxima or {}), *(keys.minima or {})]
    probes = [f"{name}.{field}" for name in keys.probes or {} for field in case.fields]
    return ["step", "time", *numbers, *probes]
