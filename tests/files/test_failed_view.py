"""MPI-IO refusing a file view on one rank only."""

import subprocess

import pytest
from running import assert_refused

FAILING_RUN = """
import sys

from mpi4py import MPI

from hpcweno.cli.main import main
from hpcweno.parallel import files


class Failing(MPI.File):
    def Set_view(self, *arguments, **options):
        super().Set_view(*arguments, **options)
        if MPI.COMM_WORLD.rank == 1:
            raise MPI.Exception(MPI.ERR_IO)


MPI.File = Failing
files.write_with_parallel_hdf5 = files.write_with_mpi_io
sys.exit(main(["run", "sod", "--output", "out"]))
"""


@pytest.mark.parallel
def test_a_view_that_fails_on_one_rank_stops_them_all(launcher, tmp_path):
    command = [*launcher(2), "-c", FAILING_RUN]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=60)
    assert_refused(result, 1, "MPI-IO says")
    assert not list(tmp_path.glob("out/*.h5"))
