"""Which members an ensemble has, and the case of each."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from hpcweno.case import Case, parse_override
from hpcweno.errors import InputError
from hpcweno.messages import shown

MOST_MEMBERS = 1_000_000

_OUR_KEYS = {
    "member": "an ensemble numbers its members itself",
    "output.directory": "an ensemble names its members' folders itself",
}
_DEPENDS_ON_MEMBER = re.compile(r"\bmember\b|\b(random|noise)\s*\(")


@dataclass(frozen=True)
class Ensemble:
    """A case, and how its members differ.

    Members are numbered through the combinations first, so that asking for more of them later
    leaves the earlier ones as they are.

    Attributes
    ----------
    case : Case
    members : int
        How many members each combination of varied values has.
    vary : mapping
        For each varied key, its values, written as for ``--set``.
    statistics_only : bool
        Remove each member's snapshots once they are in the mean and the variance.
    """

    case: Case
    members: int = 1
    vary: Mapping[str, Sequence[str]] = field(default_factory=dict)
    statistics_only: bool = False

    def __post_init__(self) -> None:
        if not isinstance(self.case, Case):
            raise InputError(f"An Ensemble needs a Case, not {self.case!r}: see load_case.")
        if self.members < 1:
            raise InputError(f"An ensemble needs at least one member, not {self.members}.")
        if self.case.member:
            raise InputError(
                f"The case is member {self.case.member} already, but {_OUR_KEYS['member']}. "
                "Add --set member=unset."
            )
        for key, values in self.vary.items():
            if reason := _OUR_KEYS.get(key.lower()):
                raise InputError(f"{key} cannot be varied: {reason}.")
            if isinstance(values, str) or not values:
                raise InputError(f"To vary {key}, give a list of its values, not {values!r}.")
        if self.size > MOST_MEMBERS:
            raise InputError(
                f"An ensemble may have at most {MOST_MEMBERS:,} members, and this one would have "
                f"{shown(self.size)}."
            )

    @property
    def combinations(self) -> int:
        """How many ways there are to choose the varied values."""
        return math.prod(map(len, self.vary.values()))

    @property
    def size(self) -> int:
        """How many members there are in all."""
        return self.members * self.combinations

    @property
    def repeats_itself(self) -> bool:
        """Whether the members of a combination are mere copies, since no formula is random."""
        case = self.case.with_overrides({"description": None, "name": "case"})
        texts = [case.to_toml(), *(str(value) for each in self.vary.values() for value in each)]
        return self.members > 1 and not any(map(_DEPENDS_ON_MEMBER.search, texts))

    def varied(self, number: int) -> dict[str, str]:
        """Give a member's varied values. The last key changes fastest."""
        chosen = {}
        for key, values in reversed(list(self.vary.items())):
            number, place = divmod(number, len(values))
            chosen[key] = str(values[place])
        return {key: chosen[key] for key in self.vary}

    def label(self, number: int) -> str:
        """Name a member for a message."""
        values = ", ".join(f"{key}={value}" for key, value in self.varied(number).items())
        return f"Member {number} ({values})" if values else f"Member {number}"

    def case_of(self, number: int) -> Case:
        """Give a member's case."""
        try:
            overrides = (f"{key}={value}" for key, value in self.varied(number).items())
            return self.case.with_overrides(
                {**dict(map(parse_override, overrides)), "member": number}
            )
        except InputError as error:
            raise InputError(f"{self.label(number)}: {error}") from None
