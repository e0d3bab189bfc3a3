"""Cell-steps per second, of one choice against another."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

from benchmarks.flows import tiled, with_light_gas
from benchmarks.peer import Peer
from benchmarks.timing import MP5, SINGLE, Bench, Measure, rate_table
from hpcweno import Simulation, load_case
from hpcweno.kernels import METHODS, available_paths
from hpcweno.messages import format_table


def peer(bench: Bench) -> str:
    """One core against PyClaw, in both precisions, and against another version."""
    flow = bench.main_job
    simulation = Simulation(load_case(flow.case, flow.settings()))
    simulation.set_fields(**np.load(flow.tile))
    pyclaw = Peer(simulation, "SSP33", simulation.case.time.cfl)
    pyclaw.rate()  # to warm up
    rivals: dict[str, Measure] = {"PyClaw": pyclaw.rate}
    for path in available_paths()[-2:]:
        for name, scheme in ("default", {}), ("mp5", MP5):
            rate = partial(bench.rate, flow, HPCWENO_SIMD=path)
            rivals[f"{name}, {path}"] = rate(scheme)
            rivals[f"{name}, {path}, single"] = rate(scheme | SINGLE)
            if bench.beside:
                rivals[f"{name}, {path}, the other"] = rate(scheme, PYTHONPATH=str(bench.beside))
    return rate_table("solver", bench.in_turns(rivals), "PyClaw")


def paths(bench: Bench) -> str:
    """Each vector path against the narrowest."""
    names = available_paths()
    rivals = {
        path: bench.rate(bench.main_job, length=2 ** (index + 1 - len(names)), HPCWENO_SIMD=path)
        for index, path in enumerate(names)
    }
    return rate_table("path", bench.in_turns(rivals), names[0])


def schemes(bench: Bench) -> str:
    """Each reconstruction, and the published flux, against the default."""
    variants: dict[str, dict[str, object]] = {
        **{name: {"scheme.reconstruction": name} for name in METHODS},
        "dsp-weno, tecno": {"scheme.network": "tuned-tecno"},
    }
    rivals = {name: bench.rate(bench.main_job, change) for name, change in variants.items()}
    return rate_table("scheme", bench.in_turns(rivals), "dsp-weno")


def dimensions(bench: Bench) -> str:
    """3D against 2D."""
    flows = {"512²": bench.main_job} | {f"{n}³": tiled(3, n, 64, bench.work) for n in (64, 192)}
    return "\n\n".join(
        rate_table(
            title,
            bench.in_turns({name: bench.rate(flow, scheme) for name, flow in flows.items()}),
            "512²",
        )
        for title, scheme in (("default", {}), ("mp5", MP5))
    )


def terms(bench: Bench) -> str:
    """What each term adds to a step of mp5, the scheme beside which it weighs most."""
    rows = []
    for flow in bench.main_job, tiled(3, 64, 64, bench.work):
        variants: dict[str, dict[str, object]] = {
            "none": {},
            "viscosity": {"viscosity.dynamic": 1e-5},
            "a tracer": {"equation.tracers": ["dye"], "initial.dye": "sin(8 * pi * (x + y))"},
            "gravity": {"gravity.acceleration": [0, -0.01, 0][: flow.dimensions]},
        }
        plain, *others = bench.in_turns(
            {name: bench.rate(flow, MP5 | change) for name, change in variants.items()}
        ).values()
        rows.append([f"{flow.dimensions}D", *(f"{plain / other - 1:.0%}" for other in others)])
    return format_table(["", *list(variants)[1:]], rows)


def gases(bench: Bench) -> str:
    """What a second gas adds to a step: as the flow's light fluid, and mixed in everywhere."""
    pair = {"air": {"gamma": 1.4, "gas_constant": 1}, "light": {"gamma": "5/3", "gas_constant": 2}}
    mixed = {"equation.gamma": None, "gases": pair, "initial.light": "sin(8 * pi * (x + y))^2 / 2"}
    rows = []
    for flow in bench.main_job, tiled(3, 64, 64, bench.work):
        for name, scheme in ("default", {}), ("mp5", MP5):
            rivals = {
                "one": bench.rate(flow, scheme),
                "apart": bench.rate(with_light_gas(flow), scheme | mixed),
                "mixed": bench.rate(flow, scheme | mixed),
            }
            plain, *others = bench.in_turns(rivals).values()
            rows.append([f"{flow.dimensions}D", name, *(f"{plain / r - 1:.0%}" for r in others)])
    return format_table(["", "scheme", "as the light fluid", "mixed in everywhere"], rows)


def grids(bench: Bench) -> str:
    """What each kind of grid adds to a step of mp5, between walls in y.

    The stretching is so slight that the flow, and with it the work, stays that of equal cells.
    """
    slight = {"fine": 0.3, "ratio": 1.01}
    walled = MP5 | {"grid.y": [0, 1], "boundary.y": "reflecting"}
    variants: dict[str, dict[str, object]] = {
        "none": {},
        "stretching": {"grid.stretch": {"x": slight | {"fine": 0}, "y": slight}},
        "axisymmetry": {"grid.geometry": "axisymmetric"},
    }
    rows = []
    for gas, terms in ("inviscid", {}), ("viscous", {"viscosity.dynamic": 1e-5}):
        plain, *others = bench.in_turns(
            {name: bench.rate(bench.main_job, walled | terms | c) for name, c in variants.items()}
        ).values()
        rows.append([gas, *(f"{plain / other - 1:.1%}" for other in others)])
    return format_table(["", *list(variants)[1:]], rows)


def bodies(bench: Bench) -> str:
    """What a cylinder or a sphere, 40 cells across, adds to a step of mp5."""
    rows = []
    for flow in bench.main_job, tiled(3, 128, 64, bench.work):
        squares = " + ".join(f"{axis}^2" for axis in "xyz"[: flow.dimensions])
        body = {"bodies.ball.shape": f"{squares} - (20 * dx)^2"}
        for gas, terms in ("inviscid", MP5), ("viscous", MP5 | {"viscosity.dynamic": 1e-5}):
            rivals = {"without": bench.rate(flow, terms), "with": bench.rate(flow, terms | body)}
            plain, cut = bench.in_turns(rivals).values()
            rows.append([f"{flow.cells}^{flow.dimensions}", gas, f"{plain / cut - 1:.1%}"])
    return format_table(["cells", "gas", "added"], rows)


def ranks(bench: Bench) -> str:
    """Two ranks against one. Two separate runs at once show what the machine itself allows.

    Ranks wait for each other, so they cannot beat twice the slower of those runs.
    """
    first, second = (bench.rate(bench.main_job) for _ in range(2))

    def side_by_side() -> float:
        with ThreadPoolExecutor(2) as pool:
            return 2 * min(run.result() for run in [pool.submit(first), pool.submit(second)])

    rivals = {
        "one rank": bench.rate(bench.main_job),
        "two ranks": bench.rate(bench.main_job, length=2, ranks=2),
        "twice the slower of two separate runs": side_by_side,
    }
    return rate_table("launch", bench.in_turns(rivals), "one rank")
