"""Titles and labels: what runs have in common goes on top, what differs goes in the legend."""

from collections.abc import Sequence
from pathlib import Path

from hpcweno.case import Case
from hpcweno.plots.style import reconstruction_label


def captions(
    cases: Sequence[Case],
    names: Sequence[str],
    chosen: Sequence[str],
    times: Sequence[float] = (),
) -> tuple[str, list[str]]:
    """Return a title, and a label for each run.

    `names` tell apart runs that look alike, and `chosen` are the user's labels, if any. Times
    that differ are in the labels whichever are used.
    """
    moments = [f"t = {time:.6g}" for time in times]
    facts = [
        [case.name for case in cases],
        [reconstruction_label(case.scheme.reconstruction) for case in cases],
        _networks(cases),
        _if_mixed([f"{case.scheme.dissipation} dissipation" for case in cases]),
        [" × ".join(map(str, case.grid.cells)) + " cells" for case in cases],
        moments,
    ]
    title = ", ".join(fact[0] for fact in facts if len(set(fact)) == 1)
    differing = [fact for fact in facts if len(set(fact)) > 1]
    labels = _joined(differing, len(cases))
    if chosen or len(set(labels)) < len(labels):
        labels = _joined([chosen or names, _if_mixed(moments)], len(cases))
    return title, labels


def _joined(facts: Sequence[Sequence[str]], runs: int) -> list[str]:
    return [", ".join(fact[k] for fact in facts if fact and fact[k]) for k in range(runs)]


def _networks(cases: Sequence[Case]) -> list[str]:
    names = [
        Path(case.scheme.network).stem if case.scheme.reconstruction == "dsp-weno" else ""
        for case in cases
    ]
    return names if len(set(names) - {""}) > 1 else []


def _if_mixed(fact: list[str]) -> list[str]:
    return fact if len(set(fact)) > 1 else []
