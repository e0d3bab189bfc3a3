"""The `plot` and `spectrum` commands as functions."""

import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from hpcweno.analysis.spectra import KINETIC_ENERGY, spectrum, spectrum_name
from hpcweno.case import AXES
from hpcweno.errors import InputError
from hpcweno.files import Run, Sampled, Snapshot, is_sampled, open_run, open_snapshots
from hpcweno.plots.captions import captions
from hpcweno.plots.files import (
    FILM_SUFFIXES,
    PICTURE_SUFFIXES,
    TABLE_SUFFIX,
    check_destination,
    save_film,
    save_picture,
    save_table,
)
from hpcweno.plots.history import record_graphs
from hpcweno.plots.lines import Curve, Graph, draw_graphs
from hpcweno.plots.options import PlotOptions
from hpcweno.plots.scenes import Scene
from hpcweno.plots.style import house_style, new_figure, quantity_label, value_range
from hpcweno.plots.views import film, open_views, still, view_of

Source = str | os.PathLike[str] | Run | Snapshot | Sampled

# Fainter shells, down to the square of round-off, would squeeze all else. A table keeps them.
_FAINTEST = 1e-12


def plot(
    paths: Source | Sequence[Source],
    output: str | os.PathLike[str] | None = None,
    options: PlotOptions | None = None,
) -> Path:
    """Draw one or more runs into a picture or a film, or write the numbers of their lines.

    Parameters
    ----------
    paths
        One or several output folders, or snapshot, series, slice or profile files. What
        `open_run`, `open_snapshot` and `open_sampled` return stands for its path.
    output
        The file to write. Its suffix gives the format: ``.gif`` and ``.mp4`` make a film, and
        ``.csv`` a table. Default: a PNG beside the first run's snapshots, named after what it
        shows.
    options
        What to draw. Default: the last snapshot.

    Returns
    -------
    Path
        The file written.
    """
    options = options or PlotOptions()
    names = source_names(paths)
    target = None if output is None else Path(output)
    if target is not None:
        check_output(target, (*PICTURE_SUFFIXES, *FILM_SUFFIXES, TABLE_SUFFIX), options.overwrite)
    with house_style():
        if target is not None and target.suffix.lower() in FILM_SUFFIXES:
            return _plot_film(names, target, options)
        check_labels(names, options)
        if options.record:
            graphs, title = record_graphs([open_run(name) for name in names], names, options)
            target = target or default_output(names, options.record, options)
            save_graphs(graphs, title, target, options.dpi)
            return target
        return _plot_still(names, target, options)


def source_names(sources: object) -> list[str]:
    """Return the path of each of one or several things to draw."""
    if isinstance(sources, str | Run | Snapshot | Sampled) or not isinstance(sources, Iterable):
        return [_source_name(sources)]
    names = [_source_name(each) for each in sources]
    if not names:
        raise InputError("give the path of at least one run to plot")
    return names


def _source_name(source: object) -> str:
    if isinstance(source, Snapshot) and source.file.kind == "series":
        raise InputError(f"to draw one time of {source.path}, give its path and the option time")
    path = source.path if isinstance(source, Run | Snapshot | Sampled) else source
    if not isinstance(path, str | os.PathLike):
        raise InputError(
            f"a plot is drawn from a run's files, not from a {type(source).__name__}: give their "
            "path, such as the folder of what run_case returns"
        )
    return str(os.fspath(path))


def check_output(path: Path, suffixes: Sequence[str], overwrite: bool) -> None:
    """Raise an error if a file's name is of no known format, or the file may not be replaced."""
    if path.suffix.lower() not in suffixes:
        raise InputError(f"{path}: the name of the output ends in one of {' '.join(suffixes)}")
    check_destination(path, overwrite)


def save_graphs(graphs: Sequence[Graph], title: str, path: Path, dpi: int) -> None:
    """Save graphs as a picture or as a table, whichever the name says."""
    if path.suffix.lower() == TABLE_SUFFIX:
        save_table(graphs, path)
    else:
        figure = new_figure()
        draw_graphs(figure, graphs, title)
        save_picture(figure, path, dpi)


def _plot_still(names: list[str], target: Path | None, options: PlotOptions) -> Path:
    frame, origins = still([open_views(name) for name in names], names, options)
    _refuse_sampled_numbers(names[0], view_of(frame[0]).fields, options)
    labels = [options.labels[k] for k in origins if options.labels]
    scene = Scene([frame], [names[k] for k in origins], replace(options, labels=labels))
    subject = scene.fields[0] if len(scene.fields) == 1 else "fields"
    target = target or default_output(names, subject, options)
    if target.suffix.lower() == TABLE_SUFFIX:
        save_table(scene.table(frame), target)
    else:
        figure = new_figure()
        scene.draw(figure, frame)
        save_picture(figure, target, options.dpi)
    return target


