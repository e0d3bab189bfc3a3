"""Files that xarray has saved again are read, or refused by name."""

import h5py
import numpy as np
import pytest
from synthetic import gas_case, write_random_snapshot

from hpcweno.errors import InputError
from hpcweno.files import open_run, open_snapshot
from hpcweno.files.merge import write_series


def save_again(path, change=lambda data: data, **options):
    import xarray  # Here, so that the parallel tests can be collected without it.

    change(xarray.load_dataset(path)).to_netcdf(path, **options)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "snapshot-00000.h5"


@pytest.mark.parametrize("cells", [(8,), (8, 6), (8, 6, 5)])
def test_a_snapshot_opens_with_its_changes(path, cells):
    fields = write_random_snapshot(path, gas_case(*cells))
    compressed = {"pressure": {"zlib": True}}
    save_again(path, lambda data: data.assign(density=2 * data.density), encoding=compressed)
    snapshot = open_snapshot(path)
    assert (snapshot.time, snapshot.step, snapshot.cells) == (0.5, 7, cells)
    np.testing.assert_array_equal(snapshot["density"], 2 * fields["density"])
    np.testing.assert_array_equal(snapshot["pressure"], fields["pressure"])


@pytest.mark.parametrize("count", [1, 2])
def test_a_series_opens(tmp_path, count):
    for number in range(count):
        path = tmp_path / f"snapshot-{number:05d}.h5"
        fields = write_random_snapshot(path, gas_case(8, 6), number / 2, number)
    write_series(tmp_path, tmp_path / "all.h5")
    save_again(tmp_path / "all.h5")
    series = open_run(tmp_path / "all.h5")
    assert series.times.tolist() == [0, 0.5][:count]
    np.testing.assert_array_equal(series[-1]["density"], fields["density"])


def test_a_series_with_a_users_variable_is_not_replaced(path, tmp_path):
    write_random_snapshot(path, gas_case(8, 6))
    write_series(tmp_path, tmp_path / "all.h5")
    save_again(tmp_path / "all.h5", lambda data: data.assign(mine=data.density + 1))
    with pytest.raises(InputError, match=r"all\.h5 also holds 'mine'"):
        write_series(tmp_path, tmp_path / "all.h5")


@pytest.mark.parametrize(
    ("change", "options", "cause"),
    [
        (lambda data: data.transpose(), {}, "transposed"),
        (lambda data: data.rename(x="X", y="Y").transpose(), {}, "renamed"),
        (lambda data: data.isel(y=slice(None, None, -1)), {}, "reversed"),
        (lambda data: data.isel(x=slice(4)), {}, "with shape"),
        (lambda data: data, {"encoding": {"density": {"scale_factor": 2.0}}}, "packed"),
    ],
)
def test_what_would_be_misread_is_refused(path, change, options, cause):
    write_random_snapshot(path, gas_case(8, 8))
    save_again(path, change, **options)
    with pytest.raises(InputError, match=f"{path.name}.*{cause}"):
        open_snapshot(path)


@pytest.mark.parametrize("virtual", [False, True])
def test_a_field_that_lies_in_another_file_is_refused(path, virtual):
    with h5py.File(path.with_name("other.h5"), "w") as other:
        other["values"] = write_random_snapshot(path, gas_case(8))["density"]
    with h5py.File(path, "r+") as file:
        del file["checksums"], file["density"]
        if virtual:
            layout = h5py.VirtualLayout((8,), "f8")
            layout[:] = h5py.VirtualSource("other.h5", "values", (8,))
            file.create_virtual_dataset("density", layout)
        else:
            file["density"] = h5py.ExternalLink("other.h5", "values")
    with pytest.raises(InputError, match="'density' as a link to another file or as a virtual"):
        open_snapshot(path)


@pytest.mark.parametrize("version", ["1", "", 1.5, 0, [1, 2]])
def test_a_version_that_is_no_version_does_not_ask_for_a_newer_release(path, version):
    write_random_snapshot(path, gas_case(8))
    with h5py.File(path, "r+") as file:
        file.attrs["format_version"] = version
    with pytest.raises(InputError, match=r"format_version is .*, in place of a whole number"):
        open_snapshot(path)
