"""The first release's lists of names, and its way to write a case."""

from collections.abc import Mapping

import tomli_w

from hpcweno.case import values
from hpcweno.case.keys import Table
from hpcweno.case.schema import Heading
from hpcweno.formulas import Formula
from hpcweno.registry import EQUATIONS

side_kind = values.choice("periodic", "outflow", "reflecting", neumann="outflow", wall="reflecting")


def field_names(kind: str, dimensions: int) -> tuple[str, ...]:
    """Return the fields of an equation without tracers. `Case.fields` has those too."""
    return tuple(variable.name for variable in EQUATIONS[kind].field_table(dimensions, ()))


ALL_FIELDS = (*field_names("euler", 3), "u")


def resolved_toml(
    heading: Heading, parameters: Mapping[str, Formula], sections: Mapping[str, Table | None]
) -> str:
    """Return TOML that reads back as the same case, as `Case.to_toml` does."""
    tables = {name: section.written() for name, section in sections.items() if section}
    if parameters:
        tables["parameters"] = {name: formula.source for name, formula in parameters.items()}
    return tomli_w.dumps({"name": heading.name, "description": heading.description} | tables)
