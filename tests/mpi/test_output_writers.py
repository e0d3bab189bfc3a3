import os

import h5py
import numpy as np
import pytest
from synthetic import contents_at, gas_case, random_fields

from hpcweno.box import Box
from hpcweno.errors import RunError
from hpcweno.files import open_snapshot
from hpcweno.files.writing import write_per_rank, write_shared
from hpcweno.parallel import Decomposition, Team, files

pytestmark = pytest.mark.mpi
HAS_MPIO = h5py.get_config().mpi


def write(team, path, case, precision="double"):
    fields = random_fields(case)
    region = Decomposition(case.grid.cells, team.size, 3).block(team.rank).slices
    contents = contents_at(case, precision=precision)
    write_shared(team, path, contents, region, lambda name: fields[name][region])
    return fields


@pytest.mark.parametrize("precision", ["double", "single"])
@pytest.mark.parametrize("cells", [(301, 259), (101, 7), (70_001,), (131, 19, 11)])
@pytest.mark.parametrize(
    "writer", [files.write_plainly, files.write_with_mpi_io, files.write_with_parallel_hdf5]
)
def test_every_writer_gives_the_bytes_that_one_rank_gives(
    team, folder, monkeypatch, writer, cells, precision
):
    if writer is files.write_with_parallel_hdf5 and not HAS_MPIO:
        assert not os.environ.get("HPCWENO_REQUIRE_MPIO"), "h5py has no mpio driver"
        pytest.skip("h5py has no mpio driver")
    case, alone = gas_case(*cells), folder / f"alone-{team.rank}.h5"
    write(Team(), alone, case, precision)
    monkeypatch.setattr(files, "choose_writer", lambda path, ranks: writer)
    write(team, folder / "together.h5", case, precision)
    assert (folder / "together.h5").read_bytes() == alone.read_bytes()


def test_the_collective_writer_is_chosen_where_it_can_be(team, folder):
    path = folder / f"rank-{team.rank}"
    path.touch()
    expected = files.write_with_parallel_hdf5 if HAS_MPIO else files.write_with_mpi_io
    assert files.choose_writer(path, 2) is expected


@pytest.mark.parametrize("name", ["12:30 & é", "long" * 60])
def test_paths_that_mpi_io_cannot_take(team, folder, name):
    fields = write(team, folder / name / "snapshot.h5", gas_case(31, 29))
    np.testing.assert_array_equal(
        open_snapshot(folder / name / "snapshot.h5")["density"], fields["density"]
    )


@pytest.mark.parametrize("cells", [(531, 29), (131, 21, 19)])
def test_per_rank_files_read_as_one_field(team, folder, cells):
    case = gas_case(*cells, tracers=["dye"])
    fields = random_fields(case)
    region = Decomposition(case.grid.cells, team.size, 3).block(team.rank).slices
    path = folder / "snapshot-00000"
    write_per_rank(team, path, case, contents_at(case), region, lambda name: fields[name][region])
    snapshot = open_snapshot(path)
    np.testing.assert_array_equal(snapshot["pressure"], fields["pressure"])
    np.testing.assert_array_equal(snapshot["dye"], fields["dye"])
    middle = np.s_[3:20, 10:400]
    np.testing.assert_array_equal(snapshot.read("density", middle), fields["density"][middle])
    with h5py.File(path / f"rank-{team.rank:05d}.h5") as file:
        np.testing.assert_array_equal(file["x"], case.grid.centres(0)[region[-1]])
        assert file["density"].shape == Box.of(region).shape


@pytest.mark.mpi(min_size=2)
def test_data_lost_without_an_error_is_noticed(team, folder, monkeypatch):
    if team.rank == 1:
        monkeypatch.setattr(os, "pwrite", lambda descriptor, data, position: len(data))
    monkeypatch.setattr(files, "choose_writer", lambda path, ranks: files.write_plainly)
    with pytest.raises(RunError, match="lost part of it"):
        write(team, folder / "snapshot.h5", gas_case(31, 29))
    assert not (folder / "snapshot.h5").exists()
