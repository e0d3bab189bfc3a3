"""The numbers of a line plot, as a CSV file."""

import csv
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from hpcweno.equations import Array
from hpcweno.files.spreadsheets import text_cell
from hpcweno.plots.destination import replacing
from hpcweno.plots.lines import Curve, Graph

TABLE_SUFFIX = ".csv"


def save_table(graphs: Sequence[Graph], path: Path) -> None:
    """Write a column for each curve of graphs that share their x axis, to the last digit.

    There is a row for each position that any curve has; a curve without it leaves its cell empty.
    """
    first = graphs[0]
    columns = [(graph, curve) for graph in graphs for curve in graph.curves]
    columns.sort(key=lambda column: column[1].reference)
    positions = np.unique(np.concatenate([curve.positions for _, curve in columns]))
    if first.x_range is not None:
        positions = positions[(first.x_range[0] <= positions) & (positions <= first.x_range[1])]
    cells = [_values_at(curve, positions) for _, curve in columns]
    with replacing(path) as partial, partial.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        headings = [first.x_name or first.x_label, *(_heading(*pair) for pair in columns)]
        writer.writerow(map(text_cell, headings))
        writer.writerows(zip(positions.tolist(), *cells, strict=True))


def _values_at(curve: Curve, positions: Array) -> list[float | None]:
    known = dict(zip(curve.positions.tolist(), curve.values.tolist(), strict=True))
    return [known.get(position) for position in positions.tolist()]


def _heading(graph: Graph, curve: Curve) -> str:
    name = graph.y_name or graph.y_label
    if not curve.reference and sum(not other.reference for other in graph.curves) == 1:
        return name
    # Without commas or special signs, so that the simplest reader can split the header.
    return f"{name} ({curve.label.replace(',', ';').replace('×', 'x')})"
