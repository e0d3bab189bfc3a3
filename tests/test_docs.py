"""The manual's examples run, and it leaves no flag out.

Blocks marked `sh` and `python` run, a page's blocks in one folder. Those marked `bash` take long or
need a cluster; their hpcweno commands are only parsed.
"""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

import hpcweno
from hpcweno.cli.main import COMMANDS, build_parser

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page, *languages):
    found = re.findall(r"([^\n]*)\n\n```(\w*)\n(.*?)```", page.read_text(), re.DOTALL)
    return [block for block in found if block[1] in languages]


@pytest.mark.parametrize(
    "page", [p for p in PAGES if blocks(p, "sh", "python")], ids=lambda p: p.name
)
def test_the_examples_run(page, tmp_path):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    for before, language, text in blocks(page, "sh", "python", "toml"):
        if name := re.search(r"Save this as `(.*)`", before):
            (tmp_path / name[1]).write_text(text)
        elif language != "toml":
            result = subprocess.run(
                ["sh", "-ec", text] if language == "sh" else [sys.executable, "-c", text],
                cwd=tmp_path,
                env={**os.environ, "PATH": path},
                stdin=subprocess.DEVNULL,
                capture_output=True,
                text=True,
                timeout=200,
            )
            assert result.returncode == 0, text + result.stderr


def test_the_long_commands_parse():
    text = "".join(block for page in PAGES for *_, block in blocks(page, "bash"))
    lines = re.findall(r"(?:^| )hpcweno ((?:\\\n|.)*)", text, re.MULTILINE)
    assert len(lines) > 3
    for line in lines:
        words = shlex.split(line.replace("\\\n", ""), comments=True)
        assert build_parser(words[0]).parse_args(words).command in COMMANDS


@pytest.mark.parametrize("command", COMMANDS)
def test_every_flag_is_documented(command, capsys):
    with pytest.raises(SystemExit):
        build_parser(command).parse_args([command, "--help"])
    flags = set(re.findall(r"--[a-z-]+", capsys.readouterr().out.split("\n\n")[0]))
    general, *sections = (ROOT / "docs/commands.md").read_text().split("\n## ")
    (section,) = (text for text in sections if text.startswith(f"{command}\n"))
    assert flags <= set(re.findall(r"`(--[a-z-]+)", general + section))


def test_the_walk_through_a_step_names_real_places():
    places = re.findall(r"\| `(\w+)` in `([\w/.]+)` \|", (ROOT / "docs/code.md").read_text())
    assert len(places) > 10
    for name, path in places:
        assert re.search(rf"def .*\b{name}\(", (ROOT / "hpcweno" / path).read_text()), name


def test_every_public_name_is_documented():
    page = (ROOT / "docs/python.md").read_text()
    assert [name for name in hpcweno.__all__ if f"`{name}" not in page] == ["__version__"]


def anchors(page):
    """Of its headings, as GitHub spells them."""
    prose = re.sub(r"```.*?```", "", page.read_text(), flags=re.DOTALL)
    headings = re.findall(r"^#+ (.*)", prose, re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_the_readme_lists_every_page():
    assert [
        page.name for page in PAGES[1:] if f"(docs/{page.name})" not in PAGES[0].read_text()
    ] == []
