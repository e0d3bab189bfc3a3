"""Make the tables of docs/performance.md. Rivals run in turns, and only ratios are compared.

The `peer`, `vortex` and `shocks` studies need PyClaw (`pip install clawpack`, with gfortran). For
the one-lane row of `paths`, install hpcweno with HPCWENO_BUILD_SCALAR=1 set.
"""

import argparse
from collections.abc import Callable
from pathlib import Path

from benchmarks.accuracy import learned, shocks, vortex
from benchmarks.blocks import blocks
from benchmarks.formulas import sides, sources
from benchmarks.overheads import blast, memory, startup
from benchmarks.rates import bodies, dimensions, gases, grids, paths, peer, ranks, schemes, terms
from benchmarks.sampling import averages, sampling
from benchmarks.timing import Bench

STUDIES: dict[str, Callable[[Bench], str]] = {
    study.__name__: study
    for study in (
        *(peer, vortex, shocks, learned, paths, schemes, dimensions, terms, grids),
        *(sides, sources, bodies, gases, blast, blocks, ranks, sampling, averages, memory, startup),
    )
}


def main() -> None:
    """Run the studies that the command line names, or all."""
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("studies", nargs="*", metavar="STUDY", help=f"of: {', '.join(STUDIES)}")
    add("--rounds", type=int, default=40, help="turns each (default: %(default)s)")
    add(
        "--developed",
        type=Path,
        default=Path("output/kh512"),
        help="a finished run of kh512, made if it is missing (default: %(default)s)",
    )
    add(
        "--beside",
        type=Path,
        metavar="DIR",
        help="a built checkout of another version, for peer and blast",
    )
    add("--work", type=Path, default=Path("output/benchmark"), help="keeps the flows it makes")
    arguments = parser.parse_args()
    if unknown := set(arguments.studies) - set(STUDIES):
        parser.error(f"no study {unknown.pop()!r}; there are {', '.join(STUDIES)}")
    if arguments.beside and not any(arguments.beside.glob("hpcweno/kernels/*.so")):
        parser.error(f"{arguments.beside} has no built kernels; run `make develop` there")
    bench = Bench(
        arguments.work.resolve(),
        arguments.developed.resolve(),
        arguments.rounds,
        arguments.beside and arguments.beside.resolve(),
    )
    for name in arguments.studies or STUDIES:
        print(f"\n## {name}\n", flush=True)
        print(STUDIES[name](bench), flush=True)


if __name__ == "__main__":
    main()
