"""Random problems with known solutions, on which networks are tuned.

Each family draws its data, resolution and CFL number, and runs right or left as `way` is 1 or -1.
None is a scoreboard problem.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from hpcweno.analysis.exact import TUBE_FIELDS, exact_field
from hpcweno.analysis.scoreboard import REFERENCE, final_field
from hpcweno.case import Case, load_case
from hpcweno.equations import Array
from hpcweno.gas.riemann import Gas, behind_shock, reflected_shock_speed, solve_riemann

Random = np.random.Generator

_REFINEMENT = 5  # odd, so that every coarse cell's centre is also a fine cell's


class Problem(NamedTuple):
    """A case, and the true values of a field in the cells where it is judged."""

    case: Case
    exact: Array
    judged: Any = ...  # an index into the field
    field: int = 0  # its place in `Case.fields`; the first is the density, or u


Family = Callable[[Random, int], Problem]


def between(random: Random, low: float, high: float) -> float:
    """Draw evenly in the logarithm."""
    return math.exp(random.uniform(math.log(low), math.log(high)))


def centred_case(
    random: Random, cells: list[int], end: float, boundary: str, width: float = 1.0, **tables: Any
) -> Case:
    """Return a case on a line or a square about the origin, at a random CFL number."""
    axes = "xy"[: len(cells)]
    return load_case(
        {
            "grid": {"cells": cells, **{axis: [-width / 2, width / 2] for axis in axes}},
            "boundary": dict.fromkeys(axes, boundary),
            "time": {"end": end, "cfl": random.uniform(0.2, 0.5)},
            **tables,
        }
    )


def gas_case(
    random: Random, cells: int, end: float, boundary: str, gamma: float, initial: list[str]
) -> Case:
    equation = {"kind": "euler", "gamma": gamma}
    fields = dict(zip(TUBE_FIELDS, initial, strict=True))
    return centred_case(random, [cells], end, boundary, equation=equation, initial=fields)


def _wave_outlines(random: Random, s: str) -> list[str]:
    """Return a sine of the periodic coordinate `s`, and two smooth peaks made from it."""
    wave = f"sin(2 * pi * {s} + {random.uniform(0, 6)})"
    peaks = f"{wave}^{random.choice([3, 5, 6])}", f"exp({random.uniform(1, 4)} * ({wave} - 1))"
    return [wave, *peaks]


def with_exact_solution(case: Case) -> Problem:
    return Problem(case, exact_field(case, case.fields[0], case.time.end))


def with_finer_solution(case: Case) -> Problem:
    """MP5 on a finer grid stands in for the exact solution."""
    cells = _REFINEMENT * case.grid.cells[0]
    finer = {"grid.cells": cells, "scheme.reconstruction": REFERENCE, "time.cfl": 0.4}
    fine = final_field(case.with_overrides(finer))
    return Problem(case, fine[_REFINEMENT // 2 :: _REFINEMENT])


def two_states(side: str, left: Gas, right: Gas) -> list[str]:
    """Return formulas that give `left` where the formula `side` holds, and elsewhere `right`."""
    return [f"where({side}, {a}, {b})" for a, b in zip(left, right, strict=True)]


def _riemann_data(
    random: Random, way: int, ratio: float, density_ratio: float
) -> tuple[Gas, Gas, float, float]:
    """Return two states, and the speeds of the outermost waves between them."""
    density, pressure = between(random, 0.3, 3), between(random, 0.5, 6)
    sound = Gas(density, 0, pressure).sound_speed(1.4)
    drift = random.uniform(-0.6, 0.6) * sound
    left = Gas(density, drift + max(0, random.uniform(-0.2, 0.7)) * sound, pressure)
    right = Gas(density / density_ratio, drift, pressure / ratio)
    if way < 0:
        left, right = right.mirrored(), left.mirrored()
    speeds = np.linspace(-8, 8, 1601) * sound
    densities = solve_riemann(left, right, 1.4, speeds)[0]
    moving = speeds[1:][np.abs(np.diff(densities)) > 1e-12]
    return left, right, min(moving[0], 0.0), max(moving[-1], 0.0)


def tube(random: Random, way: int) -> Problem:
    """A shock tube with a weak or moderate jump."""
    ratio = between(random, *random.choice([(1.1, 3), (3, 30)], p=[0.2, 0.8]))
    return _tube(random, *_riemann_data(random, way, ratio, between(random, 0.5, 10)))


def blast(random: Random, way: int) -> Problem:
    """A shock tube with a pressure ratio of up to a million."""
    ratio = between(random, 100, 1e6)
    return _tube(random, *_riemann_data(random, way, ratio, between(random, 0.5, 4)))


def _tube(random: Random, left: Gas, right: Gas, slowest: float, fastest: float) -> Problem:
    end = 0.8 / (fastest - slowest)
    split = -0.4 - slowest * end
    states = two_states(f"x < {split}", left, right)
    cells = round(between(random, 50, 220))
    case = gas_case(random, cells, end, "outflow", 1.4, states)
    # The jump starts on the face nearest to the split.
    face = round((split + 0.5) * cells) / cells - 0.5
    distance = case.geometry.centres(0) - face
    return Problem(case, solve_riemann(left, right, 1.4, distance / end)[0])


def oblique_tube(random: Random, way: int) -> Problem:
    """A tube with shear, across the diagonal; judged on the other diagonal, far from the edges."""
    left, right, slowest, fastest = _riemann_data(
        random, way, between(random, 2, 20), between(random, 0.5, 10)
    )
    cells = int(random.integers(24, 36))
    end = 0.35 / max(fastest, -slowest)
    side = f"x + y < {0.5 / cells}"
    density, normal, pressure = two_states(side, left, right)
    shear = f"where({side}, {random.uniform(-0.5, 0.5) * left.sound_speed(1.4)}, 0)"
    initial = {
        "density": density,
        "velocity_x": f"({normal} - {shear}) / sqrt(2)",
        "velocity_y": f"({normal} + {shear}) / sqrt(2)",
        "pressure": pressure,
    }
    equation = {"kind": "euler", "gamma": 1.4}
    case = centred_case(random, [cells] * 2, end, "outflow", equation=equation, initial=initial)
    distance = (2 * case.geometry.centres(0) - 0.5 / cells) / math.sqrt(2)
    return Problem(case, solve_riemann(left, right, 1.4, distance / end)[0], np.diag_indices(cells))


def _scalar(
    random: Random, cells: int, end: float, boundary: str, profile: str, **tables: Any
) -> Problem:
    """`profile` is the exact u at any time."""
    tables |= {"initial": {"u": profile}, "exact": {"u": profile}}
    return with_exact_solution(centred_case(random, [cells], end, boundary, **tables))


def _advected(random: Random, way: int, profile: str, cells: int, travel: float) -> Problem:
    """`profile` is a formula in s, the periodic coordinate in [0, 1) that moves with the flow."""
    equation, s = {"kind": "advection", "velocity": [way]}, {"s": f"mod({way} * x - t, 1)"}
    end = travel / cells
    return _scalar(random, cells, end, "periodic", profile, equation=equation, parameters=s)


def shapes(random: Random, way: int) -> Problem:
    """A box and three other shapes of one height, carried along."""
    outlines = ["1", "1 - abs({})", "1 - ({})^2", "sqrt(max(0, 1 - ({})^2))", "cos(pi / 2 * {})^2"]
    terms = []
    for place, outline in enumerate(["1", *random.choice(outlines, 3)]):
        r = f"((s - {(place + 0.5) / 4}) / {random.uniform(0.04, 0.085)})"
        terms.append(f"(abs({r}) < 1) * ({outline.format(r)})")
    base = random.uniform(-1, 1) * (random.random() < 0.3)
    profile = f"{base} + {between(random, 0.4, 2)} * ({' + '.join(terms)})"
    return _advected(random, way, profile, int(random.integers(90, 160)), random.uniform(40, 160))


def smooth_wave(random: Random, way: int) -> Problem:
    """A smooth periodic profile, from barely to well resolved."""
    outlines = _wave_outlines(random, "s")
    harmonic = f"{random.uniform(0.1, 0.5)} * cos({2 * random.integers(2, 4)} * pi * s)"
    outlines.append(f"{outlines[0]} + {harmonic}")
    profile = f"{between(random, 0.3, 2)} * ({random.choice(outlines)})"
    return _advected(random, way, profile, round(between(random, 60, 500)), random.uniform(10, 40))


def burgers_shock(random: Random, way: int) -> Problem:
    """A moving shock of Burgers' equation."""
    height = between(random, 0.5, 6)
    speed = way * height * between(random, 0.1, 1)
    start, cells = -math.copysign(0.2, speed), 10 * int(random.integers(5, 13))
    profile = f"{speed} + {height / 2} * where(x < {start} + {speed} * t, 1, -1)"
    end = random.uniform(0.15, 0.35) / abs(speed)
    return _scalar(random, cells, end, "outflow", profile, equation={"kind": "burgers"})


