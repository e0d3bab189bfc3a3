"""Carrying out the plan for a run's start: its simulation, its first words, and its folder."""

from collections.abc import Mapping

from hpcweno.amounts import counted
from hpcweno.files import case_copy
from hpcweno.files.folder import clear_run
from hpcweno.observers import case_warnings
from hpcweno.parallel import Team
from hpcweno.run import given_fields
from hpcweno.run.progress import Progress
from hpcweno.run.start import StartPlan
from hpcweno.solver import Simulation
from hpcweno.solver.initial import FieldValues


def simulation_at(
    start: StartPlan, team: Team, fields: Mapping[str, FieldValues] | None
) -> Simulation:
    """Make the simulation in the state that the run starts from. Collective."""
    checkpoint = start.checkpoint
    simulation = Simulation(start.case, team, network=start.network, initialise=not checkpoint)
    if checkpoint:
        with team.together():
            checkpoint.read_into(simulation.conserved(), simulation.block.slices)
        simulation.restore(checkpoint.progress)
    elif fields:
        given_fields.set_and_stage(simulation, fields, start.folder)
    elif start.keeps_initial:
        given_fields.set_stored(simulation, start.folder)
    return simulation


def announce(start: StartPlan, display: Progress) -> None:
    """Say where a restart begins, and what is doubtful in the case."""
    if start.checkpoint:
        display.say(
            f"Going on from step {start.checkpoint.step:,}, t = {start.checkpoint.time:.6g}."
        )
    elif start.restart:
        found = start.snapshots_found
        replacing = f", and replacing {counted(found, 'snapshot')}" if found else ""
        display.say(f"No checkpoint in {start.folder}: starting from the beginning{replacing}.")
    if start.kept_settings:
        display.say(f"Keeping what the run began with: {', '.join(start.kept_settings)}.")
    for warning in case_warnings(start.case):
        display.say(warning)


def prepare_folder(start: StartPlan, simulation: Simulation, display: Progress) -> None:
    """Clear the folder unless the run goes on, and write the case into it. For one rank only."""
    folder, case, network = start.folder, simulation.case, simulation.network
    if start.restart:
        for path in case_copy.set_edits_aside(folder, case, network):
            display.say(f"A file of the run has been edited, and is kept as {path}.")
    if not start.checkpoint:
        clear_run(folder, keep_initial=start.keeps_initial)
        given_fields.adopt_staged(folder)
    case_copy.write_case(folder, case, network)
