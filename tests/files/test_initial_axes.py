"""An initial file that says which axis is which is read that way, or refused."""

import tempfile
from pathlib import Path
from typing import NamedTuple

import h5py
import numpy as np
import pytest
import xarray
from hypothesis import given, settings
from hypothesis import strategies as st
from problems import box

from hpcweno import InputError, Simulation
from hpcweno.parallel import Decomposition, Team
from hpcweno.solver.initial_file import file_sources

# The grid is square and so is its domain, so that neither shapes nor extents betray an axis.
CELLS = 6
CENTRES = (np.arange(CELLS) + 0.5) / CELLS
WEIGHTS = {"x": 1, "y": 10, "z": 100}


def flow(**centres):
    """A field that differs in every cell, on axes in the order of the arguments."""
    grids = np.meshgrid(*centres.values(), indexing="ij")
    return 1 + sum(WEIGHTS[axis] * grid for axis, grid in zip(centres, grids, strict=True))


def true_flow(dimensions):
    return flow(**dict.fromkeys("zyx"[-dimensions:], CENTRES))


def scalar_case(path, dimensions):
    return box([CELLS] * dimensions, kind="burgers", initial={"file": str(path)})


def read(path, dimensions=2):
    """The field that three ranks start from, each of which reads its own part."""
    case, whole = scalar_case(path, dimensions), np.zeros((CELLS,) * dimensions)
    for block in map(Decomposition(case.grid.cells, 3, 1).block, range(3)):
        whole[block.slices] = file_sources(case, block)["u"](slice(None))
    return whole


class Stored(NamedTuple):
    """The axes in a file's order, each with its cell centres and its name there."""

    centres: dict
    names: dict

    @property
    def values(self):
        return flow(**self.centres)

    @property
    def indices(self):
        return dict(zip(self.centres, "ijk", strict=False))


@st.composite
def arrangements(draw, spellings=lambda axis: [axis, axis.upper()]):
    axes = draw(st.permutations("xyz"[: draw(st.integers(1, 3))]))
    return Stored(
        {axis: CENTRES[:: draw(st.sampled_from([1, -1]))] for axis in axes},
        {axis: draw(st.sampled_from(spellings(axis))) for axis in axes},
    )


