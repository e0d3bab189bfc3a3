"""Where the ensemble in a folder stands, for `info` and for job scripts."""

from pathlib import Path

from hpcweno.ensemble import renewal, statistics
from hpcweno.ensemble.definition import read_definition
from hpcweno.ensemble.outcomes import Status, end_alike, read_outcomes


def describe_ensemble(folder: Path) -> dict[str, object]:
    """Count the members by status, their steps, and their snapshots that the statistics hold."""
    definition = read_definition(folder)
    outcomes = read_outcomes(folder, definition.ensemble.size)
    statuses = [outcome.status for outcome in outcomes.values()]
    workplace = renewal.workplace(folder)
    averages = definition.has_statistics and end_alike(outcomes)
    held = statistics.members_held(workplace, outcomes) if averages else []
    averaged = sum(held)
    all_ran = all(outcome.is_final for outcome in outcomes.values())
    all_averaged = averaged == len(held) * statuses.count(Status.FINISHED)
    return {
        "kind": "ensemble",
        "name": definition.ensemble.case.name,
        "members": len(outcomes),
        **{f"members_{each}": statuses.count(each) for each in Status if each != Status.RUNNING},
        "members_averaged": min(held, default=0),
        "steps": sum(outcome.step for outcome in outcomes.values()),
        "snapshots_averaged": averaged,
        "finished": all_ran and all_averaged and workplace == folder,
    }
