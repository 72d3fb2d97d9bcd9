import matplotlib
import numpy as np
import pytest
import pyvista as pv
import xarray as xr
from ramps import SOUTH, TO_DEGREES, WEST, across_the_date_line, ramp, truth
from vtkmodules.vtkRenderingCore import vtkTextRenderer

from geovol import GeovolError, GeovolWarning
from geovol.views.lettering import vtk_literal

SMALL = {"window_size": (360, 240), "off_screen": True}


@pytest.fixture(autouse=True)
def _close_windows():
    yield
    pv.close_all()


def drawn(scene, name):
    """A mesh in the scene, and the true x, y and depth of its points."""
    scene.actors[name].mapper.Update()
    mesh = scene.actors[name].mapper.dataset
    return mesh, scene.box.locate(mesh.points) * [1, 1, -1]


def within_centres(points):
    return (np.abs(points - [WEST + 1500, SOUTH + 1000, 25]) <= [1450, 950, 20]).all(axis=1)


def assert_true_values(scene, name):
    mesh, points = drawn(scene, name)
    inner = within_centres(points)
    assert inner.sum() > 20
    np.testing.assert_allclose(mesh["value"][inner], truth(*points[inner].T), atol=1e-3)
    return points


def pixel_at(scene, picture, point):
    scene.renderer.SetWorldPoint(*scene.box.place(point), 1)
    scene.renderer.WorldToDisplay()
    column, row, _ = scene.renderer.GetDisplayPoint()
    return picture[-1 - int(row), int(column)].astype(float)


def test_slices_hold_the_true_values_where_they_were_asked_for():
    scene = ramp().geovol.plot_slices("v", [12], at=TO_DEGREES(WEST + 700, SOUTH + 900), **SMALL)
    assert isinstance(scene, pv.Plotter)
    for axis, place in [(1, SOUTH + 900), (0, WEST + 700), (2, 12)]:
        points = assert_true_values(scene, f"slice {[1, 0, 2].index(axis)}")
        np.testing.assert_allclose(points[:, axis], place, atol=1e-3, rtol=0)


def test_a_fence_follows_a_path_across_the_date_line_with_a_true_aspect():
    scene = across_the_date_line().geovol.plot_fence(path=[(179, 59.5), (-179, 60.5)], **SMALL)
    mesh, points = drawn(scene, "slice 0")
    np.testing.assert_allclose(mesh["value"], points[:, 0], atol=1e-5)
    np.testing.assert_allclose(points[:, 1], 59.5 + (points[:, 0] - 179) / 2, atol=1e-5)
    assert scene.box.half[0] == pytest.approx(scene.box.half[1])  # 4° by 2° at 60°N is square.
    assert scene.box.half[2] / scene.box.half[1] == pytest.approx(
        scene.exaggeration * 100 / 222.4e3, rel=1e-3
    )


def test_isosurfaces_nest_and_stay_out_of_empty_cells():
    with pytest.warns(GeovolWarning, match="no isosurface at 999: v runs from"):
        scene = ramp(oblique=True).geovol.plot_isosurfaces("v", [40, 50, 999], **SMALL)
    x, y, _ = drawn(scene, "isosurface 40.0")[1].T
    assert (y - SOUTH < 650 + 0.37 * (x - WEST)).all()
    assert (
        scene.actors["isosurface 40.0"].prop.opacity
        < scene.actors["isosurface 50.0"].prop.opacity
        == 1
    )
    assert scene.notes["levels"] == "Isosurfaces at 40, 50 µg/L"
    assert_true_values(ramp().geovol.plot_isosurfaces(levels=30, **SMALL), "isosurface 30.0")


def test_blocks_enclose_exactly_the_chosen_cells():
    volume = ramp(oblique=True)
    scene = volume.geovol.plot_blocks(above=20, below=40, **SMALL)
    mesh, _ = drawn(scene, "blocks")
    cells = int(((volume.v > 20) & (volume.v < 40)).sum())
    assert mesh.volume / scene.box.scale.prod() == pytest.approx(cells * 100 * 100 * 10, rel=1e-5)
    assert 20 < mesh["value"].min() < mesh["value"].max() < 40


def test_the_picture_has_the_surface_on_top_and_samples_in_the_same_colours():
    scene = ramp().geovol.plot_cutaway(limits=(0, 80), **SMALL)
    scene.look_from(180, 0)
    scene.remove_actor("isosurface")
    picture = scene.screenshot()
    _, face = drawn(scene, "slice")
    for depth in (11, 33):
        point = [WEST + 1500, face[0, 1], -depth]
        expected = matplotlib.colormaps["viridis"](truth(*point[:2], depth) / 80, bytes=True)[:3]
        np.testing.assert_allclose(pixel_at(scene, picture, point), expected, atol=14)
    assert scene.box.place([WEST, SOUTH, 0])[2] > scene.box.place([WEST, SOUTH, -50])[2]
    assert scene.camera.up == pytest.approx((0, 0, 1))
    assert scene.actors["samples"].mapper.scalar_range == scene.actors["slice"].mapper.scalar_range
    beads, points = drawn(scene, "samples")
    np.testing.assert_allclose(beads["value"], truth(*points.T), atol=1)
    assert scene.notes["scale"] == "Vertical exaggeration ×20"


@pytest.mark.parametrize(("azimuth", "size"), [(205, (600, 400)), (70, (400, 500))])
def test_nothing_touches_the_edge_of_the_picture(azimuth, size):
    scene = ramp().geovol.plot_fence(samples=False, title="A long title " * 7, window_size=size)
    scene.look_from(azimuth)
    ink = (scene.screenshot() < 200).any(axis=-1)
    assert ink.mean() > 0.05
    assert ink.sum() == ink[1:-1, 1:-1].sum()


