"""The `plot` command as a function."""

import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from hpcweno.case import AXES
from hpcweno.errors import InputError
from hpcweno.files import Run, Snapshot, open_run
from hpcweno.plots.files import FILM_SUFFIXES, PICTURE_SUFFIXES, save_film, save_picture
from hpcweno.plots.history import draw_history
from hpcweno.plots.options import PlotOptions
from hpcweno.plots.scenes import Frame, Scene
from hpcweno.plots.style import house_style, new_figure


def plot(
    paths: str | os.PathLike[str] | Sequence[str | os.PathLike[str]],
    output: str | os.PathLike[str] | None = None,
    options: PlotOptions | None = None,
) -> Path:
    """Draw one or more runs into a picture or a film.

    Parameters
    ----------
    paths
        One or several output folders, snapshots or series files.
    output
        The file to write. Its suffix gives the format; ``.gif`` and ``.mp4`` make a film.
        Default: a PNG beside the first run's snapshots, named after what it shows.
    options
        What to draw. Default: the last snapshot.

    Returns
    -------
    Path
        The file written.
    """
    options = options or PlotOptions()
    listed = [paths] if isinstance(paths, str | os.PathLike) else paths
    names = [os.fspath(path) for path in listed]
    if not names:
        raise InputError("give the path of at least one run to plot")
    target = None if output is None else Path(output)
    film = target is not None and _names_a_film(target)
    if film and (options.history or options.picks_snapshot):
        raise InputError("a film shows every snapshot: drop --history, --snapshot and --time")
    runs = [open_run(name) for name in names]
    frames = [] if options.history else _frames(runs, names, options, film)
    if frames:
        names = names[: len(frames[0])]
    if options.labels and len(options.labels) != len(names):
        raise InputError(f"give one --label for each of the {len(names)} runs, or none")

    with house_style():
        figure = new_figure()
        if options.history:
            draw_history(figure, runs, names, options)
            subject = "history"
        else:
            scene = Scene(frames, names, options)
            if target is not None and film:
                save_film(scene, target, options.dpi, options.fps)
                return target
            scene.draw(figure, frames[0])
            subject = scene.fields[0] if len(scene.fields) == 1 else "fields"
        target = target or _default_output(names, subject, options)
        save_picture(figure, target, options.dpi)
    return target


def _names_a_film(path: Path) -> bool:
    known = PICTURE_SUFFIXES + FILM_SUFFIXES
    if path.suffix.lower() not in known:
        raise InputError(f"{path}: the name of a picture or film ends in one of {' '.join(known)}")
    return path.suffix.lower() in FILM_SUFFIXES


def _frames(runs: list[Run], names: list[str], options: PlotOptions, film: bool) -> list[Frame]:
    if not film:
        return [[_chosen(run, name, options) for run, name in zip(runs, names, strict=True)]]
    if all(len(run) == 1 for run in runs):  # snapshots named one by one
        return [[run[0]] for run in sorted(runs, key=lambda run: float(run.times[0]))]
    return [[_nearest(run, time) for run in runs] for time in max(runs, key=len).times]


def _chosen(run: Run, name: str, options: PlotOptions) -> Snapshot:
    if options.time is not None:
        return _nearest(run, options.time)
    index = -1 if options.snapshot is None else options.snapshot
    if not -len(run) <= index < len(run):
        raise InputError(f"{name} has no snapshot {index}: they run from 0 to {len(run) - 1}")
    return run[index]


def _nearest(run: Run, time: float) -> Snapshot:
    return run[int(np.abs(run.times - time).argmin())]


def _default_output(names: list[str], subject: str, options: PlotOptions) -> Path:
    """Name a picture after what it shows, so that different pictures do not replace each other."""
    first = Path(names[0])
    words = [
        not first.is_dir() and first.stem,
        subject,
        options.schlieren and "schlieren",
        options.contours and "contours",
        options.slice and f"{AXES[options.slice.axis]}{options.slice.position:g}",
        options.snapshot is not None and f"snapshot{options.snapshot}",
        options.time is not None and f"t{options.time:g}",
        len(names) > 1 and "compared",
    ]
    folder = first if first.is_dir() else first.parent
    return folder / ("-".join(word for word in words if isinstance(word, str)) + ".png")
