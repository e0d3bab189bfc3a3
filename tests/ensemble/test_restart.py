"""Stopping, killing and continuing an ensemble, on one rank and on several."""

import os
import shutil
import signal
import time

import pytest
from ensembles import BREAKS, assert_statistics_of, run, statistics_bits, table
from running import assert_refused, assert_same_run, background, contents, settings

from hpcweno import InputError, RunError
from hpcweno.cli.info import describe_ensemble
from hpcweno.cli.main import main
from hpcweno.files import disk

SMALL = settings({"grid.cells": [18, 14], "time.end": 0.02})


class Killed(BaseException):
    pass


def stamps(folder, pattern):
    return {path: path.stat().st_mtime_ns for path in folder.glob(pattern)}


@pytest.mark.slow
@pytest.mark.parametrize("statistics_only", [False, True])
def test_a_kill_before_any_file_changes_no_bit(tmp_path, monkeypatch, statistics_only):
    """Every attempt is killed as it is about to give a file its name, each time a later one."""
    options = {"changes": {"output.interval": None}, "statistics_only": statistics_only}
    run(tmp_path / "unbroken", 5, **options)
    publish, seen = disk.publish, set()

    def dying(partial, path):
        # An outcome is written once; the statistics are written again as members join.
        if (place := (path, len(list(tmp_path.glob("a/*/outcome.toml"))))) not in seen:
            seen.add(place)
            if path.suffix == ".h5" or path.name == "outcome.toml":
                raise Killed
        publish(partial, path)

    monkeypatch.setattr(disk, "publish", dying)
    finished = {}
    while True:
        try:
            run(tmp_path / "a", 5, restart=True, **options)
            break
        except Killed:
            now = stamps(tmp_path, "a/*/outcome.toml")
            assert finished.items() <= now.items()
            finished = now
    assert (tmp_path / "a/mean/snapshot-00001.h5", 5) in seen
    assert statistics_bits(tmp_path / "a") == statistics_bits(tmp_path / "unbroken")


@pytest.mark.parametrize("statistics_only", [False, True])
def test_even_no_wall_time_at_all_leads_to_the_end(tmp_path, statistics_only):
    options = {"changes": {"time.end": 0.015}, "statistics_only": statistics_only}
    run(tmp_path / "unbroken", 5, **options)
    calls = 1
    while run(tmp_path / "a", 5, restart=True, deadline=time.monotonic(), **options).stopped_by:
        calls += 1
        assert not describe_ensemble(tmp_path / "a")["finished"]
        assert calls < 100
    assert calls > 5
    assert describe_ensemble(tmp_path / "a")["finished"]
    assert statistics_bits(tmp_path / "a") == statistics_bits(tmp_path / "unbroken")


@pytest.mark.parametrize("statistics_only", [False, True])
def test_more_members_can_be_added_and_no_earlier_one_is_redone(tmp_path, statistics_only):
    options = {"changes": BREAKS, "statistics_only": statistics_only}
    run(tmp_path / "a", 5, **options)
    earlier = stamps(tmp_path, "a/member-*/*")
    run(tmp_path / "a", 7, restart=True, **options)
    run(tmp_path / "b", 7, **options)
    assert earlier.items() <= stamps(tmp_path, "a/member-*/*").items()
    assert statistics_bits(tmp_path / "a") == statistics_bits(tmp_path / "b")


def test_a_later_end_takes_every_member_further(tmp_path):
    run(tmp_path / "a", 3)
    run(tmp_path / "a", 3, changes={"time.end": 0.3}, restart=True)
    run(tmp_path / "b", 3, changes={"time.end": 0.3})
    assert statistics_bits(tmp_path / "a") == statistics_bits(tmp_path / "b")


def test_a_lower_cfl_number_gives_failed_members_another_try(tmp_path):
    assert run(tmp_path, 4, changes={"time.cfl": BREAKS["time.cfl"]}).averaged == 3
    assert run(tmp_path, 4, changes={"time.cfl": 0.3}, restart=True).averaged == 4
    assert_statistics_of(tmp_path, range(4))


@pytest.mark.parametrize("deleted", ["member-0001", "mean", "variance"])
def test_what_was_deleted_is_made_again(tmp_path, deleted):
    run(tmp_path, 3)
    before = contents(tmp_path)
    shutil.rmtree(tmp_path / deleted)
    run(tmp_path, 3, restart=True)
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"members": 2}, "can only grow"),
        ({"vary": {"time.cfl": ["0.3"]}}, "--vary was not set"),
        ({"statistics_only": False}, "--statistics-only was set"),
        ({"changes": {"grid.cells": 12}}, "grid.cells was"),
        ({"changes": {"time.end": 0.1}}, "past time.end"),
        ({"changes": {"time.end": 0.3}}, "kept no member's state"),
    ],
)
def test_another_ensemble_cannot_go_on_in_the_folder(tmp_path, change, cause):
    options = {"members": 3, "statistics_only": True}
    run(tmp_path, **options)
    before = contents(tmp_path)
    with pytest.raises(InputError, match=cause):
        run(tmp_path, restart=True, **options | change)
    assert contents(tmp_path) == before


