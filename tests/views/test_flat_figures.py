import subprocess
import sys

import numpy as np
import pyproj
import pytest
import xarray as xr
from matplotlib.contour import ContourSet
from matplotlib.text import Text
from ramps import SOUTH, TO_DEGREES, WEST, across_the_date_line, ramp, truth

from geovol import GeovolError, GeovolWarning


def contour_lines(panel):
    (lines,) = [
        each for each in panel.collections if isinstance(each, ContourSet) and not each.filled
    ]
    return [
        (level, path.vertices) for level, path in zip(lines.levels, lines.get_paths(), strict=True)
    ]


def texts(figure):
    figure.draw_without_rendering()
    return [text.get_text() for text in figure.findobj(Text)]


def test_a_map_has_its_contours_and_samples_at_their_true_places():
    panel, doubt = ramp().geovol.plot_maps(levels=[33]).axes
    assert panel.get_title("left") == "Estimate at 35 m depth"
    assert doubt.get_title("left") == "Standard deviation at 35 m depth"
    for level, vertices in contour_lines(panel):
        assert np.median(truth(*vertices.T, 35)) == pytest.approx(level, abs=0.02)
    (dots,) = [each for each in panel.collections if each.get_zorder() == 4]
    np.testing.assert_allclose(
        dots.get_offsets() - [WEST, SOUTH], [[550, 350], [2450, 950]], atol=1e-3
    )
    np.testing.assert_allclose(dots.get_array(), [39.05, 46.95])


def test_a_map_in_degrees_has_a_true_aspect_across_the_date_line():
    figure = across_the_date_line().geovol.plot_maps(levels=[-10])
    assert figure.axes[0].get_aspect() == pytest.approx(1 / np.cos(np.radians(60)))
    assert {"179°E", "180°", "179°W"} <= set(texts(figure))


def test_a_section_along_a_path_in_degrees():
    path = [TO_DEGREES(WEST + x, SOUTH + y) for x, y in [(550, 350), (550, 1350)]]
    panel = ramp().geovol.plot_section(path=path).axes[0]
    np.testing.assert_allclose(
        [panel.get_xlim(), panel.get_ylim()], [(0, 1000), (50, 0)], atol=1e-3
    )
    for level, (along, depth) in [(level, points.T) for level, points in contour_lines(panel)]:
        inner = (depth > 5) & (depth < 45)
        np.testing.assert_allclose(
            truth(WEST + 550, SOUTH + 350 + along, depth)[inner], level, atol=0.02
        )
    (dots,) = [each for each in panel.collections if each.get_zorder() == 4]
    np.testing.assert_allclose(dots.get_offsets(), [[0, 5], [0, 35]], atol=1e-3)


def test_a_section_crosses_the_date_line_the_short_way():
    panel = across_the_date_line().geovol.plot_section(path=[(179, 60), (-179, 60)]).axes[0]
    kilometres = pyproj.Geod(ellps="WGS84").inv(179, 60, -179, 60)[2] / 1000
    assert panel.get_xlim()[1] == pytest.approx(kilometres, rel=1e-3)


@pytest.mark.parametrize("quantiles", [False, True])
def test_a_profile_and_its_interval(quantiles):
    volume = ramp()
    if quantiles:
        volume = volume.assign(v_p05=volume.v - 1, v_p50=volume.v, v_p95=volume.v + 3)
    panel = volume.geovol.plot_profile(at=TO_DEGREES(WEST + 560, SOUTH + 340)).axes[0]
    estimate, samples = panel.lines
    np.testing.assert_allclose(estimate.get_xdata(), 4.05 + np.arange(5, 50, 10))
    np.testing.assert_allclose(samples.get_xydata(), [[9.05, 5], [39.05, 35]])
    value, depth = panel.collections[0].get_paths()[0].vertices.T
    reach = [(value - 4.05 - depth).min(), (value - 4.05 - depth).max()]
    np.testing.assert_allclose(reach, [-1, 3] if quantiles else [-1.96 * 0.55, 1.96 * 0.55])
    assert panel.yaxis_inverted()


@pytest.mark.parametrize(
    "draw",
    [
        lambda geovol: geovol.plot_maps(levels=[5]),
        lambda geovol: geovol.plot_profile(at=(WEST + 50, SOUTH + 50)),
        lambda geovol: geovol.plot_section(
            path=[(WEST + 50, SOUTH + 50), (WEST + 250, SOUTH + 50)]
        ),
    ],
)
def test_only_the_chunks_that_are_drawn_are_computed_and_each_once(draw):
    computed = []

    def record(part):
        computed.append(part.sizes)
        return part

    chunked = ramp().drop_vars("crs").chunk(depth=3, x=15)
    lazy = chunked.map_blocks(record, template=chunked)
    draw(lazy.geovol)
    assert len(computed) == 2


def test_results_with_fewer_axes():
    flat = ramp().isel(depth=0, drop=True)
    assert flat.geovol.plot_maps().axes[0].get_title("left") == "Estimate"
    assert ramp().isel(y=3).geovol.plot_section().axes[0].get_xlim() == (WEST, WEST + 3000)
    line = ramp().v.isel(x=0, y=0, drop=True).geovol.plot_profile().axes[0].lines[0]
    np.testing.assert_allclose(line.get_xdata(), 0.55 + np.arange(5, 50, 10))
    days = np.arange("2020-01-01", "2020-01-04", dtype="M8[D]").astype("M8[ns]")
    series = xr.DataArray([3.0, 1, 2], {"time": days}, name="tide")
    assert list(series.geovol.plot_profile().axes[0].lines[0].get_ydata()) == [3, 1, 2]


