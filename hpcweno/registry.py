"""The lists in which a case looks up its parts. They start empty: `parts.py` fills them.

A part is a class whose attribute ``keys`` is the `Table` of its keys.
"""

from collections.abc import Iterator, Mapping
from pkgutil import resolve_name
from typing import Any, ClassVar


class Registry(Mapping[str, Any]):
    """Classes by the name that a case file gives them."""

    changes: ClassVar[int] = 0  # to any registry, each of which may change what a case means

    def __init__(self, entries: Mapping[str, str] | None = None) -> None:
        self._entries: dict[str, str | type] = dict(entries or {})

    def register(self, name: str, part: type | str) -> None:
        """Add a class, on every rank, before a case that uses it is read.

        One given as ``"module:Class"`` is imported only when a case asks for it.
        """
        self._entries[name] = part
        Registry.changes += 1

    def unregister(self, name: str) -> None:
        """Undo `register`."""
        del self._entries[name]
        Registry.changes += 1

    def __getitem__(self, name: str) -> Any:
        entry = self._entries[name]
        if isinstance(entry, str):
            entry = self._entries[name] = resolve_name(entry)
        return entry

    def __contains__(self, name: object) -> bool:
        return name in self._entries

    def __iter__(self) -> Iterator[str]:
        return iter(self._entries)

    def __len__(self) -> int:
        return len(self._entries)


EQUATIONS = Registry()  # by equation.kind
BOUNDARIES = Registry()  # by the kind of a side
TERMS = Registry()  # by the name of their table; they are added to the rates in this order
OBSERVERS = Registry()  # by the name of their table
