"""A warning that a viscous gas slips along a side that is called "wall"."""

from hpcweno.case import AXES, Case
from hpcweno.case.values import spelling
from hpcweno.observers.base import Observer


class SlipWallWarning(Observer):
    """The word "wall" means reflecting, but whoever writes it for a viscous gas may not."""

    @classmethod
    def case_warnings(cls, case: Case) -> list[str]:
        keys = [key for axis in AXES if _says_wall(case.as_written(key := f"boundary.{axis}"))]
        if "viscosity" not in case.parts or not keys:
            return []
        return [
            f'Warning: "wall" in {" and ".join(keys)} is a slip wall, although the gas is viscous. '
            'Write "no-slip" if the gas should stick to it, or "reflecting" if it should slip.'
        ]


def _says_wall(side: object) -> bool:
    if isinstance(side, list):
        return any(map(_says_wall, side))
    kind = side.get("kind") if isinstance(side, dict) else side
    return isinstance(kind, str) and spelling(kind) == "wall"
