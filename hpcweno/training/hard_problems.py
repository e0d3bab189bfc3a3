"""More random problems of gas dynamics, of the kinds that only the adaptive flux gets right.

As in `problems`, each family draws its own data, and runs right or left as `way` is 1 or -1.
"""

import math

from hpcweno.analysis.exact import exact_field
from hpcweno.case import Case
from hpcweno.gas.riemann import Gas
from hpcweno.parallel import Team
from hpcweno.solver import Simulation
from hpcweno.training.drawing import (
    Problem,
    Random,
    between,
    centred_case,
    two_states,
    with_exact_solution,
)

_FIELDS = ("density", "velocity_x", "pressure")
_REFINEMENT = 5  # odd, so that every coarse cell's centre is also a fine cell's


def _gas_case(
    random: Random, cells: int, end: float, boundary: str, gamma: float, initial: list[str]
) -> Case:
    return centred_case(
        random,
        [cells],
        end,
        boundary,
        equation={"kind": "euler", "gamma": gamma},
        initial=dict(zip(_FIELDS, initial, strict=True)),
    )


def _carried(random: Random, way: int, density: str, cells: int, travel: float) -> Problem:
    """`density` is a formula in s, the periodic coordinate in [0, 1) that moves with the gas."""
    speed = random.uniform(0.8, 3)
    profile = density.replace("{s}", f"mod({way} * x - {speed} * t, 1)")
    initial = [profile, f"{way * speed}", "1"]
    case = _gas_case(random, cells, travel / (speed * cells), "periodic", 1.4, initial)
    return with_exact_solution(case.with_overrides({"exact.density": profile}))


def moving_contact(random: Random, way: int) -> Problem:
    """A dense slab, carried along at uniform pressure."""
    cells = 2 * int(random.integers(25, 45))
    slab = f"abs({{s}} - 0.5) < {random.integers(10, cells // 3) / cells}"
    ratio = between(random, *random.choice([(1.5, 10), (10, 1000)], p=[0.7, 0.3]))
    # Whole numbers of cells keep the exact jumps on faces.
    return _carried(random, way, f"where({slab}, {ratio}, 1)", cells, int(random.integers(20, 70)))


def entropy_wave(random: Random, way: int) -> Problem:
    """A smooth wave of density, carried along at uniform pressure."""
    wave = f"sin(2 * pi * {{s}} + {random.uniform(0, 6)})"
    outlines = [
        wave,
        f"{wave}^{random.choice([3, 5, 6])}",
        f"exp({random.uniform(1, 4)} * ({wave} - 1))",
        f"0.7 * {wave} + {random.uniform(0.1, 0.3)} * cos(4 * pi * {{s}})",
    ]
    density = f"1 + {random.uniform(0.1, 0.7)} * ({random.choice(outlines)})"
    return _carried(random, way, density, round(between(random, 30, 120)), random.uniform(15, 45))


def _behind_shock(mach: float, gamma: float) -> Gas:
    """Return the state behind a shock that runs right into gas at rest with ρ = p = 1."""
    density = (gamma + 1) / (gamma - 1 + 2 / mach**2)
    pressure = (2 * gamma * mach**2 - gamma + 1) / (gamma + 1)
    return Gas(density, mach * math.sqrt(gamma) * (1 - 1 / density), pressure)


def shock_meets_wave(random: Random, way: int) -> Problem:
    """A shock runs into a wave of density. MP5 on a finer grid stands in for the exact solution."""
    mach, cells = random.uniform(1.5, 5), 10 * int(random.integers(8, 13))
    wavenumber = 2 * math.pi * cells / random.uniform(20, 55)
    wave = f"1 + {random.uniform(0.05, 0.35)} * sin({wavenumber} * {way} * x)"
    behind = _behind_shock(mach, 1.4)
    behind = behind if way > 0 else behind.mirrored()
    initial = [
        f"where({way} * x < -0.4, {shocked}, {ahead})"
        for shocked, ahead in zip(behind, [wave, 0, 1], strict=True)
    ]
    case = _gas_case(random, cells, 0.75 / (mach * math.sqrt(1.4)), "outflow", 1.4, initial)
    finer = {"grid.cells": _REFINEMENT * cells, "scheme.reconstruction": "mp5", "time.cfl": 0.4}
    fine = Simulation(case.with_overrides(finer), Team())
    fine.advance()
    return Problem(case, fine.field("density")[_REFINEMENT // 2 :: _REFINEMENT])


def _short_tube(
    random: Random, way: int, states: tuple[Gas, Gas], gamma: float, end: float, split: float = 0.0
) -> Case:
    left, right = states if way > 0 else (states[1].mirrored(), states[0].mirrored())
    cells = 10 * int(random.integers(5, 9))
    initial = two_states(f"x < {way * split}", left, right)
    case = _gas_case(random, cells, end, "outflow", gamma, initial)
    return case.with_overrides({"exact.riemann_split": way * split})


def slow_shock(random: Random, way: int) -> Problem:
    """A shock of Mach 2 to 8, seen from a frame in which it hardly moves."""
    mach = between(random, 2, 8)
    behind, speed = _behind_shock(mach, 1.4), mach * math.sqrt(1.4)
    frame = speed * (1 - random.choice([-1, 1]) * between(random, 0.02, 0.1))
    states = behind._replace(velocity=behind.velocity - frame), Gas(1, -frame, 1)
    return with_exact_solution(_short_tube(random, way, states, 1.4, 1.2 / speed))


def collision(random: Random, way: int) -> Problem:
    """Two streams of Mach 3 to 300 collide, and leave a slab 4 to 20 times as dense."""
    gamma, pressure = 1 + between(random, 0.1, 0.7), between(random, 1e-5, 0.1)
    states = Gas(1, 1, pressure), Gas(between(random, 0.5, 2), -random.uniform(0.7, 1), pressure)
    return with_exact_solution(_short_tube(random, way, states, gamma, min(0.5 / (gamma - 1), 2)))


def light_stream(random: Random, way: int) -> Problem:
    """A light, fast stream drives two shocks into gas at rest. The pressure is judged."""
    density, speed = between(random, 0.04, 0.4), between(random, 20, 120)
    contact = speed / (1 + density**-0.5)
    states = Gas(density, speed, 1), Gas(1, 0, 1)
    case = _short_tube(random, way, states, random.uniform(1.3, 1.7), 0.4 / contact, -0.3)
    return Problem(case, exact_field(case, "pressure", case.time.end), field=2)


def expansion(random: Random, way: int) -> Problem:
    """Two streams part, and leave thin gas between them."""
    speed = random.uniform(1, 3.5)
    states = Gas(1, -speed, 1), Gas(between(random, 0.7, 1.4), speed, between(random, 0.7, 1.4))
    return with_exact_solution(_short_tube(random, way, states, 1.4, 0.4 / (speed + 1.7)))


def near_vacuum(random: Random, way: int) -> Problem:
    """Gas expands into next to nothing. The velocity is judged."""
    gamma, thin = random.uniform(1.3, 1.7), between(random, 1e-13, 1e-7)
    front = 2 * math.sqrt(gamma) / (gamma - 1)
    states = Gas(1, 0, 1), Gas(thin, 0, thin * between(random, 0.3, 3))
    case = _short_tube(random, way, states, gamma, 0.45 / front, -0.2)
    return Problem(case, exact_field(case, "velocity_x", case.time.end), field=1)
