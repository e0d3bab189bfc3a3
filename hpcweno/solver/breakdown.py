"""Finding out why a step fails: a boundary, a stiff source, or the scheme. All are collective."""

import numpy as np

from hpcweno.equations import Equation, Units
from hpcweno.solver.faults import advice, position
from hpcweno.solver.state import state_fault
from hpcweno.solver.stepper import INTEGRATORS, STAGE_TIMES, Stepper

# Three stages damp a decay only while its rate times the step is below 2.51.
_STABLE = 2.5
_HARMLESS = 1e-3  # a change of the state by this fraction, within one step


def boundary_fault(stepper: Stepper, time: float) -> str | None:
    """Describe a value of a side's formulas that is not physical, if there is one."""
    faults = filter(None, (side.fault(time) for side in stepper.boundaries.sides))
    return stepper.convection.team.first(next(faults, None))


def breakdown_fault(stepper: Stepper, time: float, dt: float, units: Units) -> str:
    """Redo a failed step stage by stage, to find the first bad cell before NaN spreads."""
    equation, team = stepper.convection.equation, stepper.convection.team
    for part in STAGE_TIMES:
        if fault := boundary_fault(stepper, time + part * dt):
            return fault
        if fault := forcing_fault(stepper, time + part * dt, dt, units):
            return fault
    stages = stepper.stages(time, dt, units)
    buffer = next(buffer for buffer, _ in stages if not stepper.diagnose(buffer).valid)
    fault = state_fault(equation, stepper.storage, buffer, units, team)
    if stepper.rates and any(term.may_be_stiff for term in stepper.rates.terms):
        fault += ". The source may be too stiff for the step, or take more than the cell holds"
    return f"it gave {fault}. {advice(equation)}"


def forcing_fault(stepper: Stepper, time: float, dt: float, units: Units) -> str | None:
    """Take an Euler step with the forcings alone, and see by how much that changes them."""
    rates, storage, equation = stepper.rates, stepper.storage, stepper.convection.equation
    terms = [term for term in rates.terms if term.may_be_stiff] if rates else []
    if not (rates and terms):
        return None
    length = dt * units.speed * INTEGRATORS[equation.case.time.integrator][0].share
    state, first, moved = map(storage.interior, (stepper.current, stepper.spare, stepper.trial))
    for cells in rates.slabs(stepper.current, time, units):
        rates.write(first[:, cells.slab], terms, cells, units)
        moved[:, cells.slab] = state[:, cells.slab] + length * first[:, cells.slab]

    fault = None
    for cells in rates.slabs(stepper.trial, time, units):
        before, sizes = first[:, cells.slab], equation.sizes(state[:, cells.slab])
        after = np.empty_like(before)
        rates.write(after, terms, cells, units)
        with np.errstate(all="ignore"):
            size = length * np.abs(before / sizes).max(axis=0)
            change = length * np.abs((after - before) / sizes).max(axis=0)
        stiff = ~(change <= np.maximum(_STABLE * size, _HARMLESS))
        if stiff.any() and not fault:
            cell = np.unravel_index(stiff.argmax(), stiff.shape)
            place = position(equation, cells.indices, cell)
            fault = _in_words(equation, place, dt, float(size[cell]), float(change[cell]))
    return stepper.convection.team.first(fault)


def _in_words(equation: Equation, place: str, dt: float, size: float, change: float) -> str:
    if not np.isfinite(size):
        return f"the source is not finite at {place}"
    # With no value after the Euler step, all we know is how far that step went.
    excess = max(2.0, change / size if np.isfinite(change) and size else 2 * size)
    return (
        f"the source is too stiff for the step of {dt:.3g}: at {place} it acts within about "
        f"{dt / excess:.2g}. Try --set time.cfl={equation.case.time.cfl / excess:.2g}, or weaken it"
    )
