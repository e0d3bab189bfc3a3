"""snapshots.xdmf: what ParaView and VisIt need to read the snapshots as a time series."""

from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from hpcweno.case import Case
from hpcweno.errors import InputError
from hpcweno.files import disk, names
from hpcweno.files.snapshots import open_snapshot
from hpcweno.moved import keep_old_names


class XdmfEntry(NamedTuple):
    """A snapshot's file name, its time, and the bytes in each of its numbers."""

    name: str
    time: float
    precision: int


def frames_in(folder: Path) -> list[XdmfEntry]:
    """List the single-file snapshots in a folder that can be opened."""
    frames = []
    for path in filter(Path.is_file, names.snapshot_paths(folder).values()):
        try:
            snapshot = open_snapshot(path)
        except InputError:
            continue  # One damaged old snapshot must not keep a run from going on.
        frames.append(XdmfEntry(path.name, snapshot.time, snapshot.dtype.itemsize))
    return frames


def write_xdmf(folder: Path, case: Case, frames: Iterable[XdmfEntry]) -> None:
    """Replace the folder's XDMF file."""
    disk.write_text(folder / names.XDMF, _text(case, frames))


def is_edited(path: Path, case: Case) -> bool:
    """Tell whether an XDMF file holds more than our list of snapshots, however old that is."""
    if not path.exists():
        return False
    try:
        data = path.read_bytes()
        grids = ElementTree.fromstring(data).iterfind("Domain/Grid/Grid")
        return data != _text(case, map(_entry, grids)).encode()
    except (ElementTree.ParseError, LookupError, ValueError):
        return True


def _entry(grid: Element) -> XdmfEntry:
    time, values = grid.findall("Time")[0], grid.findall("Attribute/DataItem")[0]
    return XdmfEntry(
        grid.attrib["Name"], float(time.attrib["Value"]), int(values.attrib["Precision"])
    )


def _text(case: Case, entries: Iterable[XdmfEntry]) -> str:
    root = Element("Xdmf", Version="2.0")
    series = SubElement(
        SubElement(root, "Domain"),
        "Grid",
        Name="snapshots",
        GridType="Collection",
        CollectionType="Temporal",
    )
    series.extend(_grid(case, entry) for entry in entries)
    ElementTree.indent(root)
    text = ElementTree.tostring(root, encoding="unicode")
    return f'<?xml version="1.0" encoding="utf-8"?>\n{text}\n'


def _grid(case: Case, entry: XdmfEntry) -> Element:
    # Readers put a 2D mesh in the y-z plane, so this is always a 3D mesh, one cell thick along any
    # axes that the grid lacks. XDMF lists z first.
    missing = 3 - case.grid.dimensions
    thickness = min(case.grid.spacing)
    cells = (1,) * missing + case.grid.shape
    origin = [-thickness / 2] * missing + [low for low, _ in reversed(case.grid.bounds)]
    spacing = [thickness] * missing + list(reversed(case.grid.spacing))

    grid = Element("Grid", Name=entry.name, GridType="Uniform")
    SubElement(grid, "Time", Value=str(entry.time))
    points = _words(count + 1 for count in cells)
    SubElement(grid, "Topology", TopologyType="3DCoRectMesh", Dimensions=points)
    geometry = SubElement(grid, "Geometry", GeometryType="ORIGIN_DXDYDZ")
    _data(geometry, "XML", "3", 8, _words(origin))
    _data(geometry, "XML", "3", 8, _words(spacing))
    for field in case.fields:
        attribute = SubElement(grid, "Attribute", Name=field, AttributeType="Scalar", Center="Cell")
        _data(attribute, "HDF", _words(cells), entry.precision, f"{entry.name}:/{field}")
    return grid


def _data(parent: Element, form: str, dimensions: str, precision: int, text: str) -> None:
    SubElement(
        parent,
        "DataItem",
        Format=form,
        Dimensions=dimensions,
        NumberType="Float",
        Precision=str(precision),
    ).text = text


def _words(numbers: Iterable[float]) -> str:
    return " ".join(map(str, numbers))


keep_old_names(__name__)
