"""The functions on tuples of slices that came before `Box`."""

from collections.abc import Iterator

from hpcweno.box import READ_CELLS, Box, Region
from hpcweno.case import Case


def extent(region: Region) -> tuple[int, ...]:
    return Box.of(region).shape


def overlap(first: Region, second: Region) -> Region:
    return Box.of(first).overlap(second).slices


def within(region: Region, outer: Region) -> Region:
    return Box.of(region).within(outer).slices


def whole(shape: tuple[int, ...]) -> Region:
    return Box.whole(shape).slices


def is_periodic(case: Case, axis: int) -> bool:
    return case.geometry.periodic[axis]


def with_part(region: Region, along: int, part: slice) -> Region:
    return Box.of(region).with_part(along, part).slices


def slabs(region: Region, cells: int = READ_CELLS) -> Iterator[Region]:
    """Cut a region along its slowest axis into slabs of about so many cells."""
    return (slab.slices for slab in Box.of(region).cut(cells))
