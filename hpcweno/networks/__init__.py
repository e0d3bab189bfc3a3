"""The networks that choose DSP-WENO's weights: their files, and the ones we ship."""

from hpcweno.networks.network import (
    BUILTIN_NETWORKS,
    FLUXES,
    LAYERS,
    WIDTH,
    Network,
    load_network,
    parse_network,
)

__all__ = [
    "BUILTIN_NETWORKS",
    "FLUXES",
    "LAYERS",
    "WIDTH",
    "Network",
    "load_network",
    "parse_network",
]
