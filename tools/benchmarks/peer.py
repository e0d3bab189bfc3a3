"""PyClaw on our cases: SharpClaw, WENO5 and the Fortran four-wave Roe solver."""

import time
from typing import Any

import numpy as np

from hpcweno import Simulation
from hpcweno.equations import Array


class Peer:
    """A 2D Euler simulation's present state, handed to PyClaw as point values.

    Its sides must all be periodic, or all outflow. Only one may exist at a time, because
    PyClaw's Fortran keeps its work arrays in globals.
    """

    def __init__(self, simulation: Simulation, integrator: str, cfl: float) -> None:
        from clawpack import pyclaw, riemann

        case, state = simulation.case, simulation.conserved()
        solver: Any = pyclaw.SharpClawSolver2D(riemann.euler_4wave_2D)
        solver.weno_order, solver.time_integrator = 5, integrator
        periodic = case.boundary.kind(0, 0) == "periodic"
        solver.all_bcs = pyclaw.BC.periodic if periodic else pyclaw.BC.extrap
        solver.cfl_desired, solver.cfl_max, solver.max_steps = cfl, 1.2 * cfl, 10**9
        # A first step that is safe, since a rejected one would be timed but not counted.
        speed = simulation.equation.wave_speed(simulation.gather()).max()
        solver.dt = solver.dt_initial = cfl * min(case.grid.spacing) / speed
        domain = pyclaw.Domain(*zip(*case.grid.bounds, strict=True), case.grid.cells)
        self._solution = pyclaw.Solution(solver.num_eqn, domain)
        self._solution.problem_data["gamma"] = case.equation.gamma
        for index, name in enumerate(("mass", "momentum_x", "momentum_y", "energy")):
            self._solution.q[index] = state[name].T
        solver.setup(self._solution)
        self._solver = solver

    def rate(self) -> float:
        """Take a step, and return million cell-steps per second."""
        started = time.perf_counter()
        self._solver.evolve_to_time(self._solution)
        return self.density().size / (time.perf_counter() - started) / 1e6

    def advance(self, until: float) -> None:
        """Step to a time."""
        self._solver.evolve_to_time(self._solution, until)

    def density(self) -> Array:
        """Return the density, shaped (ny, nx)."""
        return np.asarray(self._solution.q[0].T)