def _refuse_sampled_numbers(name: str, fields: Sequence[str], options: PlotOptions) -> None:
    for field in options.fields:
        if (
            field.lower() not in map(str.lower, fields)
            and Path(name).is_dir()
            and field in open_run(name).samples
        ):
            raise InputError(f"{field} is one of the samples of {name}, not a field: add --samples")


def _plot_film(names: list[str], target: Path, options: PlotOptions) -> Path:
    if options.record or options.picks_snapshot:
        raise InputError(
            "a film shows every snapshot: drop --history, --samples, --snapshot and --time"
        )
    frames = film([open_views(name) for name in names])
    names = names[: len(frames[0])]
    check_labels(names, options)
    save_film(Scene(frames, names, options), target, options.dpi, options.fps)
    return target


def check_labels(names: Sequence[str], options: PlotOptions) -> None:
    """Raise an error if labels are given, but not one for each run."""
    if options.labels and len(options.labels) != len(names):
        raise InputError(f"give one --label for each of the {len(names)} runs, or none")


def default_output(names: Sequence[str], subject: str, options: PlotOptions) -> Path:
    """Name a picture after what it shows, so that different pictures do not replace each other."""
    words = [subject]
    words += [look for look in ("schlieren", "contours", "mirror") if getattr(options, look)]
    words += [f"{AXES[one.axis]}{one.position:g}" for one in options.slices]
    words += [f"snapshot{index}" for index in options.snapshots]
    words += [f"t{time:g}" for time in options.times]
    if len(names) > 1:
        words.append("compared")
    source = Path(names[0])
    folder, words = (source, words) if source.is_dir() else (source.parent, [source.stem, *words])
    # A profile's field is a formula, which may hold a slash.
    path = folder / (re.sub(r"[^\w.+-]+", "_", "-".join(words))[:200] + ".png")
    check_destination(path, options.overwrite)
    return path


def plot_spectra(
    paths: Source | Sequence[Source],
    output: str | os.PathLike[str] | None,
    options: PlotOptions,
) -> Path:
    """Draw the spectra of runs, or write them to a ``.csv`` file. Returns the file written."""
    names = source_names(paths)
    check_labels(names, options)
    if name := next(filter(is_sampled, names), None):
        raise InputError(
            f"a spectrum needs a whole snapshot, and {name} is a slice or a profile: name the "
            "run's folder"
        )
    runs = [open_snapshots(name) for name in names]
    snapshots, origins = still(runs, names, options)
    case = runs[0].case
    fields = [spectrum_name(case, field) for field in options.fields] or [spectrum_name(case, None)]
    subject = f"spectrum-{fields[0]}" if len(fields) == 1 else "spectra"
    target = default_output(names, subject, options) if output is None else Path(output)
    check_output(target, (*PICTURE_SUFFIXES, TABLE_SUFFIX), options.overwrite)

    title, labels = captions(
        [snapshot.case for snapshot in snapshots],
        [names[k] for k in origins],
        [options.labels[k] for k in origins if options.labels],
        [snapshot.time for snapshot in snapshots],
        varies=[snapshot.varies for snapshot in snapshots],
    )
    graphs = []
    for field in dict.fromkeys(fields):
        pairs = zip(labels, snapshots, strict=True)
        curves = [Curve(label, *spectrum(snapshot, field)) for label, snapshot in pairs]
        graph = Graph(curves, "wavenumber", _shell_label(field), y_name=field)
        graphs.append(graph if target.suffix.lower() == TABLE_SUFFIX else _logarithmic(graph))
    with house_style():
        save_graphs(graphs, title if options.title is None else options.title, target, options.dpi)
    return target


def _shell_label(field: str) -> str:
    squared = "" if field == KINETIC_ENERGY else "²"
    return f"{quantity_label(field)}{squared} in each shell"


def _logarithmic(graph: Graph) -> Graph:
    """Put a graph on logarithmic axes, which have no place for the mean."""
    curves = [Curve(curve.label, curve.positions[1:], curve.values[1:]) for curve in graph.curves]
    low, high = value_range((curve.values for curve in curves), log=True)
    y_range = (max(low, _FAINTEST * high) / 2, 2 * high)
    return graph._replace(curves=curves, y_range=y_range, x_log=True, y_log=True)
