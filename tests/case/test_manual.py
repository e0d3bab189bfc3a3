"""docs/case-file.md against the schema."""

import re
import tomllib
from dataclasses import MISSING
from pathlib import Path

import pytest

from hpcweno.case import builtin_cases, load_case, parse_override
from hpcweno.case.keys import keys_of
from hpcweno.case.schema import SECTIONS, all_keys
from hpcweno.formulas.functions import FUNCTIONS
from hpcweno.kernels import METHODS
from hpcweno.parts import OBSERVERS, TERMS

PAGE = (Path(__file__).parents[2] / "docs/case-file.md").read_text()
EXAMPLES = re.findall(r"```toml\n(.*?)```", PAGE, re.DOTALL)
# The tables of each example take their places in this case.
BOX = {
    "equation": {"kind": "euler"},
    "grid": {"cells": [32, 32], "x": [0, 1], "y": [0, 1]},
    "boundary": {"x": "periodic", "y": "periodic"},
    "initial": {"density": 1, "pressure": 1},
    "time": {"end": 1},
}
TABLES = SECTIONS | {name: parts[name].keys for parts in (TERMS, OBSERVERS) for name in parts}


def defaults_in(text):
    rows = re.findall(r"^\| (`.*?) \|(.*?)\|", text, re.MULTILINE)
    return {key: default.strip(" `") for keys, default in rows for key in keys[1:-1].split("`, `")}


KEY_TABLES = re.findall(r"^\| key \| default \|.*?\n\n", PAGE, re.MULTILINE | re.DOTALL)
DEFAULTS = defaults_in("".join(KEY_TABLES))
# A table of formulas by name is one key.
for key in list(DEFAULTS):
    if re.fullmatch(r"\w+\.\w+\.NAME", key):
        DEFAULTS[key.removesuffix(".NAME")] = DEFAULTS.pop(key)


def test_the_manual_has_every_key_and_no_other():
    assert set(DEFAULTS) - {"source.NAME"} == {*all_keys(), "parameters.NAME"}


def test_the_defaults_are_the_schemas():
    for section, table in TABLES.items():
        for name, (_, default) in keys_of(table).items():
            stated = DEFAULTS[f"{section}.{name}"]
            if default is MISSING:
                assert stated == "required", name
            elif isinstance(default, str | bool | float) and default != "":
                assert stated == str(default).lower().removesuffix(".0"), name


def test_every_function_choice_and_built_in_case_is_named():
    names = [*FUNCTIONS, *METHODS, *builtin_cases()]
    assert [name for name in names if not re.search(f"`{name}[`(]", PAGE)] == []


@pytest.mark.parametrize("text", EXAMPLES, ids=lambda text: text.split()[0])
def test_the_examples_load(text):
    sides = {"boundary": {"x": "outflow", "y": "outflow"}} if "stretch" in text else {}
    assert load_case(BOX | sides | tomllib.loads(text)) != load_case(BOX | sides)


def test_the_stretched_grid_has_its_cells():
    (text,) = (text for text in EXAMPLES if text.startswith("[grid]"))
    sides = {"boundary": {"x": "outflow", "y": "outflow"}}
    assert load_case(BOX | sides | tomllib.loads(text)).grid.cells == (200, 80)


def test_the_slot_is_in_a_wall():
    (text,) = (text for text in EXAMPLES if text.startswith("[boundary]"))
    assert load_case(BOX | tomllib.loads(text)).boundary.sides(1)[0].wall


@pytest.mark.parametrize("text", re.findall(r"^\| `--set '?(.*?)'?` ", PAGE, re.MULTILINE))
def test_the_overrides_change_the_case(text):
    assert load_case("kh256", dict([parse_override(text)])) != load_case("kh256")
