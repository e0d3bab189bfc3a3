"""The ways to get a case."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from hpcweno.case.decoding import Tables, parse_toml
from hpcweno.case.faults import Faults
from hpcweno.case.model import Case, build_case
from hpcweno.case.overrides import added_parameters, overridden
from hpcweno.case.sources import Source, builtin_source, find_source
from hpcweno.case.tables import anchor_paths, plain_tables
from hpcweno.errors import InputError
from hpcweno.text import decode


def load_case(
    source: str | os.PathLike[str] | Mapping[str, object],
    overrides: Mapping[str, object] | None = None,
) -> Case:
    """Read and validate a case.

    Parameters
    ----------
    source : path, str or mapping
        A case file; failing that, the name of a built-in case; or the tables as a dict.
    overrides : mapping, optional
        New values by dotted key; None removes a key. Paths here, and in a dict of tables, are
        relative to the working directory.

    Raises
    ------
    InputError
        With every fault of the case.

    Examples
    --------
    >>> load_case("sod", {"grid.cells": 800}).grid.cells
    (800,)
    """
    if isinstance(source, Mapping):
        return _from_tables(source, None, "case given as tables", Path(), overrides)
    return _from_source(find_source(source), overrides)


def load_builtin(name: str, overrides: Mapping[str, object] | None = None) -> Case:
    """Like `load_case`, but a file of the same name cannot take a built-in case's place."""
    return _from_source(builtin_source(name), overrides)


def parse_case(text: str) -> Case:
    """Rebuild a case from the text of `Case.to_toml`, touching no file."""
    origin, faults = "stored case", Faults()
    with _naming(origin):
        written = parse_toml(text)
    tables = plain_tables(written, faults)
    _name_the_first_flux(tables)
    return build_case(tables, None, origin, faults)


def _name_the_first_flux(tables: Tables) -> None:
    """Spell out what a case meant that was stored before there was a choice of flux."""
    scheme = tables.setdefault("scheme", {})
    if isinstance(scheme, dict) and "flux" not in scheme:
        scheme["flux"] = "tecno"
        if scheme.get("network", "tuned") == "tuned":
            scheme["network"] = "tuned-tecno"


def _from_source(source: Source, overrides: Mapping[str, object] | None) -> Case:
    with _naming(source.origin):
        written = parse_toml(decode(source.data))
    return _from_tables(written, source.name, source.origin, source.folder, overrides)


def _from_tables(
    written: Mapping[str, object],
    name: str | None,
    origin: str,
    folder: Path,
    overrides: Mapping[str, object] | None,
) -> Case:
    faults = Faults()
    plain = plain_tables(written, faults)
    tables = overridden(plain, overrides or {}, faults)
    anchor_paths(tables, folder, faults)
    return build_case(tables, name, origin, faults, added_parameters(plain, tables))


@contextmanager
def _naming(origin: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{origin}: {error}") from None
