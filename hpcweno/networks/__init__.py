"""The networks that choose DSP-WENO's weights: their files, and the ones we ship."""

from hpcweno.networks.files import BUILTIN_NETWORKS, load_network, parse_network
from hpcweno.networks.network import FLUXES, LAYERS, WIDTH, Network

__all__ = [
    "BUILTIN_NETWORKS",
    "FLUXES",
    "LAYERS",
    "WIDTH",
    "Network",
    "load_network",
    "parse_network",
]
