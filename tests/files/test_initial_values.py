"""The numbers in an initial file: damaged, linked, marked as missing, or under another spelling."""

import fcntl
import zipfile

import h5py
import numpy as np
import pytest
from problems import box
from running import assert_refused

from hpcweno import InputError, Simulation
from hpcweno.parallel import Team

U = np.arange(1.0, 9.0)


def read(path, cells=(8,)):
    case = box(cells, kind="burgers", initial={"file": str(path)}, scheme__reconstruction="eno2")
    return Simulation(case, Team()).field("u")


def flip_a_bit_of(path, values):
    data = bytearray(path.read_bytes())
    data[data.index(values.tobytes()) + values.nbytes // 2 + 6] ^= 1
    path.write_bytes(data)


def test_an_archive_that_fails_its_checksum_is_refused(tmp_path):
    # Large, or reading its header would take in all of it.
    values = np.random.default_rng(1).random((64, 64))
    np.savez(path := tmp_path / "start.npz", u=values)
    flip_a_bit_of(path, values)
    with pytest.raises(InputError, match=r"start\.npz is damaged.*CRC.*u\.npy"):
        read(path, (64, 64))


@pytest.mark.parallel
def test_all_ranks_refuse_it_though_only_one_checks(cli, tmp_path):
    values = np.random.default_rng(1).random(4096)
    np.savez(path := tmp_path / "start.npz", u=values)
    flip_a_bit_of(path, values)
    settings = "--set", f"initial.file={path}", "--set", "grid.cells=4096"
    result = cli("run", "advection-sine", *settings, "--set", "time.max_steps=1", ranks=3)
    assert_refused(result, 2, "start.npz is damaged")


@pytest.mark.parametrize("save", [np.savez, np.savez_compressed])
def test_no_damaged_byte_of_an_archive_gives_a_traceback_or_other_values(tmp_path, save):
    save(path := tmp_path / "start.npz", u=U)
    whole, refused = path.read_bytes(), 0
    for place, byte in enumerate(whole):
        path.write_bytes(whole[:place] + bytes([byte ^ 1 << place % 8]) + whole[place + 1 :])
        try:
            np.testing.assert_array_equal(read(path), U)
        except InputError as error:
            assert "start.npz" in str(error)
            refused += 1
    assert refused > len(whole) / 2


@pytest.mark.parametrize("header", ["{'descr': '<f8', 'shape': (8,", "{[]: 1}", "  1\n 2", "'"])
def test_an_array_with_a_broken_header_is_refused(tmp_path, header):
    with zipfile.ZipFile(path := tmp_path / "start.npz", "w") as archive:
        archive.writestr("u.npy", b"\x93NUMPY\1\0" + bytes([len(header), 0]) + header.encode())
    with pytest.raises(InputError, match=r"start\.npz is damaged"):
        read(path)


def test_a_single_array_is_called_what_it_is(tmp_path):
    np.save(tmp_path / "start.npy", U)
    with pytest.raises(InputError, match=r"start\.npy is a \.npy file.*numpy\.savez"):
        read(tmp_path / "start.npy")


def test_fields_are_spelt_as_freely_as_in_a_case(tmp_path):
    path = tmp_path / "start.npz"
    case = box([8], initial={"file": str(path)}, equation__tracers=["Dye"])
    gas = {"Density": U, "velocity-x": 0 * U, "pressure": U, "PRESSURE": -U}
    np.savez(path, Dye=U / 8, **gas)
    np.testing.assert_allclose(Simulation(case, Team()).field("dye"), U / 8, rtol=1e-15)
    np.savez(path, Dye=U / 8, DYE=U / 9, **gas)
    with pytest.raises(InputError, match="holds Dye and DYE; name one of them dye"):
        Simulation(case, Team())


def link(path, kind):
    """Write a file whose u lies in others, and return the last of those."""
    for name, values in ("all", U), ("left", U[:4]), ("right", U[4:]):
        with h5py.File(path.with_name(f"{name}.h5"), "w") as file:
            file["data"] = values
    with h5py.File(path, "w") as file:
        if kind == "external":
            file["u"] = h5py.ExternalLink("all.h5", "data")
            return path.with_name("all.h5")
        file["own"] = U[:4]
        layout = h5py.VirtualLayout((8,), "f8")
        left = (".", "own") if kind == "partly its own" else ("left.h5", "data")
        layout[:4] = h5py.VirtualSource(*left, (4,))
        layout[4:] = h5py.VirtualSource(path.with_name("right.h5"), "data", (4,))
        file.create_virtual_dataset("u", layout)
    return path.with_name("right.h5")


LINKS = ["external", "virtual", "partly its own"]


@pytest.mark.parametrize("kind", LINKS)
def test_links_to_other_files_are_followed_after_a_move(tmp_path, kind):
    (tmp_path / "old").mkdir()
    link(tmp_path / "old/start.h5", kind)
    folder = (tmp_path / "old").rename(tmp_path / "new")
    with (folder / "start.h5").open() as file:
        fcntl.flock(file, fcntl.LOCK_EX)  # so that no reader can lock it
        np.testing.assert_array_equal(read(folder / "start.h5"), U)


@pytest.mark.parametrize("kind", LINKS)
def test_a_source_that_cannot_be_locked_is_read_or_else_refused(tmp_path, kind):
    with link(tmp_path / "start.h5", kind).open() as source:
        fcntl.flock(source, fcntl.LOCK_EX)
        try:
            np.testing.assert_array_equal(read(tmp_path / "start.h5"), U)
        except InputError as error:
            assert "cannot be opened" in str(error)
            assert h5py.version.hdf5_version_tuple < (1, 14, 4)


@pytest.mark.parametrize("kind", LINKS)
@pytest.mark.parametrize("lose", [lambda path: path.unlink(), lambda p: h5py.File(p, "w").close()])
def test_a_link_that_leads_nowhere_is_refused(tmp_path, kind, lose):
    lose(source := link(tmp_path / "start.h5", kind))
    with pytest.raises(InputError, match=rf"start\.h5 .*data in \S*{source.name}"):
        read(tmp_path / "start.h5")


@pytest.mark.parametrize("kind", LINKS)
def test_a_source_that_the_program_still_has_open_is_read_or_else_refused(tmp_path, kind):
    with h5py.File(link(tmp_path / "start.h5", kind)):
        try:
            np.testing.assert_array_equal(read(tmp_path / "start.h5"), U)
        except InputError as error:
            assert "cannot be opened" in str(error)


@pytest.mark.parametrize("mode", ["r", "r+"])
def test_a_file_that_the_program_still_has_open_is_read(tmp_path, mode):
    link(tmp_path / "start.h5", "virtual")
    with h5py.File(tmp_path / "start.h5", mode):
        np.testing.assert_array_equal(read(tmp_path / "start.h5"), U)


def by_netcdf4(path, kind, stored, **attributes):
    """Store numbers as they are. Return what the NetCDF library makes of them."""
    import netCDF4

    with netCDF4.Dataset(path, "w") as file:
        file.createDimension("x", 8)
        variable = file.createVariable("u", kind, "x", fill_value=attributes.pop("fill", None))
        variable[: len(stored)] = stored
        variable.setncatts(attributes)
    with netCDF4.Dataset(path) as file:
        return file["u"][:]


@pytest.mark.parametrize(
    ("kind", "stored", "attributes"),
    [
        *((kind, U[:7], {}) for kind in ("f4", "f8", "i2", "u2", "i4", "u4", "i8", "u8")),
        ("i2", U[:7], {"scale_factor": 0.5}),
        ("i1", U[:7], {"_Unsigned": "true", "fill": -1}),
        ("f4", U, {"missing_value": np.float32([-1, 3])}),
        ("f8", U, {"valid_range": [1.0, 7.5]}),
        ("f8", U, {"valid_min": 1.5}),
        ("i2", U, {"valid_max": np.int16(7)}),
    ],
)
def test_what_netcdf_calls_a_hole_is_refused(tmp_path, kind, stored, attributes):
    assert by_netcdf4(tmp_path / "start.nc", kind, stored, **attributes).mask.sum() == 1
    with pytest.raises(InputError, match=r"start\.nc has a hole in u"):
        read(tmp_path / "start.nc")


def test_a_missing_value_in_double_precision_marks_a_hole_in_single(tmp_path):
    with h5py.File(tmp_path / "start.h5", "w") as file:
        file["u"] = np.float32([*U[:7], 1e20])
        file["u"].attrs["missing_value"] = 1e20
    with pytest.raises(InputError, match="has a hole in u"):
        read(tmp_path / "start.h5")


@pytest.mark.parametrize(
    ("kind", "stored", "attributes"),
    [
        ("i1", -U, {"_Unsigned": "true"}),
        ("i2", -1000 * U, {"_Unsigned": "true", "scale_factor": 0.25, "add_offset": 3.0}),
        ("i2", U - 32768, {"fill": 0}),
        ("f4", U / 10, {"valid_range": np.float32([0.1, 0.8])}),
    ],
)
def test_numbers_mean_what_they_do_to_netcdf(tmp_path, kind, stored, attributes):
    expected = by_netcdf4(tmp_path / "start.nc", kind, stored, **attributes)
    assert not np.ma.is_masked(expected)
    np.testing.assert_array_equal(read(tmp_path / "start.nc"), expected)
