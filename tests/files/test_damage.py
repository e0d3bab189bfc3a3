"""A damaged file gives the right answer or an InputError, and nothing else."""

from pathlib import Path

import numpy as np
import pytest

from hpcweno.box import Box
from hpcweno.errors import InputError
from hpcweno.files import open_run
from hpcweno.files.checkpoints import Checkpoint

STORED = Path(__file__).parents[1] / "data" / "format-1"
TRIALS = 250


def damage(data, generator):
    data = bytearray(data)
    length = int(generator.choice([1, 8, 64, 512]))
    at, source = generator.integers(len(data) - length, size=2)
    match generator.integers(6):
        case 0:
            data[at] ^= 1 << generator.integers(8)
        case 1:
            data[at : at + length] = generator.bytes(length)
        case 2:
            data[at : at + length] = generator.choice([b"\x01", b"\xff"]) * length
        case 3:
            data[at : at + length] = bytes(length)
        case 4:
            at, source = at // 8 * 8, source // 8 * 8
            first, second = data[at : at + length], data[source : source + length]
            data[at : at + length], data[source : source + length] = second, first
        case 5:
            del data[at : generator.choice([at + length, len(data)])]
    return data


def read_snapshots(path):
    return [
        (each.time, each.step, each.case.to_toml(), {name: each[name].tobytes() for name in each})
        for each in open_run(path)
    ]


def read_checkpoint(path):
    checkpoint = Checkpoint(path)
    shape = checkpoint.case.grid.shape
    blocks = {name: np.zeros(shape) for name in checkpoint.file.arrays if name not in ("x", "y")}
    checkpoint.read_into(blocks, Box.whole(shape))
    values = {name: block.tobytes() for name, block in blocks.items()}
    return checkpoint.progress, checkpoint.snapshots, checkpoint.file.attributes, values


@pytest.mark.parametrize(
    ("name", "read"),
    [
        ("single/snapshot-00001.h5", read_snapshots),
        ("single/checkpoint.h5", read_checkpoint),
        ("series.h5", read_snapshots),
    ],
)
def test_random_damage(tmp_path, name, read):
    original, expected = (STORED / name).read_bytes(), read(STORED / name)
    generator, path, refused = np.random.default_rng(7), tmp_path / "damaged.h5", 0
    for trial in range(TRIALS):
        path.write_bytes(damage(original, generator))
        try:
            assert read(path) == expected, f"trial {trial}"
        except InputError as error:
            assert "damaged.h5" in str(error)
            refused += 1
    assert refused > TRIALS / 2