def by_xarray(path, stored, engine="h5netcdf"):
    coordinates = {stored.names[axis]: values for axis, values in stored.centres.items()}
    data = xarray.DataArray(stored.values, coordinates, list(coordinates), "u")
    data.expand_dims(time=[0.5], axis=len(coordinates) // 2).to_netcdf(path, engine=engine)


def by_xarray_on_indices(path, stored):
    on = stored.indices
    coordinates = {stored.names[a]: (on[a], values) for a, values in stored.centres.items()}
    coordinates["i"] = np.arange(CELLS)
    data = xarray.Dataset({"u": (list(on.values()), stored.values)}, coordinates)
    data.to_netcdf(path, engine="h5netcdf")


def by_xarray_with_meshgrids(path, stored):
    on = list(stored.indices.values())
    data = xarray.Dataset({"u": (on, stored.values)})
    for axis, grid in meshgrids(stored).items():
        data.coords[axis] = (on[::-1], grid.T)
    data.to_netcdf(path, engine="h5netcdf")


def by_netcdf4(path, stored, dimension=lambda stored, axis: stored.names[axis], declare=False):
    import netCDF4

    with netCDF4.Dataset(path, "w") as file:
        on = [file.createDimension(dimension(stored, a), CELLS).name for a in stored.centres]
        for (axis, values), name in zip(stored.centres.items(), on, strict=True):
            coordinate = file.createVariable(name if declare else stored.names[axis], "f4", name)
            coordinate[:] = values
            if declare:
                coordinate.axis = axis.upper()
        file.createVariable("u", "f8", on)[:] = stored.values


def on_indices(stored, axis):
    return stored.indices[axis]


def by_h5py_with_scales(path, stored):
    with h5py.File(path, "w") as file:
        file["u"] = stored.values
        for place, (axis, values) in enumerate(stored.centres.items()):
            scale = file.create_dataset(f"grid/coordinate{place}", data=values)
            scale.make_scale(stored.names[axis])
            file["u"].dims[place].attach_scale(scale)


def by_h5py_with_labels(path, stored):
    with h5py.File(path, "w") as file:
        file["u"] = stored.values
        for place, (axis, values) in enumerate(stored.centres.items()):
            file["u"].dims[place].label = stored.names[axis]
            file[stored.names[axis]] = values


def meshgrids(stored, sparse=False):
    grids = np.meshgrid(*stored.centres.values(), indexing="ij", sparse=sparse)
    return dict(zip(stored.names.values(), grids, strict=True))


def by_h5py_with_meshgrids(path, stored):
    with h5py.File(path, "w") as file:
        file.update(u=stored.values, **meshgrids(stored))


def by_numpy(path, stored, sparse=False, save=np.savez, order=np.asarray):
    with path.open("wb") as file:
        arrays = {"u": stored.values, **meshgrids(stored, sparse)}
        save(file, **{name: order(values) for name, values in arrays.items()})


WRITERS = {
    "xarray": by_xarray,
    "xarray through netCDF4": lambda *to: by_xarray(*to, engine="netcdf4"),
    "xarray, x(i)": by_xarray_on_indices,
    "xarray, x(j, i)": by_xarray_with_meshgrids,
    "netCDF4": by_netcdf4,
    "netCDF4, x(i)": lambda *to: by_netcdf4(*to, on_indices),
    "netCDF4, axis attributes": lambda *to: by_netcdf4(*to, on_indices, declare=True),
    "h5py, scales": by_h5py_with_scales,
    "h5py, labels": by_h5py_with_labels,
    "h5py, meshgrids": by_h5py_with_meshgrids,
    "NumPy": by_numpy,
    "NumPy, sparse": lambda *to: by_numpy(*to, sparse=True),
    "NumPy, Fortran": lambda *to: by_numpy(*to, save=np.savez_compressed, order=np.asfortranarray),
}


def written_and_read(writer, stored):
    with tempfile.TemporaryDirectory() as folder:
        WRITERS[writer](Path(folder, "start"), stored)
        return read(Path(folder, "start"), len(stored.centres))


@pytest.mark.slow
@pytest.mark.parametrize("writer", WRITERS)
@settings(max_examples=20, deadline=None)
@given(arrangements())
def test_shuffled_and_reversed_axes_are_put_right(writer, stored):
    expected = true_flow(len(stored.centres))
    np.testing.assert_allclose(written_and_read(writer, stored), expected, rtol=1e-15)


OTHER_NAMES = {"x": ["lon", "x_centre"], "y": ["lat", "ny"], "z": ["height", "level"]}


@pytest.mark.parametrize("writer", ["xarray", "netCDF4", "h5py, scales"])
@settings(max_examples=30, deadline=None)
@given(arrangements(lambda axis: [axis, axis.upper(), *OTHER_NAMES[axis]]))
def test_one_axis_of_another_name_is_the_one_that_is_left_but_two_are_refused(writer, stored):
    if sum(name.lower() != axis for axis, name in stored.names.items()) > 1:
        with pytest.raises(InputError, match=r"start has u on the axes .* does not say which is"):
            written_and_read(writer, stored)
    else:
        expected = true_flow(len(stored.centres))
        np.testing.assert_allclose(written_and_read(writer, stored), expected, rtol=1e-15)


def save(path, data):
    if isinstance(data, xarray.Dataset):
        data.to_netcdf(path, engine="h5netcdf")
    else:
        with path.open("wb") as file:
            np.savez(file, **data)
    return path


def on(*axes, **coordinates):
    return xarray.Dataset({"u": (axes, true_flow(len(axes)))}, coordinates)


X, Y = np.meshgrid(CENTRES, CENTRES)
U = true_flow(2)


@pytest.mark.parametrize(
    "data",
    [
        {"u": U},
        {"u": U, "x": CENTRES, "y": CENTRES, "z": [0.5]},
        {"u": U[::-1], "x": CENTRES, "Y": CENTRES[::-1]},
        {"u": U.T, "x": CENTRES, "y": CENTRES, "xx": X.T, "yy": Y.T},
        {"u": U.T, "x": X.T},
        {"u": U[None], "x": X, "y": Y},
        xarray.DataArray(U, name="u").to_dataset(),
        on("Y", "X").transpose(),
        on("y", "x").expand_dims(z=[7.0], axis=2),
    ],
)
def test_a_file_that_says_little_is_read_as_the_manual_has_it(tmp_path, data):
    np.testing.assert_array_equal(read(save(tmp_path / "start", data)), U)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (on("x", "z", x=CENTRES, z=CENTRES), r"axes \(x, z\), and does not say which is y"),
        (on("time", "x", time=CENTRES), r"axes \(time, x\)"),
        (on("member", "x"), r"axes \(member, x\)"),
        (on("i", "j"), r"axes \(i, j\), and does not say which is y and which x"),
        (on("i", "k", x=("i", CENTRES), z=("k", CENTRES)), r"axes \(i, k\)"),
        (on("height", "x", height=50 * CENTRES), "coordinate height that is not the centres"),
        (on("Y", "X", X=50 * CENTRES), "coordinate X that is not the centres"),
        (on("y", "x", X=(("y", "x"), Y)), "disagree about u"),
        (on("y", "x", x=CENTRES, X=("x", CENTRES[::-1])), "opposite directions"),
        ({"u": U, "x": 50 * X, "y": 50 * Y}, "not the centres .* from 4.16667 to 45.8333"),
        ({"u": U, "x": X**2, "y": Y}, "coordinate x that is not the centres"),
        ({"u": U, "x": X + Y / 5, "y": Y}, "coordinate x that changes along more than one axis"),
        ({"u": U, "x": X, "y": X}, "disagree about u"),
        ({"u": U, "x": X, "z": Y}, "coordinate z but no y"),
        ({"u": U, "x": []}, "coordinate x that is empty"),
    ],
)
def test_a_file_that_leaves_doubt_or_lies_elsewhere_is_refused(tmp_path, data, cause):
    with pytest.raises(InputError, match=f"start has .*{cause}"):
        read(save(tmp_path / "start", data))


