"""Letting a run go on with its own scheme, although the defaults have changed since it began."""

from dataclasses import asdict, replace

from hpcweno.case import Case, load_builtin
from hpcweno.files.names import FORMAT_VERSION
from hpcweno.files.stored import StoredFile

_FIRST_VERSION = "first_format_version"


def case_continuing(case: Case, earlier: StoredFile) -> Case:
    """Return the case with which to restart the run that wrote a file."""
    if case.builtin and notes_from(earlier):
        case = _as_begun(case, load_builtin(case.builtin), earlier.case)
    return case.continuing(earlier.case)


def notes_from(earlier: StoredFile) -> dict[str, float | str]:
    """Give what the next checkpoint must keep, to show that an earlier release began its run."""
    first = earlier.attributes.get(_FIRST_VERSION, earlier.version)
    return {} if first == FORMAT_VERSION else {_FIRST_VERSION: first}


def kept_settings(asked: Case, kept: Case) -> tuple[str, ...]:
    """List the keys in which `case_continuing` has departed from the case that was asked for."""
    return tuple(
        f"{table}.{key} = {value}"
        for table in ("scheme", "time")
        for key, value in asdict(getattr(kept, table)).items()
        if value != getattr(getattr(asked, table), key)
    )


def _as_begun(case: Case, builtin: Case, begun: Case) -> Case:
    """Undo changes to a built-in case's scheme. Keys that the user has set stay, to be compared."""

    def is_as_shipped(table: str, key: str) -> bool:
        ours, shipped = (getattr(getattr(each, table), key) for each in (case, builtin))
        name = f"{table}.{key}"
        return ours == shipped and case.states(name) == builtin.states(name)

    kept = {
        key: value for key, value in asdict(begun.scheme).items() if is_as_shipped("scheme", key)
    }
    time: dict[str, object] = {}
    if is_as_shipped("time", "integrator") and case.time.integrator != begun.time.integrator:
        # A CFL number is only right for its own integrator.
        cfl = begun.time.cfl if is_as_shipped("time", "cfl") else case.time.cfl
        time = {"time.integrator": begun.time.integrator, "time.cfl": cfl}
    return replace(case.with_overrides(time), scheme=replace(case.scheme, **kept))
