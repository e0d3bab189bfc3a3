"""The statistics are over members of one problem, and neither they nor a user's notes get lost."""

import csv
import os
import shutil
import signal
import tomllib
from pathlib import Path

import numpy as np
import pytest
import tomli_w
from ensembles import BREAKS, TUBE, assert_statistics_of, run, statistics_bits, table
from running import assert_refused, background, contents

from hpcweno import InputError, RunError, load_case, load_network, open_run, run_case
from hpcweno.cli.info import describe_ensemble
from hpcweno.cli.main import main
from hpcweno.ensemble import Ensemble, run_ensemble
from hpcweno.files import disk
from hpcweno.run.loop import Request, StopFlag

SAMPLED = {"sampling.integrals.m": "density"}
LONGER = {"time.end": 0.3}


class Killed(BaseException):
    pass


def assert_restart_refused(folder, members, match, **options):
    before = contents(folder)
    with pytest.raises(InputError, match=match) as refusal:
        run(folder, members, restart=True, **options)
    assert refusal.value.status == 2
    assert contents(folder) == before


def delete_snapshots(folder):
    for path in folder.glob("member-*/snapshot-*.h5"):
        path.unlink()


def mean_at(folder, numbers, time):
    members = (open_run(folder / f"member-{number:04d}") for number in numbers)
    return np.mean([each[list(each.times).index(time)]["density"] for each in members], axis=0)


def test_a_restart_that_a_member_refuses_changes_nothing(tmp_path):
    run(tmp_path, 3, changes=SAMPLED)
    changed = {"sampling.integrals.m": "pressure"}
    assert_restart_refused(tmp_path, 3, "sampling.integrals.m was density", changes=changed)


def test_the_last_members_files_are_looked_at_before_the_first_goes_on(tmp_path):
    run(tmp_path, 3)
    with (tmp_path / "member-0002/history.csv").open("a") as file:
        file.write("checked by me\n")
    assert_restart_refused(tmp_path, 3, "member-0002/history.csv", changes=LONGER)


@pytest.mark.parametrize(
    ("deleted", "changes"), [(None, LONGER), ("member-0002", {}), ("variance", {})]
)
def test_statistics_that_could_not_be_made_again_are_not_given_up(tmp_path, deleted, changes):
    run(tmp_path, 3)
    delete_snapshots(tmp_path)
    if deleted:
        shutil.rmtree(tmp_path / deleted)
    assert_restart_refused(tmp_path, 3, "member-0000 no longer has all its snap", changes=changes)


def test_members_are_added_although_the_earlier_snapshots_are_gone(tmp_path):
    run(tmp_path / "a", 2)
    delete_snapshots(tmp_path / "a")
    run(tmp_path / "a", 3, restart=True)
    run(tmp_path / "b", 3)
    assert statistics_bits(tmp_path / "a") == statistics_bits(tmp_path / "b")


def test_a_deleted_variance_is_named_before_any_member_runs(tmp_path):
    run(tmp_path, 2, statistics_only=True)
    shutil.rmtree(tmp_path / "variance")
    cause = "variance/snapshot-00000.h5 is missing"
    assert_restart_refused(tmp_path, 3, cause, statistics_only=True)


def test_the_old_statistics_stay_until_the_new_ones_are_whole(tmp_path, monkeypatch):
    run(tmp_path / "a", 3)
    (tmp_path / "a/mean/notes.txt").write_text("mine")
    old, publish = statistics_bits(tmp_path / "a"), disk.publish

    def dying(partial, path):
        if path.match("mean/snapshot-00003.h5"):
            raise Killed
        publish(partial, path)

    with monkeypatch.context() as patch, pytest.raises(Killed):
        patch.setattr(disk, "publish", dying)
        run(tmp_path / "a", 4, changes=LONGER, restart=True)
    assert statistics_bits(tmp_path / "a") == old
    assert not describe_ensemble(tmp_path / "a")["finished"]
    run(tmp_path / "a", 4, changes=LONGER, restart=True)
    assert_statistics_of(tmp_path / "a", range(4))
    assert describe_ensemble(tmp_path / "a")["finished"]
    assert (tmp_path / "a/mean/notes.txt").exists()


def test_members_with_different_output_times_are_averaged_at_those_they_share(tmp_path):
    run(tmp_path, 2, changes={"output.interval": None})
    assert run(tmp_path, 3, changes=LONGER, restart=True).averaged == 3
    mean = open_run(tmp_path / "mean")
    assert list(mean.times) == [0, 0.2, 0.3]
    for each in mean:
        np.testing.assert_allclose(each["density"], mean_at(tmp_path, range(3), each.time), 1e-14)
    facts = describe_ensemble(tmp_path)
    assert (facts["members_averaged"], facts["finished"]) == (3, True)


