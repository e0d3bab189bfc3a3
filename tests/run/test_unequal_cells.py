"""Stretched and radial grids through the whole product: files, samples, restarts and pictures."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from drawing import draw
from problems import box, row, solved

from hpcweno import InputError, Simulation, load_case, open_run, run_case
from hpcweno.analysis.convergence import converge
from hpcweno.analysis.spectra import spectrum
from hpcweno.cli.main import main
from hpcweno.ensemble import Ensemble, run_ensemble
from hpcweno.files import open_sampled
from hpcweno.parallel import Team
from hpcweno.plots.options import Slice

STORED = Path(__file__).parents[1] / "data" / "jet-1.2"
STRETCH = {"x": "(exp(s) - 1) / (e - 1)", "y": {"fine": [0, 0.2], "ratio": 3}}
# Linear, so that derivatives and interpolation are exact at the start.
LINEAR = {
    "density": "1 + 3 * x + 4 * y",
    "velocity_x": "x - y",
    "velocity_y": "2 * y",
    "pressure": 5,
}
SAMPLING = {
    "integrals": {"volume": 1, "moment": "y"},
    "probes": {"here": [0.37, 0.61]},
    "slices": {"across": {"x": 0.37}},
    "profiles": {
        "section": {"along": "x", "of": ["density"]},
        "rings": {"along": "y", "of": ["x"]},
    },
}


def pipe(**overrides):
    keys = {"grid__geometry": "axisymmetric", "grid__stretch": STRETCH, "initial": LINEAR}
    return box([40, 48], "reflecting", time__max_steps=2, **keys | overrides)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return open_run(run_case(pipe(sampling=SAMPLING), tmp_path_factory.mktemp("pipe")).folder)


def snapshot_of(case, folder):
    return open_run(run_case(case, folder).folder)[-1]


def test_the_cells_volumes_weigh_the_totals(run):
    last = run[-1]
    mass = (last["density"] * last["cell_volume"]).sum()
    assert mass == pytest.approx(run.history["mass"][-1], rel=1e-13)
    assert mass == pytest.approx(np.pi * (1 + 3 / 2 + 4 * 2 / 3), rel=1e-3)
    assert np.array_equal(last.read("cell_volume", [slice(3, 9, 2)]), last["cell_volume"][3:9:2])
    assert "cell_volume" not in list(last)


def test_derived_fields_know_the_widths_and_the_radius(run):
    expected = {"divergence": 5, "vorticity": 1, "schlieren": 5, "q_criterion": -(1 + 4 + 4) / 2}
    for name, value in expected.items():
        np.testing.assert_allclose(run[0][name], value, rtol=1e-11)


def test_samples_weigh_by_volume_and_interpolate_by_place(run):
    first = {name: values[0] for name, values in run.samples.items()}
    assert (first["volume"], first["moment"]) == pytest.approx((np.pi, 2 * np.pi / 3), rel=1e-3)
    assert first["here.density"] == pytest.approx(1 + 3 * 0.37 + 4 * 0.61, rel=1e-13)
    found = {
        path.stem.split("-")[-1]: open_sampled(path)
        for path in run.path.rglob("*.h5")
        if path.stem.split("-")[-1] in ("across", "section", "rings")
    }
    np.testing.assert_allclose(found["across"].read("density", 0), 1 + 3 * 0.37 + 4 * run[0].y)
    np.testing.assert_allclose(
        found["section"].read("density", 0), 1 + 3 * run[0].x + 8 / 3, rtol=1e-3
    )
    np.testing.assert_allclose(found["rings"].read("x", 0), 0.5, rtol=1e-3)


def test_vtk_and_xarray_find_the_cells_in_their_places(run):
    import xarray
    from vtkmodules.util.numpy_support import vtk_to_numpy
    from vtkmodules.vtkIOXdmf2 import vtkXdmfReader

    def place(s):
        return np.expm1(s) / np.expm1(1)

    with xarray.open_dataset(run[0].path) as data:
        np.testing.assert_allclose(data.x, place((np.arange(40) + 0.5) / 40))
        np.testing.assert_allclose(data.density, (1 + 4 * data.y + 3 * data.x).values)
    reader = vtkXdmfReader()
    reader.SetFileName(str(run.path / "snapshots.xdmf"))
    reader.Update()
    mesh = reader.GetOutputDataObject(0)
    x, y = map(vtk_to_numpy, (mesh.GetXCoordinates(), mesh.GetYCoordinates()))
    np.testing.assert_allclose(x, place(np.arange(41) / 40), atol=2e-4)
    assert (y[0], y[-1]) == (0, 1)
    found = vtk_to_numpy(mesh.GetCellData().GetArray("density")).reshape(48, 40)
    middles = 1 + 1.5 * (x[1:] + x[:-1]) + 2 * (y[1:] + y[:-1])[:, None]
    np.testing.assert_allclose(found, middles, atol=2e-3)


def test_a_map_has_the_true_faces_and_may_be_mirrored(run):
    (mesh,) = draw(run[0], fields=["velocity_y"], mirror=True).axes[0].collections
    y = mesh.get_coordinates()[:, 0, 1]
    assert (y[0], y[-1]) == (-1, 1)
    np.testing.assert_allclose(
        np.reshape(mesh.get_array(), (96, 40))[:, 0], y[1:] + y[:-1], atol=1e-3
    )
    below = draw(run[0], mirror=True, ylim=(-0.9, -0.5), contours=True).axes[0]
    assert below.get_ylim() == (-0.9, -0.5)
    assert below.collections[0].get_coordinates()[0, 0, 1] < -0.9


def test_a_line_may_be_mirrored_but_only_along_a_radius(run, tmp_path, capsys):
    table = tmp_path / "line.csv"
    options = ["--field", "velocity_y", "--snapshot", "0", "--mirror", "--output", str(table)]
    assert main(["plot", str(run.path), "--slice", "x=0.5", *options]) == 0
    y, speed = np.genfromtxt(table, delimiter=",", skip_header=1).T[:2]
    assert y[0] == -y[-1]
    np.testing.assert_allclose(speed, 2 * y)
    assert main(["plot", str(run.path), "--slice", "y=0.5", "--overwrite", *options]) == 2
    assert "needs the radius in view" in capsys.readouterr().err
    with pytest.raises(InputError, match="--mirror is for a radial grid"):
        draw(snapshot_of(pipe(grid__geometry="cartesian"), tmp_path / "plane"), mirror=True)


def test_nothing_flows_across_the_axis_in_a_plot(run):
    for radius in 0, 0.001, 0.3:
        figure = draw(run[0], fields=["velocity_y"], slice=Slice(1, radius))
        np.testing.assert_allclose(figure.axes[0].lines[0].get_ydata(), 2 * radius)


def test_a_snapshot_that_xarray_saved_again_keeps_its_grid(run, tmp_path):
    import xarray

    with xarray.open_dataset(run[0].path) as data:
        data.to_netcdf(tmp_path / "again.nc")
    case = pipe(grid__stretch=None, initial={"file": str(tmp_path / "again.nc")})
    expected = Simulation(pipe(grid__stretch=None)).field("density")
    np.testing.assert_allclose(Simulation(case).field("density"), expected, atol=1e-3)
    with pytest.raises(InputError, match="is axisymmetric, and the case is cartesian"):
        Simulation(case.with_overrides({"grid.geometry": "cartesian"}))


def test_a_mirrored_annulus_leaves_its_bore_blank(tmp_path):
    last = snapshot_of(pipe(grid__stretch=None, grid__y=[0.5, 1]), tmp_path)
    (mesh,) = draw(last, mirror=True).axes[0].collections
    assert mesh.get_coordinates()[48:50, 0, 1].tolist() == [-0.5, 0.5]
    assert np.ma.getmaskarray(mesh.get_array()).reshape(97, 40).all(axis=1).nonzero() == (48,)


def test_a_spectrum_is_refused(run, tmp_path):
    periodic = box([16], grid__stretch={"x": {"fine": 0.5, "ratio": 2}}, time__max_steps=1)
    for last, kind in (run[-1], "axisymmetric"), (snapshot_of(periodic, tmp_path), "stretched"):
        with pytest.raises(InputError, match=f"a spectrum needs equal cells.* is {kind}"):
            spectrum(last)


def test_check_and_info_describe_the_grid(run, capsys):
    assert main(["info", str(run.path), "--json"]) == 0
    facts = json.loads(capsys.readouterr().out)
    assert (facts["geometry"], facts["stretched"]) == ("axisymmetric", ["x", "y"])
    assert main(["check", "round-jet"]) == 0
    said = capsys.readouterr().out
    assert "axisymmetric, with y as the radius; dx from" in said
    assert "Warning" not in said


def test_converge_compares_stretched_grids_with_each_other():
    stretch = {"x": {"fine": [0.2, 0.4], "ratio": 3}}
    keys = {"initial__u": "exp(-((x - 0.3) / 0.07)^2)", "scheme__reconstruction": "mp5"}
    case = box(
        [50], "outflow", "advection", grid__stretch=stretch, time={"end": 0.4, "cfl": 0.03}, **keys
    )
    *_, last = converge(case, [100, 200, 400], Team())
    assert last.rates["u"]["l1"] > 4.5


@pytest.mark.parametrize(("varied", "has_mean"), [("bump=0.1,0.2", True), ("bend=1,2", False)])
def test_only_members_on_the_same_cells_are_averaged(tmp_path, varied, has_mean):
    keys = {"grid__stretch__x": "sinh(bend * s) / sinh(bend)", "initial__density": "1 + bump * x"}
    case = box([12], "outflow", parameters={"bump": 0.1, "bend": 1}, time__end=0.01, **keys)
    (tmp_path / "case.toml").write_text(case.to_toml())
    arguments = ["--vary", f"parameters.{varied}", "--output", str(tmp_path / "all")]
    assert main(["ensemble", str(tmp_path / "case.toml"), *arguments]) == 0
    assert (tmp_path / "all" / "mean").exists() == has_mean


@pytest.mark.parametrize("boundary", ["periodic", "outflow"])
@pytest.mark.parametrize("ways", [(0, 1), (1, 0), (1, 2)], ids=str)
def test_a_start_from_other_cells_keeps_sixth_order(tmp_path, boundary, ways):
    old, new = ([None, "s + sin(2 * pi * s) / 12", {"fine": 0.5, "ratio": 2}][way] for way in ways)

    def error(cells):
        case = box([cells], boundary, "burgers", grid__stretch={"x": old}, time__max_steps=1)
        case = case.with_overrides({"initial.u": "sin(2 * pi * x) + 9 * x * (x < 0)"})
        first = open_run(run_case(case, tmp_path / str(cells)).folder)[0]
        changes = {"grid.cells": 77, "grid.stretch": {"x": new}, "initial.file": str(first.path)}
        start = Simulation(case.with_overrides(changes), Team())
        return np.abs(start.field("u") - np.sin(2 * np.pi * start.case.grid.centres(0))).mean()

    assert np.log2(error(40) / error(80)) > 5.3


def test_arrays_lie_on_the_cases_cells_unless_their_coordinates_are_equal_ones(tmp_path):
    case = box([20], "outflow", "burgers", grid__stretch={"x": STRETCH["x"]})
    own, equal = case.grid.centres(0), (np.arange(20) + 0.5) / 20
    for name, arrays in {
        "bare": {"u": own},
        "own": {"u": own, "x": own},
        "equal": {"u": equal, "x": equal},
    }.items():
        np.savez(tmp_path / name, **arrays)
        start = Simulation(case.with_overrides({"initial.file": str(tmp_path / f"{name}.npz")}))
        np.testing.assert_allclose(start.field("u"), own, atol=1e-13)
    np.savez(tmp_path / "other", u=own, x=equal**2)
    with pytest.raises(InputError, match="equal or stretched as the case's"):
        Simulation(case.with_overrides({"initial.file": str(tmp_path / "other.npz")}))


@pytest.mark.parametrize(
    ("old", "new", "centre", "axes"),
    [
        ("spherical", "axisymmetric", [0.3, 0], [0, 1]),
        ("spherical", "cartesian", [0.3, 0.5, 0.1], [0, 1, 2]),
        ("cylindrical", "cartesian", [0.3, 0.5], [0, 1]),
        ("cylindrical", "cartesian", [0.3, 0.5, 0.1], [0, 1]),
        ("cylindrical", "axisymmetric", [0, 0], [1]),
    ],
)
def test_a_radial_flow_is_turned_round_its_centre(tmp_path, old, new, centre, axes):
    bump = "exp(-(x / 0.15)^2)"
    flow = {"density": f"1 + {bump}", "velocity_x": f"x * {bump}", "pressure": 2, "dye": bump}
    keys = {"equation__tracers": ["dye"], "time__max_steps": 1}
    line = box([90], "reflecting", grid__geometry=old, grid__x=[0, 0.7], initial=flow, **keys)
    line = line.with_overrides({"grid.stretch.x": {"fine": 0, "ratio": 3}})
    initial = {"file": str(open_run(run_case(line, tmp_path).folder)[0].path), "centre": centre}
    case = box(
        [13, 11, 9][: len(centre)], "reflecting", grid__geometry=new, initial=initial, **keys
    )
    start = Simulation(case, Team())
    places = np.meshgrid(*map(case.grid.centres, range(len(centre))), indexing="ij")
    offsets = [(place.T - centre[n]) * (n in axes) for n, place in enumerate(places)]
    exact = np.exp(-sum(np.square(offsets)) / 0.15**2)
    np.testing.assert_allclose(start.field("density"), 1 + exact, atol=1e-5)
    np.testing.assert_allclose(start.field("dye"), exact, atol=1e-5)
    for letter, offset in zip("xyz", offsets, strict=False):
        np.testing.assert_allclose(start.field(f"velocity_{letter}"), offset * exact, atol=1e-6)


@pytest.mark.slow
def test_a_blast_in_a_sphere_goes_on_in_two_dimensions(tmp_path):
    early = snapshot_of(load_case("sedov-sphere", {"time.end": 0.4}), tmp_path)
    grid = {"geometry": "axisymmetric", "cells": [96, 96], "x": [0, 1.2], "y": [0, 1.2]}
    keys = {"initial": {"file": str(early.path)}, "scheme__reconstruction": "mp5", "time__end": 0.6}
    blast = solved(box([96, 96], "reflecting", grid=grid, **keys))
    assert 2 * row(blast)["energy"] == pytest.approx(0.851072, rel=0.02)
    peak = blast.case.grid.centres(0)[blast.field("density")[0].argmax()]
    assert peak == pytest.approx(1, abs=0.025)
    for changes, message in [
        ({"grid.geometry": "cartesian"}, "in the plane it would stand for a cylinder"),
        ({"initial.centre": [0, 0.5]}, "must lie on the axis"),
    ]:
        with pytest.raises(InputError, match=message):
            Simulation(blast.case.with_overrides(changes))
    with pytest.raises(InputError, match="is spherical, and the case is cartesian"):
        Simulation(box([400], "reflecting", grid__x=[0, 1.2], initial=keys["initial"]))


def test_an_ensemble_starts_from_a_sphere(tmp_path):
    early = snapshot_of(load_case("sedov-sphere", {"time.end": 0.01}), tmp_path / "sphere")
    keys = {"initial": {"file": str(early.path)}, "time__max_steps": 2}
    case = box([12, 12], "reflecting", grid__geometry="axisymmetric", **keys)
    assert run_ensemble(Ensemble(case, members=2), tmp_path / "many").averaged == 2
    last = open_run(tmp_path / "many/mean")[-1]
    assert np.array_equal(last["velocity_y"], solved(case).field("velocity_y"))


def test_a_stored_run_keeps_its_cells_and_goes_on(tmp_path):
    """Its file has the centres that the maps gave then. Never remake it."""
    import h5py

    folder = shutil.copytree(STORED, tmp_path / "run")
    stored = open_run(folder)
    with h5py.File(stored[-1].path) as file:
        np.testing.assert_allclose(stored[-1].x, file["x"], rtol=1e-13)
        np.testing.assert_allclose(stored[-1].y, file["y"], rtol=1e-13)
    mass = (stored[-1]["density"] * stored[-1]["cell_volume"]).sum()
    assert mass == pytest.approx(stored.history["mass"][-1], rel=1e-13)
    case = load_case(folder / "case.toml", {"time.end": 0.4})
    run_case(case, folder, restart=True)
    fresh = snapshot_of(case, tmp_path / "fresh")
    np.testing.assert_allclose(open_run(folder)[-1]["density"], fresh["density"], rtol=0.02)
    with pytest.raises(InputError, match=r"grid\.stretch\.x\.ratio"):
        run_case(case.with_overrides({"grid.stretch.x.ratio": 3}), folder, restart=True)
