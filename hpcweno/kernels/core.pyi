from collections.abc import Sequence
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

WALL: int
WALL_GRIPS: int
WALL_CONDUCTS: int
FLUX_GIVEN: int
FACE_COVERED: int
UNPAIRED: int
CELL_COVERED: int
LIST_ROW: int
LIST_PITCH: int
MEASURED_BEFORE: int
MEASURED_AFTER: int

class Measure(IntEnum):
    PLANAR_MEASURES = ...
    RADIAL_MEASURES = ...

class CellNumber(IntEnum):
    CELL_NUMBERS = ...

class FaceNumber(IntEnum):
    FACE_NUMBERS = ...

class CellLink(IntEnum):
    CELL_LINKS = ...

class FaceLink(IntEnum):
    FACE_LINKS = ...

class Reconstruction:
    @property
    def ghosts(self) -> int: ...
    @property
    def keeps_sign(self) -> bool: ...
    def reads_outer_cells(self) -> bool: ...
    def faces(self, z: NDArray[np.float64], out: NDArray[np.float64]) -> None: ...

# Releases 1.0 and 1.1 named these. A new one needs no entry: `Method.build` finds it.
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

class DeepMp5(Reconstruction):
    def load(
        self, weights: Sequence[NDArray[np.float64]], biases: Sequence[NDArray[np.float64]]
    ) -> None: ...

class Law:
    @property
    def ghosts(self) -> int: ...

class ScalarLaw(Law):
    def __init__(
        self, reconstruction: Reconstruction, velocity: Sequence[float], b: float, dissipative: bool
    ) -> None: ...

class GasLaw(Law):
    def __init__(
        self,
        reconstruction: Reconstruction,
        dimensions: int,
        gamma: float,
        dissipation: str,
        positivity: bool,
        sensor: bool,
    ) -> None: ...

class TecnoScalar(ScalarLaw): ...
class AdaptiveScalar(ScalarLaw): ...
class TecnoEuler(GasLaw): ...

class AdaptiveEuler(GasLaw):
    def mix(self, gammas: Sequence[float], gas_constants: Sequence[float]) -> None: ...

Scalar = TecnoScalar
Euler = TecnoEuler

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
    def set_measures(self, axis: int, table: NDArray[np.float64], hoops: int = 0) -> None: ...
    def set_fluid(
        self,
        coefficient: float,
        kinematic: bool,
        prandtl: float,
        schmidt: float,
        sutherland: tuple[float, float] | None = None,
        power_law: tuple[float, float] | None = None,
        viscosities: Sequence[float] | None = None,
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
    def set_band(
        self,
        cover: NDArray[np.uint8],
        cells: Sequence[object],
        faces: Sequence[Sequence[object]],
        runs: NDArray[np.int64],
        run_weights: NDArray[np.float64],
    ) -> None: ...
    def set_degree(self, degree: float) -> None: ...
    def find_wall_loads(self, buffer: int, loads: NDArray[np.float64]) -> None: ...
    def allow_idling(self, is_allowed: bool) -> None: ...
    @property
    def idle_cells(self) -> int: ...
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

class Operation(IntEnum):
    PLUS = ...

class Program:
    def __init__(
        self,
        instructions: NDArray[np.intc],
        targets: Sequence[NDArray[np.float64]],
        sources: Sequence[NDArray[np.float64]],
        constants: Sequence[float],
        updated: int = 0,
        peak: int = -1,
    ) -> None: ...
    def __call__(self, *numbers: float) -> float: ...

def sum_and_max(others: object, own: object, datatype: object) -> None: ...
def row_length(cells: int) -> int: ...
def padded_length(length: int) -> int: ...
def probe_arithmetic(operation: str, x: float) -> float: ...
def processor_paths() -> list[str]: ...
