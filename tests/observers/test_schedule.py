import pytest

from hpcweno import load_case
from hpcweno.observers.schedule import Schedule, count_after, times_after
from hpcweno.run import output_times


def case_with(end, interval):
    return load_case("sod", {"time.end": end, "output.interval": interval})


@pytest.mark.parametrize(
    ("end", "interval", "expected"),
    [
        (1, 0.1, [0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1]),
        (0.9, 0.3, [0, 0.3, 0.6, 0.9]),
        (1, 1 / 3, [0, 1 / 3, 2 / 3, 1]),
        (0.1 * 3, 0.1, [0, 0.1, 0.2, 0.1 * 3]),
        (1, 0.4, [0, 0.4, 0.8, 1]),
        (1, 5, [0, 1]),
        (1, 1e30, [0, 1]),
        (1, None, [0, 1]),
        (3e-20, 1e-20, [0, 1e-20, 2e-20, 3e-20]),
    ],
)
def test_output_times(end, interval, expected):
    case = case_with(end, interval)
    assert list(output_times(case)) == expected
    assert count_after(case, 0.0, at_snapshot=True) == len(expected) - 1


@pytest.mark.parametrize("interval", [0.1, 1 / 3, 1 / 7, 0.07, 3.141592653589793 / 50])
def test_going_on_from_any_snapshot_gives_the_remaining_times(interval):
    case = case_with(5, interval)
    times = list(output_times(case))
    for index, time in enumerate(times):
        assert list(times_after(case, time, at_snapshot=True)) == times[index + 1 :]


def test_a_time_just_short_of_an_output_skips_it_only_if_it_was_saved():
    case, almost = case_with(0.3, 0.1), 0.2 - 1e-14
    assert list(times_after(case, almost, at_snapshot=False)) == [0.2, 0.3]
    assert list(times_after(case, almost, at_snapshot=True)) == [0.3]


def turns(schedule, times):
    """The steps at which a schedule is due, in a run that passes through these times."""
    for step, time in enumerate(times):
        if schedule.is_due(time, step):
            schedule.advance(time, step)
            yield step


def test_a_schedule_is_due_at_once_and_then_at_whichever_interval_runs_out():
    times = [0, 0.05, 0.1 - 1e-14, 0.1, 0.3, 0.31, 0.32, 0.33, 0.34, 0.4]
    assert list(turns(Schedule(), times)) == [0]
    assert list(turns(Schedule(0.1), times)) == [0, 3, 4, 9]
    assert list(turns(Schedule(steps=4), times)) == [0, 4, 8]
    assert list(turns(Schedule(0.1, steps=2), times)) == [0, 2, 3, 4, 6, 8, 9]


def test_a_schedule_goes_by_the_wall_clock(monkeypatch):
    def times():
        for seconds in 100, 101, 102.5, 104, 104.5, 110:
            monkeypatch.setattr("hpcweno.observers.schedule.monotonic", lambda now=seconds: now)
            yield 0.0

    assert list(turns(Schedule(seconds=2), times())) == [0, 2, 4, 5]
