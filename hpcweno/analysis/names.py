"""Which field or column a user's spelling means."""

from collections.abc import Sequence

from hpcweno.errors import InputError
from hpcweno.messages import suggestion


def match_name(name: str, choices: Sequence[str], owner: str) -> str:
    """Return the choice that a user's spelling means, or raise an error that lists them."""
    plain = name.strip().lower().replace("-", "_")
    if name in choices:
        return name
    for choice in choices:
        if choice.lower() == plain:
            return choice
    hint = suggestion(plain, choices)
    raise InputError(f"{owner} has no {name!r}{hint}; it has {', '.join(dict.fromkeys(choices))}")
