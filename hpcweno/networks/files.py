"""Reading networks: our format, and the text format of the paper's authors."""

import os
import re
import tomllib
from pathlib import Path
from typing import Any

import numpy as np

from hpcweno.errors import InputError
from hpcweno.networks.network import FORMAT_VERSION, LAYERS, WIDTH, Network
from hpcweno.text import decode

BUILTIN_NETWORKS = ("tuned", "tuned-tecno", "paper-recipe")
MAX_BYTES = 32 * 1024

_KEYS = {"format_version", "flux", "mirrored", "sha256", "provenance", "layers"}


def load_network(source: str | os.PathLike[str]) -> Network:
    """Load a network.

    Parameters
    ----------
    source
        ``"tuned"``, ``"tuned-tecno"``, ``"paper-recipe"``, or the path of a file in our format
        or the authors'.
    """
    name = str(source).lower().replace("_", "-")
    builtin = isinstance(source, str) and name in BUILTIN_NETWORKS
    path = Path(__file__).with_name(f"{name}.toml") if builtin else Path(source)
    try:
        if not path.is_file():
            raise InputError(
                f"no such file; the built-in networks are {', '.join(BUILTIN_NETWORKS)}"
            )
        if path.stat().st_size > MAX_BYTES:
            raise InputError(f"a network file has at most {MAX_BYTES} bytes")
        return parse_network(decode(path.read_bytes()))
    except (InputError, OSError) as error:
        raise InputError(f"cannot read the network {path}: {error}") from None


def parse_network(text: str) -> Network:
    """Read a network from the text of its file."""
    if re.search(r"^\s*BEGIN\s*$", text, re.MULTILINE):
        return _from_authors_format(text)
    try:
        tables = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"it has no BEGIN and END blocks, and is not TOML: {error}") from None
    return _from_tables(tables)


def _from_tables(tables: dict[str, Any]) -> Network:
    _check_version(tables)
    if unknown := sorted(tables.keys() - _KEYS):
        raise InputError(f"unknown key {unknown[0]!r}; the keys are {', '.join(sorted(_KEYS))}")
    mirrored, provenance = tables.get("mirrored"), tables.get("provenance", {})
    if not isinstance(mirrored, bool) or not isinstance(provenance, dict):
        raise InputError("mirrored must be true or false, and provenance a table")
    try:
        weights: Any = [layer["weights"] for layer in tables["layers"]]
        biases: Any = [layer["biases"] for layer in tables["layers"]]
    except (KeyError, TypeError):
        raise InputError(f"it needs {LAYERS} [[layers]], each with weights and biases") from None
    network = Network(weights, biases, mirrored, provenance, tables.get("flux", "tecno"))
    if tables.get("sha256", network.sha256) != network.sha256:
        raise InputError("its numbers do not match its sha256; if you edited it, delete that line")
    return network


def _check_version(tables: dict[str, Any]) -> None:
    if not tables:
        raise InputError("it is empty")
    if "format_version" not in tables:
        raise InputError("it is not a network file: it has no format_version")
    version = tables["format_version"]
    if isinstance(version, bool) or not isinstance(version, int | float) or not version >= 1:
        raise InputError(
            f"its format_version must be a number from 1 up, without quotes, not {version!r}"
        )
    if version not in range(1, FORMAT_VERSION + 1):
        raise InputError(
            f"its format_version is {version}; this release reads 1 to {FORMAT_VERSION}"
        )


def _from_authors_format(text: str) -> Network:
    """Four matrices and then four bias vectors, each between BEGIN and END."""
    blocks = [block.split() for block in re.findall(r"\bBEGIN\b(.*?)\bEND\b", text, re.DOTALL)]
    if [len(block) for block in blocks] != [WIDTH * WIDTH] * LAYERS + [WIDTH] * LAYERS:
        raise InputError(
            f"it needs {LAYERS} blocks of {WIDTH} x {WIDTH} weights and then {LAYERS} of {WIDTH} "
            "biases, each between BEGIN and END"
        )
    try:
        numbers = [[float(word) for word in block] for block in blocks]
    except ValueError as error:
        raise InputError(str(error)) from None
    return Network(np.reshape(numbers[:LAYERS], (LAYERS, WIDTH, WIDTH)), np.array(numbers[LAYERS:]))
