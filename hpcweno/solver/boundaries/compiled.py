"""A side's `fill` and `wave_speed` as programs for the kernels, made by running them on symbols."""

from collections.abc import Callable, Hashable
from copy import copy
from functools import partial
from typing import Any

import numpy as np

from hpcweno.equations import Array, Units
from hpcweno.kernels.programs import Assignments
from hpcweno.kernels.symbols import BEYOND_SYMBOLS, Symbol
from hpcweno.solver.boundaries.side import Layers

Kind = Any  # a BoundaryKind, whose module imports this one


class _Components(list[Any]):
    """Stands in for a view of a state, to which ``[...]`` assigns."""

    def __setitem__(self, where: Any, values: Any) -> None:
        super().__setitem__(slice(None) if where is ... else where, values)


class CompiledSide:
    """Holds a kind's programs for its present units. A formula beyond them leaves it to NumPy."""

    def __init__(self, kind: Kind) -> None:
        self._kind, self._side = kind, kind.side
        self._components = range(len(kind.equation.conserved))
        self._fills: dict[Units, Assignments | None] = {}
        self._speeds: dict[tuple[Units, int], Callable[[float], float]] = {}
        self._fluxes: Array | None = None  # on one layer, if the kind gives any

    def filler(self, layers: Layers) -> Callable[[], None]:
        """Return a function that does `fill` for these layers."""
        kind, units = self._kind, None
        fill: Callable[[float], object]

        def filled() -> None:
            nonlocal fill, units
            if kind.units is not units:
                fill, units = self._bound_fill(layers, kind.units), kind.units
            fill(kind.time)

        return filled

    def wave_speed(self, time: float, state: Array, units: Units) -> float:
        """Return the `fastest` of the kind's `wave_speeds`."""
        key = units, state.ctypes.data
        if key not in self._speeds:
            self._speeds[key] = self._bound_speed(self._side.layers(state, 0, 1).edge, units)
        return self._speeds[key](time)

    def _bound_fill(self, layers: Layers, units: Units) -> Callable[[float], object]:
        if units not in self._fills:
            self._fills = {units: self._traced_fill(units)}
        if (assignments := self._fills[units]) is None:
            return lambda time: self._kind.fill(layers)
        views = {"ghosts": layers.ghosts, "image": layers.image, "edge": layers.edge}
        arrays = _by_component(views if self._fluxes is None else views | {"flux": self._fluxes})
        across = -1 - self._side.axis

        def cut(held: Array) -> Array:
            is_deep = held.ndim > self._side.axis and held.shape[across] > 1
            return held[layers.part] if is_deep else held

        fill = assignments.bound(arrays, layers.ghosts.shape[1:], cut)
        if self._fluxes is None:
            return fill
        give = self._side.giver(self._fluxes)
        return lambda time: (fill(time), give())

    def _traced_fill(self, units: Units) -> Assignments | None:
        twin, fluxes = copy(self._kind), dict[int, Any]()
        twin.time, twin.units, twin.side = Symbol.number(), units, self._side.recording(fluxes)
        views: Any = [self._symbols(view) for view in ("ghosts", "image", "edge")]
        try:
            with np.errstate(all="ignore"):
                twin.fill(Layers(*views, *[None] * 2, (...,)))  # type: ignore[call-arg]
        except BEYOND_SYMBOLS:
            return None
        if fluxes and self._fluxes is None:
            shape = len(self._components), *self._side.layer_shape
            self._fluxes = np.zeros(shape, self._kind.equation.case.scheme.precision)
        results: dict[Hashable, Any] = {("ghosts", k): each for k, each in enumerate(views[0])}
        return Assignments(results | {("flux", k): each for k, each in fluxes.items()})

    def _bound_speed(self, edge: Array, units: Units) -> Callable[[float], float]:
        try:
            with np.errstate(all="ignore"):
                speeds = self._kind.wave_speeds(Symbol.number(), self._symbols("edge"), units)
        except BEYOND_SYMBOLS:
            return partial(self._kind.fastest, edge=edge, units=units)
        speeds = Symbol.of(speeds) * self._side.haste
        assignments = Assignments({}, np.where(np.isfinite(speeds) & self._side.counts, speeds, 0))
        return assignments.bound(_by_component({"edge": edge}), edge.shape[1:])

    def _symbols(self, view: str) -> _Components:
        return _Components(Symbol.array((view, k)) for k in self._components)


def _by_component(views: dict[str, Array]) -> dict[Hashable, Array]:
    return {(name, k): each for name, view in views.items() for k, each in enumerate(view)}
