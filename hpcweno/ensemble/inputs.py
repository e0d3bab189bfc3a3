"""The files that members read. Their names say nothing of their numbers, so digests stand in."""

import numpy as np

from hpcweno.case import Case
from hpcweno.ensemble.definition import Definition
from hpcweno.errors import InputError
from hpcweno.files import checksums
from hpcweno.files.initial import open_initial
from hpcweno.networks import load_network


def network_digest(case: Case) -> str:
    """Give the digest of the network that a case uses, or "" if it uses none."""
    uses_network = case.scheme.reconstruction == "dsp-weno"
    return load_network(case.scheme.network).sha256 if uses_network else ""


def initial_name(case: Case) -> str:
    """Name what a case reads from its ``initial.file``."""
    return f"{case.initial.file} ({', '.join(case.fields)})"


def initial_digest(case: Case) -> str:
    """Give a digest of the values in a case's ``initial.file``, or "" if it cannot be read."""
    try:
        stored = open_initial(case)
        sums = [
            sum(
                checksums.checksum(np.array(stored.read(name, slab), "<f8"), slab, stored.shape)
                for slab in checksums.slabs(stored.shape)
            )
            for name in case.fields
        ]
    except InputError:
        return ""
    return " ".join(f"{total % 2**64:016x}" for total in sums)


def require_unchanged(case: Case, definition: Definition) -> None:
    """Refuse to begin a member from other numbers than the ensemble began with."""
    way_out = "has changed since the ensemble began. Put it back, and restart."
    if (network := network_digest(case)) and network not in definition.networks:
        raise InputError(f"The network {case.scheme.network} {way_out}")
    digest = definition.initial_files.get(initial_name(case))
    if digest and digest != initial_digest(case):
        raise InputError(f"initial.file {case.initial.file} {way_out}")
