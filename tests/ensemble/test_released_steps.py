"""A driver of one's own, written with release 1.1's steps and in its spelling."""

# ruff: noqa: I001 (it takes the moved modules for another package's)

from contextlib import closing

import pytest
from ensembles import TUBE, assert_statistics_of, run, statistics_bits, table

from hpcweno import InputError, RunError, load_case
from hpcweno.ensemble import Ensemble, Outcome, Status, checks, outcomes, statistics
from hpcweno.ensemble.averaging import add_to_statistics, share_their_times
from hpcweno.ensemble.definition import Definition
from hpcweno.ensemble.folder import plan_start, prepare_folder
from hpcweno.ensemble.job import Job
from hpcweno.ensemble.members import run_members
from hpcweno.ensemble.standing import describe_ensemble
from hpcweno.parallel import Team
from hpcweno.parallel.groups import Groups
from hpcweno.run.progress import Progress
from hpcweno.run.stopping import StopFlag

THREE = Ensemble(load_case(TUBE), 3)


@pytest.fixture
def groups():
    with closing(Groups(Team(), 1)) as groups:
        yield groups


def test_the_steps_make_what_run_ensemble_makes(tmp_path, groups):
    definition = checks.needs_of(THREE, Team()).definition
    assert definition == Definition(THREE, [], True)
    checks.require_a_member_starts(THREE, Team())
    start = plan_start(definition, tmp_path, restart=False, overwrite=False)
    prepare_folder(definition, tmp_path, start)
    assert [row["status"] for row in table(tmp_path)] == ["waiting"] * 3

    job = Job(THREE, tmp_path, groups, start.outcomes, None, StopFlag(), Progress())
    run_members(job, range(3))
    assert outcomes.finished_ends(job.outcomes) == {(0.2, 3)}
    assert share_their_times(job)
    add_to_statistics(job, range(3))
    assert statistics.members_added(tmp_path) == 3
    assert describe_ensemble(tmp_path)["finished"]
    assert statistics_bits(tmp_path) == statistics_bits(run(tmp_path / "plain", 3).folder)


def test_a_longer_case_clears_the_statistics(tmp_path):
    run(tmp_path, 3)
    longer = Definition(Ensemble(load_case(TUBE, {"time.end": 0.3}), 3), [], True)
    start = plan_start(longer, tmp_path, restart=True, overwrite=False)
    assert start.clear_statistics
    prepare_folder(longer, tmp_path, start)
    assert (statistics.members_added(tmp_path), statistics.workplace(tmp_path)) == (0, tmp_path)


def test_members_that_end_unlike_have_no_statistics(tmp_path, groups):
    ended = run(tmp_path, 3).outcomes | {1: Outcome(Status.FINISHED, 4, 0.1, 2)}
    rest = tmp_path, groups, ended, None, StopFlag(), Progress()
    with pytest.raises(RunError, match="different times"):
        share_their_times(Job(Ensemble(THREE.case, 3, statistics_only=True), *rest))
    assert not share_their_times(Job(THREE, *rest))
    assert not (tmp_path / "mean").exists()


def test_any_runs_can_be_averaged(tmp_path):
    many = run(tmp_path / "many", 4).folder
    members = [outcomes.member_folder(many, number) for number in (3, 0, 2)]
    for number in range(3):
        for count in 2, 3:
            statistics.add_members(Team(), tmp_path, THREE.case, number, members[:count])
    assert_statistics_of(tmp_path, (3, 0, 2), many)


def test_a_table_with_other_columns_is_not_ours(tmp_path):
    outcomes.write_table(tmp_path, THREE, {0: Outcome(Status.FAILED, message="no")})
    assert table(tmp_path)[0]["message"] == "no"
    outcomes.require_table_is_ours(tmp_path, THREE)
    with pytest.raises(InputError, match="does not have the columns"):
        outcomes.require_table_is_ours(tmp_path, Ensemble(THREE.case, vary={"time.cfl": ["0.1"]}))
