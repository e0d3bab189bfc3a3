"""Whether a case is that of the run which a folder holds."""

import shlex
from collections.abc import Mapping
from pathlib import Path

from hpcweno.case import Case
from hpcweno.errors import InputError
from hpcweno.files import folder as folders
from hpcweno.files import names
from hpcweno.files.stored import StoredFile
from hpcweno.networks import Network
from hpcweno.observers import kinds_for

WAYS_OUT = "Choose another folder with --output, or start afresh with --overwrite."


def network_changes(
    case: Case, network: Network | None, earlier: StoredFile, folder: Path
) -> list[str]:
    """Return a line if the network has other numbers than the one that wrote a file."""
    digest = earlier.attribute("network_sha256", str)
    if not (network and digest and digest != network.sha256):
        return []
    return [
        f"scheme.network was {earlier.case.scheme.network} ({digest[:12]}) and is now "
        f"{case.scheme.network} ({network.sha256[:12]}); the run's own network is kept in "
        f"{folder / names.NETWORK}"
    ]


def require_same_run(case: Case, earlier: Case, folder: Path, other_changes: list[str]) -> None:
    """Refuse a restart, and name each key that it may not change but does."""
    if changes := [*_key_changes(case, earlier, folder), *other_changes]:
        listed = "".join(f"\n  {change}" for change in changes)
        words = ["hpcweno", "run", str(folder / names.CASE), "--restart", "--output", str(folder)]
        raise InputError(
            f"Cannot restart: {folder} holds a different run.{listed}\nTo go on with that run: "
            f"{shlex.join(words)}\n{WAYS_OUT}"
        )


def differences(
    before: Mapping[str, object], now: Mapping[str, object], words: str = "{} was {} and is now {}"
) -> list[str]:
    """Give a line for each key whose values differ."""
    return [
        words.format(key, before.get(key, "not set"), now.get(key, "not set"))
        for key in {**before, **now}
        if before.get(key) != now.get(key)
    ]


def _key_changes(case: Case, earlier: Case, folder: Path) -> list[str]:
    # Where case.toml names the stored initial state, the program's case has its own formulas.
    files = [each.initial.file for each in (case, earlier) if each.initial.file]
    is_stored = (folder / names.INITIAL).exists() and names.INITIAL in [file.name for file in files]
    before, now = (folders.defining_keys(each, initial=not is_stored) for each in (earlier, case))
    for kind in kinds_for(earlier):
        before |= kind.lasting_keys(earlier)
        now |= {key: value for key, value in kind.lasting_keys(case).items() if key in before}
    return differences(before, now)
