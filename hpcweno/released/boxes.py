"""The functions on tuples of slices that came before `Box`."""

from hpcweno.box import Box, Region


def extent(region: Region) -> tuple[int, ...]:
    return Box.of(region).shape


def overlap(first: Region, second: Region) -> Region:
    return Box.of(first).overlap(second).slices


def within(region: Region, outer: Region) -> Region:
    return Box.of(region).within(outer).slices


def whole(shape: tuple[int, ...]) -> Region:
    return Box.whole(shape).slices
