"""Fields worked out from the stored ones: one table for formulas, plots and Python."""

from hpcweno.derived.fields import (
    Patch,
    ReadStored,
    derived_names,
    differentiated_fields,
    field_names,
    read_field,
)

__all__ = [
    "Patch",
    "ReadStored",
    "derived_names",
    "differentiated_fields",
    "field_names",
    "read_field",
]