def test_a_time_that_a_new_member_lacks_is_kept_in_the_earlier_statistics(tmp_path):
    run(tmp_path, 2, changes={"time.end": 0.15})
    run(tmp_path, 2, restart=True)
    old, first_two = contents(tmp_path / "mean"), mean_at(tmp_path, [0, 1], 0.2)
    delete_snapshots(tmp_path)
    summary = run(tmp_path, 3, restart=True)
    assert contents(tmp_path / "mean.earlier-1") == old
    assert [path.name for path in summary.kept] == ["mean.earlier-1", "variance.earlier-1"]
    mean = open_run(tmp_path / "mean")
    assert list(mean.times) == [0, 0.1, 0.2]
    expected = (2 * first_two + mean_at(tmp_path, [2], 0.2)) / 3
    np.testing.assert_allclose(mean[-1]["density"], expected, rtol=1e-14)


def test_statistics_that_have_no_successor_are_kept(tmp_path):
    run(tmp_path, 2)
    old = contents(tmp_path / "variance")
    assert run(tmp_path, 3, changes={"time.max_steps": 1}, restart=True).averaged == 0
    assert contents(tmp_path / "variance.earlier-1") == old
    assert not (tmp_path / "variance").exists()


def copied_from_another_ensemble(folder):
    run(folder.parent / "other", 3, changes={"equation.gamma": 1.5})
    shutil.copytree(folder.parent / "other/member-0002", folder / "member-0002")


def copied_under_a_new_number(folder):
    shutil.copytree(folder / "member-0001", folder / "member-0002")


def run_by_hand(changes, **options):
    def spoil(folder):
        case = load_case(folder / "member-0001/case.toml", changes)
        run_case(case, folder / "member-0001", overwrite=True, **options)
        shutil.rmtree(folder / "mean")

    return spoil


def one_snapshot_swapped(folder):
    shutil.copy(folder / "member-0000/snapshot-00001.h5", folder / "member-0001")
    shutil.rmtree(folder / "mean")


def another_ensembles_mean(folder):
    run(folder.parent / "other", 2, changes={"equation.gamma": 1.5})
    shutil.copy(folder.parent / "other/mean/snapshot-00001.h5", folder / "mean")


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (copied_from_another_ensemble, "member-0002.*\n.*equation.gamma is 1.5 there"),
        (copied_under_a_new_number, "member-0002.*\n.*member is 1 there, and 2 in"),
        (run_by_hand({"parameters.left": 3}), "member-0001.*\n.*parameters.left is 3"),
        (run_by_hand({"time.cfl": 0.2}), "member-0001.*\n.*time.cfl is 0.2"),
        (run_by_hand({}, fields={"density": 2}), "member-0001 was run from fields"),
        (one_snapshot_swapped, "member-0001/snapshot-00001.h5 is from another run"),
        (another_ensembles_mean, "mean/snapshot-00001.h5 is from another run"),
    ],
)
def test_what_is_of_another_problem_is_refused_by_name(tmp_path, spoil, cause):
    run(tmp_path / "a", 2)
    spoil(tmp_path / "a")
    assert_restart_refused(tmp_path / "a", 3, cause)


def test_a_member_that_was_repeated_by_hand_as_it_was_still_belongs(tmp_path):
    run(tmp_path, 2)
    run_by_hand({})(tmp_path)
    run(tmp_path, 3, restart=True)
    assert_statistics_of(tmp_path, range(3))


def test_a_member_that_joins_out_of_turn_has_no_other_counted_twice(tmp_path):
    run(tmp_path, 3)
    outcome = tmp_path / "member-0001/outcome.toml"
    finished = outcome.read_text()
    outcome.write_text(finished.replace("finished", "failed"))
    assert run(tmp_path, 3, restart=True).averaged == 2
    outcome.write_text(finished)
    run(tmp_path, 3, restart=True)
    assert_statistics_of(tmp_path, range(3))


def test_an_ensemble_that_release_1_1_stored_opens_and_goes_on(tmp_path):
    folder = shutil.copytree(Path(__file__).parents[1] / "data/ensemble-1.1", tmp_path / "a")
    facts = describe_ensemble(folder)
    assert (facts["members_averaged"], facts["finished"]) == (2, True)
    for changes in {}, {"time.end": 0.2}:
        case = load_case(folder / "member-0000/case.toml", changes)
        summary = run_ensemble(Ensemble(case, 3), folder, restart=True)
        assert (summary.averaged, summary.kept) == (3, ())
        assert_statistics_of(folder, range(3))