def test_a_list_that_a_spreadsheet_saved_goes_on_unless_it_has_new_columns(tmp_path):
    run(tmp_path, 2)
    path = tmp_path / "members.csv"
    saved = path.read_text().replace(",", ";").replace("\n", "\r\n")
    path.write_text(saved.replace("message", "message;my notes"), encoding="utf-8-sig")
    with pytest.raises(InputError, match=r"members\.csv"):
        run(tmp_path, 3, restart=True)
    assert "my notes" in path.read_text()
    path.write_text(saved, encoding="utf-8-sig")
    assert run(tmp_path, 3, restart=True).averaged == 3


def test_a_full_disk_is_no_members_fault(tmp_path, monkeypatch):
    publish = disk.publish

    def filling(partial, path):
        if path.match("member-0001/snapshot-00001.h5"):
            raise OSError(28, "No space left on device")
        publish(partial, path)

    with monkeypatch.context() as patch, pytest.raises(RunError, match="No space"):
        patch.setattr(disk, "publish", filling)
        run(tmp_path, 3)
    assert [row["status"] for row in table(tmp_path)] == ["finished", "stopped", "waiting"]
    assert run(tmp_path, 3, restart=True).averaged == 3


@pytest.fixture(scope="module")
def on_one_rank(tmp_path_factory):
    folder = tmp_path_factory.mktemp("one-rank")
    assert main(["ensemble", "kh-random", *SMALL, "--members", "9", "--output", str(folder)]) == 0
    return folder


@pytest.mark.slow
@pytest.mark.parallel
@pytest.mark.parametrize(
    ("ranks", "options"),
    [(3, []), (4, ["--ranks-per-member=2"]), (2, ["--ranks-per-member=2", "--statistics-only"])],
)
def test_any_ranks_and_any_grouping_give_the_same_bits(cli, tmp_path, on_one_rank, ranks, options):
    result = cli("ensemble", "kh-random", *SMALL, "--members=9", *options, ranks=ranks)
    assert result.returncode == 0, result.stderr
    assert result.stdout.count("9 finished") == 1
    assert statistics_bits(tmp_path / "output/kh-random") == statistics_bits(on_one_rank)
    if "--statistics-only" not in options:
        assert_same_run(tmp_path / "output/kh-random/member-0008", on_one_rank / "member-0008")


@pytest.mark.slow
@pytest.mark.parallel
def test_a_real_kill_and_another_grouping_give_the_same_bits(cli, launcher, tmp_path, on_one_rank):
    command = ["ensemble", "kh-random", *SMALL, "--members=9", "--statistics-only", "--restart"]
    folder = tmp_path / "output/kh-random"
    with background([*launcher(2), "-m", "hpcweno", *command], tmp_path) as job:
        job.wait_for((folder / "member-0003").exists)
    finished = stamps(folder, "*/outcome.toml")
    assert finished and job.finish().returncode != 0
    result = cli(*command, "--ranks-per-member=2", ranks=2)
    assert result.returncode == 0, result.stderr
    assert finished.items() <= stamps(folder, "*/outcome.toml").items()
    assert statistics_bits(folder) == statistics_bits(on_one_rank)


@pytest.mark.parallel
def test_a_signal_to_one_rank_stops_every_group_with_a_checkpoint(launcher, tmp_path):
    endless = ["sod", "--set", "time.end=1000", "--members=5"]
    folder = tmp_path / "output/sod"
    with background([*launcher(3), "-m", "hpcweno", "ensemble", *endless], tmp_path) as job:
        job.wait_for(lambda: len(list(folder.glob("member-*/snapshot-00000.h5"))) == 3)
        os.kill(job.ranks()[-1], signal.SIGUSR1)
        result = job.finish()
    assert result.returncode == 75, result.stderr
    assert "Stopped by SIGUSR1" in result.stdout
    assert [row["status"] for row in table(folder)] == ["stopped"] * 3 + ["waiting"] * 2
    assert len(list(folder.glob("member-*/checkpoint.h5"))) == 3


@pytest.mark.parallel
def test_one_groups_damaged_files_stop_them_all_with_one_message(cli, tmp_path):
    command = ["ensemble", "sod", "--set", "time.end=1000", "--members=2", "--restart"]
    assert cli(*command, "--wall-time", "0:00:00", ranks=2).returncode == 75
    (tmp_path / "output/sod/member-0001/checkpoint.h5").write_text("damaged")
    assert_refused(cli(*command, ranks=2), 2, "member-0001/checkpoint.h5")
