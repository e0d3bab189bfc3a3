"""More families of random problems, on which deep MP5 must win or at least not lose."""

import math
from typing import Any

import numpy as np

from hpcweno.analysis.exact import TUBE_FIELDS
from hpcweno.gas.riemann import Gas, behind_shock, solve_riemann
from hpcweno.training.problems import (
    Problem,
    Random,
    between,
    centred_case,
    gas_case,
    moving_contact,
    slow_shock,
    two_states,
    with_exact_solution,
    with_finer_solution,
)

_GAS = {"kind": "euler", "gamma": 1.4}


def any_tube(random: Random, way: int) -> Problem:
    """Two states of any gas, far apart in density or pressure, that may collide or part."""
    gamma, cells = random.uniform(1.2, 1.7), 2 * round(between(random, 40, 150))
    thinning = between(random, 1, 10 ** random.choice([0.5, 1.5, 3.5]))
    cooling = between(random, 0.5, 10 ** random.choice([0.5, 2, 6]))
    drift, closing = random.uniform(-1.5, 1.5), random.choice([0, 1, 1]) * random.uniform(-1, 5)
    left, right = Gas(1, drift + closing, 1), Gas(1 / thinning, drift, 1 / (thinning * cooling))
    if way < 0:
        left, right = right.mirrored(), left.mirrored()
    speeds = np.linspace(-20, 20, 801)
    moving = speeds[1:][np.diff(solve_riemann(left, right, gamma, speeds)[2]) != 0]
    slowest, fastest = min(moving[0], -0.5), max(moving[-1], 0.5)
    end = 0.8 / (fastest - slowest)
    split = round((-0.4 - slowest * end) * cells) / cells
    case = gas_case(random, cells, end, "outflow", gamma, two_states(f"x < {split}", left, right))
    return with_exact_solution(case.with_overrides({"exact.riemann_split": split}))


def blasts_between_walls(random: Random, way: int) -> Problem:
    """Two blasts run into each other and into the walls."""
    first, second = between(random, 20, 2000), between(random, 20, 2000)
    low, high = -0.5 + random.integers(1, 4) / 10, 0.5 - random.integers(1, 4) / 10
    pressure = f"where({way} * x < {low}, {first}, where({way} * x > {high}, {second}, 1))"
    end = random.uniform(0.6, 1.3) / math.sqrt(max(first, second))
    cells = 10 * int(random.integers(8, 15))
    return with_finer_solution(
        gas_case(random, cells, end, "reflecting", 1.4, ["1", "0", pressure])
    )


def lasting_slow_shock(random: Random, way: int) -> Problem:
    """A slow shock, until its ripples fill the gas behind it."""
    return slow_shock(random, way, 4.0)


def far_contact(random: Random, way: int) -> Problem:
    """A contact must widen as it loses entropy. If it is kept too sharp, it sheds stairs."""
    return moving_contact(random, way, (300, 3000))


def steepening_sound(random: Random, way: int) -> Problem:
    """A simple wave, from well before it breaks to well after."""
    size = between(random, 0.02, 0.5)
    wave = f"{size} * sin({2 * random.integers(1, 4)} * pi * x)"
    sound = f"(1 + 0.2 * {wave})"
    initial = [f"{sound}^5", f"{way} * {wave}", f"{sound}^7 / 1.4"]
    end = min(random.uniform(0.03, 0.2) / size, 0.8)
    cells = int(random.integers(48, 100))
    return with_finer_solution(gas_case(random, cells, end, "periodic", 1.4, initial))


def _carried_in_2d(random: Random, cells: int, end: float, **fields: object) -> Problem:
    """The formulas hold at any time."""
    tables: dict[str, Any] = {"equation": _GAS, "initial": fields, "exact": fields}
    return with_exact_solution(centred_case(random, [cells] * 2, end, "periodic", **tables))


def disc(random: Random, way: int) -> Problem:
    """A heavy or a light disc, carried in any direction. Its edge is one cell wide."""
    cells, heading = int(random.integers(24, 33)), random.uniform(0, 2 * math.pi)
    speed, ratio = way * random.uniform(0.6, 2.5), between(random, 1.5, 10)
    u, v = speed * math.cos(heading), speed * math.sin(heading)
    r = f"hypot(mod(x - {u} * t + 0.5, 1) - 0.5, mod(y - {v} * t + 0.5, 1) - 0.5)"
    inside = f"max(0, min(1, 0.5 + {cells} * ({random.uniform(0.2, 0.32)} - {r})))"
    share = inside if random.random() < 0.6 else f"(1 - {inside})"
    end = random.uniform(8, 20) / (cells * abs(speed))
    density = f"1 + {ratio - 1} * {share}"
    return _carried_in_2d(
        random, cells, end, density=density, velocity_x=u, velocity_y=v, pressure=1
    )


def shear_layer(random: Random, way: int) -> Problem:
    """A dense, slanted band slides through lighter gas, and drifts sideways."""
    cells, rise = 2 * int(random.integers(12, 16)), int(random.integers(1, 3))
    length, drift = math.hypot(1, rise), way * random.uniform(0.1, 0.8)
    phase = f"sin(2 * pi * (x + {rise} * y - {drift * length} * t))"
    band = f"tanh({phase} * {cells / (2 * math.pi * length * between(random, 0.4, 2))})"
    slip = f"{between(random, 0.05, 0.6)} * {band}"
    return _carried_in_2d(
        random,
        cells,
        random.uniform(10, 20) / cells,
        density=f"1 + {between(random, 0.2, 2)} * (1 + {band})",
        velocity_x=f"({drift} - {rise} * {slip}) / {length}",
        velocity_y=f"({rise * drift} + {slip}) / {length}",
        pressure=between(random, 1, 4),
    )


def oblique_shock(random: Random, way: int) -> Problem:
    """A shock of Mach 3 to 30 crosses the grid at a slant, into gas at rest."""
    behind, speed = behind_shock(between(random, 3, 30), 1.4)
    angle = random.uniform(0.2, math.pi / 4)
    across = way * math.cos(angle), math.sin(angle)
    side = f"{across[0]} * x + {across[1]} * y < {speed} * t - 0.25"
    fields = dict(zip(TUBE_FIELDS, two_states(side, behind, Gas(1, 0, 1)), strict=True))
    normal = fields["velocity_x"]
    fields |= {"velocity_x": f"{across[0]} * {normal}", "velocity_y": f"{across[1]} * {normal}"}
    cells = int(random.integers(26, 34))
    tables: dict[str, Any] = {"initial": fields, "exact": fields}
    case = centred_case(random, [cells] * 2, 0.45 / speed, "outflow", equation=_GAS, **tables)
    # What the outflow boundaries get wrong has hardly come this far in.
    inside = (slice(cells // 3, -(cells // 5)), slice(cells // 5, -(cells // 5)))
    return Problem(case, with_exact_solution(case).exact[inside], inside)
