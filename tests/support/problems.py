"""Small cases, random networks, and a look at the solver's right-hand side."""

import numpy as np

from hpcweno import Network, Simulation, load_case
from hpcweno.parallel import Team
from hpcweno.solver.step import stages


def random_network(seed, mirrored=False, size=1.0):
    random = np.random.default_rng(seed)
    return Network(size * random.normal(size=(4, 5, 5)), random.normal(size=(4, 5)), mirrored)


def box(cells, boundary="periodic", kind="euler", **overrides):
    """A gas at rest, or u = 0, on a unit domain. Write a dotted key with two underscores."""
    axes = "xyz"[: len(cells)]
    tables = {
        "equation": {"kind": kind},
        "grid": {"cells": list(cells), **dict.fromkeys(axes, (0, 1))},
        "boundary": dict.fromkeys(axes, boundary),
        "initial": {"density": 1, "pressure": 1} if kind == "euler" else {"u": 0},
        "time": {"end": 1},
    }
    if kind == "advection":
        tables["equation"]["velocity"] = [0.7, -1.3, 0.4][: len(cells)]
    return load_case(tables, {key.replace("__", "."): value for key, value in overrides.items()})


def tube(left, right, split=0.5, end=0.2, gamma=1.4, cells=400, **overrides):
    states = zip(("density", "velocity_x", "pressure"), left, right, strict=True)
    return box(
        [cells],
        "outflow",
        initial={name: f"where(x < {split}, {a}, {b})" for name, a, b in states},
        exact={"riemann_split": split},
        equation__gamma=gamma,
        time__end=end,
        **overrides,
    )


def stirred(case, seed, size=0.3, network=None):
    """A simulation whose fields are random in every cell."""
    network = network if case.scheme.reconstruction == "dsp-weno" else None
    random, simulation = np.random.default_rng(seed), Simulation(case, Team(), network=network)
    fields = {name: size * random.normal(size=case.grid.shape) for name in case.fields}
    for name in simulation.equation.positive:
        fields[name] = np.exp(fields[name])
    simulation.set_fields(**fields)
    return simulation


def spotted(case, seed, spots, network=None):
    """A calm gas with a few cells of much higher or lower pressure, which most rows do not see."""
    random, simulation = np.random.default_rng(seed), stirred(case, seed, 0.03, network)
    pressure = simulation.field("pressure")
    for factor in np.resize([5, 0.2, 2.2], spots):
        pressure[tuple(random.integers(pressure.shape))] *= factor
    simulation.set_fields(pressure=pressure)
    return simulation


def solved(case, **options):
    simulation = Simulation(case, Team(), **options)
    simulation.advance()
    return simulation


def row(simulation):
    return dict(zip(simulation.equation.history_columns, simulation.record(), strict=True))


def state(simulation):
    """The conserved variables in the history's order."""
    return np.array([simulation.conserved()[name] for name in simulation.equation.totals])


def rate(simulation, dt=1.0):
    """dU/dt, from the first stage of a three-stage step. For a long step, turn the limiter off."""
    mesh, equation, units = simulation._mesh, simulation.equation, simulation._units
    buffer, _ = next(stages(mesh, 0.0, dt / units.speed, units))
    order = [equation.conserved.index(name) for name in equation.totals]
    return (mesh.blocks[0].storage.interior(buffer)[order] - state(simulation)) / dt
