"""The parts from which a case assembles a run. One line here registers a new one.

A part is a class whose attribute ``keys`` is the `Table` of its keys. It is imported only when
a case asks for it, so the case package needs to know none of them.
"""

from collections.abc import Iterator, Mapping
from pkgutil import resolve_name
from typing import Any


class Registry(Mapping[str, Any]):
    """Classes by the name that a case file gives them."""

    def __init__(self, entries: Mapping[str, str]) -> None:
        self._entries: dict[str, str | type] = dict(entries)

    def register(self, name: str, part: type) -> None:
        """Add a class of your own. Do so on every rank, before a case that uses it is read."""
        self._entries[name] = part

    def unregister(self, name: str) -> None:
        """Undo `register`."""
        del self._entries[name]

    def __getitem__(self, name: str) -> Any:
        entry = self._entries[name]
        if isinstance(entry, str):
            entry = self._entries[name] = resolve_name(entry)
        return entry

    def __iter__(self) -> Iterator[str]:
        return iter(self._entries)

    def __len__(self) -> int:
        return len(self._entries)


# By equation.kind.
EQUATIONS = Registry(
    {
        "advection": "hpcweno.equations.scalar:Advection",
        "burgers": "hpcweno.equations.scalar:Burgers",
        "euler": "hpcweno.equations.euler:Euler",
    }
)
# By the kind of a side.
BOUNDARIES = Registry(
    {
        "periodic": "hpcweno.solver.boundaries.periodic:Periodic",
        "outflow": "hpcweno.solver.boundaries.outflow:Outflow",
        "reflecting": "hpcweno.solver.boundaries.reflecting:Reflecting",
        "no-slip": "hpcweno.solver.boundaries.noslip:NoSlip",
        "prescribed": "hpcweno.solver.boundaries.prescribed:PrescribedSide",
        "far-field": "hpcweno.solver.boundaries.farfield:FarField",
        "reservoir": "hpcweno.solver.boundaries.outflow:Reservoir",
        "velocity-inlet": "hpcweno.solver.boundaries.inlets:VelocityInlet",
        "mass-inlet": "hpcweno.solver.boundaries.inlets:MassInlet",
        "mixed": "hpcweno.solver.boundaries.mixed:MixedSide",
    }
)
# By the name of their table. Terms are added to the rates in this order.
TERMS = Registry(
    {
        "viscosity": "hpcweno.solver.terms.viscosity:Viscosity",
        "gravity": "hpcweno.solver.terms.gravity:Gravity",
        "source": "hpcweno.solver.terms.source:Source",
        "sponge": "hpcweno.solver.terms.sponge:Sponge",
    }
)
# By the name of their table.
OBSERVERS = Registry({"sampling": "hpcweno.observers.sampling:Sampler"})
