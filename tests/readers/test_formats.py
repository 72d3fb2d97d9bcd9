"""Variants of the field's formats, made up for these tests."""

import numpy as np
import pytest
import xarray as xr

import geovol as gv

pytestmark = pytest.mark.filterwarnings("ignore::geovol.GeovolWarning")
nan = np.nan


def assert_columns(samples, **expected):
    for name, values in expected.items():
        np.testing.assert_array_equal(samples[name], values, err_msg=name)


def ctd(station, latitude, unit="UMOL/KG"):
    return (
        f"CTD,20200101ABC\n# a remark\nNUMBER_HEADERS = 9\nEXPOCODE = X1\nSTNNBR = {station}\n"
        f"CASTNO = 1\nDATE = 20200101\nTIME = 0005\nLATITUDE = {latitude}\nLONGITUDE = -20.5\n"
        f"DEPTH = 4000\nCTDPRS,CTDPRS_FLAG_W,CTDOXY,CTDOXY_FLAG_W\nDBAR,,{unit},\n"
        "0.0,2,200.5,2\n2.0,4,201.0,2\n4.0,2,202.0,4\n6.0,2,-999.0,9\nEND_DATA\nremarks, more\n"
    )


def test_whp_ctd_files_are_one_survey(write, tmp_path):
    write(ctd(1, 10.5), "a_ct1.csv")
    write(ctd(2, 11.5), "b_ct1.csv")
    samples = gv.read_samples(tmp_path / "*_ct1.csv")
    assert_columns(
        samples,
        station=[1, 1, 1, 2, 2, 2],
        latitude=[10.5] * 3 + [11.5] * 3,
        CTDOXY=[200.5, nan, nan] * 2,
        DEPTH=4000,
        time=np.datetime64("2020-01-01T00:05"),
        file=["a_ct1.csv"] * 3 + ["b_ct1.csv"] * 3,
    )


def test_files_that_do_not_match_are_refused(write):
    with pytest.raises(gv.GeovolError, match=r"UMOL/KG in a\.csv but in ML/L in b\.csv"):
        gv.read_samples([write(ctd(1, 10), "a.csv"), write(ctd(2, 11, "ML/L"), "b.csv")])
    with pytest.raises(gv.GeovolError, match="places its samples by"):
        gv.read_samples([{"x": [1], "depth": [1]}, {"x": [1], "elevation": [1]}])


def test_files_may_differ_in_their_columns():
    first = {"site": [1, 1], "x": [0, 0], "depth (m)": [0, 1], "Fe": [1, 2], "zone": ["a", "a"]}
    second = {"Estación": [1, 1], "X": [50, 50], "prof_cm": [0, 100], "FE": [3, 4], "Mn": [5, 6]}
    samples = gv.read_samples([first, second])
    assert_columns(samples, depth=[0, 1, 0, 1], Fe=[1, 2, 3, 4], Mn=[nan, nan, 5, 6])
    assert_columns(samples, zone=["a", "a", "", ""], station=["1 (1)"] * 2 + ["1 (2)"] * 2)


def test_odv_flag_schemes(read):
    samples = read(
        "//<Version>ODV Spreadsheet V4.0</Version>\n"
        "Cruise\tStation\tType\tLon (°E)\tLat (°N)\tBot. Depth [m]:METAVAR:FLOAT:4\tDepth [m]\t"
        "T\tQF\tS\tQV:SEADATANET\tO\tQV:WOCE:O\n"
        "c\t1\tB\t350\t5\t80\t0\t1\t0\t4\t1\t7\t2\n"
        "\t\t\t\t\t\t10\t2\t8\t5\t8\t8\t3\n"
        "\t2\tB\t351\t6\t0\t0\t3\t1\t6\t4\t\t9\n"
    )
    assert_columns(samples, longitude=[-10, -10, -9], T=[1, nan, 3], S=[4, 5, nan], O=[7, nan, nan])
    np.testing.assert_array_equal(samples["Bot. Depth"], [80, 80, nan])
    assert len(set(samples["station"].values)) == 2


def test_pangaea_positions_in_the_comment_block(read):
    samples = read(
        "/* DATA DESCRIPTION:\nCoverage:\tLATITUDE: 0 * LONGITUDE: 0\n"
        "Event(s):\tA-1 (old) * LATITUDE: 54.5 * LONGITUDE: 7.5 * DATE/TIME: 2001-02-03T04:05:00\n"
        "\tB-1 * LATITUDE START: 55.5 * LONGITUDE START: 8.5 * LATITUDE END: 56\n*/\n"
        "Event\tDepth sed [m]\tTOC [%]\nA-1\t0.1\t/9\nA-1\t0.2\t*1.5\nB-1\t0.1\t<0.2\n"
    )
    assert_columns(samples, latitude=[54.5, 54.5, 55.5], depth=[0.1, 0.2, 0.1], TOC=[nan, 1.5, 0.1])


def test_geoeas_with_units_and_formats(read):
    samples = read(
        "# title, with a comma\n4 1 1 1\nEasting   feet   F7.1\nNorthing  feet   F7.1\nZ\n"
        "Lead      ppm    G16.9\n 100 200 3 .5\n 300 400 4 -1.0E21\n"
    )
    assert_columns(samples, x=[30.48, 91.44], elevation=[3, 4], Lead=[0.5, nan])
    assert samples["Lead"].units == "ppm"


def test_erddap_with_flags(read):
    samples = read(
        "time,latitude,longitude,depth,salt,salt_qc_agg\nUTC,degrees_north,degrees_east,m,1e-3,1\n"
        "2020-01-01T00:00:00Z,1,2,3,35,1\n2020-01-01T00:01:00Z,1,2,4,3,4\n"
    )
    assert_columns(samples, salt=[35, nan], depth=[3, 4])
    assert list(samples.data_vars) == ["salt"]


