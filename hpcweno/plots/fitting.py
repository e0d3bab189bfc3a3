"""Whether the options fit the runs, and which line or plane they then show."""

from collections.abc import Sequence

import matplotlib

from hpcweno.case import AXES
from hpcweno.errors import InputError
from hpcweno.plots.options import Cut, PlotOptions, Slice
from hpcweno.plots.views import View


def cuts_for(view: View, options: PlotOptions) -> list[Cut]:
    """Return the cuts to show. Of three dimensions, the default is the middle plane in z."""
    if len(view.axes) == 3 and not options.slices:
        return [(Slice(2, sum(view.case.grid.bounds[2]) / 2),)]
    return options.cuts


def shown_axes(views: Sequence[View], options: PlotOptions) -> list[int]:
    """Return the one or two axes of the picture, or raise an error if an option cannot be met."""
    if len({view.axes for view in views}) > 1:
        raise InputError("runs with different dimensions or axes cannot share a picture")
    view = views[0]
    if options.slices and len(view.axes) == 1:
        raise InputError("--slice needs a run of two dimensions or three")
    for one in options.slices:
        if one.axis not in view.axes:
            forms = " or ".join(f"{AXES[axis]}=NUMBER" for axis in view.axes)
            raise InputError(f"there is no {AXES[one.axis]} here: --slice takes {forms}")
    axes = view.axes_left(cuts_for(view, options)[0])
    if not axes:
        raise InputError(f"slices across {_listed(view.axes)} leave only a point: drop one")
    if len(axes) == 1:
        options.refuse_map_options()
    for axis, window in enumerate(options.windows):
        if window is not None and axis not in axes:
            subject = "lines run" if len(axes) == 1 else "maps lie"
            raise InputError(
                f"these {subject} along {_listed(axes)}, so --{AXES[axis]}lim has no meaning; "
                "--range limits the values"
            )
    if options.colormap is not None and options.colormap not in matplotlib.colormaps:
        raise InputError(
            f"matplotlib has no colour map {options.colormap!r}; try viridis, magma or cividis"
        )
    return axes


def _listed(axes: Sequence[int]) -> str:
    return " and ".join(AXES[axis] for axis in axes)