def test_a_failed_member_that_was_mended_by_hand_keeps_its_snapshots(tmp_path):
    run(tmp_path, 4, changes=BREAKS, statistics_only=True)
    member = tmp_path / "member-0003"
    run_case(load_case(member / "case.toml", {"time.cfl": 0.4}), member, overwrite=True)
    assert run(tmp_path, 5, changes=BREAKS, statistics_only=True, restart=True).averaged == 3
    assert len(open_run(member)) == 3


def save_state(path, density):
    wave = 0.1 * np.sin(np.arange(24))
    np.savez(path, density=density + wave, velocity_x=wave, pressure=1 + wave)
    return {"initial.file": str(path), "equation.gamma": "1.4 + random(1) / 10"}


def as_release_1_1_stored_it(folder):
    keys = tomllib.loads((path := folder / "ensemble.toml").read_text())
    keys.pop("initial_files", None)
    heading = path.read_text().splitlines(keepends=True)[0]
    path.write_text(heading + tomli_w.dumps(keys, multiline_strings=True))


@pytest.mark.parametrize("is_old", [False, True])
@pytest.mark.parametrize("statistics_only", [False, True])
def test_an_initial_file_may_be_saved_again_but_not_changed(tmp_path, statistics_only, is_old):
    options = {"changes": save_state(tmp_path / "a.npz", 1), "statistics_only": statistics_only}
    run(tmp_path / "a", 2, **options)
    if is_old:
        as_release_1_1_stored_it(tmp_path / "a")
    save_state(tmp_path / "a.npz", 2)
    assert_restart_refused(tmp_path / "a", 3, r"initial\.file .*a\.npz", **options)
    save_state(tmp_path / "a.npz", 1)
    assert run(tmp_path / "a", 3, restart=True, **options).averaged == 3


def test_an_initial_file_that_is_gone_is_missed_by_new_members_only(tmp_path):
    changes = save_state(tmp_path / "a.npz", 1)
    run(tmp_path / "a", 2, changes=changes)
    (tmp_path / "a.npz").unlink()
    assert run(tmp_path / "a", 2, changes=changes | LONGER, restart=True).averaged == 2
    assert_restart_refused(tmp_path / "a", 3, "can no longer be read", changes=changes | LONGER)


@pytest.mark.parametrize("name", ["a.npz", "network.toml"])
def test_a_file_that_changes_between_two_members_stops_the_job(tmp_path, monkeypatch, name):
    network = tmp_path / "network.toml"
    network.write_text(load_network("tuned").to_text())
    changes = save_state(tmp_path / "a.npz", 1) | {"scheme": {"network": str(network)}}
    publish = disk.publish

    def meddling(partial, path):
        if path.name == "outcome.toml" and name == "a.npz":
            save_state(tmp_path / name, 2)
        elif path.name == "outcome.toml":
            network.write_text(load_network("paper-recipe").to_text())
        publish(partial, path)

    monkeypatch.setattr(disk, "publish", meddling)
    with pytest.raises(RunError, match=f"{name} has changed"):
        run(tmp_path / "a", 2, changes=changes)
    assert not (tmp_path / "a/member-0001").exists()


def test_overwriting_spares_the_file_that_the_new_members_start_from(tmp_path):
    run(tmp_path, 2)
    before = contents(tmp_path)
    start = {"initial.file": str(tmp_path / "mean/snapshot-00002.h5")}
    with pytest.raises(InputError, match="would remove"):
        run(tmp_path, 2, changes=start, overwrite=True)
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    ("name", "edit"),
    [
        ("members.csv", lambda text: text.replace(",\n", ",looks odd\n", 1)),
        ("members.csv", lambda text: text.replace(",\n", ",,looks odd\n", 1)),
        ("members.csv", lambda text: text.replace("finished", "redo", 1)),
        ("members.csv", lambda text: text + "for figure 3\n"),
        ("ensemble.toml", lambda text: text + "# For figure 3\n"),
        ("mean/snapshots.xdmf", lambda text: text.replace('"density"', '"rho"')),
    ],
)
def test_an_edited_text_file_is_kept_beside_the_new_one(tmp_path, name, edit):
    run(tmp_path, 2)
    edited = edit((tmp_path / name).read_text())
    (tmp_path / name).write_text(edited)
    summary = run(tmp_path, 3, restart=True)
    assert (tmp_path / f"{name}.edited-1").read_text() == edited
    assert summary.kept == (tmp_path / f"{name}.edited-1",)
    assert run(tmp_path, 4, restart=True).kept == ()


