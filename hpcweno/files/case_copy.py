"""case.toml and case-network.toml, with which a folder can repeat its own run."""

import re
import tomllib
import zlib
from pathlib import Path

import tomli_w

from hpcweno.case import Case, parse_case
from hpcweno.case.loading import drop_tube_of_formulas
from hpcweno.errors import InputError
from hpcweno.files import disk, names, xdmf
from hpcweno.networks import BUILTIN_NETWORKS, Network, load_network
from hpcweno.text import decode

_SIGNATURE = "# Written by hpcweno"
_HEADING = f"{_SIGNATURE}: the resolved case. Running this file repeats the run.\n"
_FINGERPRINT = "# Fingerprint: {:08x}\n"


def write_case(folder: Path, case: Case, network: Network | None) -> None:
    """Write case.toml and a copy of the network."""
    body = _body(folder, case, network)
    disk.write_text(folder / names.CASE, _HEADING + _fingerprint(body) + body)
    if network:
        disk.write_text(folder / names.NETWORK, network.to_text())


def read_case(folder: Path) -> Case:
    """Read case.toml, without the files that it names."""
    if not (text := _text(folder / names.CASE)):
        raise InputError(f"{folder} has neither a snapshot nor a readable {names.CASE}.")
    return parse_case(text, is_stored=True)


def set_edits_aside(folder: Path, case: Case, network: Network | None) -> list[Path]:
    """Rename the files in which a restart would undo a user's edits, and list them."""
    case_file, network_file, edited = folder / names.CASE, folder / names.NETWORK, []
    if case_file.exists() and _is_edited(_text(case_file), _body(folder, case, network)):
        edited.append(case_file)
    if network and network_file.exists() and not _holds(network_file, network):
        edited.append(network_file)
    with disk.writing(folder):
        if xdmf.is_edited(folder / names.XDMF, case):
            edited.append(folder / names.XDMF)
        return [disk.set_aside(path, "edited") for path in edited]


def is_signed(path: Path) -> bool:
    """Tell whether a case file was written by a run, whatever was done to it since."""
    return bool(re.search(f"^{_SIGNATURE}", _text(path), re.MULTILINE))


def has_sampling(path: Path) -> bool:
    """Tell whether a run's case file has a [sampling] table, so that samples.csv is the run's."""
    return is_signed(path) and bool(re.search(r"^\[sampling\b", _text(path), re.MULTILINE))


def _body(folder: Path, case: Case, network: Network | None) -> str:
    tables = tomllib.loads(case.to_toml())
    # A repeat must not be aimed at the results that it is to be compared with.
    tables.get("output", {}).pop("directory", None)
    if network and case.scheme.network not in BUILTIN_NETWORKS:
        tables["scheme"]["network"] = names.NETWORK
    if (folder / names.INITIAL).exists():
        tables["initial"] = {"file": names.INITIAL}
        drop_tube_of_formulas(tables)
    return tomli_w.dumps(tables)


def _fingerprint(body: str) -> str:
    return _FINGERPRINT.format(zlib.crc32(body.encode()))


def _is_edited(text: str, new_body: str) -> bool:
    text = text.removeprefix(_HEADING)
    first_line, _, body = text.partition("\n")
    if first_line.startswith(_FINGERPRINT.partition("{")[0]):
        return body != new_body and f"{first_line}\n" != _fingerprint(body)
    try:  # Format 1 has no fingerprint, so only comments and a new layout show.
        return text != tomli_w.dumps(tomllib.loads(text))
    except ValueError:
        return True


def _holds(path: Path, network: Network) -> bool:
    try:
        return load_network(path).sha256 == network.sha256
    except InputError:
        return False


def _text(path: Path) -> str:
    try:
        return decode(path.read_bytes()) if path.is_file() else ""
    except InputError:
        return ""
