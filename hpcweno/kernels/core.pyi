from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

class Reconstruction:
    @property
    def ghosts(self) -> int: ...
    def faces(self, z: NDArray[np.float64], out: NDArray[np.float64]) -> None: ...

class Eno2(Reconstruction):
    def __init__(self, use_minmod: bool) -> None: ...

class Eno3(Reconstruction): ...
class Mp5(Reconstruction): ...

class SpWeno(Reconstruction):
    def __init__(self, corrected: bool) -> None: ...

class DspWeno(Reconstruction):
    def __init__(
        self, weights: NDArray[np.float64], biases: NDArray[np.float64], mirrored: bool
    ) -> None: ...

class Law:
    @property
    def ghosts(self) -> int: ...

class Scalar(Law):
    def __init__(
        self, reconstruction: Reconstruction, velocity: Sequence[float], b: float, dissipative: bool
    ) -> None: ...

class AdaptiveScalar(Law):
    def __init__(
        self, reconstruction: Reconstruction, velocity: Sequence[float], b: float, dissipative: bool
    ) -> None: ...

class AdaptiveEuler(Law):
    def __init__(
        self,
        reconstruction: Reconstruction,
        dimensions: int,
        gamma: float,
        dissipation: str,
        positivity: bool,
        sensor: bool,
    ) -> None: ...

class Euler(Law):
    def __init__(
        self,
        reconstruction: Reconstruction,
        dimensions: int,
        gamma: float,
        dissipation: str,
        positivity: bool,
        sensor: bool,
    ) -> None: ...

class Sweep:
    def __init__(
        self,
        law: Law,
        states: NDArray[np.float64],
        cells: Sequence[int],
        walls: NDArray[np.uint8],
        owns_low: Sequence[bool],
        ghosts: int = 0,
    ) -> None: ...
    def set_geometry(self, spacing: Sequence[float]) -> None: ...
    def set_fluid(
        self,
        coefficient: float,
        kinematic: bool,
        prandtl: float,
        schmidt: float,
        sutherland: tuple[float, float] | None = None,
        power_law: tuple[float, float] | None = None,
    ) -> None: ...
    def set_viscosity(self, spacing: Sequence[float], *fluid: object, **named: object) -> None: ...
    def allow_viscosity(self, kinematic: float) -> None: ...
    def set_tracer_ranges(
        self, ranges: Sequence[Sequence[float]] | NDArray[np.float64]
    ) -> None: ...
    def set_tracer_mixtures(self, mixtures: Sequence[int]) -> None: ...
    def set_gravity(
        self,
        acceleration: Sequence[float] | NDArray[np.float64],
        rises: Sequence[NDArray[np.float64] | None] = (),
    ) -> None: ...
    def set_side_fluxes(self, fluxes: NDArray[np.float64]) -> None: ...
    def set_forcing(self, rates: NDArray[np.float64] | None) -> None: ...
    def take_stage(self, base: int, source: int, target: int, weight: float, dt: float) -> int: ...
    def store_rate(self, source: int, target: int) -> None: ...
    def stage(
        self,
        base: int,
        source: int,
        target: int,
        weight: float,
        dt_x: float,
        dt_y: float,
        dt_z: float = 0,
        dt: float = 0,
    ) -> int: ...
    def rate(self, source: int, target: int, inverse_spacings: Sequence[float]) -> None: ...
    def survey(
        self, buffer: int, totals: NDArray[np.float64], peaks: NDArray[np.float64]
    ) -> None: ...

class Copy:
    def __init__(self, target: NDArray[np.float64], source: NDArray[np.float64]) -> None: ...
    def __call__(self) -> None: ...

def sum_and_max(others: object, own: object, datatype: object) -> None: ...
def padded_length(length: int) -> int: ...
def probe_arithmetic(operation: str, x: float) -> float: ...
def processor_paths() -> list[str]: ...
