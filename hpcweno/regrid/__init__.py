"""Carrying point values from one uniform grid to another of the same domain."""

from hpcweno.regrid.interpolation import AxisMap, interpolate, map_axis
from hpcweno.regrid.limiting import interpolate_bounded

__all__ = ["AxisMap", "interpolate", "interpolate_bounded", "map_axis"]
