import pytest
from drawing import LINEAR
from matplotlib.figure import Figure

from hpcweno.cli.main import main


@pytest.fixture(scope="session")
def runs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("runs")
    (folder / "linear.toml").write_text(LINEAR)
    for name, case, *settings in [
        ("plane", folder / "linear.toml"),
        ("parts", folder / "linear.toml", "output.mode=per-rank"),
        ("sod", "sod", "grid.cells=50", "output.interval=0.1"),
        ("sod-eno", "sod", "grid.cells=50", "scheme.reconstruction=eno3"),
    ]:
        overrides = [f"--set={setting}" for setting in settings]
        assert main(["run", str(case), "--quiet", "--output", str(folder / name), *overrides]) == 0
    return folder


@pytest.fixture
def plotted(runs, monkeypatch, tmp_path):
    """Call `plot` in the folder of the runs, and return the figure that it would have saved."""

    def command(*arguments):
        figures = []
        monkeypatch.setattr(Figure, "savefig", lambda figure, *_, **__: figures.append(figure))
        monkeypatch.chdir(runs)
        assert main(["plot", *map(str, arguments), "--output", str(tmp_path / "unsaved.png")]) == 0
        return figures[0]

    return command
