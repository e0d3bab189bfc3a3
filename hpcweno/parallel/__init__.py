"""Ranks, blocks and messages: the only part of the package that imports mpi4py."""

from hpcweno.box import Box as Block
from hpcweno.parallel.decomposition import Decomposition
from hpcweno.parallel.launch import describe_mpi, launcher_rank, started_world, world
from hpcweno.parallel.team import Team

__all__ = [
    "Block",
    "Decomposition",
    "Team",
    "describe_mpi",
    "launcher_rank",
    "started_world",
    "world",
]
