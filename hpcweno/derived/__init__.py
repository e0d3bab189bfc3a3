"""Fields worked out from the stored ones: one table for formulas, plots and Python."""

from hpcweno.derived.patch import Patch, ReadStored, Region, field_names, read_field, slabs
from hpcweno.derived.table import derived_names, differentiated_fields

__all__ = [
    "Patch",
    "ReadStored",
    "Region",
    "derived_names",
    "differentiated_fields",
    "field_names",
    "read_field",
    "slabs",
]
