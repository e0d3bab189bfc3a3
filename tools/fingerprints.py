"""Prints a fingerprint of the results of many small runs, to show that a change keeps every bit.

Run it before and after the change, and compare the two outputs. It runs the hpcweno that Python
finds, on any number of ranks and on the vector path that HPCWENO_SIMD names.
"""

import argparse
import hashlib
import sys
import tempfile
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path

import numpy as np

from hpcweno import Case, HpcwenoError, load_case, open_run, run_case
from hpcweno.case import AXES, builtin_cases
from hpcweno.derived import field_names
from hpcweno.kernels import METHODS, SIGN_PRESERVING
from hpcweno.parallel import world

TESTS = Path(__file__).parents[1] / "tests"
STEPS = 25


def shortened(source: str | Path, **scheme: object) -> Case:
    case = load_case(source)
    most = (64, 24, 12)[case.grid.dimensions - 1]
    changes = {f"scheme.{name}": value for name, value in scheme.items()}
    cells = [min(count, most) for count in case.grid.cells]
    return case.with_overrides({"grid.cells": cells, "time.max_steps": STEPS} | changes)


def sampled(case: Case, interval: float | None = None) -> Case:
    """Add every kind of sample, at places on the sides, close to them and far from them."""
    axes, names = AXES[: case.grid.dimensions], field_names(case)
    places = {
        f"at_{number}": [low + share * (high - low) for low, high in case.grid.bounds]
        for number, share in enumerate((0, 0.003, 0.37, 0.5, 0.996))
    } | {"corner": [high for _, high in case.grid.bounds]}
    formulas = {name: name for name in names} | {"moment": f"x * (1 + t) * {names[0]}"}
    table: dict[str, object] = {
        "interval": interval,
        "integrals": formulas,
        "maxima": {f"most_{name}": formula for name, formula in formulas.items()},
        "minima": {f"least_{name}": formula for name, formula in formulas.items()},
        "probes": places,
        "profiles": {axis: {"along": axis, "of": list(formulas.values())} for axis in axes},
    }
    if len(axes) > 1:
        table["slices"] = {
            f"{name}_{axis}": {axis: at}
            for name in ("at_1", "at_2", "corner")
            for axis, at in zip(axes, places[name], strict=True)
        }
    return case.with_overrides({"sampling": table})


def cases(draws: int) -> Iterator[tuple[str, Case]]:
    for name in builtin_cases():
        yield name, shortened(name)
        yield f"{name} sampled", sampled(shortened(name), load_case(name).time.end / 70)
    # To the end, since the limiter's last bits decide only one bisection in a thousand.
    for name in "noh", "leblanc", "sedov", "sedov3d", "double-mach":
        for method, flux in ("mp5", "adaptive"), ("dsp-weno", "adaptive"), ("eno3", "tecno"):
            case = shortened(name, reconstruction=method, flux=flux)
            yield f"{name} {method} long", case.with_overrides({"time.max_steps": 2000})
    # Sums over several slabs.
    for name, cells in ("sod", [70_000]), ("kh256", [300, 250]), ("kh3d", [48, 40, 36]):
        yield f"{name} large", sampled(load_case(name, {"grid.cells": cells, "time.max_steps": 2}))
    for path in sorted(TESTS.glob("data/wrong-answers/*.toml")):
        yield path.stem, shortened(path)
    for name in "burgers-mixed", "advection-shapes", "blast-waves", "double-mach", "sedov3d":
        for method in METHODS:
            for flux in ("adaptive", "tecno")[: 1 + (method in SIGN_PRESERVING)]:
                yield f"{name} {method} {flux}", shortened(name, reconstruction=method, flux=flux)
    for flux in "adaptive", "tecno":
        for key, value in ("dissipation", "none"), ("shock_sensor", True), ("positivity", False):
            yield f"riemann3 {flux} {key}", shortened("riemann3", flux=flux, **{key: value})
    sys.path.append(str(TESTS / "support"))
    for seed in range(draws):
        case = import_module("combinations").Draw(seed).case()
        yield f"combination {seed}", case
        if seed % 5 == 0:
            yield f"combination {seed} sampled", sampled(case)


def fingerprint(case: Case, folder: Path) -> str:
    """Of the last snapshot with its derived fields, the history, the samples and the warnings."""
    try:
        warnings = run_case(case, folder, overwrite=True).warnings
    except HpcwenoError as error:
        return " ".join(str(error).replace(str(folder), "").split())
    if not world().is_root:
        return ""
    run = open_run(folder)
    arrays = [run[-1][name] for name in field_names(case)]
    arrays += [*run.history.values(), *run.samples.values()]
    for series in (run.slices | run.profiles).values():
        arrays += series.values()
    numbers = b"".join(np.asarray(array).tobytes() for array in arrays)
    return hashlib.sha256(numbers + "".join(warnings).encode()).hexdigest()[:16]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=200, help="random combinations of features")
    team = world()
    with tempfile.TemporaryDirectory() as folder:
        for name, case in cases(parser.parse_args().draws):
            line = fingerprint(case, team.broadcast(Path(folder)))
            if team.is_root:
                print(f"{name}: {line}", flush=True)
            team.barrier()


if __name__ == "__main__":
    main()
