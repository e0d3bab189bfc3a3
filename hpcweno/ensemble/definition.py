"""ensemble.toml: which ensemble a folder holds."""

import tomllib
from pathlib import Path
from typing import NamedTuple

import tomli_w

from hpcweno.case import parse_case
from hpcweno.ensemble.plan import Ensemble
from hpcweno.errors import InputError
from hpcweno.files import disk, names
from hpcweno.text import decode

_FORMAT_VERSION = 1


class Definition(NamedTuple):
    """An ensemble, the digests of its networks, and whether its members allow statistics."""

    ensemble: Ensemble
    networks: list[str]
    has_statistics: bool


def write_definition(folder: Path, definition: Definition) -> None:
    """Replace the file in a folder that this job has claimed."""
    ensemble = definition.ensemble
    keys = {
        "format_version": _FORMAT_VERSION,
        "members": ensemble.members,
        "statistics_only": ensemble.statistics_only,
        "has_statistics": definition.has_statistics,
        "networks": definition.networks,
        "case": ensemble.case.to_toml(),
        "vary": {key: list(map(str, values)) for key, values in ensemble.vary.items()},
    }
    heading = "# Written by hpcweno: the ensemble that this folder holds.\n"
    disk.write_text(folder / names.ENSEMBLE, heading + tomli_w.dumps(keys, multiline_strings=True))


def read_definition(folder: Path) -> Definition:
    """Read the file, or raise an `InputError` that names it."""
    path = folder / names.ENSEMBLE
    try:
        keys = tomllib.loads(decode(path.read_bytes()))
        if (version := keys["format_version"]) <= _FORMAT_VERSION:
            case, vary = parse_case(keys["case"]), dict(keys["vary"])
            ensemble = Ensemble(case, keys["members"], vary, keys["statistics_only"])
            return Definition(ensemble, keys["networks"], keys["has_statistics"])
    except (AttributeError, KeyError, TypeError, ValueError):
        raise InputError(f"{path} is damaged, or was not written by hpcweno.") from None
    raise InputError(f"{path} has format version {version}. Install a newer release.")
