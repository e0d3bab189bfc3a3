"""Case files: what to solve, on which grid, with which scheme."""

from hpcweno.case import values
from hpcweno.case.grid import Grid
from hpcweno.case.keys import Key, Table, TableReader, key
from hpcweno.case.loading import builtin_cases, builtin_text, load_builtin, load_case, parse_case
from hpcweno.case.model import Case
from hpcweno.case.overrides import parse_override
from hpcweno.case.sides import MixedKeys, Prescribed, Side, SideKeys, require_gas
from hpcweno.formulas import AXES, Formula
from hpcweno.messages import Faults, format_cells

__all__ = [
    "AXES",
    "Case",
    "Faults",
    "Formula",
    "Grid",
    "Key",
    "MixedKeys",
    "Prescribed",
    "Side",
    "SideKeys",
    "Table",
    "TableReader",
    "builtin_cases",
    "builtin_text",
    "format_cells",
    "key",
    "load_builtin",
    "load_case",
    "parse_case",
    "parse_override",
    "require_gas",
    "values",
]
