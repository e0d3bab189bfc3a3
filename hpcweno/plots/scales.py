"""How a field's values become colours, or the range of a graph."""

from hpcweno.plots.maps import Scale
from hpcweno.plots.options import Interval, PlotOptions
from hpcweno.plots.style import quantity_label

# Shocks are far steeper than all else; a square-root scale that saturates lets the weak waves show.
_SCHLIEREN_SATURATION = 0.5
_LINE_MARGIN = 0.05
# What matters first about these is their sign.
_SIGNED = ("divergence", "q_criterion", "vorticity_x", "vorticity_y", "vorticity_z")


def colour_scale(
    field: str, dimensions: int, limits: Interval, options: PlotOptions, label: str = ""
) -> Scale:
    """Return the scale for the maps of a field whose values span `limits`."""
    low, high = limits
    scale = Scale(label or quantity_label(field), limits)
    signed = field in _SIGNED or (field == "vorticity" and dimensions == 2)
    if options.schlieren or field == "schlieren":
        label = f"|∇ {scale.label}|" if options.schlieren else scale.label
        scale = Scale(label, (0.0, _SCHLIEREN_SATURATION * high), "gray_r", "sqrt", clipped="max")
    elif signed and not options.log:
        scale = Scale(scale.label, (min(low, -high), max(high, -low)), "RdBu_r")
    if options.log:
        scale = scale._replace(limits=limits, stretch="log", clipped="neither")
    if options.range is not None:
        scale = scale._replace(limits=options.range, clipped="both")
    return scale._replace(
        colormap=options.colormap or scale.colormap,
        contours=options.levels if options.contours else 0,
    )


def with_margin(limits: Interval, log: bool) -> Interval:
    """Return the range of a graph whose values span `limits`."""
    low, high = limits
    if log:
        factor = (high / low) ** _LINE_MARGIN
        return low / factor, high * factor
    return low - _LINE_MARGIN * (high - low), high + _LINE_MARGIN * (high - low)
