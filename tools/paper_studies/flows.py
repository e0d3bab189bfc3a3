"""The four reconstructions on flows of two dimensions."""

from collections.abc import Mapping, Sequence

from hpcweno.case import Case
from hpcweno.plots.lines import Curve, Graph, draw_graphs
from hpcweno.plots.maps import MapGroup, Panel, Scale, draw_maps
from hpcweno.plots.options import Interval, Slice
from hpcweno.plots.sampling import cut_through
from hpcweno.plots.style import new_figure, value_range
from paper_studies.lab import Lab
from paper_studies.published import RECONSTRUCTIONS

# The paper's ranges of contour lines.
_RIEMANN12_SCALE = Scale("density", (0.52, 2.2), contours=30)
_RIEMANN3_SCALE = Scale("density", (0.1, 2.28), contours=30)
_CARBUNCLE_WINDOW = (0.22, 0.4)


def riemann12(lab: Lab) -> str:
    """The 2D Riemann problem, configuration 12."""
    case, panels = _solve_all(lab, "riemann12", lab.sizes.riemann)
    maps = _maps(lab, "riemann12", _title(case), panels, _RIEMANN12_SCALE)
    fine = lab.case("riemann12", "eno3", {"grid.cells": [lab.sizes.reference] * 2})
    reference = Panel(f"ENO3 on {lab.sizes.reference}²", lab.solve(fine), fine.grid.bounds)

    def profile(panel: Panel, source: Case, cut: Slice) -> Curve:
        values = cut_through(panel.values, source.grid.centres(0), cut)
        return Curve(panel.title, source.grid.centres(1), values, reference=source is fine)

    graphs = []
    for cut in (Slice(0, 0.89), Slice(0, 0.5)):
        curves = [*(profile(panel, case, cut) for panel in panels), profile(reference, fine, cut)]
        graphs.append(Graph(curves, "y", "density", title=str(cut)))
    figure = new_figure()
    draw_graphs(figure, graphs, _title(case))
    return f"{maps}\n\n{lab.picture(figure, 'riemann12-slices')}"


def riemann3(lab: Lab) -> str:
    """The 2D Riemann problem, configuration 3."""
    pictures = []
    close_ups = []
    for dissipation in ("roe", "rusanov"):
        settings = {"scheme.dissipation": dissipation}
        case, panels = _solve_all(lab, "riemann3", lab.sizes.riemann, settings)
        words = dissipation.capitalize()
        title = f"{_title(case)}, {words} dissipation"
        pictures.append(_maps(lab, f"riemann3-{dissipation}", title, panels, _RIEMANN3_SCALE))
        for key in ("sp-weno", "dsp-weno"):
            panel = panels[RECONSTRUCTIONS.index(key)]
            close_ups.append(panel._replace(title=f"{panel.title}, {words}"))
    name = "riemann3-carbuncle"
    pictures.append(_maps(lab, name, _title(case), close_ups, _RIEMANN3_SCALE, _CARBUNCLE_WINDOW))
    return "\n\n".join(pictures)


def kelvin_helmholtz(lab: Lab) -> str:
    """The Kelvin-Helmholtz instability."""
    pictures = []
    for cells in lab.sizes.kh:
        case, panels = _solve_all(lab, "kh256", cells)
        scale = Scale("density", value_range(panel.values for panel in panels))
        title = f"Kelvin-Helmholtz, {cells} × {cells} cells, t = {case.time.end:g}"
        pictures.append(_maps(lab, f"kelvin-helmholtz-{cells}", title, panels, scale))
    return "\n\n".join(pictures)


def _solve_all(
    lab: Lab, name: str, cells: int, settings: Mapping[str, object] = {}
) -> tuple[Case, list[Panel]]:
    panels = []
    for key in RECONSTRUCTIONS:
        case = lab.case(name, key, {"grid.cells": [cells, cells], **settings})
        density = lab.solve(case)
        panels.append(Panel(lab.label(case), density, case.grid.bounds))
    return case, panels


def _title(case: Case) -> str:
    return f"{case.name}, {' × '.join(map(str, case.grid.cells))} cells, t = {case.time.end:g}"


def _maps(
    lab: Lab,
    name: str,
    title: str,
    panels: Sequence[Panel],
    scale: Scale,
    window: Interval | None = None,
) -> str:
    figure = new_figure()
    draw_maps(figure, [MapGroup(panels, scale)], title, (window, window))
    return lab.picture(figure, name)