def test_a_second_picture_follows_the_camera():
    scene = ramp().geovol.plot_fence(**SMALL)
    first = scene.screenshot()
    scene.look_from(90)
    assert (scene.screenshot() != first).mean() > 0.05


def test_volume_rendering_is_dense_at_the_values_asked_for():
    deep, shallow = [WEST + 1500, SOUTH, -45], [WEST + 1500, SOUTH, -5]
    for opaque, dense, clear in [("high", deep, shallow), ("low", shallow, deep)]:
        scene = ramp().geovol.plot_volume(opaque=opaque, cmap="Dark2", samples=False, **SMALL)
        scene.look_from(180, 0)
        picture = scene.screenshot()
        assert (
            pixel_at(scene, picture, dense).mean()
            < 150
            < pixel_at(scene, picture, clear).mean() + 60
        )


def test_what_is_uncertain_fades():
    mesh, points = drawn(ramp().geovol.plot_slices(levels=[5], fade=True, **SMALL), "slice 0")
    colours = np.asarray(mesh.point_data.active_scalars, dtype=float)
    shares = (mesh["value"] - 5.55) / (67.45 - 5.55)
    sure, unsure = points[:, 0] < WEST + 100, points[:, 0] > WEST + 2900
    full = 255 * matplotlib.colormaps["viridis"](shares.clip(0, 1))[:, :3]
    np.testing.assert_allclose(colours[sure], full[sure], atol=3)
    assert np.ptp(colours[unsure], axis=1).max() < 15


@pytest.mark.parametrize(("name", "sign"), [("floor", 1), ("elevation", -1)])
def test_the_seabed_is_cut_to_the_box(name, sign):
    east, north = WEST + np.array([-500.0, 3500]), SOUTH + np.array([-500.0, 2500])
    depths = np.tile((east - WEST) / 40, (2, 1))
    floor = xr.DataArray(sign * depths, {"y": north, "x": east}, name=name)
    _, points = drawn(ramp().geovol.plot_fence(seabed=floor, **SMALL), "seabed")
    np.testing.assert_allclose(points[:, 2], (points[:, 0] - WEST) / 40, atol=1e-3)
    np.testing.assert_allclose([points[:, 2].min(), points[:, 2].max()], [0, 50], atol=1e-3)


def test_a_mesh_at_true_coordinates_can_be_added():
    scene = ramp().geovol.plot_fence(**SMALL)
    placed = scene.place(ramp().geovol.to_pyvista())
    np.testing.assert_allclose(placed.bounds, np.outer(scene.box.half, [-1, 1]).ravel())


@pytest.mark.parametrize("kind", ["cutaway", "slices", "fence", "blocks"])
def test_one_constant_level_with_an_awkward_name(kind, capfd):
    name = r"é $\nosuch{ 5% $ | b"
    volume = ramp(name).isel(depth=[2]) * 0 + 7
    volume.depth.attrs["cell_size"] = 10
    picture = getattr(volume.geovol, f"plot_{kind}")(fade=True, **SMALL).screenshot()
    assert (np.ptp(picture[:, :300], axis=-1) > 60).mean() > 0.01
    assert capfd.readouterr().err == ""


def test_vtk_takes_escaped_text_as_plain():
    renderer = vtkTextRenderer.GetInstance()
    for text in ("$a$", "a|b"):
        assert renderer.DetectBackend(text) == renderer.MathText
        assert renderer.DetectBackend(vtk_literal(text)) == renderer.FreeType


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda v: v.isel(depth=0, drop=True).geovol.plot_slices(), "Use plot_maps"),
        (lambda v: (v * np.nan).geovol.plot_isosurfaces(), "Every cell of v is empty"),
        (lambda v: v.v.geovol.plot_slices(fade=True), "v_sd"),
        (lambda v: v.geovol.plot_slices(exaggeration=0), "positive number"),
        (lambda v: v.geovol.plot_slices(at=(0, 0)), "misses the volume"),
        (lambda v: v.geovol.plot_blocks(above=3, below=1), "Swap"),
        (lambda v: v.geovol.plot_blocks(above=[1, 2]), "one number"),
        (lambda v: v.geovol.plot_cutaway(level=[1, 2]), "one number"),
        (lambda v: v.geovol.plot_volume(opaque="all"), "'high', 'low'"),
    ],
)
def test_what_cannot_be_drawn_says_why(draw, message):
    with pytest.raises(GeovolError, match=message):
        draw(ramp())


def test_slanting_holes_are_counted_and_drawn_as_stations(slanting_holes):
    scene = slanting_holes.geovol.plot_fence(**SMALL)
    assert scene.notes["samples"] == "6 samples, 2 stations (▼)"
    x, _, depth = drawn(scene, "casts")[1].T
    np.testing.assert_allclose((x - WEST) % 1000, 500 + 10 * depth, atol=1e-3)


def test_one_extreme_cell_does_not_take_the_colour_bar():
    volume = ramp()
    volume["v"][0, 0, 0] = 400
    scene = volume.geovol.plot_fence(**SMALL)
    assert 60 < scene.actors["slice 0"].mapper.scalar_range[1] < 68
    assert scene.notes["limits"] == "Values reach 400, beyond the colour bar"


def test_a_volume_with_a_threshold_answer_shows_the_estimate_and_that_limit():
    volume = ramp()
    volume["v_probability"] = (volume.v < 31.4).astype(float).assign_attrs(below=31.4)
    assert volume.geovol.plot_cutaway(**SMALL).notes["level"] == "Isosurface at 31.4 µg/L"