def test_a_note_typed_while_the_members_run_is_kept(tmp_path, monkeypatch):
    publish = disk.publish

    def typing(partial, path):
        if path.match("member-0001/outcome.toml"):
            with (tmp_path / "members.csv").open("a") as file:
                file.write("mine\n")
        publish(partial, path)

    monkeypatch.setattr(disk, "publish", typing)
    run(tmp_path, 2)
    assert (tmp_path / "members.csv.edited-1").read_text().endswith("mine\n")


@pytest.fixture
def ensemble(tmp_path):
    """The command line of the small tube, without its members."""
    (tmp_path / "tube.toml").write_text(tomli_w.dumps(TUBE))
    return ["ensemble", str(tmp_path / "tube.toml"), "--output", str(tmp_path / "out")]


def test_varied_values_keep_their_quotes_and_are_no_formulas_to_a_spreadsheet(ensemble, tmp_path):
    varied = ["--vary", """description="a, b",=1+1,it's,@home""", "--vary", "initial.velocity_x=-1"]
    assert main([*ensemble, *varied]) == main([*ensemble, *varied, "--restart"]) == 0
    cases = [open_run(tmp_path / f"out/member-000{number}").case for number in range(4)]
    assert [case.description for case in cases] == ["a, b", "=1+1", "it's", "@home"]
    with (tmp_path / "out/members.csv").open() as file:
        rows = [row[1:3] for row in csv.reader(file)][1:]
    assert rows == [[text, "-1"] for text in ('"a, b"', "'=1+1", "it's", "'@home")]
    assert not list(tmp_path.glob("out/*.edited-*"))


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        (["--members=2", "--set=member=0"], 2, "numbers its members itself"),
        (["--vary=time.cfl=0.1,0.2", "--vary=Time.CFL=0.3"], 2, "twice"),
        (["--vary=time.cfl=0.3", "--set=time.cfl=0.2"], 0, "--set time.cfl does nothing"),
    ],
)
def test_no_flag_is_ignored_in_silence(ensemble, capsys, arguments, status, words):
    assert main([*ensemble, *arguments]) == status
    assert words in "".join(capsys.readouterr())


@pytest.mark.parametrize(
    "members", [["--members=1000000000"], ["--members=500001", "--vary=time.cfl=0.1,0.2"]]
)
def test_too_many_members_are_refused_at_once(ensemble, cli, members):
    assert_refused(cli(*ensemble, *members, timeout=20), 2, "at most 1,000,000 members")


@pytest.mark.parametrize("ranks", [1, pytest.param(2, marks=pytest.mark.parallel)])
def test_a_signal_is_obeyed_while_the_members_are_checked(ensemble, launcher, tmp_path, ranks):
    command = [*launcher(ranks), "-m", "hpcweno", *ensemble, "--members=1000000"]
    with background(command, tmp_path) as job:
        assert "Running an ensemble" in job.process.stdout.readline()
        os.kill(job.ranks()[-1], signal.SIGTERM)
        result = job.finish(timeout=20)
    assert result.returncode == 75, result.stderr
    assert "Stopped by SIGTERM" in result.stdout
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("statistics_only", [False, True])
def test_a_signal_after_any_file_ends_in_the_same_statistics(
    tmp_path, monkeypatch, statistics_only
):
    options = {"changes": {"time.end": 0.01}, "statistics_only": statistics_only}
    run(tmp_path / "unbroken", 2, **options)
    publish, seen, stops = disk.publish, set(), []

    def signalling(partial, path):
        if path not in seen:
            seen.add(path)
            stops[-1].request = Request.SIGTERM
        publish(partial, path)

    monkeypatch.setattr(disk, "publish", signalling)
    while not stops or stops[-1].request:
        stops.append(StopFlag())
        run(tmp_path / "a", 2, restart=True, stop=stops[-1], **options)
    assert len(stops) > 3
    assert [row["status"] for row in table(tmp_path / "a")] == ["finished"] * 2
    assert statistics_bits(tmp_path / "a") == statistics_bits(tmp_path / "unbroken")


@pytest.mark.parallel
def test_groups_check_and_renew_as_one_rank_does(ensemble, cli, tmp_path):
    folder, grouped = tmp_path / "out", ["--members=3", "--restart", "--set=time.end=0.3"]
    for each in folder, tmp_path / "alone":
        run(each, 2, changes={"output.interval": None})
    run(tmp_path / "alone", 3, changes=LONGER, restart=True)
    copied_under_a_new_number(folder)
    assert_refused(cli(*ensemble, *grouped, ranks=2), 2, "member was 1 and is now 2")
    shutil.rmtree(folder / "member-0002")
    result = cli(*ensemble, *grouped, "--ranks-per-member=2", ranks=4)
    assert result.returncode == 0, result.stderr
    assert statistics_bits(folder) == statistics_bits(tmp_path / "alone")
