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

import numpy as np
from PIL import Image, ImageOps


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
        "double-mach": Entry(
            "Double Mach reflection", DEEP, "--xlim 1.9 2.9 --ylim 0 0.6 --colormap magma"
        ),
        "riemann3": Entry("Four shocks meet", DEEP, "--xlim 0.15 0.55 --ylim 0.15 0.55"),
        "riemann12": Entry("Shocks and slip lines", DEEP, "--contours"),
        "implosion": Entry("An implosion's jet"),
        "sedov": Entry("A cylindrical blast"),
        "round-jet": Entry("An underexpanded jet", "", "--field mach --mirror --ylim -2 2"),
        "shock-bubble": Entry("A shocked light bubble", "", "--schlieren --xlim 1.5 3.5"),
    },
    "Vortices": {
        "kh256": Entry("Kelvin-Helmholtz instability"),
        "kh512": Entry("The same, finer and earlier", f"{DEEP} --set time.end=1.2"),
        "kh-mcnally": Entry("Smooth shear layers"),
        "kh-lecoanet": Entry(
            "A viscous shear layer", cells(128, 256), "--field dye --time 4 --ylim 0 1"
        ),
        "kh-random": Entry("Randomly rippled shear layers"),
        "rayleigh-taylor": Entry("Heavy gas sinks through light", "", "--ylim -0.45 0.35"),
        "vortex": Entry("An isentropic vortex", "", "--streamlines"),
    },
    "Bodies": {
        "forward-step": Entry("A step at Mach 3", "", "--contours"),
        "wedge": Entry("An oblique shock"),
        "sphere": Entry("A sphere at Mach 3", "", "--mirror --log --ylim -3 3"),
        "airfoil": Entry(
            "A transonic aerofoil",
            f"{cells(170, 86)} --set time.end=30",
            "--field mach --contours --xlim -0.5 1.5 --ylim -0.5 1",
        ),
        "cylinder": Entry(
            "Vortex shedding",
            "--set time.end=40",
            "--field vorticity --range -3 3 --xlim -1 7 --ylim -2 2",
        ),
    },
    "Boundary layers": {
        "flat-plate": Entry(
            "Blasius's layer", "", "--field speed --contours --ylim 0 0.03 --aspect 0.4"
        ),
        "shock-boundary-layer": Entry(
            "A shock separates a layer", f"{cells(100, 44)} --set time.end=4000", "--contours"
        ),
        "viscous-tube": Entry("A reflected shock's foot", cells(300, 150), "--xlim 0.4 1"),
    },
    "Two gases": {
        "helium-bubble": Entry(
            "Half of a shocked helium cylinder", "", "--xlim 0.05 0.12 --colormap cividis"
        ),
        "richtmyer-meshkov": Entry("A shocked ripple between air and SF6", "", "--xlim -0.04 0.02"),
    },
    "Three dimensions": {
        "taylor-green": Entry(
            "Vortex tubes",
            f"{cells(40, 40, 40)} --set time.end=5",
            "--field q_criterion --isosurface 0.5 --color-by speed",
        ),
        "kh3d": Entry(
            "A shear layer's bent rolls",
            f"{cells(64, 64, 64)} --set time.end=1",
            "--isosurface 1.5 --color-by y --ylim 0 0.5 --view 70 35",
        ),
        "decaying-turbulence": Entry(
            "Decaying eddies", "", "--field vorticity --isosurface 4 --color-by speed"
        ),
        "forced-turbulence": Entry(
            "Stirred eddies",
            f"{cells(48, 48, 48)} --set time.end=6",
            "--field vorticity --isosurface 10 --color-by speed",
        ),
        "sedov3d": Entry(
            "An eighth of a spherical blast", "", "--isosurface 2 --color-by z --view -20 25"
        ),
        "blast-building": Entry(
            "A blast strikes a building",
            f"{cells(128, 64, 64)} --set time.end=0.03",
            "--field pressure --slice y=0",
        ),
    },
}
CASES = {name: entry for section in SECTIONS.values() for name, entry in section.items()}
MONTAGE = (
    ("double-mach", "kh256", "sphere", "taylor-green"),
    ("forward-step", "helium-bubble"),
)

INTRODUCTION = """\
# Gallery

Here is every 2D and 3D built-in case, with the commands that drew it; long runs are coarsened or
cut short. `python tools/gallery.py` remakes this page in about twelve minutes of one core, and
needs the `isosurface` extra.
"""
LARGEST_PICTURE = (800, 480)
MONTAGE_WIDTH, GAP = 1000, 6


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


def map_alone(path: Path) -> Image.Image:
    """Return a picture without its lettering and its colour bar."""
    picture = Image.open(path).convert("RGB")
    ink = np.asarray(picture).min(axis=2) < 252
    spans = []
    for axis in 0, 1:
        # The map is the longest stretch of columns, and of rows, that are well inked.
        edges = np.flatnonzero(np.diff(ink.mean(axis=axis) > 0.4, prepend=False, append=False))
        spans.append(max(edges.reshape(-1, 2).tolist(), key=lambda span: span[1] - span[0]))
    (left, right), (top, bottom) = spans
    return ImageOps.crop(picture.crop((left, top, right, bottom)), border=2)


def montage(folder: Path) -> Image.Image:
    """Set the maps of some of the folder's pictures in rows of equal width."""
    sheet, top = Image.new("RGB", (MONTAGE_WIDTH, MONTAGE_WIDTH), "white"), 0
    for names in MONTAGE:
        maps = [map_alone(folder / f"{name}.png") for name in names]
        room = MONTAGE_WIDTH - GAP * (len(maps) - 1)
        height, left = int(room / sum(one.width / one.height for one in maps)), 0
        for one in maps:
            width = round(height * one.width / one.height)
            sheet.paste(one.resize((width, height), Image.Resampling.LANCZOS), (left, top))
            left += width + GAP
        top += height + GAP
    return sheet.crop((0, 0, MONTAGE_WIDTH, top - GAP))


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
    folder = arguments.docs / "images" / "gallery"
    folder.mkdir(parents=True, exist_ok=True)
    for name in arguments.cases or CASES:
        start = time.monotonic()
        picture = draw(name, arguments.work, arguments.ranks)
        picture.thumbnail(LARGEST_PICTURE, Image.Resampling.LANCZOS)
        # The default palette would band the rare colours, and with them the colour bar.
        small = picture.quantize(method=Image.Quantize.MAXCOVERAGE, kmeans=1)
        small.save(folder / f"{name}.png", optimize=True)
        print(f"{name} took {time.monotonic() - start:.0f} s\n", flush=True)
    if all((folder / f"{name}.png").exists() for row in MONTAGE for name in row):
        montage(folder).save(folder.with_suffix(".png"), optimize=True)
    (arguments.docs / "gallery.md").write_text(page())


if __name__ == "__main__":
    main()
