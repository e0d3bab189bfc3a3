import pytest
from running import SHEAR, background, settings

from hpcweno import load_case
from hpcweno.run import run_case


@pytest.fixture
def shear(tmp_path):
    """A small case file in the folder where commands run."""
    path = tmp_path / "shear.toml"
    path.write_text(SHEAR, encoding="utf-8")
    return path


@pytest.fixture
def run_here(shear, tmp_path):
    """Run the small case in this process, and give its folder."""

    def run(name, overrides=None, **options):
        return run_case(load_case(shear, overrides), tmp_path / name, **options).folder

    return run


@pytest.fixture
def endless(shear, launcher, tmp_path):
    """Start the small case in the background, with an end that it will not reach."""

    def start(folder, overrides=None, *, ranks=2, env=None):
        far = {"time.end": 1e3, "output.interval": "unset"} | (overrides or {})
        command = [*launcher(ranks), "-m", "hpcweno", "run", shear, "--output", folder, "--restart"]
        return background(command + settings(far), tmp_path, env)

    return start
