"""From snapshots and options to a drawn figure."""

from collections.abc import Iterator, Sequence
from itertools import chain

import matplotlib
import numpy as np
from matplotlib.figure import Figure

from hpcweno.analysis.derived import field_names, match_name
from hpcweno.case import AXES
from hpcweno.equations import Array
from hpcweno.errors import InputError
from hpcweno.files import Snapshot
from hpcweno.plots.captions import captions
from hpcweno.plots.lines import Curve, Graph, draw_graphs
from hpcweno.plots.maps import MapGroup, Panel, Scale, draw_maps
from hpcweno.plots.options import Interval, PlotOptions
from hpcweno.plots.sampling import check_overlap, exact_line, sample_line, sample_map
from hpcweno.plots.style import quantity_label, value_range

# The snapshots that are shown together, one from each run.
Frame = Sequence[Snapshot]

# Shocks are far steeper than all else; a square-root scale that saturates lets the weak waves show.
_SCHLIEREN_SATURATION = 0.5
_LINE_MARGIN = 0.05


class Scene:
    """Draws frames as lines or maps, on scales that suit all of them."""

    def __init__(self, frames: Sequence[Frame], names: Sequence[str], options: PlotOptions) -> None:
        self.frames = frames
        self._names = names
        self._options = options
        cases = [snapshot.case for snapshot in chain.from_iterable(frames)]
        dimensions = {case.grid.dimensions for case in cases}
        _check_options_fit(dimensions, options)
        self._as_maps = dimensions == {2} and options.slice is None
        asked = options.fields or (cases[0].fields[:1] if dimensions == {2} else cases[0].fields)
        for case in cases:
            self.fields = [match_name(name, field_names(case), case.name) for name in asked]
            if window := self._line_window():
                check_overlap(case, self._line_axis(), *window)
        self._limits = {
            field: options.range or value_range(self._all_values(field), options.log)
            for field in self.fields
        }

    def draw(self, figure: Figure, frame: Frame) -> None:
        """Draw one frame on an empty figure."""
        options = self._options
        cases, times = [shot.case for shot in frame], [shot.time for shot in frame]
        title, labels = captions(cases, self._names, options.labels, times)
        if options.slice is not None:
            title = ", ".join(filter(None, [title, str(options.slice)]))
        if options.title is not None:
            title = options.title
        if self._as_maps:
            groups = [
                MapGroup(self._panels(frame, field, labels), self._scale(field))
                for field in self.fields
            ]
            draw_maps(figure, groups, title, (options.xlim, options.ylim))
        else:
            draw_graphs(figure, [self._graph(frame, name, labels) for name in self.fields], title)

    def _all_values(self, field: str) -> Iterator[Array]:
        """Read the frames one at a time, so that a long film needs no more memory than a still."""
        for frame in self.frames:
            if self._as_maps:
                yield from (panel.values for panel in self._panels(frame, field, self._names))
            else:
                curves = self._curves(frame, field, self._names)
                yield from (curve.within(self._line_window()).values for curve in curves)

    def _panels(self, frame: Frame, field: str, labels: Sequence[str]) -> list[Panel]:
        window = (self._options.xlim, self._options.ylim)
        return [
            sample_map(snapshot, field, label, window, self._options.schlieren)
            for snapshot, label in zip(frame, labels, strict=True)
        ]

    def _scale(self, field: str) -> Scale:
        options = self._options
        low, high = self._limits[field]
        scale = Scale(quantity_label(field), (low, high))
        if options.schlieren:
            limits = (0.0, _SCHLIEREN_SATURATION * high)
            scale = Scale(f"|∇ {scale.label}|", limits, "gray_r", "sqrt", clipped="max")
        elif field == "vorticity" and not options.log:
            scale = Scale(scale.label, (min(low, -high), max(high, -low)), "RdBu_r")
        if options.log:
            scale = scale._replace(limits=(low, high), stretch="log", clipped="neither")
        if options.range is not None:
            scale = scale._replace(limits=options.range, clipped="both")
        return scale._replace(
            colormap=options.colormap or scale.colormap,
            contours=options.levels if options.contours else 0,
        )

    def _curves(self, frame: Frame, field: str, labels: Sequence[str]) -> list[Curve]:
        cut = self._options.slice
        curves = [
            sample_line(snapshot, field, label or "computed", cut)
            for snapshot, label in zip(frame, labels, strict=True)
        ]
        for snapshot in frame:
            exact = exact_line(snapshot, field, cut)
            if exact and not any(np.array_equal(exact.values, seen.values) for seen in curves):
                curves.append(exact)
        return curves

    def _graph(self, frame: Frame, field: str, labels: Sequence[str]) -> Graph:
        options = self._options
        return Graph(
            self._curves(frame, field, labels),
            AXES[self._line_axis()],
            quantity_label(field),
            self._line_window(),
            options.range or _with_margin(self._limits[field], options.log),
            y_log=options.log,
        )

    def _line_axis(self) -> int:
        return 0 if self._options.slice is None else 1 - self._options.slice.axis

    def _line_window(self) -> Interval | None:
        return (self._options.xlim, self._options.ylim)[self._line_axis()]


def _with_margin(limits: Interval, log: bool) -> Interval:
    low, high = limits
    if log:
        factor = (high / low) ** _LINE_MARGIN
        return low / factor, high * factor
    return low - _LINE_MARGIN * (high - low), high + _LINE_MARGIN * (high - low)


def _check_options_fit(dimensions: set[int], options: PlotOptions) -> None:
    if len(dimensions) > 1:
        raise InputError("runs of one and of two dimensions cannot share a picture")
    if dimensions == {1} and options.slice is not None:
        raise InputError("--slice needs a run of two dimensions")
    if dimensions == {1} or options.slice is not None:
        options.refuse_map_options()
        shown = 0 if options.slice is None else 1 - options.slice.axis
        if (options.xlim, options.ylim)[1 - shown] is not None:
            raise InputError(
                f"these lines run along {AXES[shown]}, so --{AXES[1 - shown]}lim has no meaning; "
                "--range limits the values"
            )
    if options.colormap is not None and options.colormap not in matplotlib.colormaps:
        raise InputError(
            f"matplotlib has no colour map {options.colormap!r}; try viridis, magma or cividis"
        )
