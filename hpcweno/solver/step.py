"""One step, from top to bottom: its size, its stages, and what to do if it fails."""

from collections.abc import Iterator

from hpcweno.equations import Units
from hpcweno.errors import SolverError
from hpcweno.solver.breakdown import boundary_fault, forcing_fault, ghost_fault, stage_fault
from hpcweno.solver.diagnostics import Diagnostics
from hpcweno.solver.mesh import Mesh
from hpcweno.solver.timestep import INTEGRATORS, STAGE_TIMES, StepControl

MOST_RETRIES = 8
_STEPS_BETWEEN_CHECKS = 4  # for a stiff source; each costs as much as the source in two stages


def take_step(
    mesh: Mesh,
    control: StepControl,
    present: Diagnostics,
    units: Units,
    *,
    number: int,
    time: float,
    left: float,
    stop: int,
) -> tuple[float, Diagnostics, int]:
    """Advance the mesh by at most the time `left`. Returns dt, the diagnostics and the retries."""
    dt = control.step_size(time, left, present, units)
    check = bool(mesh.forcings) and (dt == left or number % _STEPS_BETWEEN_CHECKS == 0)
    try:
        outcome = successful_step(mesh, control, time, dt, units, stop, check_forcing=check)
    except SolverError as error:
        raise SolverError(f"step {number + 1} failed at t = {time:.9g}: {error}") from None
    mesh.make_current(mesh.trial)
    return outcome


def successful_step(
    mesh: Mesh,
    control: StepControl,
    time: float,
    dt: float,
    units: Units,
    stop: int,
    *,
    check_forcing: bool,
) -> tuple[float, Diagnostics, int]:
    """Leave the next state in the trial buffer, halving the step while that may help."""
    may_retry, failures = mesh.equation.is_gas and mesh.equation.case.scheme.positivity, 0
    while True:
        stiff = forcing_fault(mesh, time, dt, units) if check_forcing else None
        limited = sum([faces for _, faces in stages(mesh, time, dt, units)])
        outcome = mesh.diagnose(mesh.trial, limited, stop)
        if not outcome.valid:
            if stiff := stiff or forcing_fault(mesh, time, dt, units):
                raise SolverError(stiff)
            if failures == MOST_RETRIES or not may_retry:
                raise SolverError(breakdown_fault(mesh, time, dt, units))
            failures += 1
        elif not control.was_outrun(dt, outcome, units):
            if stiff:
                raise SolverError(stiff)
            return dt, outcome, failures
        dt, check_forcing = dt / 2, True


def stages(mesh: Mesh, time: float, dt: float, units: Units) -> Iterator[tuple[int, int]]:
    """Take the stages in turn. Yields the buffer each wrote, and the faces it limited here."""
    integrator = INTEGRATORS[mesh.equation.case.time.integrator]
    base = source = mesh.current
    target, after = (mesh.trial, mesh.spare) if len(integrator) % 2 else (mesh.spare, mesh.trial)
    for weight, start, share in integrator:
        mesh.prepare(source, time + start * dt, units)
        length, limited = share * dt * units.speed, 0
        for block in mesh.blocks:
            limited += block.sweep.take_stage(base, source, target, weight, length)
        yield target, limited
        source, target, after = target, after, target


def breakdown_fault(mesh: Mesh, time: float, dt: float, units: Units) -> str:
    """Redo a failed step stage by stage, to find the first bad cell before NaN spreads."""
    for start in (time + part * dt for part in STAGE_TIMES):
        if fault := boundary_fault(mesh, start) or forcing_fault(mesh, start, dt, units):
            return fault
    written = (buffer for buffer, _ in stages(mesh, time, dt, units))
    spoilt = next(buffer for buffer in written if not mesh.diagnose(buffer).valid)
    return ghost_fault(mesh) or stage_fault(mesh, spoilt, units)
