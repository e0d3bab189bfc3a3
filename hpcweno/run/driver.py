"""Running a case from its folder's first file to its last."""

import math
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

from hpcweno.case import Case
from hpcweno.errors import InputError
from hpcweno.files import disk
from hpcweno.files.folder import claimed
from hpcweno.parallel import Team, world
from hpcweno.run.loop import Loop
from hpcweno.run.progress import Progress
from hpcweno.run.recorder import Recorder
from hpcweno.run.stability import Entropy, cfl_warnings, entropy_warnings
from hpcweno.run.start import Start, plan_start, require_output_fits
from hpcweno.run.stopping import Request, StopFlag
from hpcweno.solver import Simulation
from hpcweno.solver.initial import FieldValues


@dataclass(frozen=True)
class Summary:
    """What one call of `run_case` did.

    Attributes
    ----------
    simulation : Simulation
        In its last state.
    folder : pathlib.Path
    steps : int
        The steps of this call, without those before a restart.
    seconds : float
        The time this rank spent in them, without set-up, snapshots and checkpoints.
    snapshots : int
        How many the run has written in all.
    stopped_by : Request
        ``Request.NONE`` if the run is finished.
    warnings : tuple of str
        Reasons to doubt the result: a high ``time.cfl``, or entropy that grew during this call.
    """

    simulation: Simulation
    folder: Path
    steps: int
    seconds: float
    snapshots: int
    stopped_by: Request
    warnings: tuple[str, ...]

    @property
    def rate(self) -> float:
        """Cell-steps per second, over all ranks."""
        cells = math.prod(self.simulation.case.grid.cells)
        return cells * self.steps / self.seconds if self.steps else 0.0


def run_case(
    case: Case,
    folder: str | PathLike[str] | None = None,
    *,
    team: Team | None = None,
    fields: Mapping[str, FieldValues] | None = None,
    restart: bool = False,
    overwrite: bool = False,
    deadline: float | None = None,
    stop: StopFlag | None = None,
    progress: Progress | None = None,
) -> Summary:
    """Run a case and write its output. Every rank of the team calls this.

    Parameters
    ----------
    case : Case
    folder : path, optional
        In place of ``output.directory``.
    team : Team, optional
        The ranks to run on; by default all that were launched.
    fields : mapping, optional
        Initial fields in place of the case's, as for `Simulation.set_fields`. They are not used
        when going on from a checkpoint, and case.toml does not record them.
    restart : bool
        Go on from the folder's checkpoint, or from the beginning if it has none.
    overwrite : bool
        Replace the run that the folder holds.
    deadline : float, optional
        The value of ``time.monotonic()`` on rank 0 by which to have stopped with a checkpoint.
    stop : StopFlag, optional
        Lets a signal handler or a thread on any rank stop the run.
    progress : Progress, optional
        Rank 0's display; by default none.

    Raises
    ------
    InputError
        If the case cannot start in this folder. Nothing has been changed.
    RunError
        If the scheme fails or the output cannot be written.
    """
    _require_case(case)
    ranks = team or world()
    path = Path(case.output.directory if folder is None else folder)
    display = progress if progress and ranks.is_root else Progress()

    with ExitStack() as cleanup:

        def claim_and_plan() -> Start:
            cleanup.enter_context(claimed(path))
            with disk.writing(path):
                return plan_start(case, path, restart=restart, overwrite=overwrite)

        start = ranks.from_root(claim_and_plan)
        simulation = _simulation_at(start, case, ranks, fields)
        ranks.from_root(lambda: require_output_fits(case, ranks.size, path, start))
        first_step, first_entropy = simulation.step, Entropy.of(simulation)
        if start.checkpoint:
            display.say(f"Going on from step {first_step:,}, t = {simulation.time:.6g}.")
        elif restart:
            display.say(_from_the_beginning(path, start.snapshots_found))
        for warning in cfl_warnings(case):
            display.say(warning)
        recorder = Recorder(simulation, path, start)
        cleanup.callback(display.close)
        loop = Loop(recorder, display, stop or StopFlag(), deadline)
        stopped_by = loop.run()
    steps = simulation.step - first_step
    warnings = (*cfl_warnings(case), *entropy_warnings(case, first_entropy, Entropy.of(simulation)))
    snapshots = recorder.snapshots.count
    return Summary(simulation, path, steps, loop.seconds, snapshots, stopped_by, warnings)


def _require_case(case: object) -> None:
    if not isinstance(case, Case):
        raise InputError(
            f"run_case needs a Case, not a {type(case).__name__}. Make one with load_case, as in "
            'run_case(load_case("sod")).'
        )


def _from_the_beginning(folder: Path, snapshots: int) -> str:
    replacing = f", and replacing {snapshots:,} snapshot{'s' * (snapshots != 1)}" * bool(snapshots)
    return f"No checkpoint in {folder}: starting from the beginning{replacing}."


def _simulation_at(
    start: Start, case: Case, team: Team, fields: Mapping[str, FieldValues] | None
) -> Simulation:
    checkpoint = start.checkpoint
    simulation = Simulation(case, team, network=start.network, initialise=checkpoint is None)
    if checkpoint:
        with team.together():
            checkpoint.read_into(simulation.conserved(), simulation.block.slices)
        simulation.restore(checkpoint.progress)
    elif fields:
        simulation.set_fields(**fields)
    return simulation