def vortex(random: Random, way: int) -> Problem:
    """An isentropic vortex of any strength and heading, followed for a short while."""
    u, v = random.uniform(-1, 1, 2)
    strength = way * random.uniform(0.4, 1.0)
    parameters = {
        "a": f"x - {u} * t",
        "b": f"y - {v} * t",
        "swirl": f"{strength} * exp((1 - a^2 - b^2) / 2)",
        "temperature": "1 - (gamma - 1) / (2 * gamma) * swirl^2",
    }
    fields = {
        "density": "temperature^(1 / (gamma - 1))",
        "velocity_x": f"{u} - swirl * b",
        "velocity_y": f"{v} + swirl * a",
        "pressure": "temperature^(gamma / (gamma - 1))",
    }
    cells = int(random.integers(36, 56))
    case = centred_case(
        random,
        [cells] * 2,
        10 / cells,
        "outflow",
        width=6.0,
        equation={"kind": "euler", "gamma": 1.4},
        parameters=parameters,
        initial=fields,
        exact=fields,
    )
    # What the outflow boundaries get wrong has not come this far in.
    inside = (slice(cells // 5, -(cells // 5)),) * 2
    return Problem(case, with_exact_solution(case).exact[inside], inside)


def noisy_gas(random: Random) -> Case:
    """A gas at rest with noise in its pressure, stepped at the edge of the usable CFL numbers."""
    size = between(random, 1e-4, 1e-2)
    noise = f"{size} * (noise({random.integers(1000)}) + sin(12 * pi * x) * sin(12 * pi * y))"
    return centred_case(
        random,
        [12, 12],
        1.0,
        "periodic",
        equation={"kind": "euler", "gamma": 1.4},
        initial={"density": 1, "pressure": f"1 + {noise}"},
    ).with_overrides({"time.cfl": 0.54})


# The families that follow are of kinds that only the adaptive flux gets right.


def _carried(random: Random, way: int, density: str, cells: int, travel: float) -> Problem:
    """`density` is a formula in s, the periodic coordinate in [0, 1) that moves with the gas."""
    speed = random.uniform(0.8, 3)
    profile = density.replace("{s}", f"mod({way} * x - {speed} * t, 1)")
    initial = [profile, f"{way * speed}", "1"]
    case = gas_case(random, cells, travel / (speed * cells), "periodic", 1.4, initial)
    return with_exact_solution(case.with_overrides({"exact.density": profile}))


def moving_contact(random: Random, way: int, travel: tuple[int, int] = (20, 70)) -> Problem:
    """A dense slab, carried along at uniform pressure, between so many cells far."""
    cells = 2 * int(random.integers(25, 45))
    slab = f"abs({{s}} - 0.5) < {random.integers(10, cells // 3) / cells}"
    ratio = between(random, *random.choice([(1.5, 10), (10, 1000)], p=[0.7, 0.3]))
    # Whole numbers of cells keep the exact jumps on faces.
    return _carried(random, way, f"where({slab}, {ratio}, 1)", cells, int(random.integers(*travel)))


def entropy_wave(random: Random, way: int) -> Problem:
    """A smooth wave of density, carried along at uniform pressure."""
    outlines = _wave_outlines(random, "{s}")
    outlines.append(f"0.7 * {outlines[0]} + {random.uniform(0.1, 0.3)} * cos(4 * pi * {{s}})")
    density = f"1 + {random.uniform(0.1, 0.7)} * ({random.choice(outlines)})"
    return _carried(random, way, density, round(between(random, 30, 120)), random.uniform(15, 45))


def shock_meets_wave(random: Random, way: int) -> Problem:
    """A shock runs into a wave of density."""
    mach, cells = random.uniform(1.5, 5), 10 * int(random.integers(8, 13))
    wavenumber = 2 * math.pi * cells / random.uniform(20, 55)
    wave = f"1 + {random.uniform(0.05, 0.35)} * sin({wavenumber} * {way} * x)"
    behind, speed = behind_shock(mach, 1.4)
    behind = behind if way > 0 else behind.mirrored()
    initial = [
        f"where({way} * x < -0.4, {shocked}, {ahead})"
        for shocked, ahead in zip(behind, [wave, 0, 1], strict=True)
    ]
    return with_finer_solution(gas_case(random, cells, 0.75 / speed, "outflow", 1.4, initial))


def _short_tube(
    random: Random, way: int, states: tuple[Gas, Gas], gamma: float, end: float, split: float = 0.0
) -> Case:
    left, right = states if way > 0 else (states[1].mirrored(), states[0].mirrored())
    cells = 10 * int(random.integers(5, 9))
    initial = two_states(f"x < {way * split}", left, right)
    case = gas_case(random, cells, end, "outflow", gamma, initial)
    return case.with_overrides({"exact.riemann_split": way * split})


def slow_shock(random: Random, way: int, duration: float = 1.2) -> Problem:
    """A shock of Mach 2 to 8, seen from a frame in which it hardly moves."""
    behind, speed = behind_shock(between(random, 2, 8), 1.4)
    frame = speed * (1 - random.choice([-1, 1]) * between(random, 0.02, 0.1))
    states = behind._replace(velocity=behind.velocity - frame), Gas(1, -frame, 1)
    return with_exact_solution(_short_tube(random, way, states, 1.4, duration / speed))


def collision(random: Random, way: int) -> Problem:
    """Two streams of Mach 3 to 300 collide, and leave a slab 4 to 20 times as dense."""
    gamma, pressure = 1 + between(random, 0.1, 0.7), between(random, 1e-5, 0.1)
    states = Gas(1, 1, pressure), Gas(between(random, 0.5, 2), -random.uniform(0.7, 1), pressure)
    end = min(0.25 / reflected_shock_speed(1, gamma), 2)
    return with_exact_solution(_short_tube(random, way, states, gamma, end))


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
    states = Gas(1, 0, 1), Gas(thin, 0, thin * between(random, 0.3, 3))
    case = _short_tube(random, way, states, gamma, 0.45 / states[0].escape_speed(gamma), -0.2)
    return Problem(case, exact_field(case, "velocity_x", case.time.end), field=1)
