"""A side through which the flow leaves, and which may hold a pressure."""

# ruff: noqa: RUF009 (`key` returns a dataclass field)

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from hpcweno.case import AXES, Case, Formula, SideKeys, key, require_gas, values
from hpcweno.equations import Array, Units
from hpcweno.solver.boundaries.base import BoundaryKind
from hpcweno.solver.boundaries.side import BlockSide, Layers


@dataclass(frozen=True)
class OutflowKeys(SideKeys):
    """The pressure outside, if there is one to hold."""

    pressure: Formula | None = key(values.positive_formula, None)

    def check_side(self, case: Case, axis: int) -> None:
        if self.pressure:
            require_gas(case, "outlets that hold a pressure")

    def at_rest(self, state: Mapping[str, Formula]) -> SideKeys:
        return replace(self, pressure=None)


class Outflow(BoundaryKind):
    """Repeats the edge cell, or the state behind the wave that takes it to the given pressure."""

    keys = OutflowKeys
    settings: OutflowKeys

    def __init__(self, settings: OutflowKeys, side: BlockSide) -> None:
        super().__init__(settings, side)
        # In an atmosphere, the pressure on the side stands for another one half a cell inside.
        self._to_edge: Array | float = 1.0
        case = self.equation.case
        if settings.pressure and (
            atmosphere := getattr(case.parts.get("gravity"), "equilibrium", None)
        ):
            edge = side.nearest
            edge[side.axis] = edge[side.axis] - side.outward
            at_edge = case.evaluate(atmosphere.pressure, edge)
            self._to_edge = at_edge / side.on_faces(atmosphere.pressure, 0.0)

    @classmethod
    def brings_waves(cls, settings: OutflowKeys) -> bool:
        return settings.pressure is not None

    @classmethod
    def is_steady(cls, settings: OutflowKeys) -> bool:
        return settings.pressure is None

    def fill(self, layers: Layers) -> None:
        if self.settings.pressure is None:
            layers.ghosts[...] = layers.edge
        else:
            with np.errstate(all="ignore"):
                fields = self._beyond(layers.edge, self.time, self.units)
                layers.ghosts[...] = self.equation.to_state(fields, self.units)

    def wave_speed(self, time: float, state: Array, units: Units) -> float:
        if self.settings.pressure is None:
            return 0.0
        with np.errstate(all="ignore"):
            fields = self._beyond(self.side.layers(state, 0, 1).edge, time, units)
            speed = self.side.without_corners(self.equation.wave_speed(fields))
        return float(speed.max(where=np.isfinite(speed), initial=0.0))

    def fault(self, time: float) -> str | None:
        return self.side.fault(self._given(time), "pressure")

    def _given(self, time: float) -> dict[str, Array]:
        pressure = self.settings.pressure
        return self.face_values({"pressure": pressure} if pressure else {}, time)

    def _beyond(self, edge: Array, time: float, units: Units) -> dict[str, Array]:
        """Apply the jump conditions of a wave that runs inwards. Weak expansions obey them too."""
        gamma, outward = self.equation.case.equation.gamma, self.side.outward
        normal = f"velocity_{AXES[self.side.axis]}"
        fields = {name: self.equation.field(name, edge, units) for name in self.equation.fields}
        density, inside = fields["density"], fields["pressure"]
        outside = self._given(time)["pressure"] * self._to_edge

        def wave_speed(behind: Array) -> Array:
            return np.sqrt(((gamma + 1) * behind + (gamma - 1) * inside) / (2 * density))

        # No wave runs in against a flow that leaves faster than it.
        held = outward * fields[normal] < wave_speed(np.maximum(outside, inside))
        pressure = np.where(held | ~(outside > 0), outside, inside)
        fields[normal] -= outward * (pressure - inside) / (density * wave_speed(pressure))
        ratio = pressure / inside
        fields["density"] = (
            density * ((gamma + 1) * ratio + gamma - 1) / ((gamma - 1) * ratio + gamma + 1)
        )
        fields["pressure"] = pressure
        return fields
