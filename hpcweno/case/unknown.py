"""The tables of a stored case whose parts another program registered, and this one has not."""

from dataclasses import dataclass

from hpcweno.case.keys import Table
from hpcweno.case.toml import Tables


@dataclass(frozen=True)
class UnknownPart(Table):
    """Stands in for a term, an observer or a side, so that the files of its run can be read.

    Attributes
    ----------
    name : str
        What the part would be registered as.
    entries : dict
        Its keys, as they were stored.
    """

    name: str
    entries: Tables

    def written(self) -> Tables:
        return self.entries