def test_one_axis_out_of_its_place_says_too_little_about_the_other_two(tmp_path):
    grid = np.meshgrid(CENTRES, CENTRES, CENTRES, indexing="ij")[0]
    with pytest.raises(InputError, match="does not say which is z and which y"):
        read(save(tmp_path / "start", {"u": true_flow(3).T, "x": grid}), 3)


def test_each_field_has_its_own_order_unless_it_names_none(tmp_path):
    path = tmp_path / "start.h5"
    case = box([CELLS] * 2, initial={"file": str(path)})
    with h5py.File(path, "w") as file:
        for name, axes in zip(case.fields, ["xy", "yx", "yx", "xy"], strict=True):
            file[name] = U.T if axes == "xy" else U
            file[name].dims[0].label, file[name].dims[1].label = axes
    for values in Simulation(case, Team()).gather().values():
        np.testing.assert_allclose(values, U, rtol=1e-13)
    with h5py.File(path, "r+") as file:
        del file["pressure"].attrs["DIMENSION_LABELS"]
    with pytest.raises(InputError, match="does not say whether that holds for pressure"):
        Simulation(case, Team())


def test_a_reversed_and_transposed_file_is_interpolated_as_a_plain_one_is(tmp_path):
    x, y = (np.arange(9) + 0.5) / 9, (np.arange(14) + 0.5) / 14
    plain = xarray.Dataset({"u": (("y", "x"), np.sin(flow(y=y, x=x)))}, {"x": x, "y": y})
    turned = plain.isel(y=slice(None, None, -1)).rename(x="X", y="Y").transpose("X", "Y")
    np.testing.assert_array_equal(
        read(save(tmp_path / "turned", turned)), read(save(tmp_path / "plain", plain))
    )
