import os
import random
import signal
import time

import numpy as np
import pytest
from running import assert_refused, assert_same_run, contents, settings

from hpcweno import open_run
from hpcweno.box import Box
from hpcweno.errors import InputError
from hpcweno.files.checkpoints import Checkpoint
from hpcweno.networks import load_network

AT_ONCE = {"deadline": 0.0}


@pytest.mark.parallel
@pytest.mark.parametrize("mode", ["single", "per-rank"])
def test_wall_time_then_other_rank_counts_give_the_unbroken_run(cli, run_here, tmp_path, mode):
    command = ["run", "shear.toml", "--output", "out", "--restart", "--set", f"output.mode={mode}"]
    first = cli(*command, "--wall-time", "0:00:00", ranks=3)
    assert first.returncode == 75, first.stderr
    assert first.stdout.count("Stopped by the wall time") == 1
    assert 0 < Checkpoint(tmp_path / "out/checkpoint.h5").time < 0.2
    assert cli(*command, "--wall-time", "1-0:00:00", ranks=2).returncode == 0
    assert_same_run(tmp_path / "out", run_here("unbroken"))


def test_a_restart_after_every_few_steps_in_other_units(run_here):
    heavy = {"initial.density": "1e-20 * (2 + sin(pi * x))", "initial.pressure": 3e-20}
    folder = run_here("out", heavy, **AT_ONCE)
    while Checkpoint(folder / "checkpoint.h5").time < 0.2:
        run_here("out", heavy, restart=True, **AT_ONCE)
    unbroken = run_here("unbroken", heavy)
    assert_same_run(folder, unbroken)
    for name in ("history.csv", "snapshots.xdmf"):
        assert (folder / name).read_text() == (unbroken / name).read_text()


@pytest.mark.parallel
@pytest.mark.parametrize(
    ("number", "to_launcher"),
    [(signal.SIGUSR1, True), (signal.SIGTERM, False), (signal.SIGINT, False)],
)
def test_a_signal_stops_all_ranks_at_one_step(endless, run_here, tmp_path, number, to_launcher):
    folder = tmp_path / "out"
    with endless(folder) as job:
        job.wait_for((folder / "snapshot-00000.h5").exists)
        os.kill(job.process.pid if to_launcher else job.ranks()[-1], number)
        result = job.finish()
    assert result.returncode == 75, result.stderr
    assert result.stdout.count(f"Stopped by {number.name}") == 1
    later = {"time.end": Checkpoint(folder / "checkpoint.h5").time + 0.05, "output.interval": None}
    assert_same_run(run_here("out", later, restart=True), run_here("unbroken", later))


def assert_undamaged(folder):
    """Read everything that a user could see, which checks every checksum."""
    run = open_run(folder)
    for snapshot in run[-3:]:
        assert all(np.isfinite(snapshot[field]).all() for field in snapshot)
    assert run.history["step"].tolist() == list(range(len(run.history["step"])))
    if (folder / "checkpoint.h5").exists():
        checkpoint = Checkpoint(folder / "checkpoint.h5")
        shape = checkpoint.case.grid.shape
        variables = set(checkpoint.file.arrays) - {"x", "y"}
        checkpoint.read_into({name: np.empty(shape) for name in variables}, Box.whole(shape))
        assert checkpoint.step < len(run.history["step"])


@pytest.mark.parallel
@pytest.mark.slow
def test_twenty_kills_on_changing_rank_counts(endless, run_here, tmp_path):
    chance, folder, written = random.Random(5), tmp_path / "out", 0
    for _ in range(20):
        busy = {
            "time.end": 100,
            "output.interval": 0.02,
            "output.checkpoint_minutes": chance.choice([1e-9, 1e-9, 1e-3]),
            "output.mode": chance.choice(["single", "single", "per-rank"]),
        }
        target = f"snapshot-{written + chance.randrange(2):05d}*"
        with endless(folder, busy, ranks=chance.choice([1, 2, 3])) as job:
            job.wait_for(lambda target=target: any(folder.glob(target)))
            time.sleep(chance.uniform(0, 0.03))
            assert job.kill().returncode not in (0, 2, 75)
        assert_undamaged(folder)
        written = len(open_run(folder))
    assert Checkpoint(folder / "checkpoint.h5").step > 10
    to_the_end = {"time.end": round(0.02 * (written + 1), 2), "output.interval": 0.02}
    assert_same_run(run_here("out", to_the_end, restart=True), run_here("unbroken", to_the_end))
    assert not list(folder.glob(".*"))


