"""Starting from a file: on another grid, or written by NumPy, h5py or xarray."""

import h5py
import numpy as np
import pytest
import xarray
from synthetic import contents_at

from hpcweno import InputError, Simulation, load_case, open_run
from hpcweno.files import checksums
from hpcweno.files.foreign import Hdf5File
from hpcweno.files.writing import write_shared
from hpcweno.parallel import Decomposition, Team
from hpcweno.run import run_case
from hpcweno.solver import initial_file
from hpcweno.solver.initial_file import file_sources


def gas(cells, file=None, **overrides):
    axes = "xyz"[: len(cells)]
    tables = {
        "equation": {"kind": "euler"},
        "grid": {"cells": list(cells)} | {axis: [0, 1] for axis in axes},
        "boundary": dict(zip(axes, ("periodic", "reflecting", "periodic"), strict=False)),
        "initial": {"file": str(file)} if file else {"density": 1, "pressure": 1},
        "scheme": {"reconstruction": "eno3"},
        "time": {"end": 1},
    }
    return load_case(tables, overrides)


def smooth(case):
    along = [case.grid.centres(axis) for axis in range(case.grid.dimensions)]
    x, y, z = [*np.meshgrid(*along[::-1], indexing="ij")[::-1], 0, 0][:3]
    return {
        name: 2 + np.sin(2 * np.pi * (x - z) + k) * np.exp(-y) for k, name in enumerate(case.fields)
    }


def rough(case):
    generator = np.random.default_rng(3)
    return {name: 10 ** generator.uniform(-6, 6, case.grid.shape) for name in case.fields}


def snapshot_of(path, case, fields):
    write_shared(Team(), path, contents_at(case), checksums.whole(case.grid.shape), fields.get)
    return path


def started(case, rank=0, ranks=1):
    """Return the fields that a rank starts from, read slab by slab as a simulation does."""
    block = Decomposition(case.grid.cells, ranks, 1).block(rank)
    return {
        name: np.concatenate([source(slice(k, k + 3)) for k in range(0, block.shape[0], 3)])
        for name, source in file_sources(case, block).items()
    }


@pytest.mark.parametrize(
    ("old", "new"),
    [((32,), (77,)), ((32, 20), (64, 40)), ((40, 30), (13, 30)), ((28, 12, 32), (14, 19, 37))],
    ids=str,
)
def test_a_smooth_flow_is_carried_to_a_finer_or_a_coarser_grid(tmp_path, old, new):
    case = gas(new, snapshot_of(tmp_path / "old.h5", gas(old), smooth(gas(old))))
    for name, values in started(case).items():
        np.testing.assert_allclose(values, smooth(case)[name], atol=2e-6, rtol=0)


@pytest.mark.parametrize("cells", [37, 200, 333])
def test_a_computed_shock_tube_gets_no_new_extreme_and_runs_on(tmp_path, cells):
    tube = load_case("sod", {"grid.cells": 100, "scheme.reconstruction": "mp5"})
    run_case(tube, tmp_path)
    old = open_run(tmp_path)[-1]
    overrides = {"grid.cells": cells, "initial.file": old.path}
    simulation = Simulation(tube.with_overrides(overrides), Team())
    for name, values in simulation.gather().items():
        assert old[name].min() - 1e-12 <= values.min() <= values.max() <= old[name].max() + 1e-12
        assert values.mean() == pytest.approx(old[name].mean(), rel=0.02)
    simulation.advance(0.02)


@pytest.mark.parametrize(("old", "new"), [((9, 8), (23, 17)), ((19, 7, 22), (6, 9, 8))], ids=str)
def test_rough_fields_stay_positive_and_every_rank_gets_the_same_bits(
    tmp_path, monkeypatch, old, new
):
    case = gas(new, snapshot_of(tmp_path / "old.h5", gas(old), rough(gas(old))))
    whole = started(case)
    assert min(whole["density"].min(), whole["pressure"].min()) > 0
    monkeypatch.setattr(initial_file, "_BATCH_CELLS", 1)
    for rank in range(6):
        block = Decomposition(new, 6, 1).block(rank)
        for name, values in started(case, rank, 6).items():
            np.testing.assert_array_equal(values, whole[name][block.slices])


def test_a_symmetry_about_the_diagonal_is_kept(tmp_path):
    walls = {"boundary.x": "reflecting"}
    fields = {name: values + values.T for name, values in rough(gas((9, 9))).items()}
    path = snapshot_of(tmp_path / "old.h5", gas((9, 9), **walls), fields)
    density = started(gas((20, 20), path, **walls))["density"]
    np.testing.assert_array_equal(density, density.T)


def test_a_rank_reads_only_its_part(tmp_path, monkeypatch):
    save_hdf5(tmp_path / "old.h5", smooth(gas((64, 64))))
    cells, read = [], Hdf5File.read
    monkeypatch.setattr(
        Hdf5File, "read", lambda *arguments: cells.append(read(*arguments)) or cells[-1]
    )
    started(gas((128, 128), tmp_path / "old.h5"), 0, 16)
    # Of four fields, 16 cells a side and three more towards each neighbour.
    assert sum(values.size for values in cells) == 4 * 22 * 19


