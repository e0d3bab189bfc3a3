import codecs
import random
from pathlib import Path

import pytest

from hpcweno.case import builtin_cases, builtin_text, load_case, parse_case
from hpcweno.errors import InputError
from hpcweno.gas import complete_state

WITH_CFL = builtin_text("kh256").replace("[time]\n", "[time]\ncfl = 0.4\n")
CLEAN = "# Größe in µm\n" + WITH_CFL + "[scheme]\nshock_sensor = true\n"


@pytest.fixture
def saved(tmp_path):
    def save(content, name="case.toml"):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "mac-roman"]
)
def test_encodings_and_line_ends(encoding, line_end, saved):
    clean = load_case(saved(CLEAN))
    assert load_case(saved(CLEAN.replace("\n", line_end).encode(encoding))) == clean


@pytest.mark.parametrize(
    ("plain", "typed"),
    [
        ("end = 3.0", "end = 3"),
        ("end = 3.0", 'end = " 3.0 "'),
        ("end = 3.0", "end = 3."),
        ("cfl = 0.4", "CFL = .4  # it's 'small'"),
        ("pressure = 2.5", 'pressure = "2.5"'),
        ("[256, 256]", '["256", 256.0]'),
        ("[256, 256]", '["2^8", 2.56e2]'),
        ("[-0.5, 0.5]", "[−.5, .5]"),
        ("[grid]", "[Grid]"),
        ('"euler"', '"Euler "'),
        ('"euler"', "“euler”"),
        (" = ", "\u00a0= "),
        ("shock_sensor = true", "Shock-Sensor = True"),
        ("shock_sensor = true", 'shock_sensor = "yes"\nreconstruction = "DSP_WENO"'),
        ("shock_sensor = true", 'shock_sensor = 1\nnetwork = "Tuned"'),
    ],
)
def test_other_ways_to_type_it(plain, typed, saved):
    assert plain in CLEAN
    clean = load_case(saved(CLEAN))
    assert load_case(saved(CLEAN.replace(plain, typed))) == clean


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("[time]\nend = 0,5\n", "line 2 is not valid TOML"),
        ("[time]\nend = 0,5\n", "decimals with a point"),
        ("[equation]\nkind = euler", "in quotes"),
        ('[initial]\nfile = "C:\\Users\\me"', "single quotes"),
        ("[time]\nend = 1\nend = 2", "each key and table once"),
        ('[output]\ndirectory = "é"'.encode("cp1252"), "use UTF-8"),
        (b"\x89HDF\r\n\x1a\n" + bytes(100), "not a text file"),
        (codecs.BOM_UTF8, "missing"),
        ("\r" * 200_000, "missing"),
        ("#" * (256 * 1024 + 1), "at most 256 KiB"),
        ("a = " + "[" * 100_000, "at most 16 deep"),
        ("a = " + "[" * 17 + "1" + "]" * 17, "at most 16 deep"),
        ("a." * 100_000 + "a = 1", "at most 16 deep"),
        ("a = " + "9" * 100_000, "too many digits"),
        ("a = " + '"\\' * 100_000, "not valid TOML"),
        ("".join(f"k{n}=1\n" for n in range(3000)), "has 3005 faults"),
    ],
    ids=lambda value: repr(value[:24]),
)
def test_unusable_file_is_refused_with_its_name_and_the_cause(content, cause, saved, faults):
    message = faults(saved(content))
    assert "case.toml" in message
    assert cause in message
    assert len(message) < 4000


def test_paths_are_relative_to_the_file_and_overrides_to_the_caller(saved, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    network = saved("", "mes données/réseau 1.txt")
    text = builtin_text("sod") + '[scheme]\nnetwork = "réseau 1.txt"\n[output]\ndirectory = "../a"'
    saved(text, "mes données/tube à choc.toml")
    case = load_case("mes données/tube à choc.toml")
    assert (case.name, case.scheme.network) == ("tube à choc", str(network))
    assert case.output.directory == tmp_path / "a"
    assert case.with_overrides({"output.directory": "b"}).output.directory == tmp_path / "b"
    assert parse_case(case.to_toml()).output.directory == tmp_path / "a"


def test_the_default_folder_follows_the_name_of_the_file(saved):
    copy = load_case(saved(load_case("sod").to_toml(), "mine.toml"))
    assert (copy.name, copy.output.directory) == ("sod", Path("output/mine"))


def test_a_file_comes_before_a_built_in_case(saved, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    saved(builtin_text("lax"), "sod.toml")
    Path("noh").mkdir()
    assert load_case("sod.toml").origin == "case file sod.toml"
    assert load_case("sod.toml").time.end == 1.3
    assert load_case("noh").origin == "built-in case noh"
    assert load_case("Shu_Osher.toml").origin == "built-in case shu-osher"


def test_no_such_case(tmp_path, faults):
    assert "did you mean 'kh512'" in faults("kh521")
    assert "there is no file" in faults(tmp_path / "sod.toml")
    assert "is a folder" in faults(tmp_path)
    assert "File name too long" in faults("a" * 5000)


def damaged(data, chance):
    start = chance.randrange(len(data))
    stop = start + chance.choice([0, 1, 1, 5, 40, len(data)])
    patch = chance.choice(
        [
            b"",
            chance.randbytes(2),
            data[start:stop] * 2,
            bytes([chance.choice(b"[]{}\"'=.,#\n-e0")]),
        ]
    )
    return data[:start] + patch + data[stop:]


@pytest.mark.slow
def test_damaged_files_are_refused_or_are_whole_cases(saved, fields):
    chance = random.Random(1)
    texts = [builtin_text(name) for name in builtin_cases()]
    loaded = 0
    for _ in range(1500):
        data = chance.choice(texts).encode(chance.choice(["utf-8", "utf-8", "utf-16"]))
        try:
            case = load_case(saved(damaged(data, chance)))
        except InputError as error:
            assert "case.toml" in str(error)
            continue
        loaded += 1
        assert parse_case(case.to_toml()) == case
        few = {"grid.cells": [3] * case.grid.dimensions}
        few |= {"turbulence": None} if "turbulence" in case.parts else {}  # Its shells need cells.
        small = case if case.grid.stretch else case.with_overrides(few)  # A stretch needs cells.
        given = fields(small, small.initial.formulas)
        assert case.gases or tuple(given) == case.fields
        assert complete_state(case.gas, given).keys() - {"temperature"} == set(case.fields)
        assert [name for name in case.fields if name in given] == [
            name for name in given if name != "temperature"
        ]
    assert 200 < loaded < 1300


def test_a_name_without_its_suffix_leads_to_the_file(tmp_path, monkeypatch, faults):
    monkeypatch.chdir(tmp_path)
    assert "bubble.toml" not in faults("bubble")
    (tmp_path / "bubble.toml").touch()
    assert "did you mean the file 'bubble.toml'" in faults("bubble")
    (tmp_path / "bubble").mkdir()
    assert "did you mean the file 'bubble.toml'" in faults("bubble")


@pytest.mark.parametrize("line", ["shock_sensor = 1", 'shock_sensor = "1"', "shock_sensor = true"])
def test_a_slip_in_one_line_changes_no_other(line, tmp_path):
    text = WITH_CFL.replace("cfl = 0.4", "cfl = .5") + f"\n[scheme]\n{line}\n"
    (tmp_path / "slip.toml").write_text(text)
    case = load_case(tmp_path / "slip.toml")
    assert (case.scheme.shock_sensor, case.time.cfl) == (True, 0.5)