@pytest.mark.parallel
def test_a_finished_run_goes_on_to_a_later_end(cli, run_here):
    folder = run_here("out", {"time.end": 0.15})
    assert cli("run", "shear.toml", "--output", "out", "--restart", ranks=2).returncode == 0
    assert_same_run(folder, run_here("unbroken"))


def test_another_interval_carries_on_the_numbering(run_here):
    run_here("out", {"time.end": 0.1})
    run = open_run(run_here("out", {"time.end": 0.3, "output.interval": 0.08}, restart=True))
    assert run.times.tolist() == [0, 0.05, 0.1, 0.16, 0.24, 0.3]
    assert run[-1].path.name == "snapshot-00005.h5"


def test_restarting_a_finished_run_changes_nothing(run_here):
    before = contents(run_here("out"))
    assert contents(run_here("out", restart=True)) == before


def test_without_a_checkpoint_it_starts_from_the_beginning(run_here):
    (run_here("out", {"output.interval": 0.01}) / "checkpoint.h5").unlink()
    assert_same_run(run_here("out", restart=True), run_here("unbroken"))


@pytest.mark.parametrize("with_checkpoint", [True, False])
@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("grid.cells", [24, 14]),
        ("grid.x", [0, 4]),
        ("equation.gamma", 1.5),
        ("boundary.y", "outflow"),
        ("initial.pressure", 2),
        ("scheme.reconstruction", "eno3"),
        ("scheme.dissipation", "rusanov"),
        ("scheme.flux", "adaptive"),
        ("viscosity.dynamic", 0.01),
    ],
)
def test_another_run_is_refused_by_name(run_here, key, value, with_checkpoint):
    folder = run_here("out", **AT_ONCE)
    if not with_checkpoint:
        (folder / "checkpoint.h5").unlink()
    before = contents(folder)
    with pytest.raises(InputError, match=f"{key} was"):
        run_here("out", {key: value}, restart=True)
    assert contents(folder) == before


def test_a_network_is_known_by_its_numbers_not_its_name(run_here, tmp_path):
    network, path = load_network("paper-recipe"), tmp_path / "network.toml"
    run_here("out", **AT_ONCE)
    path.write_text(network.to_text())
    run_here("out", {"scheme.network": str(path)}, restart=True, **AT_ONCE)
    path.write_text(network.with_parameters(network.parameters * 1.01).to_text())
    with pytest.raises(InputError, match=r"scheme\.network was .* kept in .*case-network\.toml"):
        run_here("out", {"scheme.network": str(path)}, restart=True)


def test_an_end_already_passed_is_refused(run_here):
    run_here("out")
    with pytest.raises(InputError, match=r"past time\.end"):
        run_here("out", {"time.end": 0.1}, restart=True)


@pytest.mark.parallel
def test_a_damaged_checkpoint_is_refused_once_and_nothing_changes(cli, run_here):
    folder = run_here("out", **AT_ONCE)
    data = bytearray((folder / "checkpoint.h5").read_bytes())
    data[-100] ^= 1
    (folder / "checkpoint.h5").write_bytes(data)
    before = contents(folder)
    result = cli("run", "shear.toml", "--output", "out", "--restart", ranks=2)
    assert_refused(result, 2, "checkpoint.h5 is damaged")
    assert contents(folder) == before


def test_a_restart_needs_neither_the_initial_file_nor_the_network_file(cli, run_here, tmp_path):
    initial = (run_here("source") / "snapshot-00001.h5").rename(tmp_path / "initial.h5")
    network = tmp_path / "network.txt"
    network.write_text(load_network("paper-recipe").to_text())
    files = {"initial.file": str(initial), "scheme.network": str(network)}
    unbroken, folder = run_here("unbroken", files), run_here("out", files, **AT_ONCE)
    initial.unlink()
    network.unlink()
    result = cli("run", "shear.toml", "--output", "out", "--restart", *settings(files))
    assert result.returncode == 0, result.stderr
    assert_same_run(folder, unbroken)
