#!/usr/bin/env python3
"""Run and draw every 2D and 3D built-in case, and write docs/gallery.md and its pictures.

The runs are kept, so a second call goes on where the first stopped, or only draws.
"""

import argparse
import shlex
import subprocess
import sys
import time
import zlib
from pathlib import Path
from typing import NamedTuple

from PIL import Image


class Entry(NamedTuple):
    """A case's description, and the options of its two commands as they are typed."""

    text: str
    run: str = ""
    plot: str = ""


def cells(*counts: int) -> str:
    """Return the option for another grid."""
    return f'--set "grid.cells=[{",".join(map(str, counts))}]"'


DEEP = "--set scheme.reconstruction=deep-mp5"

SECTIONS = {
    "Shocks": {
        "double-mach": Entry("Double Mach reflection", DEEP, "--xlim 0 3"),
        "riemann3": Entry("Four shocks meet", DEEP),
        "riemann12": Entry("Shocks and slip lines", DEEP),
        "implosion": Entry("Implosion in a box"),
        "sedov": Entry("A cylindrical blast"),
        "round-jet": Entry("An underexpanded jet", "", "--field mach --mirror"),
        "shock-bubble": Entry("A shocked light bubble", "", "--schlieren"),
    },
    "Vortices": {
        "kh256": Entry("Kelvin-Helmholtz instability"),
        "kh512": Entry("Finer, and earlier", f"{DEEP} --set time.end=1.2"),
        "kh-mcnally": Entry("Smooth shear layers"),
        "kh-lecoanet": Entry("Viscous shear layers", cells(128, 256), "--field dye --time 4"),
        "kh-random": Entry("Random interfaces"),
        "rayleigh-taylor": Entry("Heavy gas on light"),
        "vortex": Entry("An isentropic vortex"),
    },
    "Bodies": {
        "forward-step": Entry("A step at Mach 3"),
        "wedge": Entry("An oblique shock"),
        "sphere": Entry("A bow shock", "", "--field mach --mirror"),
        "airfoil": Entry(
            "A transonic aerofoil",
            f"{cells(170, 86)} --set time.end=30",
            "--field mach --xlim -0.5 1.5 --ylim -0.5 1",
        ),
        "cylinder": Entry(
            "Vortex shedding", "--set time.end=40", "--field vorticity --xlim -2 10 --ylim -3 3"
        ),
    },
    "Boundary layers": {
        "flat-plate": Entry("Blasius's layer", "", "--field speed --ylim 0 0.04 --aspect 0.4"),
        "shock-boundary-layer": Entry(
            "A shock meets the layer", f"{cells(100, 44)} --set time.end=4000"
        ),
        "viscous-tube": Entry("A reflected shock lifts the layer", cells(300, 150)),
    },
    "Two gases": {
        "helium-bubble": Entry("A shocked helium cylinder"),
        "richtmyer-meshkov": Entry("A shocked ripple grows"),
    },
    "Three dimensions": {
        "taylor-green": Entry(
            "Taylor-Green vortices",
            f"{cells(40, 40, 40)} --set time.end=5",
            "--field q_criterion --isosurface 0.5 --color-by speed",
        ),
        "kh3d": Entry("Bent rolls", f"{cells(64, 64, 64)} --set time.end=1"),
        "decaying-turbulence": Entry("Turbulence with shocklets"),
        "forced-turbulence": Entry("Stirred turbulence", f"{cells(48, 48, 48)} --set time.end=6"),
        "sedov3d": Entry("A spherical blast", cells(48, 48, 48)),
        "blast-building": Entry(
            "A blast strikes a building", f"{cells(96, 48, 48)} --set time.end=0.04"
        ),
    },
}
CASES = {name: entry for section in SECTIONS.values() for name, entry in section.items()}
MONTAGE = [["double-mach", "kh512", "sphere"]]

INTRODUCTION = """\
# Gallery

Here is every 2D and 3D built-in case, with the commands that made its picture.
`python tools/gallery.py` runs them all and writes this page; the long ones are coarsened or cut short.
"""
LARGEST_PICTURE = (720, 440)


def commands(name: str) -> tuple[str, str]:
    """Return the commands that run a case and draw it."""
    entry = CASES[name]
    return (
        f"hpcweno run {name} {entry.run}".strip(),
        f"hpcweno plot output/{name} {entry.plot}".strip(),
    )


def page() -> str:
    """Return the text of gallery.md."""
    blocks = [INTRODUCTION]
    for heading, section in SECTIONS.items():
        blocks.append(f"## {heading}\n")
        for name, entry in section.items():
            blocks.append(f"{entry.text}:\n\n![{name}](images/gallery/{name}.png)\n")
            blocks.append("".join(f"    {command}\n" for command in commands(name)))
    return "\n".join(blocks)


def draw(name: str, work: Path, ranks: int) -> Image.Image:
    """Carry out a case's commands, and return the picture that they leave."""
    run, plot = commands(name)
    # A changed command gets a new folder, so that it never continues another's run.
    folder = work / f"{name}-{zlib.crc32(run.encode()):08x}"
    folder.mkdir(parents=True, exist_ok=True)
    pictures = f"output/{name}/*.png"
    for old in folder.glob(pictures):
        old.unlink()
    launcher = ["mpirun", "-n", str(ranks)] if ranks > 1 else []
    for before, command in (launcher, f"{run} --restart"), ([], plot):
        words = [*before, sys.executable, "-m", *shlex.split(command)]
        if status := subprocess.run(words, cwd=folder).returncode:
            sys.exit(f"`{command}` ended with status {status}")
    (picture,) = folder.glob(pictures)
    return Image.open(picture).convert("RGB")


def save(picture: Image.Image, path: Path) -> None:
    """Write a picture with a palette, which takes a third of the space."""
    path.parent.mkdir(parents=True, exist_ok=True)
    picture.quantize(256).save(path, optimize=True)


def main() -> None:
    """Make the pictures that the command line asks for, and the page."""
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("cases", nargs="*", metavar="CASE", help="the cases to draw (all)")
    add("--ranks", type=int, default=1, metavar="N", help="run under mpirun -n N")
    add("--work", type=Path, default=Path("output/gallery"), help="for the runs (output/gallery)")
    add("--docs", type=Path, default=Path(__file__).parents[1] / "docs", help="for the page (docs)")
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.cases if name not in CASES]:
        parser.error(f"the gallery has no {', '.join(unknown)}. It has {', '.join(CASES)}")
    images = arguments.docs / "images"
    for name in arguments.cases or CASES:
        start = time.monotonic()
        picture = draw(name, arguments.work, arguments.ranks)
        picture.thumbnail(LARGEST_PICTURE, Image.Resampling.LANCZOS)
        save(picture, images / "gallery" / f"{name}.png")
        print(f"{name} took {time.monotonic() - start:.0f} s\n", flush=True)
    (arguments.docs / "gallery.md").write_text(page())


if __name__ == "__main__":
    main()
