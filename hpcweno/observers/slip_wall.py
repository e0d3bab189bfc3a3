"""A warning that a viscous gas slips along a side that is called a wall."""

from hpcweno.case import AXES, Case, Prescribed
from hpcweno.case.values import spelling
from hpcweno.observers.base import Observer


class SlipWallWarning(Observer):
    """The word "wall" means a slip wall, but whoever writes it for a viscous gas may not."""

    @classmethod
    def case_warnings(cls, case: Case) -> list[str]:
        if "viscosity" not in case.parts:
            return []
        keys = [f"boundary.{axis}" for axis in AXES[: case.grid.dimensions]]
        warnings = []
        if named := [key for key in keys if _says_wall(case.as_written(key))]:
            warnings.append(
                f'Warning: "wall" in {" and ".join(named)} is a slip wall, although the gas is '
                'viscous. Write "no-slip" if the gas should stick to it, or "reflecting" if it '
                "should slip."
            )
        if by_formula := [key for axis, key in enumerate(keys) if _has_wall_formula(case, axis)]:
            warnings.append(
                f"Warning: the formula wall in {' and '.join(by_formula)} makes a slip wall, "
                'although the gas is viscous. Write { where = FORMULA, then = "no-slip", else = '
                '{ the fields } } if the gas should stick to it, or "reflecting" there if it '
                "should slip."
            )
        return warnings


def _says_wall(side: object) -> bool:
    if isinstance(side, dict):
        side = [side.get(key) for key in ("kind", "then", "else")]
    if isinstance(side, list):
        return any(map(_says_wall, side))
    return isinstance(side, str) and spelling(side) == "wall"


def _has_wall_formula(case: Case, axis: int) -> bool:
    pieces = (piece for side in (0, 1) for piece, _ in case.boundary.keys(axis, side).pieces())
    return any(isinstance(piece, Prescribed) and piece.wall for piece in pieces)
