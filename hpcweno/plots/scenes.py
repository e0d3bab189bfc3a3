"""From snapshots and options to a drawn figure."""

from collections.abc import Iterator, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from hpcweno.analysis.names import match_name
from hpcweno.case import AXES
from hpcweno.equations import Array
from hpcweno.errors import InputError
from hpcweno.files import Snapshot
from hpcweno.files.reading import refuse_variance
from hpcweno.plots.captions import captions
from hpcweno.plots.fitting import cuts_for, shown_axes
from hpcweno.plots.lines import Curve, Graph, draw_graphs
from hpcweno.plots.maps import MapGroup, Panel, draw_maps
from hpcweno.plots.options import Cut, PlotOptions
from hpcweno.plots.sampling import check_overlap, exact_line, sample_line, sample_map
from hpcweno.plots.scales import colour_scale, with_margin
from hpcweno.plots.style import quantity_label, value_range
from hpcweno.plots.views import View, view_of

# What is shown together: a snapshot for each name of the scene.
Frame = Sequence[Snapshot | View]


class _Section(NamedTuple):
    """One map, or one curve of each graph."""

    view: View
    cut: Cut
    label: str


class _Quantity(NamedTuple):
    """What shares a scale. A field's variance has other units than the field."""

    field: str
    is_variance: bool

    @property
    def label(self) -> str:
        return "variance of " * self.is_variance + quantity_label(self.field)

    def among(self, sections: Sequence[_Section]) -> list[_Section]:
        return [each for each in sections if _is_variance(each.view) == self.is_variance]


class Scene:
    """Draws frames as lines or maps, on scales that suit all of them."""

    def __init__(self, frames: Sequence[Frame], names: Sequence[str], options: PlotOptions) -> None:
        self.frames = frames
        self._names = names
        self._options = options
        viewed = [[view_of(snapshot) for snapshot in frame] for frame in frames]
        views = list(chain.from_iterable(viewed))
        self._axes = shown_axes(views, options)
        self._dimensions = max(len(view.axes) for view in views)
        self._windows = [options.windows[axis] for axis in self._axes]
        first = views[0]
        asked = options.fields or (first.stored if len(first.axes) == 1 else first.stored[:1])
        for view in views:
            matched = (match_name(name, view.fields, _owner(view)) for name in asked)
            self.fields = list(dict.fromkeys(matched))
            for field in self.fields:
                if field not in view.stored:
                    refuse_variance(view.statistic, field)
            for axis, window in zip(self._axes, self._windows, strict=True):
                if window is not None:
                    check_overlap(view.case, axis, *window)
        kinds = dict.fromkeys(map(_is_variance, views))
        if any(set(map(_is_variance, frame)) != set(kinds) for frame in viewed):
            raise InputError("a film cannot change between a variance and a flow")
        self._quantities = [_Quantity(field, kind) for field in self.fields for kind in kinds]
        self._limits = {
            quantity: options.range or value_range(self._all_values(quantity), options.log)
            for quantity in self._quantities
        }

    def draw(self, figure: Figure, frame: Frame) -> None:
        """Draw one frame on an empty figure."""
        title, sections = self._sections(frame)
        if self._options.title is not None:
            title = self._options.title
        if len(self._axes) == 1:
            draw_graphs(figure, [self._graph(sections, each) for each in self._quantities], title)
            return
        dimensions = sections[0].view.case.grid.dimensions
        groups = [
            MapGroup(
                self._panels(sections, each),
                colour_scale(each.field, dimensions, self._limits[each], self._options, each.label),
            )
            for each in self._quantities
        ]
        draw_maps(figure, groups, title, self._windows)

    def table(self, frame: Frame) -> list[Graph]:
        """Return the lines of a frame, with the exact solution at the same positions."""
        if len(self._axes) > 1:
            advice = "add a --slice, such as y=0.5"
            if self._dimensions == 3:
                advice = "give two slices, such as --slice y=0.5 --slice z=0.5"
            raise InputError(f"a .csv file holds lines, not maps: {advice}")
        _, sections = self._sections(frame)
        return [self._graph(sections, each, finely=False) for each in self._quantities]

    def _sections(self, frame: Frame) -> tuple[str, list[_Section]]:
        """Return a frame's title, and every cut through each of its snapshots."""
        views, chosen = [view_of(snapshot) for snapshot in frame], self._options.labels
        pairs = [(k, cut) for k, view in enumerate(views) for cut in cuts_for(view, self._options)]
        title, labels = captions(
            [views[k].case for k, _ in pairs],
            [self._names[k] for k, _ in pairs],
            [chosen[k] for k, _ in pairs if chosen],
            [views[k].time for k, _ in pairs],
            [_place(views[k], cut) for k, cut in pairs],
            [views[k].varies for k, _ in pairs],
        )
        labelled = zip(pairs, labels, strict=True)
        return title, [_Section(views[k], cut, label) for (k, cut), label in labelled]

    def _all_values(self, quantity: _Quantity) -> Iterator[Array]:
        """Read the frames one at a time, so that a long film needs no more memory than a still."""
        for frame in self.frames:
            _, sections = self._sections(frame)
            if len(self._axes) == 1:
                curves = _curves(quantity.among(sections), quantity.field, finely=True)
                yield from (curve.within(self._windows[0]).values for curve in curves)
            else:
                yield from (panel.values for panel in self._panels(sections, quantity))

    def _panels(self, sections: Sequence[_Section], quantity: _Quantity) -> list[Panel]:
        return [
            sample_map(view, quantity.field, label, self._windows, self._options.schlieren, cut)
            for view, cut, label in quantity.among(sections)
        ]

    def _graph(
        self, sections: Sequence[_Section], quantity: _Quantity, finely: bool = True
    ) -> Graph:
        options = self._options
        return Graph(
            _curves(quantity.among(sections), quantity.field, finely),
            AXES[self._axes[0]],
            quantity.label,
            self._windows[0],
            options.range or with_margin(self._limits[quantity], options.log),
            y_log=options.log,
            y_name="variance_of_" * quantity.is_variance + quantity.field,
        )


def _is_variance(view: View) -> bool:
    return view.statistic == "variance"


def _owner(view: View) -> str:
    if view.averaged or view.position:
        return f"this {'profile' if view.averaged else 'slice'} of {view.case.name}"
    return view.case.name


def _place(view: View, cut: Cut) -> str:
    words = [str(one) for one in sorted((*view.position, *cut))]
    others = [AXES[axis] for axis in range(view.case.grid.dimensions) if axis not in view.axes]
    if view.averaged and others:
        words.append(f"mean over {' and '.join(others)}")
    return ", ".join(words)


def _curves(sections: Sequence[_Section], field: str, finely: bool) -> list[Curve]:
    curves = [sample_line(view, field, label or "computed", cut) for view, cut, label in sections]
    references: dict[str, Curve] = {}
    for view, cut, label in sections:
        exact = exact_line(view, field, cut, finely)
        if exact and not any(np.array_equal(exact.values, r.values) for r in references.values()):
            references[label] = exact
    if len(references) > 1 and not finely:  # In a table they cannot be told apart by eye.
        return curves + [r._replace(label=f"exact, {key}") for key, r in references.items()]
    return curves + list(references.values())
