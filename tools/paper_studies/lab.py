"""What all studies share: the network, the grid sizes, the ranks and the output folder."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from hpcweno.case import Case, load_builtin
from hpcweno.equations import Array
from hpcweno.errors import SolverError
from hpcweno.networks import Network
from hpcweno.parallel import Team
from hpcweno.plots.files import save_picture
from hpcweno.plots.style import reconstruction_label
from hpcweno.solver import Simulation

# The scheme as published has none of our additions.
PUBLISHED_SCHEME = {
    "scheme.flux": "tecno",
    "scheme.positivity": False,
    "scheme.shock_sensor": False,
}


@dataclass(frozen=True)
class Sizes:
    """Cells along each axis of the costly studies."""

    vortex: Sequence[int]
    riemann: int
    reference: int
    kh: Sequence[int]


PAPER_SIZES = Sizes(
    vortex=(50, 100, 150, 200, 300, 400), riemann=400, reference=1200, kh=(256, 512)
)
QUICK_SIZES = Sizes(vortex=(50, 100, 150), riemann=200, reference=400, kh=(128,))


@dataclass
class Lab:
    """Runs cases and keeps what they produce. Every rank makes the same calls; rank 0 writes."""

    network: Network
    sizes: Sizes
    overrides: Mapping[str, object]
    folder: Path
    team: Team
    remarks: list[str] = field(default_factory=list)
    limited: list[str] = field(default_factory=list)
    failed: bool = False

    def case(self, name: str, reconstruction: str, settings: Mapping[str, object] = {}) -> Case:
        """Return a built-in case, set up for one reconstruction."""
        chosen = {"scheme.reconstruction": reconstruction, **settings}
        return load_builtin(name, {**PUBLISHED_SCHEME, **self.overrides, **chosen})

    def team_for(self, case: Case) -> Team:
        """Return the ranks to share a case: a line of cells is too small to be worth sharing."""
        return self.team if case.grid.dimensions > 1 else Team()

    def solve(self, case: Case) -> Array:
        """Return the final density (or u), and save it.

        If the published scheme breaks down, the run is repeated with the positivity limiter.
        If that fails too, the result is NaN.
        """
        name = _run_name(case)
        self.say(f"  {name}")
        team = self.team_for(case)
        network = self.network if case.scheme.reconstruction == "dsp-weno" else None
        simulation = Simulation(case, team, network=network)
        try:
            simulation.advance()
            gathered = simulation.gather()
            values = team.from_root(lambda: gathered[case.fields[0]])
        except SolverError as error:
            if case.equation.kind == "euler" and not case.scheme.positivity:
                self.limited.append(name)
                self.remark(
                    f"{name} broke down at t = {simulation.time:.3g} without the positivity "
                    "limiter, and is repeated with it."
                )
                return self.solve(case.with_overrides({"scheme.positivity": True}))
            self.fail(name, error)
            values = np.full(case.grid.shape, np.nan)
        self.team.from_root(lambda: np.save(self.folder / "data" / f"{name}.npy", values))
        return values

    def label(self, case: Case) -> str:
        """Return the name of a solved case's scheme, for a picture or a table."""
        label = reconstruction_label(case.scheme.reconstruction)
        return f"{label} with the limiter" if _run_name(case) in self.limited else label

    def remark(self, message: str) -> None:
        """Say something now, and keep it for the report."""
        self.remarks.append(message)
        self.say(f"  {message}")

    def fail(self, name: str, error: SolverError) -> None:
        """Record a run that gave no result."""
        self.failed = True
        self.remark(f"{name} failed: {error}")

    def picture(self, figure: Figure, name: str) -> str:
        """Save a figure and return the Markdown that shows it."""
        self.team.from_root(lambda: save_picture(figure, self.folder / f"{name}.png", dpi=130))
        return f"![{name}]({name}.png)"

    def say(self, message: str) -> None:
        """Report progress."""
        if self.team.is_root:
            print(message, flush=True)


def _run_name(case: Case) -> str:
    cells = "x".join(map(str, case.grid.cells))
    return f"{case.name}-{cells}-{case.scheme.reconstruction}-{case.scheme.dissipation}"
