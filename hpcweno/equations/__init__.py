"""The conservation laws: their variables, conversions, units and kernels."""

from hpcweno.case import Case
from hpcweno.equations.base import Array, Equation, Fields, Units, Variable


def equation_for(case: Case) -> Equation:
    equation: Equation = case.law(case)
    return equation


__all__ = ["Array", "Equation", "Fields", "Units", "Variable", "equation_for"]
