"""tools/paper.py, on grids small enough for a test."""

import re
import subprocess
from pathlib import Path

import numpy as np
import pytest

SCRIPT = Path(__file__).parents[2] / "tools" / "paper.py"
TINY = ("--vortex", "12", "16", "--riemann", "16", "--reference", "24", "--kh", "12")


@pytest.fixture
def paper(launcher, tmp_path):
    def run(*arguments, ranks=1):
        command = [*launcher(ranks), SCRIPT, "--output", tmp_path, *arguments]
        return subprocess.run(command, capture_output=True, text=True, timeout=200, check=False)

    return run


@pytest.mark.slow
def test_every_study_runs_and_reports(paper, tmp_path):
    result = paper(*TINY)
    assert result.returncode == 0, result.stdout + result.stderr
    report = (tmp_path / "report.md").read_text("utf-8")
    assert report.count("\n## ") == 9
    shown = set(re.findall(r"\]\((.+\.png)\)", report))
    assert shown == {path.name for path in tmp_path.glob("*.png")}
    assert len(shown) == 14
    # The three reconstructions that need no network must match all six advection tables.
    advection = report.partition("## Linear advection")[2].partition("\n## ")[0]
    differences = re.findall(r"(?:ENO3| SP-WENOc?) ([\d.]+)%", advection)
    assert len(differences) == 18
    assert max(map(float, differences)) < 2


@pytest.mark.parallel
def test_ranks_share_the_runs_and_get_the_same_solution(paper, tmp_path):
    solutions = []
    for ranks in (1, 2):
        assert paper(*TINY, "--studies", "kelvin-helmholtz", ranks=ranks).returncode == 0
        path = tmp_path / "data" / "kh256-12x12-dsp-weno-roe.npy"
        solutions.append(np.load(path))
        path.unlink()
    np.testing.assert_array_equal(*solutions)


def test_a_breakdown_is_reported_and_the_limiter_rescues_the_pictures(paper, tmp_path):
    blast = "initial.pressure='where(x < 0, 10, 1e-9)'"
    result = paper(*TINY, "--studies", "vortex", "kelvin-helmholtz", "ramp", "--set", blast)
    assert result.returncode == 1, result.stderr
    report = (tmp_path / "report.md").read_text("utf-8")
    assert "vortex failed: step" in report
    assert "kh256-12x12-eno3-roe broke down" in report
    assert "kh256-12x12-eno3-roe failed" not in report
    assert np.load(tmp_path / "data" / "kh256-12x12-eno3-roe.npy").mean() == pytest.approx(1.5)
    assert (tmp_path / "ramp.png").is_file()


@pytest.mark.parametrize(
    ("argument", "cause"),
    [("--network=absent.txt", "absent.txt"), ("--set=scheme.network=tuned", "--network")],
)
def test_a_bad_argument_is_named(paper, argument, cause):
    result = paper(argument)
    assert result.returncode == 2
    assert cause in result.stderr
    assert "Traceback" not in result.stderr
