"""Random problems with exact solutions, on which networks are tuned.

Each family draws its data, resolution and CFL number, and runs right or left as `way` is 1 or -1.
None is a scoreboard problem.
"""

import math
from collections.abc import Callable

import numpy as np

from hpcweno.case import Case
from hpcweno.gas.riemann import Gas, solve_riemann
from hpcweno.training.drawing import (
    Problem,
    Random,
    between,
    centred_case,
    two_states,
    with_exact_solution,
)


def _riemann_data(
    random: Random, way: int, ratio: float, density_ratio: float
) -> tuple[Gas, Gas, float, float]:
    """Return two states, and the speeds of the outermost waves between them."""
    density, pressure = between(random, 0.3, 3), between(random, 0.5, 6)
    sound = math.sqrt(1.4 * pressure / density)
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
    return _tube(
        random, *_riemann_data(random, way, between(random, 100, 1e6), between(random, 0.5, 4))
    )


def _tube(random: Random, left: Gas, right: Gas, slowest: float, fastest: float) -> Problem:
    end = 0.8 / (fastest - slowest)
    split = -0.4 - slowest * end
    states = two_states(f"x < {split}", left, right)
    cells = round(between(random, 50, 220))
    case = centred_case(
        random,
        [cells],
        end,
        "outflow",
        equation={"kind": "euler", "gamma": 1.4},
        initial=dict(zip(("density", "velocity_x", "pressure"), states, strict=True)),
    )
    # The jump starts on the face nearest to the split.
    face = round((split + 0.5) * cells) / cells - 0.5
    return Problem(case, solve_riemann(left, right, 1.4, (case.grid.centres(0) - face) / end)[0])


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
    distance = (2 * case.grid.centres(0) - 0.5 / cells) / math.sqrt(2)
    return Problem(case, solve_riemann(left, right, 1.4, distance / end)[0], np.diag_indices(cells))


def _advected(
    random: Random, way: int, profile: str, cells: int, cells_travelled: float
) -> Problem:
    """`profile` is a formula in s, the periodic coordinate in [0, 1) that moves with the flow."""
    return with_exact_solution(
        centred_case(
            random,
            [cells],
            cells_travelled / cells,
            "periodic",
            equation={"kind": "advection", "velocity": [way]},
            parameters={"s": f"mod({way} * x - t, 1)"},
            initial={"u": profile},
            exact={"u": profile},
        )
    )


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
    wave = f"sin(2 * pi * s + {random.uniform(0, 6)})"
    outlines = [
        wave,
        f"{wave}^{random.choice([3, 5, 6])}",
        f"exp({random.uniform(1, 4)} * ({wave} - 1))",
        f"{wave} + {random.uniform(0.1, 0.5)} * cos({2 * random.integers(2, 4)} * pi * s)",
    ]
    profile = f"{between(random, 0.3, 2)} * ({random.choice(outlines)})"
    return _advected(random, way, profile, round(between(random, 60, 500)), random.uniform(10, 40))


def burgers_shock(random: Random, way: int) -> Problem:
    """A moving shock of Burgers' equation."""
    height = between(random, 0.5, 6)
    speed = way * height * between(random, 0.1, 1)
    start, cells = -math.copysign(0.2, speed), 10 * int(random.integers(5, 13))
    profile = f"{speed} + {height / 2} * where(x < {start} + {speed} * t, 1, -1)"
    return with_exact_solution(
        centred_case(
            random,
            [cells],
            random.uniform(0.15, 0.35) / abs(speed),
            "outflow",
            equation={"kind": "burgers"},
            initial={"u": profile},
            exact={"u": profile},
        )
    )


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


Family = Callable[[Random, int], Problem]
