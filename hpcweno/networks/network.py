"""A network's numbers, and its text format."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import tomli_w
from numpy.typing import NDArray

from hpcweno.errors import InputError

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
