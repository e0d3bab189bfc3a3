"""A network's numbers, and its files: in our format, or in that of the paper's authors."""

import hashlib
import os
import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w
from numpy.typing import NDArray

from hpcweno.errors import InputError
from hpcweno.text import decode

FORMAT_VERSION = 2  # version 1 has no flux, and means "tecno"
FLUXES = ("adaptive", "tecno")
LAYERS = 4
WIDTH = 5
# Larger numbers could overflow the single-precision forward pass.
LARGEST_NUMBER = 1e6


@dataclass(frozen=True, eq=False)
class Network:
    """A perceptron of four layers ``W x + b``, with ReLU after the first three and then softmax.

    Attributes
    ----------
    weights : ndarray
        Shaped (layer, output, input) = (4, 5, 5).
    biases : ndarray
        Shaped (layer, output) = (4, 5).
    mirrored : bool
        Whether it was trained to see each stencil turned so that θ⁺ <= θ⁻, which makes the
        reconstruction mirror-symmetric.
    provenance : mapping
        How it was made.
    flux : str
        The flux that it was made for, which a case uses unless it names another.
    """

    weights: NDArray[np.float64]
    biases: NDArray[np.float64]
    mirrored: bool = False
    provenance: Mapping[str, object] = field(default_factory=dict)
    flux: str = "tecno"

    def __post_init__(self) -> None:
        if self.flux not in FLUXES:
            raise InputError(f"the flux must be one of {', '.join(FLUXES)}, not {self.flux!r}")
        for name, shape in ("weights", (LAYERS, WIDTH, WIDTH)), ("biases", (LAYERS, WIDTH)):
            try:
                numbers = np.array(getattr(self, name), dtype=np.float64).reshape(-1)
                fits = np.shape(getattr(self, name)) == shape
            except (TypeError, ValueError, OverflowError):
                fits = False
            if not fits:
                raise InputError(f"the {name} must be {' x '.join(map(str, shape))} numbers")
            if not (np.abs(numbers) <= LARGEST_NUMBER).all():
                raise InputError(
                    f"the {name} must be finite and at most {LARGEST_NUMBER:g} in size"
                )
            numbers.flags.writeable = False
            object.__setattr__(self, name, numbers.reshape(shape))

    @property
    def parameters(self) -> NDArray[np.float64]:
        """The weights and then the biases, as one vector."""
        return np.concatenate([self.weights.ravel(), self.biases.ravel()])

    def with_parameters(self, parameters: NDArray[np.float64]) -> "Network":
        """Return a network like this one, with another vector of `parameters`."""
        weights, biases = np.split(parameters, [self.weights.size])
        return Network(
            weights.reshape(self.weights.shape),
            biases.reshape(self.biases.shape),
            self.mirrored,
            flux=self.flux,
        )

    @property
    def sha256(self) -> str:
        """A fingerprint of what the network computes, whatever file it came from."""
        numbers = self.parameters.astype("<f8").tobytes()
        return hashlib.sha256(numbers + bytes([self.mirrored])).hexdigest()

    def to_text(self) -> str:
        """Return the network as the text of a file that `load_network` reads back exactly."""
        head = {
            "format_version": FORMAT_VERSION,
            "flux": self.flux,
            "mirrored": self.mirrored,
            "sha256": self.sha256,
            "provenance": dict(self.provenance),
        }
        lines = ["# A DSP-WENO network for hpcweno.", tomli_w.dumps(head)]
        for weights, biases in zip(self.weights.tolist(), self.biases.tolist(), strict=True):
            rows = [f"    {row}," for row in weights]
            lines += ["[[layers]]", "weights = [", *rows, "]", f"biases = {biases}", ""]
        return "\n".join(lines)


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
