import numpy as np
import pytest
from synthetic import gas_case, write_random_snapshot

from hpcweno.files.xdmf import frames_in, write_xdmf


@pytest.mark.parametrize("precision", ["double", "single"])
@pytest.mark.parametrize("cells", [(8, 5, 7), (8, 5), (8,)])
def test_vtk_finds_each_value_in_its_place(tmp_path, cells, precision):
    # Here, so that the parallel tests can be collected without VTK.
    from vtkmodules.util.numpy_support import vtk_to_numpy
    from vtkmodules.vtkCommonExecutionModel import vtkStreamingDemandDrivenPipeline
    from vtkmodules.vtkIOXdmf2 import vtkXdmfReader

    folder, case, times = (
        tmp_path / "salt & pepper é",
        gas_case(*cells, tracers=["dye"]),
        (0.0, 0.25, 0.75),
    )
    written = [
        write_random_snapshot(folder / f"snapshot-{k:05d}.h5", case, time, k, precision)
        for k, time in enumerate(times)
    ]
    write_xdmf(folder, case, frames_in(folder))

    reader = vtkXdmfReader()
    reader.SetFileName(str(folder / "snapshots.xdmf"))
    reader.UpdateInformation()
    assert (
        reader.GetOutputInformation(0).Get(vtkStreamingDemandDrivenPipeline.TIME_STEPS()) == times
    )
    for time, fields in zip(times, written, strict=True):
        reader.UpdateTimeStep(time)
        grid = reader.GetOutputDataObject(0)
        expected_bounds = (1, 3, -1, 0.5, 10, 17)[: 2 * len(cells)]
        np.testing.assert_allclose(grid.GetBounds()[: len(expected_bounds)], expected_bounds)
        assert grid.GetNumberOfCells() == np.prod(cells)
        for name, values in fields.items():
            found = vtk_to_numpy(grid.GetCellData().GetArray(name))
            for cell in range(grid.GetNumberOfCells()):
                middle = np.reshape(grid.GetCell(cell).GetBounds(), (3, 2)).mean(axis=1)
                i, j, k = ((middle - (1, -1, 10)) / (0.25, 0.3, 1)).astype(int)
                assert found[cell] == found.dtype.type(values[(k, j, i)[-len(cells) :]])
