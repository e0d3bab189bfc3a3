"""Warnings of sides that may not do what their names suggest."""

from hpcweno.case import AXES, Case, Prescribed, SideKeys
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
        if named := [key for key in keys if _says("wall", case.as_written(key))]:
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


class LooseOutflowWarning(Observer):
    """An outflow without a pressure anchors nothing."""

    @classmethod
    def case_warnings(cls, case: Case) -> list[str]:
        gravity, warnings = getattr(case.parts.get("gravity"), "acceleration", None), []
        for axis, letter in enumerate(AXES[: case.grid.dimensions]):
            key, pieces = f"boundary.{letter}", _pieces(case, axis)
            if not any(piece.kind == "outflow" and not piece.all_formulas() for piece in pieces):
                continue
            if case.is_gas and _says("outlet", case.as_written(key)):
                warnings.append(
                    f'Warning: "outlet" in {key} holds no pressure. Write {{ kind = "outflow", '
                    'pressure = ... } if it should, or "outflow" if it should not.'
                )
            if gravity and gravity[axis].tree.action != 0:
                warnings.append(
                    f"Warning: gravity acts across an outflow in {key}, through which an "
                    "atmosphere can drain away. Unless the gas leaves there faster than sound, "
                    'use "far-field".'
                )
        return warnings


def _says(word: str, side: object) -> bool:
    if isinstance(side, dict):
        side = [side.get(key) for key in ("kind", "then", "else") if "pressure" not in side]
    if isinstance(side, list):
        return any(_says(word, each) for each in side)
    return isinstance(side, str) and spelling(side) == word


def _pieces(case: Case, axis: int) -> list[SideKeys]:
    return [piece for side in (0, 1) for piece, _ in case.boundary.keys(axis, side).pieces()]


def _has_wall_formula(case: Case, axis: int) -> bool:
    return any(isinstance(piece, Prescribed) and piece.wall for piece in _pieces(case, axis))
