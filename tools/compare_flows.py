#!/usr/bin/env python3
"""Compare the built-in cases with viscosity, bodies, two gases or three axes with known results.

The solutions are kept in the output folder, so that a second call only draws. Under mpirun the
ranks share each run. docs/evidence.md names the reference files.
"""

import argparse
from pathlib import Path

from flow_studies import (
    bodies,
    boundary_layers,
    lecoanet,
    sedov,
    taylor_green,
    two_gases,
    viscous_tube,
)
from flow_studies.common import Bench
from matplotlib.figure import Figure

from hpcweno.parallel import world
from hpcweno.plots.style import house_style

STUDIES = {
    "taylor-green": taylor_green.compare,
    "viscous-tube": viscous_tube.compare,
    "kh-lecoanet": lecoanet.compare,
    "sedov3d": sedov.compare,
    "flat-plate": boundary_layers.flat_plate,
    "shock-boundary-layer": boundary_layers.shock_boundary_layer,
    "cylinder": bodies.cylinder,
    "sphere": bodies.sphere,
    "airfoil": bodies.airfoil,
    "helium-bubble": two_gases.helium_bubble,
    "richtmyer-meshkov": two_gases.richtmyer_meshkov,
}


def main() -> None:
    """Make the comparisons that the command line asks for."""
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("references", type=Path, help="the folder of the published results, as CSV files")
    add("--studies", nargs="+", choices=STUDIES, default=list(STUDIES))
    add("--scale", type=float, default=1.0, help="a factor on the cells along each axis (1)")
    add("--output", type=Path, default=Path("output/flows"), metavar="DIR", help="(output/flows)")
    arguments = parser.parse_args()
    if not arguments.references.is_dir():
        parser.error(f"{arguments.references} is not a folder")
    arguments.output.mkdir(parents=True, exist_ok=True)
    bench = Bench(arguments.references, arguments.output, arguments.scale)
    for name in arguments.studies:
        with house_style():
            figure = Figure(layout="constrained")
            lines = STUDIES[name](bench, figure)
            if world().is_root:
                figure.savefig(arguments.output / f"{name}.png", dpi=100)
                print(*lines, sep="\n", flush=True)


if __name__ == "__main__":
    main()
