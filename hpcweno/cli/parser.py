"""What every command's parser does differently from argparse."""

import argparse
import re
import sys
from typing import Any, NoReturn

from hpcweno.errors import InputError
from hpcweno.parallel import launcher_rank

_NEGATIVE_NUMBER = re.compile(r"-(\.?\d|pi\b|inf$|infinity$|nan$)", re.IGNORECASE)


class Parser(argparse.ArgumentParser):
    """Raises `InputError`, takes any negative number as a value, and drops no flag in silence."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        # Argparse's own pattern takes -1e-1 for a flag, and there is no public way to change it.
        self._negative_number_matcher = _NEGATIVE_NUMBER
        self.register("action", None, _StoreLast)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}\nSee `{self.prog} --help`.")


class _StoreLast(argparse.Action):
    """Keeps the last value of a flag, as scripts that append flags expect, and says so."""

    def __call__(
        self,
        parser: argparse.ArgumentParser,
        namespace: argparse.Namespace,
        values: Any,
        option_string: str | None = None,
    ) -> None:
        earlier = getattr(namespace, self.dest)
        if earlier is not self.default and earlier != values and launcher_rank() == 0:
            print(
                f"Warning: {option_string} is given more than once, and only the last counts.",
                file=sys.stderr,
            )
        setattr(namespace, self.dest, values)
