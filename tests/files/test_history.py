import csv

import numpy as np
import pytest

from hpcweno.errors import InputError
from hpcweno.files.history import HistoryWriter, read_history


@pytest.fixture
def path(tmp_path):
    return tmp_path / "history.csv"


def append(path, rows, last_step=-1):
    writer = HistoryWriter(path, ["step", "time"], last_step)
    writer.rows += rows
    writer.flush()
    writer.flush()


def test_every_number_reads_back_exactly(path):
    generator = np.random.default_rng(1)
    numbers = generator.normal(size=500) * 10.0 ** generator.integers(-300, 300, 500)
    append(path, list(enumerate([*numbers, 5e-324, float("nan")])))
    expected = [*numbers, 5e-324, np.nan]
    with path.open() as file:
        by_csv = [float(row["time"]) for row in csv.DictReader(file)]
    np.testing.assert_array_equal(by_csv, expected)
    np.testing.assert_array_equal(read_history(path)["time"], expected)


@pytest.mark.parametrize("tail", ["", "3,0.7\n4,0.", "3", "\0\0\0\n"])
def test_a_restart_drops_the_rows_after_its_checkpoint(path, tail):
    path.write_text("step,time\n0,0.0\n1,0.25\n2,0.5\n" + tail)
    append(path, [(3, 0.75)], last_step=2)
    assert path.read_text() == "step,time\n0,0.0\n1,0.25\n2,0.5\n3,0.75\n"


@pytest.mark.parametrize(("text", "steps"), [("step,time\n0,0\n1,0.2", [0]), ("step,time\n", [])])
def test_a_row_being_written_is_left_out(path, text, steps):
    path.write_text(text)
    assert read_history(path)["step"].tolist() == steps


@pytest.mark.parametrize("data", [b"step,time\n0,zero\n", b"step,time\n0,1,2\n", b"\xff\xfe\n"])
def test_damage_is_named(path, data):
    path.write_bytes(data)
    with pytest.raises(InputError, match=r"history\.csv is damaged"):
        read_history(path)
