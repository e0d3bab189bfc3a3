"""Integrals, extremes and profiles: formulas of the fields, reduced over all ranks."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hpcweno.case import AXES, Formula
from hpcweno.derived import Patch, ReadStored, Region, differentiated_fields, slabs
from hpcweno.equations import Array
from hpcweno.files.checksums import extent
from hpcweno.observers.sampling.keys import SamplingKeys
from hpcweno.parallel.halo import Halo
from hpcweno.solver import Simulation

_SLAB_CELLS = 1 << 15  # so that the fields and the temporaries of a formula stay in cache


class Reductions:
    """Measures them all in one pass over the block, so that each field is worked out once."""

    def __init__(self, simulation: Simulation, keys: SamplingKeys) -> None:
        self._simulation, self._case = simulation, simulation.case
        self._integrals = list((keys.integrals or {}).values())
        # A minimum is minus the maximum of the negative.
        self._extremes = [(formula, 1.0) for formula in (keys.maxima or {}).values()]
        self._extremes += [(formula, -1.0) for formula in (keys.minima or {}).values()]
        self._profiles = keys.profiles or {}
        formulas = [*self._integrals, *(formula for formula, _ in self._extremes)]
        formulas += [formula for profile in self._profiles.values() for formula in profile.of]
        self._fields = {name for formula in formulas for name in formula.fields}
        self._slabs = list(slabs(simulation.block.slices, _SLAB_CELLS)) if formulas else []
        self._needs_neighbours = bool(differentiated_fields(self._fields, self._case.fields))
        self._halo = Halo(self._case, simulation.decomposition, simulation.team)

    def measure(self) -> tuple[list[float], dict[str, dict[str, Array]]]:
        """Return the integrals, maxima and minima in a list, and the profiles. Collective."""
        grid = self._case.grid
        sums = np.zeros(len(self._integrals))
        peaks = np.full(len(self._extremes), -np.inf)
        layers = {
            name: np.zeros((len(profile.of), grid.cells[AXES.index(profile.along)]))
            for name, profile in self._profiles.items()
        }
        with np.errstate(all="ignore"):
            for patch in self._patches():
                sums += [self._terms(formula, patch).sum() for formula in self._integrals]
                if self._extremes:
                    here = [self._peak(formula, sign, patch) for formula, sign in self._extremes]
                    peaks = np.maximum(peaks, here)
                for name, totals in layers.items():
                    self._add_layers(name, patch, totals)
        profiles = {name: self._means(name, totals) for name, totals in layers.items()}
        return [*self._integrals_from(sums), *self._extremes_from(peaks)], profiles

    def _patches(self) -> Iterator[Patch]:
        read: ReadStored = self._read_slab
        if self._needs_neighbours:
            read = self._halo.reader(self._fields, self._simulation.field)
        return (Patch(self._case, read, slab) for slab in self._slabs)

    def _read_slab(self, name: str, slab: Region) -> Array:
        first = self._simulation.block.start[-1]
        return self._simulation.field(name, (slice(slab[0].start - first, slab[0].stop - first),))

    def _cells(self, patch: Patch) -> list[NDArray[np.int64]]:
        return [np.arange(part.start, part.stop) for part in reversed(patch.region)]

    def _peak(self, formula: Formula, sign: float, patch: Patch) -> float:
        values = self._case.evaluate(formula, self._cells(patch), self._simulation.time, patch)
        return float(values.max() if sign > 0 else -values.min())

    def _terms(self, formula: Formula, patch: Patch) -> Array:
        """Give a formula's values for a sum, without the cost of making their last bits fixed."""
        variables: dict[str, Any] = {name: patch[name] for name in formula.fields}
        variables["t"] = self._simulation.time
        if formula.tree.variables - variables.keys():
            cells = self._cells(patch)
            centres = [self._case.grid.centres(axis, along) for axis, along in enumerate(cells)]
            variables |= formula.position(cells, centres)
        values, shape = np.asarray(formula.tree.value(variables)), extent(patch.region)
        return values if values.shape == shape else np.broadcast_to(values, shape)

    def _add_layers(self, name: str, patch: Patch, totals: Array) -> None:
        profile, dimensions = self._profiles[name], len(patch.region)
        along = dimensions - 1 - AXES.index(profile.along)
        across = tuple(axis for axis in range(dimensions) if axis != along)
        for formula, total in zip(profile.of, totals, strict=True):
            total[patch.region[along]] += self._terms(formula, patch).sum(axis=across)

    def _integrals_from(self, sums: Array) -> list[float]:
        if not sums.size:
            return []
        return list((self._simulation.team.sum(sums) * self._case.grid.cell_volume).tolist())

    def _extremes_from(self, peaks: Array) -> list[float]:
        if not peaks.size:
            return []
        # MPI's maximum may keep a NaN or drop it, so NaN travels as a flag.
        peaks, undefined = self._simulation.team.max(np.array([peaks, np.isnan(peaks)]))
        signs = np.array([sign for _, sign in self._extremes])
        return list(np.where(undefined, np.nan, signs * peaks).tolist())

    def _means(self, name: str, totals: Array) -> dict[str, Array]:
        cells_in_layer = math.prod(self._case.grid.cells) // totals.shape[1]
        means = self._simulation.team.sum(totals) / cells_in_layer
        return dict(zip(self._profiles[name].names, means, strict=True))
