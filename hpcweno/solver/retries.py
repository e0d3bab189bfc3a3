"""Taking a step, and redoing it at half the size while that may help."""

from hpcweno.equations import Units
from hpcweno.errors import SolverError
from hpcweno.solver.breakdown import breakdown_fault, forcing_fault
from hpcweno.solver.diagnostics import Diagnostics
from hpcweno.solver.stepper import Stepper
from hpcweno.solver.timestep import StepControl

MOST_RETRIES = 8


def successful_step(
    stepper: Stepper,
    control: StepControl,
    time: float,
    dt: float,
    units: Units,
    stop: int,
    *,
    check_forcing: bool,
) -> tuple[float, Diagnostics, int]:
    """Leave the next state in the trial buffer. Returns the step, that state, and the failures."""
    case, failures = stepper.convection.equation.case, 0
    while True:
        stiff = forcing_fault(stepper, time, dt, units) if check_forcing else None
        state = stepper.attempt(time, dt, units, stop)
        if not state.valid:
            if stiff := stiff or forcing_fault(stepper, time, dt, units):
                raise SolverError(stiff)
            if failures == MOST_RETRIES or not (case.scheme.positivity and case.is_gas):
                raise SolverError(breakdown_fault(stepper, time, dt, units))
            failures += 1
        elif not (stepper.rates and control.was_outrun(dt, state, units)):
            if stiff:
                raise SolverError(stiff)
            return dt, state, failures
        dt, check_forcing = dt / 2, True
