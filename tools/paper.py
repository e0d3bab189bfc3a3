#!/usr/bin/env python3
"""Make the tables and figures of Charles and Ray's paper again, with any network.

Writes report.md, its pictures and the solutions (data/*.npy) to one folder. Under mpirun the
ranks share each run of two dimensions.
"""

import argparse
import dataclasses
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

from paper_studies import accuracy, faces, flows, shocks
from paper_studies.lab import PAPER_SIZES, QUICK_SIZES, Lab

from hpcweno.case import parse_override
from hpcweno.cli.main import exit_status
from hpcweno.errors import InputError, SolverError
from hpcweno.networks import load_network
from hpcweno.parallel import world
from hpcweno.plots.style import house_style

STUDIES: dict[str, Callable[[Lab], str]] = {
    "interface-values": faces.interface_values,
    "ramp": faces.ramp,
    "advection": accuracy.advection,
    "cost": accuracy.cost,
    "shocks": shocks.shocks,
    "vortex": accuracy.vortex,
    "riemann12": flows.riemann12,
    "riemann3": flows.riemann3,
    "kelvin-helmholtz": flows.kelvin_helmholtz,
}


def parse_arguments() -> argparse.Namespace:
    """Read the command line."""
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--network", default="paper-recipe", help="a file or built-in name (paper-recipe)")
    add(
        "--studies",
        nargs="+",
        choices=STUDIES,
        default=list(STUDIES),
        metavar="STUDY",
        help=f"any of {', '.join(STUDIES)} (default: all)",
    )
    add("--quick", action="store_true", help="coarser grids in two dimensions")
    add("--output", type=Path, default=Path("output/paper"), metavar="DIR", help="(output/paper)")
    add(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="change every case, such as scheme.positivity=true",
    )
    add = parser.add_argument_group("cells along each axis (default: the paper's)").add_argument
    add("--vortex", type=int, nargs="+", metavar="N")
    add("--riemann", type=int, metavar="N")
    add("--reference", type=int, metavar="N", help="of the fine solution of configuration 12")
    add("--kh", type=int, nargs="+", metavar="N")
    return parser.parse_args()


def set_up(arguments: argparse.Namespace) -> Lab:
    """Check the arguments and make the output folder."""
    team = world()
    sizes = QUICK_SIZES if arguments.quick else PAPER_SIZES
    chosen = {key: value for key in vars(sizes) if (value := getattr(arguments, key)) is not None}
    network = team.from_root(lambda: load_network(arguments.network))
    overrides = dict(map(parse_override, arguments.set))
    if fixed := overrides.keys() & {"scheme.network", "scheme.reconstruction"}:
        raise InputError(f"the studies set {min(fixed)} themselves; --network chooses the network")
    lab = Lab(network, dataclasses.replace(sizes, **chosen), overrides, arguments.output, team)
    team.from_root(lambda: (lab.folder / "data").mkdir(parents=True, exist_ok=True))
    return lab


def run_studies(arguments: argparse.Namespace) -> int:
    """Run the chosen studies, and bring the report up to date after each."""
    lab = set_up(arguments)
    report = lab.folder / "report.md"
    sections = [
        "# The paper's studies",
        f"Network: `{Path(arguments.network).name}` (SHA-256 {lab.network.sha256[:12]}). "
        "The paper's DSP-WENO columns are for its authors' network.",
        *(f"Changed in every case: `{change}`." for change in arguments.set),
    ]
    for name in dict.fromkeys(arguments.studies):
        lab.say(name)
        started = time.monotonic()
        sections.append(f"## {str(STUDIES[name].__doc__).rstrip('.')}")
        try:
            sections.append(STUDIES[name](lab))
        except SolverError as error:
            lab.fail(name, error)
        sections += [f"**Note:** {remark}" for remark in lab.remarks]
        lab.remarks.clear()
        lab.team.from_root(partial(report.write_text, "\n\n".join(sections) + "\n", "utf-8"))
        lab.say(f"  {time.monotonic() - started:.1f} s")
    lab.say(f"Wrote {report}" + (". Some runs failed: it names them." if lab.failed else ""))
    return 1 if lab.failed else 0


def main() -> int:
    """Run the script and return its exit status."""
    arguments = parse_arguments()
    with house_style():
        return run_studies(arguments)


if __name__ == "__main__":
    sys.exit(exit_status(main))
