"""Describe a run or one of its files; with no path, this installation."""

import argparse
import json
import platform
from pathlib import Path

import h5py
import numpy as np

from hpcweno.ensemble import statistics
from hpcweno.ensemble.outcomes import Status, end_alike, read_outcome, read_outcomes
from hpcweno.ensemble.plan import read_definition
from hpcweno.errors import InputError
from hpcweno.files import Run, Sampled, Snapshot, names, open_run
from hpcweno.files.averages import Averages, averages_in
from hpcweno.files.checkpoints import Checkpoint
from hpcweno.files.stored import StoredFile
from hpcweno.kernels import vector_path
from hpcweno.parallel import describe_mpi
from hpcweno.version import __version__

Facts = dict[str, object]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "path",
        nargs="?",
        type=Path,
        metavar="PATH",
        help="an output folder, a snapshot, a series, a checkpoint, averages, a slice or a profile",
    )
    parser.add_argument("--json", action="store_true", help="print JSON, for scripts")


def execute(arguments: argparse.Namespace) -> int:
    """Print the facts."""
    try:
        facts = _facts_of(arguments.path) if arguments.path else _installation()
    except OSError as error:
        raise InputError(f"Cannot read {arguments.path}: {error.strerror}.") from None
    if arguments.json:
        print(json.dumps(facts, indent=2))
    else:
        facts.pop("snapshots_averaged", None)  # Job scripts measure progress by it.
        width = max(map(len, facts))
        for name, value in facts.items():
            if value not in (None, ""):
                print(f"{name.replace('_', ' '):<{width}}  {_printable(_words(value))}")
    return 0


def _installation() -> Facts:
    return {
        "hpcweno": __version__,
        "python": platform.python_version(),
        "numpy": np.__version__,
        "vector_path": vector_path(),
        "mpi": describe_mpi(),
        "h5py": h5py.version.version,
        "hdf5": h5py.version.hdf5_version,
        "parallel_hdf5": bool(h5py.get_config().mpi),
    }


def _facts_of(path: Path) -> Facts:
    facts: Facts = {"path": str(path)}
    if (path / names.ENSEMBLE).exists():
        return facts | describe_ensemble(path)
    if path.is_dir() and not names.holds_rank_files(path):
        return facts | _folder(path)
    if not path.is_dir():
        file = StoredFile(path)
        if file.kind == "checkpoint":
            return facts | _origin(file) | _checkpoint(Checkpoint(path))
        if file.kind in names.SAMPLED_KINDS:
            return facts | _sampled(Sampled(file))
        if file.kind == "averages":
            return facts | _origin(file) | {"fields": None} | _averages(Averages(file))
        if file.kind == "part":
            own = {name: file.attributes.get(name) for name in ("rank", "ranks", "time", "step")}
            return facts | _origin(file) | own
    return facts | _snapshots(open_run(path))


def _folder(folder: Path) -> Facts:
    entries = names.snapshot_entries(folder)
    checkpoint = folder / names.CHECKPOINT
    snapshots: Facts = _snapshots(open_run(folder)) if entries else {"snapshots": 0}
    if "statistic" in snapshots:  # It is not run, so it neither finishes nor fails.
        return snapshots
    return {
        **snapshots,
        "unmerged_snapshots": sum(path.is_dir() for path in dict(entries).values()),
        **_checkpoint(Checkpoint(checkpoint) if checkpoint.exists() else None),
        **(_averages(averages) if (averages := averages_in(folder)) else {}),
        "failed": (folder / names.LAST_GOOD).exists(),
        **({} if entries else _finished_member(folder)),
    }


def _finished_member(folder: Path) -> Facts:
    """Give what is still known of a member whose snapshots and checkpoint were removed."""
    outcome = read_outcome(folder)
    if outcome.status != Status.FINISHED:
        return {}
    ending = {"time": outcome.time, "step": outcome.step, "finished": True}
    return {**ending, **_samples(Run(folder, []))}


def _samples(run: Run) -> Facts:
    if not run.samples:
        return {}
    return {
        "samples": len(run.samples["step"]),
        "slices": list(run.slices) or None,
        "profiles": list(run.profiles) or None,
    }


def _averages(averages: Averages) -> Facts:
    window = {"averaged_from": averages.start, "averaged_until": averages.time}
    return {"averages": list(averages), **window}


def _sampled(sampled: Sampled) -> Facts:
    return {
        "description": sampled.case.description,
        sampled.kind: sampled.name,
        "axes": list(sampled.axes),
        **sampled.position,
        "cells": list(reversed(sampled.shape)),
        "fields": list(sampled.fields),
        "samples": len(sampled.times),
        "time": float(sampled.times[-1]) if len(sampled.times) else None,
    }


def _snapshots(run: Run) -> Facts:
    last = run[-1]
    return {
        **_origin(last.file),
        "precision": "single" if last.dtype == np.float32 else "double",  # of the files
        **({"solved_in": "single precision"} if last.case.scheme.precision == "single" else {}),
        "snapshots": len(run),
        "first_time": run[0].time,
        "time": last.time,
        **(_statistic(last) if last.statistic else {"step": last.step}),
        **_samples(run),
    }


def _statistic(snapshot: Snapshot) -> Facts:
    is_mixed = any(snapshot.varies(f"scheme.{key}") for key in ("reconstruction", "flux"))
    attributes = snapshot.file.attributes
    return {
        "statistic": snapshot.statistic,
        "members": attributes.get("members"),
        "varied": str(attributes.get("varied", "")).split() or None,
        **({"reconstruction": None, "flux": None} if is_mixed else {}),
    }


def _origin(file: StoredFile) -> Facts:
    case = file.case
    digest = file.attribute("network_sha256", str)
    stretched = list(case.grid.stretch.written()) if case.grid.stretch else []
    return {
        "description": case.description,
        "equation": case.equation.kind,
        "cells": list(case.grid.cells),
        **({"geometry": case.grid.geometry} if case.geometry.hoops else {}),
        **({"stretched": stretched} if stretched else {}),
        **({"bodies": list(case.bodies)} if case.bodies else {}),
        **({"gases": list(case.gases)} if case.gases else {}),
        "fields": list(case.fields),
        "reconstruction": case.scheme.reconstruction,
        "flux": case.scheme.flux,
        "network": case.scheme.network if digest else None,
        "network_sha256": digest or None,
        "written_by": f"hpcweno {file.attribute('hpcweno_version', str)}",
        "format_version": file.version,
        "end": case.time.end,
    }


def _checkpoint(checkpoint: Checkpoint | None) -> Facts:
    if checkpoint is None:
        return {"checkpoint_step": None, "checkpoint_time": None, "finished": False}
    return {
        "checkpoint_step": checkpoint.step,
        "checkpoint_time": checkpoint.time,
        "finished": checkpoint.is_last,
        **{name: value for name, value in checkpoint.progress.items() if name == "residual"},
    }


def _printable(text: str) -> str:
    """Spell out control characters: a file from elsewhere must not command the terminal."""
    return "".join(each if each.isprintable() else repr(each)[1:-1] for each in text)


def _words(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list):
        return (" x " if isinstance(value[0], int) else ", ").join(map(str, value))
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def describe_ensemble(folder: Path) -> dict[str, object]:
    """Count the members by status, their steps, and their snapshots that the statistics hold."""
    definition = read_definition(folder)
    outcomes = read_outcomes(folder, definition.ensemble.size)
    statuses = [outcome.status for outcome in outcomes.values()]
    workplace = statistics.workplace(folder)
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
