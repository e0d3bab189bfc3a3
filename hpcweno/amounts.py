"""Writing counts and sizes for people."""

import math

_BEYOND_COUNTING = 10**15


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
