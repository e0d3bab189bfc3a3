import shutil
import tempfile
from pathlib import Path

import pytest

from hpcweno.parallel import world


@pytest.fixture
def team():
    return world()


@pytest.fixture
def folder(team):
    """An empty folder that all ranks share."""
    path = Path(team.from_root(tempfile.mkdtemp))
    yield path
    team.barrier()
    team.from_root(lambda: shutil.rmtree(path))
