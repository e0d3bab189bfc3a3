"""Letters that Matplotlib's own font lacks, such as those of a sample with a Chinese name."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import matplotlib
from matplotlib.font_manager import fontManager

_WIDE_FONTS = (
    "Noto Sans CJK SC",
    "Noto Sans CJK JP",
    "Source Han Sans SC",
    "WenQuanYi Zen Hei",
    "Droid Sans Fallback",
    "Arial Unicode MS",
)
_MISSING_GLYPH = re.compile(r"Glyph (\d+) .*missing from")


@contextmanager
def any_script() -> Iterator[None]:
    """Fall back on installed fonts, and give one warning for all letters that none of them has."""
    installed = {font.name for font in fontManager.ttflist}
    families = [*matplotlib.rcParams["font.family"], *filter(installed.__contains__, _WIDE_FONTS)]
    with (
        matplotlib.rc_context({"font.family": families}),
        warnings.catch_warnings(record=True) as caught,
    ):
        warnings.filterwarnings("default", _MISSING_GLYPH.pattern)
        yield
    letters: dict[str, None] = {}
    for each in caught:
        if missing := _MISSING_GLYPH.match(str(each.message)):
            letters[chr(int(missing[1]))] = None
        else:
            warnings.warn_explicit(each.message, each.category, each.filename, each.lineno)
    if letters:
        warnings.warn(
            f"the picture has boxes in place of {''.join(letters)}. Install a font with these "
            f"letters, such as Noto Sans CJK, and delete Matplotlib's list of fonts in "
            f"{matplotlib.get_cachedir()}.",
            stacklevel=1,
        )
