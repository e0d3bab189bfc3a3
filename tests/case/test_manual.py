"""docs/case-file.md against the schema."""

import re
from dataclasses import MISSING
from pathlib import Path

import pytest

from hpcweno.case import builtin_cases, load_case, parse_case, parse_override
from hpcweno.case.keys import keys_of
from hpcweno.case.schema import SECTIONS, all_keys
from hpcweno.formulas.functions import FUNCTIONS
from hpcweno.kernels import METHODS
from hpcweno.parts import OBSERVERS, TERMS

DOCS = Path(__file__).parents[2] / "docs"
PAGE = (DOCS / "case-file.md").read_text()
TABLES = SECTIONS | {name: parts[name].keys for parts in (TERMS, OBSERVERS) for name in parts}


def defaults_in(text):
    rows = re.findall(r"^\| (`.*?) \|(.*?)\|", text, re.MULTILINE)
    return {key: default.strip(" `") for keys, default in rows for key in keys[1:-1].split("`, `")}


DEFAULTS = defaults_in(PAGE.split("## Keys")[1].split("\n## ")[0])
# The keys of a term or an observer may stand on its own page, and are then named in full.
for page in DOCS.glob("*.md"):
    for key, default in defaults_in(page.read_text()).items():
        if re.fullmatch(r"\w+\.\w+(\.NAME)?", key) and key.split(".")[0] in {*TERMS, *OBSERVERS}:
            DEFAULTS[key if key.count(".") == 1 else key.removesuffix(".NAME")] = default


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


def test_the_examples_load():
    example = re.search(r"```toml\n(.*?)```", PAGE, re.DOTALL)[1]
    inflow = re.search(r"^x = \[\{.*", PAGE, re.MULTILINE)[0]
    assert parse_case(example).grid.cells == (400, 100)
    assert parse_case(example.replace('x = "periodic"', inflow)).boundary.sides(0)[0].wall


@pytest.mark.parametrize("text", re.findall(r"^\| `--set '?(.*?)'?` ", PAGE, re.MULTILINE))
def test_the_overrides_change_the_case(text):
    assert load_case("kh256", dict([parse_override(text)])) != load_case("kh256")