def test_the_first_of_several_groups_is_shown_with_its_own_samples(caplog):
    volume = ramp().expand_dims(season=["dry", "wet"])
    volume.encoding["samples"] = (
        ramp().encoding["samples"].assign(season=("sample", ["wet", "dry"] * 2))
    )
    figure = volume.geovol.plot_profile(at=(WEST + 550, SOUTH + 350))
    assert "season dry, the first of 2" in caplog.text
    assert figure.get_suptitle() == "v, season dry"
    assert list(figure.axes[0].lines[1].get_ydata()) == [35]


@pytest.mark.parametrize("kind", ["maps", "section", "profile"])
def test_a_constant_volume_with_an_awkward_name(kind):
    name = r"é $\nosuch{ 5% $"
    volume = ramp(name).isel(depth=[0, 1])
    volume[name] = volume[name].copy(data=np.full(volume[name].shape, 7.0))
    figure = getattr(volume.geovol, f"plot_{kind}")()
    assert r"é \$\nosuch{ 5% \$ (µg/L)" in texts(figure)


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda v: (v * np.nan).geovol.plot_maps(), "Every cell of v is empty"),
        (lambda v: (v * np.nan).geovol.plot_profile(at=(WEST, SOUTH)), "empty all along"),
        (lambda v: v.isel(x=slice(0)).geovol.plot_maps(), "no cells"),
        (lambda v: v.assign(w=v.v).geovol.plot_maps(), "one of: v, w"),
        (lambda v: v.geovol.plot_maps("w"), "no variable 'w'"),
        (lambda v: v.geovol.plot_maps(levels=[-5]), "0 to 50; -5 does not"),
        (lambda v: v.geovol.plot_maps(cmap="nope"), "not a matplotlib colour map"),
        (lambda v: v.geovol.plot_maps(limits=(3, 1)), "lower first"),
        (lambda v: v.geovol.plot_section(path=[(54.15, 3.0), (54.16, 3.02)]), "misses the volume"),
        (lambda v: v.geovol.plot_section(path=[(WEST, SOUTH)] * 2), "two different"),
        (
            lambda v: v.geovol.plot_section(path=[(WEST, SOUTH + 1900), (WEST + 99, SOUTH + 1900)]),
            "empty",
        ),
        (lambda v: v.geovol.plot_section(crs=4326), "none was given"),
        (lambda v: v.geovol.plot_section(seabed=[40]), "must be a DataArray"),
        (lambda v: v.geovol.plot_section(seabed="floor.tif"), "floor.tif"),
        (lambda v: v.isel(depth=0, drop=True).geovol.plot_profile(), "Use plot_maps"),
        (lambda v: v.encoding["samples"].geovol.plot_maps(), "not on a grid"),
    ],
)
def test_what_cannot_be_drawn_says_why(draw, message):
    with pytest.raises(GeovolError, match=message):
        draw(ramp(oblique=True))


def test_flat_figures_load_neither_vtk_nor_pyplot():
    script = """
import sys, geovol, numpy, xarray
values = xarray.DataArray(numpy.eye(3), {"y": [0, 1, 2], "x": [0, 1, 2]})
assert values.geovol.plot_maps()._repr_png_().startswith(b"\\x89PNG")
print([name for name in ("vtkmodules", "matplotlib.pyplot") if name in sys.modules])
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "[]"


def test_a_slanting_hole_is_one_cross_where_it_passes_the_level(slanting_holes):
    panel = slanting_holes.geovol.plot_maps(levels=[25]).axes[0]
    (crosses,) = [each for each in panel.collections if each.get_zorder() == 3]
    np.testing.assert_allclose(crosses.get_offsets() - [WEST, SOUTH], [[650, 500], [1650, 500]])


def test_levels_stand_side_by_side_and_a_sliver_says_that_it_is_stretched():
    figure = ramp().geovol.plot_maps(levels=[5, 15, 25])
    assert figure.get_figwidth() > figure.get_figheight()
    assert (figure.axes[0].get_aspect(), figure.axes[0].get_ylabel()) == (1, "Latitude")
    panel = ramp().isel(y=[0, 1, 2]).geovol.plot_maps(levels=[5]).axes[0]
    assert (panel.get_aspect(), panel.get_ylabel()) == (3, "Latitude,\nstretched ×3")


def test_a_probability_is_mapped_where_it_is_in_doubt():
    chance = (0 * ramp().v + xr.DataArray([0, 0, 0, 0.5, 1], dims="depth")).rename("chance")
    figure = chance.assign_attrs(long_name="probability that v is above 3").geovol.plot_maps()
    assert [panel.get_title("left") for panel in figure.axes] == ["Estimate at 35 m depth"]


def test_the_seabed_of_a_section_is_converted_from_feet():
    axes = {"y": SOUTH + np.array([0.0, 2000]), "x": WEST + np.array([0.0, 3000])}
    floor = xr.DataArray(np.full((2, 2), 100.0), axes, attrs={"units": "ft"})
    panel = ramp().geovol.plot_section(seabed=floor).axes[0]
    assert panel.collections[0].get_paths()[0].vertices[:, 1].min() == pytest.approx(30.48)
    with pytest.warns(GeovolWarning, match="wholly above, below or beside"):
        ramp().geovol.plot_section(seabed=floor.assign_attrs(units="m"))
