"""Roles, values, times and stations."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import geovol as gv
from geovol.readers.account import account_of
from geovol.readers.vocabulary import role_by_name
from geovol.space.crs import crs_of

pytestmark = pytest.mark.filterwarnings("error")
nan = np.nan


def column(cells, **options):
    return gv.read_samples({"x": range(len(cells)), "v": cells}, **options)["v"].values


@pytest.mark.parametrize(
    ("role", "names"),
    {
        "longitude": "lon|LONG_DD|Longitud (O)|decimalLongitude|Longitude (WGS 84)|X (degrees)",
        "latitude": "Lat.|Latitud|Lat_Dec|Start latitude [°N]",
        "x": "Este|UTM_X|Easting (m)|XCOLLAR|coord x|POINT_X|UTM E",
        "y": "norte|Northing|y_utm|Ylocation in meter",
        "depth": "Prof.|Profundidad de muestreo (m)|Depthm|Depth water [m]|DEPHPR01|sample_depth",
        "elevation": "cota|Elev (ft)|RL|altitud",
        "seabed": "bottomd|Bot. Depth [m]|Station depth|prof_fondo|Depth to bottom|Total depth",
        "pressure": "PRES|presión|Depth (dbar)",
        "station": "Estación|Station no.|STNNBR|site_id|No. de estación",
        None: "index|Secchi depth|Depth (Secchi)|Longitud (cm)|Y (ppm)|Zn|salt|max|value|fold",
    }.items(),
)
def test_roles_from_names(role, names):
    assert {name: role_by_name(name) for name in names.split("|")} == dict.fromkeys(
        names.split("|"), role
    )


@pytest.mark.parametrize("size", [0, 1, 5])
@pytest.mark.parametrize("axes", [("x", "y"), ("longitude", "latitude")])
def test_a_frame_keeps_its_rows_and_their_order(size, axes):
    numbers = np.array([7.0, 3, 3, 80, 1])[:size]
    frame = pd.DataFrame(dict.fromkeys((*axes, "depth"), numbers), index=-numbers)
    frame = frame.assign(station=numbers.astype(int), value=nan, fold=2)
    untouched = frame.copy()
    samples = gv.read_samples(frame)
    assert set(samples.data_vars) == {"value", "fold"}
    for name in frame:
        np.testing.assert_array_equal(samples[name], frame[name])
    samples["depth"].values[:] = -1
    pd.testing.assert_frame_equal(frame, untouched)


def test_named_columns_and_crs():
    table = {"east": [5e5], "north": [0.0], "z": [3.0], "hole": ["A"], "x": [9.0], "Fe (%)": [1]}
    samples = gv.read_samples(table, x="east", y="NORTH", elevation="z", station="hole", crs=32614)
    assert set(samples.coords) == {"x", "y", "elevation", "station", "crs"}
    assert (samples["x"].item(), samples["x_column"].item(), samples["Fe"].units) == (5e5, 9, "%")
    assert crs_of(samples).to_epsg() == 32614
    projected = gv.read_samples({"lon": [-99.0], "lat": [0.0]}, crs=32614)
    assert (projected["x"].item(), projected["y"].item()) == pytest.approx((5e5, 0), abs=1e-6)
    assert gv.read_samples({"x": [-99.5], "y": [20]}, crs=4326)["longitude"] == -99.5


def test_samples_read_back_as_they_are():
    samples = gv.load_example("outfall")
    again = gv.read_samples(samples)
    assert crs_of(again) == crs_of(samples)
    xr.testing.assert_identical(
        *(s.drop_vars("crs").drop_attrs(deep=False) for s in (again, samples))
    )


@pytest.mark.parametrize(
    ("table", "vertical", "expected"),
    [
        ({"Depth (ft)": [0, 100]}, "depth", [0, 30.48]),
        ({"DEPTHFT": [0, 100]}, "depth", [0, 30.48]),
        ({"depth_m": [0, 30.5], "depth_ft": [0, 100]}, "depth", [0, 30.5]),
        ({"water depth": [90, 90], "prof": [1, 2]}, "depth", [1, 2]),
        ({"water depth": [1, 2]}, "depth", [1, 2]),
        ({"elevation": [700, 700], "depth": [1, 2]}, "depth", [1, 2]),
        ({"top depth (cm)": [0, 20], "bottom depth (cm)": [20, 60]}, "depth", [0.1, 0.4]),
        # UNESCO's 1983 check value, 9712.653 m, is for an older equation of state.
        ({"depth": [9900, 9900], "pres": [0, 10_000]}, "depth", [0, 9712.653]),
        ({"cota": [5, 4]}, "elevation", [5, 4]),
    ],
)
def test_vertical(table, vertical, expected):
    samples = gv.read_samples({"lon": [0, 0], "lat": [30, 30]} | table)
    np.testing.assert_allclose(samples[vertical], expected, rtol=2e-4 if "pres" in table else 1e-12)


@pytest.mark.parametrize("name", ["bottom depth", "water depth", "pressure (hPa)"])
def test_the_seabed_and_the_air_are_not_the_vertical(name):
    samples = gv.read_samples({"x": [0, 1], "y": [0, 1], name: [990, 1010]})
    assert set(samples.coords) == {"x", "y", "station"}


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        ({"x": [1], "y": [1], "z": [5]}, {}, "down or up.*--depth.*--elevation"),
        ({"depth": [1, 2], "sample depth": [3, 4]}, {}, "'depth', 'sample depth'.*--depth"),
        ({"lon": [22.0], "lat": [120.0]}, {}, "row 1, column 'lat'.*swapped"),
        ({"lon": ["22N"], "lat": ["97W"]}, {}, "swapped"),
        ({"lon": [5e5], "lat": [2e6]}, {}, "map coordinates"),
        ({"lon": [1.0], "v": [1]}, {}, "no latitude"),
        ({"a": [1], "b": [1]}, {}, "where the samples are.*'a', 'b'"),
        ({"x": [1], "y": [1]}, {"depth": "deep"}, "no column 'deep'.*'x', 'y'"),
        ({"x": [1], "y": [1]}, {"depth": "x", "elevation": "y"}, "exclude each other"),
        ({"x": [1], "t": ["01/02/2020"]}, {"time": "t"}, "--date-order"),
        ({"x": [1], "t": [3]}, {"time": "t"}, "does not hold dates"),
    ],
)
def test_ambiguity_names_the_flag_that_settles_it(table, options, message):
    with pytest.raises(gv.GeovolError, match=message):
        gv.read_samples(table, **options)


def test_a_map_of_elevations():
    samples = gv.read_samples({"x": [1], "y": [1], "z": [5]}, vertical=False)
    assert list(samples.data_vars) == ["z"]


def test_yttrium_is_not_the_northing():
    assert gv.read_samples({"Easting": [1], "Y": [30], "Northing": [2]})["y"] == 2


@pytest.mark.parametrize(
    ("name", "sign"), [("lats", 1), ("Lat (N/S)", 1), ("LatS", -1), ("lat_sur", -1)]
)
def test_hemisphere_in_the_header(name, sign):
    assert gv.read_samples({"lon": [1], name: [20]})["latitude"] == sign * 20


@pytest.mark.parametrize(
    "values",
    [
        [-120, -99, -60, 4],
        [-99, -20, 50, 300],
        [10, 4000, 9999, 12000],
        [10, 900, 5000, 9999],
        [97, 98, 99, 99],
        [-9, -9, -9, -2, 5],
        [-2e9, -999, 1e9],
        [1e-9, 2e-9, 0],
        [3e30, 1e31, 2e31],
    ],
)
def test_a_code_within_the_natural_range_is_a_value(values):
    np.testing.assert_array_equal(column(values), values)


@pytest.mark.parametrize("code", [-99, -999, -999.25, -9999.9, 9999, 1e31, -1e21, 9.96921e36])
def test_an_outlying_code_is_missing(code):
    with pytest.warns(gv.GeovolWarning, match="missing-value code.*v 1"):
        np.testing.assert_array_equal(column([-1.5, code, 28]), [-1.5, nan, 28])
    np.testing.assert_array_equal(column([-1.5, code, 28], missing=28), [-1.5, code, nan])


@pytest.mark.parametrize(
    ("rule", "value"), [("half", 0.25), ("limit", 0.5), ("zero", 0), ("missing", nan)]
)
def test_below_detection(rule, value):
    with pytest.warns(gv.GeovolWarning, match="below detection.*v 2"):
        values = column(["<0.5", "< 0,5", "3"], below_detection=rule)
    np.testing.assert_array_equal(values, [value, value, 3])


@pytest.mark.parametrize(
    ("cells", "decimal", "expected"),
    [
        (["1,234", "1,5"], None, [1.234, 1.5]),
        (["1,234", "1.5"], None, [1234, 1.5]),
        (["1.234", "1.234,5"], None, [1234, 1234.5]),
        (["1,234"], ".", [1234]),
        (["1,234"], ",", [1.234]),
        (["1 234", "1.5D+02", "(3)", "１２"], None, [1234, 150, -3, 12]),
    ],
)
def test_number_notations(cells, decimal, expected):
    np.testing.assert_array_equal(column(cells, decimal=decimal), expected)


def test_a_bad_value_is_named_and_labels_stay_text(read):
    with pytest.warns(gv.GeovolWarning, match="'4..2' in row 3, column 'v'"):
        samples = read("x,v,zone\n1,3,1\n2,4..2,2\n3,5,2b\n")
    np.testing.assert_array_equal(samples["v"], [3, nan, 5])
    assert list(samples["zone"].values) == ["1", "2", "2b"]


def test_rows_without_a_position_are_accounted_for(read):
    with pytest.warns(gv.GeovolWarning, match="Set aside 1 row .* 'y': row 3"):
        samples = read("x,y,v\n1,1,\n2,,5\n3,3,6\n")
    np.testing.assert_array_equal(samples["v"], [nan, 6])
    assert account_of(samples)["rows_set_aside"] == 1


@pytest.mark.parametrize(
    "table",
    [
        {"time": ["2020-02-03T16:30:00+02:00"]},
        {"fecha": ["03/02/2020"], "hora": ["14:30"]},
        {"Date": ["03.02.2020 14:30"]},
        {"mon/day/yr": ["2/3/20"], "hh:mm": ["2:30 PM"]},
        {"fecha": ["3 de febrero de 2020 14:30"]},
        {"TIME": [1430], "DATE": [20200203]},
        {"date": [43864 + 14.5 / 24]},
        {"time [hours since 2020-02-03]": [14.5]},
        {"year": [2020], "month": [2], "day": [3], "hour": [14], "minute": [30]},
    ],
)
def test_times(table):
    assert gv.read_samples({"x": [0]} | table)["time"] == np.datetime64("2020-02-03T14:30")


def test_unclear_dates_stay_text_until_settled():
    table = {"x": [0], "date": ["01/02/2020"]}
    with pytest.warns(gv.GeovolWarning, match="--date-order"):
        assert "time" not in gv.read_samples(table).coords
    assert gv.read_samples(table, date_order="mdy")["time"] == np.datetime64("2020-01-02")


HERE_AND_THERE = {"x": [0, 0, 900, 900], "y": [0, 0, 0, 0], "depth": [0, 5, 0, 5]}


@pytest.mark.parametrize(
    ("table", "groups"),
    [
        (HERE_AND_THERE, "aabb"),
        (HERE_AND_THERE | {"station": list("1111")}, "aabb"),
        (HERE_AND_THERE | {"cast": [1, 1, 1, 1]}, "aabb"),
        (HERE_AND_THERE | {"station": ["A", "A", None, None]}, "aabb"),
        (HERE_AND_THERE | {"station": list("AABB"), "cast": [1, 2, 1, 2]}, "aabb"),
        (HERE_AND_THERE | {"station": list("AABB"), "cruise": list("1211")}, "abcc"),
        (
            HERE_AND_THERE | {"date": ["2020-01-01", "2020-01-02", "2020-01-01", "2020-06-01"]},
            "aabc",
        ),
        (HERE_AND_THERE | {"x": [0, 4, 900, 903], "station": list("AABB")}, "aabb"),
        (HERE_AND_THERE | {"hole": list("AAAA")}, "aaaa"),
    ],
)
def test_a_station_is_one_visit_to_one_place(table, groups):
    stations = gv.read_samples(table)["station"].values
    assert list(pd.factorize(stations)[0]) == list(pd.factorize(np.array(list(groups)))[0])
    backwards = gv.read_samples(pd.DataFrame(table)[::-1])["station"].values
    assert list(backwards) == list(stations[::-1])


def test_a_named_station_column_is_taken_as_it_is():
    samples = gv.read_samples(HERE_AND_THERE | {"line": [7] * 4}, station="line")
    assert list(samples["station"].values) == [7] * 4