def save_hdf5(path, arrays):
    with h5py.File(path, "w") as file:
        file.update(arrays)


def save_npz(path, arrays, save=np.savez, change=np.asarray):
    with path.open("wb") as file:
        save(file, notes=np.array([{}]), **{name: change(a) for name, a in arrays.items()})


def save_netcdf(path, arrays, change=lambda data: data, **options):
    axes = ("z", "y", "x")[-arrays["density"].ndim :]
    data = xarray.Dataset({name: (axes, values) for name, values in arrays.items()})
    change(data).to_netcdf(path, **{"engine": "h5netcdf"} | options)


WRITERS = {
    "hdf5": save_hdf5,
    "npz": save_npz,
    "compressed": lambda *given: save_npz(*given, np.savez_compressed),
    "fortran": lambda *given: save_npz(*given, np.savez_compressed, np.asfortranarray),
    "big-endian": lambda *given: save_npz(*given, change=lambda values: values.astype(">f8")),
    "netcdf": save_netcdf,
    "transposed": lambda *given: save_netcdf(*given, lambda d: d.expand_dims("time").transpose()),
}


@pytest.mark.parametrize("writer", WRITERS)
@pytest.mark.parametrize("cells", [(9,), (5, 7, 6)], ids=str)
def test_arrays_from_other_programs_are_read_to_the_bit(tmp_path, writer, cells):
    fields = rough(gas(cells))
    WRITERS[writer](tmp_path / "arrays", fields)
    for rank in range(4):
        block = Decomposition(cells, 4, 1).block(rank)
        for name, values in started(gas(cells, tmp_path / "arrays"), rank, 4).items():
            np.testing.assert_array_equal(values, fields[name][block.slices])


def test_a_snapshot_that_xarray_has_changed_and_coarsened_is_read(tmp_path):
    fields = smooth(gas((12, 9)))
    path = snapshot_of(tmp_path / "old.h5", gas((12, 9)), fields)
    with xarray.open_dataset(path, engine="h5netcdf") as data:
        changed = data.assign(density=2 * data.density).isel(x=slice(1, None, 3))
        changed.to_netcdf(tmp_path / "new.nc", engine="h5netcdf")
    density = Simulation(gas((12, 9), tmp_path / "new.nc"), Team()).field("density")
    np.testing.assert_allclose(density[:, 1::3], 2 * fields["density"][:, 1::3], rtol=1e-14)


def test_packed_numbers_are_unpacked_and_a_hole_is_refused(tmp_path):
    fields, path = smooth(gas((9,))), tmp_path / "packed.nc"
    packing = {
        "density": {"dtype": "i2", "scale_factor": 1e-4, "add_offset": 2, "_FillValue": 9999}
    }
    save_netcdf(path, fields, encoding=packing)
    np.testing.assert_allclose(started(gas((9,), path))["density"], fields["density"], atol=1e-4)
    fields["density"][4] = np.nan
    save_netcdf(path, fields, encoding=packing)
    with pytest.raises(InputError, match="nan"):
        Simulation(gas((9,), path), Team())


def arrays(shape, **others):
    return (
        dict.fromkeys(("density", "velocity_x", "velocity_y", "pressure"), np.ones(shape)) | others
    )


@pytest.mark.parametrize(
    ("write", "cause"),
    [
        (lambda path: save_npz(path, arrays((8, 6))), r"\(8, 6\), but the grid's is \(6, 8\)"),
        (lambda path: save_npz(path, arrays((8, 10))), "whole number of times"),
        (lambda path: save_npz(path, arrays((6, 8), density=np.ones((3, 4)))), "of one shape"),
        (lambda path: save_npz(path, arrays((2, 6, 8))), "one time"),
        (lambda path: save_npz(path, arrays((48,))), r"axes \(y, x\)"),
        (lambda path: save_npz(path, arrays((6, 8), pressure=1j)), "lacks pressure"),
        (lambda path: save_hdf5(path, arrays((6, 8), x=np.linspace(0, 1, 8))), "coordinate x"),
        (lambda path: save_hdf5(path, {"rho": np.ones((6, 8))}), "holds rho"),
        (lambda path: save_netcdf(path, arrays((6, 8)), engine="scipy"), "h5netcdf"),
        (lambda path: path.write_text("1 2 3"), "not an HDF5 file"),
        (lambda path: snapshot_of(path, gas((8,)), rough(gas((8,)))), "domains must be the same"),
        (
            lambda path: snapshot_of(path, gas((8, 6), **{"grid.y": [0, 2]}), arrays((6, 8))),
            "domains must be the same",
        ),
    ],
)
def test_a_file_that_does_not_fit_is_refused_by_name(tmp_path, write, cause):
    write(tmp_path / "unfit")
    with pytest.raises(InputError, match=f"unfit.*{cause}"):
        started(gas((8, 6), tmp_path / "unfit"))


def test_an_archive_that_was_cut_short_is_refused(tmp_path):
    save_npz(path := tmp_path / "cut.npz", arrays((6, 8)))
    path.write_bytes(path.read_bytes()[:900])
    with pytest.raises(InputError, match=r"cut\.npz is damaged"):
        started(gas((8, 6), path))
