"""ensemble.toml: which ensemble a folder holds."""

import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import tomli_w

from hpcweno.case import parse_case
from hpcweno.ensemble.plan import Ensemble
from hpcweno.errors import InputError
from hpcweno.files import disk, names
from hpcweno.text import decode

_FORMAT_VERSION = 1
_HEADING = "# Written by hpcweno: the ensemble that this folder holds.\n"


class Definition(NamedTuple):
    """An ensemble, the digests of the files it reads, and whether its members allow statistics."""

    ensemble: Ensemble
    networks: list[str]
    has_statistics: bool
    initial_files: Mapping[str, str]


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
        "initial_files": dict(definition.initial_files),
    }
    disk.write_text(folder / names.ENSEMBLE, _text(keys))


def has_comments(folder: Path) -> bool:
    """Tell whether a readable file holds more than its keys, which writing it again would lose."""
    text = decode((folder / names.ENSEMBLE).read_bytes())
    return text != _text(tomllib.loads(text))


def read_definition(folder: Path) -> Definition:
    """Read the file, or raise an `InputError` that names it."""
    path = folder / names.ENSEMBLE
    try:
        keys = tomllib.loads(decode(path.read_bytes()))
        if (version := keys["format_version"]) <= _FORMAT_VERSION:
            case, vary = parse_case(keys["case"], is_stored=True), dict(keys["vary"])
            ensemble = Ensemble(case, keys["members"], vary, keys["statistics_only"])
            initial_files = dict(keys.get("initial_files", {}))  # Release 1.1 recorded none.
            return Definition(ensemble, keys["networks"], keys["has_statistics"], initial_files)
    except (AttributeError, KeyError, TypeError, ValueError):
        raise InputError(f"{path} is damaged, or was not written by hpcweno.") from None
    raise InputError(f"{path} has format version {version}. Install a newer release.")


def _text(keys: Mapping[str, object]) -> str:
    return _HEADING + tomli_w.dumps(keys, multiline_strings=True)
