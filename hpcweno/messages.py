"""The words of messages: all that is wrong with an input, and counts, sizes and tables."""

import math
import reprlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

from hpcweno.errors import InputError

MOST_FAULTS_SHOWN = 40
# How alike a name must be to pass for a misspelling, where users may well mean something else.
CLOSELY = 0.7
_BEYOND_COUNTING = 10**15

_brief = reprlib.Repr()
_brief.maxstring = 80


class AlreadyReportedError(Exception):
    """A value depends on another whose fault is on record, so there is nothing to add."""


class Faults:
    """The faults found so far, each under the key that has it."""

    def __init__(self) -> None:
        self._messages: dict[str, str] = {}
        self._hints: list[str] = []

    def hint(self, text: str) -> None:
        """Note something that is no fault, but may explain the faults if there are any."""
        self._hints.append(text)

    def add(self, key: str, message: str) -> None:
        """Record a fault, unless the key has one: a second is mostly an echo of the first."""
        self._messages.setdefault(key, message)

    @contextmanager
    def at(self, key: str) -> Iterator[None]:
        """Record an `InputError` raised in the block, and carry on after it."""
        try:
            yield
        except InputError as error:
            self.add(key, str(error))
        except AlreadyReportedError:
            pass

    def raise_if_any(self, origin: str) -> None:
        """Raise one `InputError` that lists every fault."""
        lines = [f"{key}: {message}" for key, message in self._messages.items()]
        if len(lines) == 1:
            raise InputError(". ".join([f"{origin}: {lines[0]}", *self._hints]))
        if lines:
            heading = f"{origin} has {len(lines)} faults:"
            if len(lines) > MOST_FAULTS_SHOWN:
                lines[MOST_FAULTS_SHOWN:] = ["..."]
            raise InputError("\n  ".join([heading, *lines, *self._hints]))


def shown(value: object) -> str:
    """Quote a user's value, cut short if it is long."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int) and value.bit_length() > 128:
        return "a huge number"
    return _brief.repr(value)


def nearest(word: str, candidates: Iterable[str], cutoff: float = 0.6) -> str | None:
    """Return the candidate most like `word`, if any is `cutoff` alike or has the same letters."""
    import difflib  # only a faulty case pays for it

    spelled = {candidate.lower(): candidate for candidate in candidates}
    matches = difflib.get_close_matches(word[:80].lower(), spelled, n=1, cutoff=cutoff)
    matches += [name for name in spelled if sorted(name) == sorted(word[:80].lower())]
    return spelled[matches[0]] if matches else None


def suggestion(word: str, candidates: Iterable[str], cutoff: float = 0.6) -> str:
    """Return a clause that offers the nearest candidate, or nothing if none is near."""
    match = nearest(word, candidates, cutoff)
    return f" (did you mean '{match}'?)" if match else ""


def format_bytes(size: float) -> str:
    """Write a size in decimal units: 1.5 GB."""
    units = ("bytes", "kB", "MB", "GB", "TB", "PB")
    if size > 999e15:
        return "over 999 PB"
    power = int(math.log10(max(size * 1.0005, 1)) / 3)
    return f"{size / 1000**power:.3g} {units[min(power, len(units) - 1)]}"


def format_count(count: int) -> str:
    """Write a count with its thousands marked: 12,345."""
    return f"over {_BEYOND_COUNTING:,}" if count > _BEYOND_COUNTING else f"{count:,}"


def format_estimate(count: int) -> str:
    """Write a count that is known to two digits at best: about 12,000."""
    if count > _BEYOND_COUNTING:
        return format_count(count)
    return f"about {round(count, 2 - len(str(count))):,}"


def counted(count: int, thing: str) -> str:
    """Write a count with its noun: 1 step, 2,000 steps."""
    return f"{format_count(count)} {thing if count == 1 else thing + 's'}"


def format_cells(counts: tuple[int, ...]) -> str:
    """Write a count along each axis for people: 400 x 100."""
    return " x ".join(map(str, counts))


def match_name(name: str, choices: Sequence[str], owner: str) -> str:
    """Return the choice that a user's spelling means, or raise an error that lists them."""
    plain = name.strip().lower().replace("-", "_")
    if name in choices:
        return name
    for choice in choices:
        if choice.lower() == plain:
            return choice
    hint = suggestion(plain, choices)
    raise InputError(f"{owner} has no {name!r}{hint}; it has {', '.join(dict.fromkeys(choices))}")


def format_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Lay out rows of text under a header, in aligned columns."""
    lines = [header, *rows]
    widths = [max(3, *map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    return "\n".join(f"| {' | '.join(map(str.ljust, line, widths))} |" for line in lines)


def format_rate(rate: float | None) -> str:
    """Write an order of accuracy, or a dash where there is none."""
    return "-" if rate is None else f"{rate:.2f}"
