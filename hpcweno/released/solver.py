"""The first release's way to fill a buffer, and its table of stages."""

from collections.abc import Mapping

from hpcweno.equations import Equation, Units
from hpcweno.parallel import Team
from hpcweno.solver.initial import SlabReader
from hpcweno.solver.state import convert_fields, load_fields
from hpcweno.solver.stepper import INTEGRATORS
from hpcweno.solver.storage import Storage
from hpcweno.solver.units import are_alike

STAGES = tuple((stage.weight, stage.start) for stage in INTEGRATORS["ssp-rk3"])


def store_fields(
    equation: Equation, storage: Storage, buffer: int, sources: Mapping[str, SlabReader], team: Team
) -> Units:
    """Check the fields, choose the solver's units from them, and fill a buffer with the state."""
    sizes = load_fields(equation, storage, buffer, sources, team)
    is_plain = not equation.case.scheme.rescale or are_alike(sizes, [1.0] * len(sizes))
    units = Units() if is_plain else equation.natural_units(sizes)
    convert_fields(equation, storage, buffer, units)
    return units
