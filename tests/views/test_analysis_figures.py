import io

import numpy as np
import pytest
from made_samples import casts, samples_at, scattered
from numpy.testing import assert_allclose

import geovol as gv

MODEL = gv.Model(gv.Structure("exponential", 2, (2000, 2000, 15)), nugget=0.05)


def curve_of(panel):
    return next(line for line in panel.lines if line.get_label() == "model").get_xydata().T


def texts_of(figure):
    figure.savefig(io.BytesIO(), format="png", dpi=30)
    return " ".join(text.get_text() for text in figure.findobj(lambda at: hasattr(at, "get_text")))


def test_points_curve_and_counts_are_in_the_models_space():
    values = casts()
    structure = gv.Structure("exponential", 0.1, (2000, 500, 15), (30, 0, 0))
    figure = gv.plot_variogram(values, gv.Model(structure, nugget=0.01, transform="log"))
    expected = gv.experimental_variogram(np.log(values), directions=[30, 120, "vertical"])
    assert figure.get_suptitle() == "Semivariance of log value"
    for number, reach in enumerate(structure.ranges):
        panel, bars = figure.axes[2 * number : 2 * number + 2]
        own = expected.isel(direction=number).dropna("lag", subset=["distance"])
        assert_allclose(panel.collections[0].get_offsets().T, [own.distance, own.semivariance])
        assert sum(np.nan_to_num(bar.get_height()) for bar in bars.patches) == own["pairs"].sum()
        lag, gamma = curve_of(panel)
        assert_allclose(gamma, 0.11 - 0.1 * np.exp(-3 * lag / reach))


def test_the_curve_follows_the_estimator():
    values = casts()
    lag, curve = curve_of(gv.plot_variogram(values, MODEL, estimator="correlogram").axes[2])
    assert_allclose(curve, 2 * np.exp(-lag / 5) / 2.05)
    lag, curve = curve_of(gv.plot_variogram(values, MODEL, standardize=True).axes[2])
    assert_allclose(curve, (2.05 - 2 * np.exp(-lag / 5)) / values.var().item())


def test_a_model_on_another_scale_is_refused():
    with pytest.raises(gv.GeovolError, match="model=model"):
        gv.plot_variogram(gv.experimental_variogram(casts()), MODEL.replace(transform="log"))


def test_levels_cloud_and_map_show_their_numbers():
    values = casts(levels=3)
    assert "depth 2" in texts_of(gv.plot_variogram(values, MODEL, by_level=True))
    cloud, surface = gv.variogram_cloud(values), gv.variogram_map(values)
    drawn = gv.plot_variogram(cloud).axes[0].collections[0].get_offsets()
    assert_allclose(drawn.T, [cloud["distance"], cloud["semivariance"]])
    drawn = gv.plot_variogram(surface).axes[0].collections[0].get_array()
    assert_allclose(drawn.filled(np.nan), surface["semivariance"])


def test_validation_maps_each_stations_mean_error():
    result = gv.cross_validate(casts(8, 5), MODEL)
    panels = {panel.get_title("left"): panel for panel in gv.plot_validation(result).axes}
    drawn = panels["Observed against estimated"].collections[0].get_offsets()
    assert_allclose(drawn.T, [result["estimate"], result["observed"]])
    colours = panels["Mean error at each station"].collections[0].get_array()
    assert_allclose(np.sort(colours), np.sort(result["error"].groupby("station").mean()))
    assert sum(bar.get_height() for bar in panels["Errors"].patches) == 40
    assert panels["Errors by depth"].yaxis_inverted()


def test_quartile_maps_hold_a_quarter_in_each_class():
    panel = gv.plot_quartiles(scattered(40)).axes[0]
    assert [len(marks.get_offsets()) for marks in panel.collections] == [10] * 4


def test_a_series_with_an_awkward_name_is_drawn_as_text():
    days = np.arange(30)
    values = samples_at(np.sin(days / 3), "a $\\b{ $", time=np.datetime64("2020-01-01") + days)
    for figure in (
        gv.plot_variogram(values),
        gv.plot_distribution(values, days % 2),
        gv.plot_trends(values),
        gv.plot_validation(gv.score_estimates(values, values.values[::-1])),
    ):
        assert "a \\$\\b{ \\$" in texts_of(figure)
    with pytest.raises(gv.GeovolError, match="plot_trends"):
        gv.plot_quartiles(values)
