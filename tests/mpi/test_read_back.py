from pathlib import Path

import numpy as np
import pytest
from synthetic import contents_at, gas_case, random_fields

from hpcweno.files import disk
from hpcweno.files.writing import write_shared
from hpcweno.parallel import Decomposition, files

COUNTERS = Path("/proc/self/io")


@pytest.mark.mpi(min_size=2)
@pytest.mark.skipif(not COUNTERS.exists(), reason="the system does not count the bytes read")
def test_without_fallocate_the_ranks_together_read_the_file_back_once(team, folder, monkeypatch):
    monkeypatch.setattr(disk, "reserve", lambda path: False)
    monkeypatch.setattr(files, "choose_writer", lambda path, ranks: files.write_plainly)
    case = gas_case(256, 256)
    fields = random_fields(case)
    region = Decomposition(case.grid.cells, team.size, 3).block(team.rank).slices
    for name in ("imports what it needs.h5", "counted.h5"):
        before = int(COUNTERS.read_text().split()[1])
        write_shared(team, folder / name, contents_at(case), region, lambda f: fields[f][region])
        read = int(COUNTERS.read_text().split()[1]) - before
    total = team.sum(np.array([float(read)]))[0]
    assert 0.9 < total / (folder / "counted.h5").stat().st_size < 1.5
