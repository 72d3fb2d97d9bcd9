import numpy as np
import pytest
import pyvista as pv
import xarray as xr

from geovol import GeovolError
from geovol.space.mesh import isosurfaces, to_mesh


def ramp(x=(0.0, 1, 2, 3), y=(0.0, 1, 2), vertical="depth"):
    grid = xr.Dataset(coords={vertical: [1.0, 2], "y": list(y), "x": list(x)})
    return grid.assign(v=100 * grid[vertical] + 10 * grid.y + grid.x)


@pytest.mark.parametrize(("vertical", "up"), [("depth", -1), ("elevation", 1)])
@pytest.mark.parametrize(
    "arrange",
    [lambda v: v, lambda v: v.transpose("x", ...), lambda v: v.isel(y=[2, 0, 1]).chunk(1)],
)
def test_every_value_is_at_its_place(vertical, up, arrange):
    mesh = arrange(ramp(vertical=vertical)).geovol.to_pyvista()
    assert isinstance(mesh, pv.ImageData)
    np.testing.assert_allclose(mesh["v"], mesh.cell_centers().points @ [1, 10, 100 * up])


def test_uneven_axes_and_single_levels():
    volume = ramp(x=(0.0, 1, 3, 7))
    volume.depth.attrs["cell_size"] = 1.0
    mesh = to_mesh(volume.isel(depth=1))
    assert isinstance(mesh, pv.RectilinearGrid)
    assert tuple(mesh.bounds) == (-0.5, 9, -0.5, 2.5, -2.5, -1.5)
    assert mesh["v"][mesh.find_containing_cell([7, 1, -2])] == 217


def test_maps_profiles_and_points():
    assert to_mesh(ramp().isel(depth=0, drop=True)).dimensions == (5, 4, 1)
    assert list(ramp().v.isel(x=0, y=0, drop=True).geovol.to_pyvista()["v"]) == [200, 100]
    cloud = to_mesh(ramp().stack(sample=[...]).reset_index("sample"))
    np.testing.assert_allclose(cloud["v"], cloud.points @ [1, 10, -100])


def test_several_times_must_be_chosen_from():
    assert to_mesh(ramp().expand_dims(time=1)).n_cells == 24
    with pytest.raises(GeovolError, match=r"isel\(time=0\)"):
        to_mesh(ramp().expand_dims(time=2))


def test_isosurfaces_keep_precision_at_utm_northings_and_avoid_empty_cells():
    steps = np.arange(12) * 0.1
    grid = xr.Dataset(coords={"depth": steps, "y": 6e6 + steps, "x": 5e5 + steps})
    plane = grid.depth + 2 * (grid.y - 6e6) + 3 * (grid.x - 5e5)
    surface = isosurfaces(grid.assign(v=plane.where(grid.x < 5e5 + 0.75)), None, [1.03, 2.51, 99])
    local = surface.points - [5e5, 6e6, 0]
    np.testing.assert_allclose(local @ [3, 2, -1], surface["v"], atol=1e-6)
    assert set(surface["v"]) == {1.03, 2.51}
    assert local[:, 0].max() == pytest.approx(0.7)
    assert (np.ptp(surface["v"][surface.regular_faces], axis=1) == 0).all()


def test_isosurfaces_that_cannot_be_made():
    assert isosurfaces(ramp(), "v", [1e6]).n_points == 0
    assert isosurfaces(ramp() * np.nan, "v", [0]).n_points == 0
    with pytest.raises(GeovolError, match="3D grid"):
        isosurfaces(ramp().isel(depth=0), "v", [1])
    with pytest.raises(GeovolError, match="finite numbers"):
        isosurfaces(ramp(), "v", [np.nan])
