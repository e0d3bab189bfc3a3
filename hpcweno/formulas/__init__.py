"""The formula language of case files: functions of position, time and the fields."""

from hpcweno.formulas.formula import AXES, Formula, cellwise
from hpcweno.formulas.parameters import define_parameters, refuse_unused
from hpcweno.formulas.scope import Scope

__all__ = ["AXES", "Formula", "Scope", "cellwise", "define_parameters", "refuse_unused"]