def test_a_cast_that_states_its_position_above_the_table(read):
    samples = read("Station: K2\nLatitude: 22 30 N\nLongitude: 97 45 W\n\ndepth,T\n0,25\n5,24\n")
    assert_columns(samples, latitude=22.5, longitude=-97.75, station="K2", T=[25, 24])


DOWN = {"positive": "down", "units": "m"}
PLACES = {
    "px": ("profile", [10.0, 11.0], {"standard_name": "longitude"}),
    "py": ("profile", [50.0, 51.0], {"units": "degrees_north"}),
    "name": ("profile", np.array([b"A", b"B"]), {"cf_role": "profile_id"}),
}
PADDED = [[1, 2], [3, nan]]
LAYOUTS = {
    "orthogonal": {"z": ("z", [0.0, 5], DOWN), "t": (("z", "profile"), np.transpose(PADDED))},
    "incomplete": {
        "z": (("profile", "level"), [[0, 5], [0, nan]], DOWN),
        "t": (("profile", "level"), PADDED),
    },
    "contiguous": {
        "n": ("profile", [2, 1], {"sample_dimension": "obs"}),
        "z": ("obs", [0.0, 5, 0], DOWN),
        "t": ("obs", [1.0, 2, 3]),
        "spectrum": (("obs", "band"), np.ones((3, 4))),
    },
    "indexed": {
        "i": ("obs", [0, 1, 0], {"instance_dimension": "profile"}),
        "z": ("obs", [0.0, 0, 5], DOWN),
        "t": ("obs", [1.0, 3, 2]),
    },
    "profiles at stations": {
        "px": ("site", [11.0, 10.0], {"standard_name": "longitude"}),
        "py": ("site", [51.0, 50.0], {"standard_name": "latitude"}),
        "i": ("profile", [1, 0], {"instance_dimension": "site"}),
        "n": ("profile", [2, 1], {"sample_dimension": "obs"}),
        "z": ("obs", [0.0, 5, 0], DOWN),
        "t": ("obs", [1.0, 2, 3]),
    },
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_cf_layouts(tmp_path, layout):
    xr.Dataset(PLACES | LAYOUTS[layout]).to_netcdf(tmp_path / "a.nc", format="NETCDF3_CLASSIC")
    samples = gv.read_samples(tmp_path / "a.nc").sortby("t")
    assert_columns(samples, t=[1, 2, 3], longitude=[10, 10, 11], latitude=[50, 50, 51])
    assert_columns(samples, depth=[0, 5, 0], station=["A", "A", "B"])


def test_a_single_profile_with_cf_flags():
    meanings = {"flag_values": [0, 7], "flag_meanings": "good bad_sensor"}
    profile = xr.Dataset(
        {
            "t": ("z", [1.0, 2, 99], {"ancillary_variables": "status", "valid_max": 40.0}),
            "status": ("z", [0, 7, 0], meanings),
        },
        {"z": ("z", [0, 1, 2], DOWN), "lon": ((), 3.0, {"axis": "X"}), "lat": 4.0},
    )
    assert_columns(gv.read_samples(profile), t=[1, nan, nan], longitude=[3, 3, 3])


def test_incomplete_time_series_in_another_calendar():
    days = {"units": "days since 2020-02-01", "calendar": "noleap"}
    series = xr.Dataset(
        {"t": (("profile", "obs"), PADDED), "time": (("profile", "obs"), [[0, 28], [0, nan]], days)}
    )
    samples = gv.read_samples(series.assign(PLACES).assign(mast=("profile", [2, 3])))
    dates = np.array(["2020-02-01", "2020-03-01", "2020-02-01"], "datetime64[ns]")
    assert_columns(samples, t=[1, 2, 3], mast=[2, 2, 3], time=dates)


def test_argo_takes_adjusted_values_where_there_are_any(tmp_path):
    def levels(values):
        return ("N_PROF", "N_LEVELS"), np.array(values)

    xr.Dataset(
        {
            "PLATFORM_NUMBER": ("N_PROF", [b"69", b"69", b"69"]),
            "CYCLE_NUMBER": ("N_PROF", [1, 2, 3]),
            "LATITUDE": ("N_PROF", [0.0, 1, 2]),
            "LONGITUDE": ("N_PROF", [5.0, 6, 7]),
            "POSITION_QC": ("N_PROF", [b"1", b"1", b"4"]),
            "PRES": (*levels([[5.0, 10]] * 3), {"units": "decibar"}),
            "TEMP": levels([[1.0, 2], [3, 4], [5, 6]]),
            "TEMP_QC": levels([[b"4", b"1"], [b"1", b"4"], [b"1", b"1"]]),
            "TEMP_ADJUSTED": levels([[1.5, nan], [nan, nan], [nan, nan]]),
            "TEMP_ADJUSTED_QC": levels([[b"1", b"4"], [b" ", b" "], [b" ", b" "]]),
        }
    ).to_netcdf(tmp_path / "float.nc")
    samples = gv.read_samples(tmp_path / "float.nc")
    assert_columns(samples, TEMP=[1.5, nan, 3, nan], station=["69_1", "69_1", "69_2", "69_2"])


@pytest.mark.parametrize("form", ["NETCDF3_CLASSIC", "NETCDF4"])
def test_a_netcdf_that_is_cut_short(write, tmp_path, form):
    xr.Dataset({n: ("obs", np.ones(900)) for n in "xyv"}).to_netcdf(tmp_path / "a.nc", format=form)
    with pytest.raises(gv.GeovolError, match=r"cut short|damaged"):
        gv.read_samples(write((tmp_path / "a.nc").read_bytes()[:-3000], "b.nc"))
