"""Layouts that archives, laboratories and mines really use, with values made up for these tests."""

import numpy as np
import pytest
import xarray as xr

import geovol as gv

quietly = pytest.mark.filterwarnings("ignore::geovol.GeovolWarning")
strictly = pytest.mark.filterwarnings("error")
nan = np.nan
ODV = "Cruise\tStation\tType\tLongitude [degrees_east]\tLatitude [degrees_north]\t"


def assert_columns(samples, **expected):
    for name, values in expected.items():
        np.testing.assert_allclose(samples[name], values, atol=1e-9, err_msg=name)


@pytest.mark.parametrize(
    ("ends", "size"),
    [
        ("top,bottom", 1),
        ("SAMP_TOP,SAMP_BASE", 1),
        ("hzdept_r,hzdepb_r", 0.01),
        ("top_cm,bottom_cm", 0.01),
        ("Depth from (cm),Depth to", 0.01),
        ("Prof. inicial (cm),Prof. final (cm)", 0.01),
        ("Límite superior (cm),Límite inferior (cm)", 0.01),
        ("Start Depth (ft),End Depth (ft)", 0.3048),
        ("Top of screen (ft bgs),Bottom of screen (ft bgs)", 0.3048),
    ],
)
@strictly
def test_an_interval_is_placed_at_its_middle(read, ends, size):
    samples = read(f"x,y,{ends},v\n0,0,0,10,1\n0,0,10,30,2\n")
    assert_columns(samples, depth=[5 * size, 20 * size])


def test_what_else_a_top_and_a_bottom_may_be(read):
    assert_columns(read("x,y,top,base,v\n0,0,90,80,1\n0,0,80,50,2\n"), elevation=[85, 65])
    surfaces = read("x,y,top,bottom\n0,0,1,9\n5,0,2,8\n")
    assert set(surfaces.coords) == {"x", "y", "station"}
    net = read("x,y,Depth [m],Depth top [m],Depth bot [m]\n0,0,5,0,10\n0,0,15,10,20\n")
    assert "standard_name" not in net["Depth bot"].attrs


@pytest.mark.parametrize("names", ["NO3,SO4", "O2,N2O", "210Pb,137Cs"])
def test_formulas_are_headers_and_not_numbers(read, names):
    assert list(read(f"depth,{names}\n0,1,2\n5,3,4\n").data_vars) == names.split(",")


def test_layers_in_words(read):
    assert_columns(
        read("x;prof (cm)\n0;0 a 10\n0;10,5-30\n0;30 to 50\n"), depth=[0.05, 0.2025, 0.4]
    )


@strictly
def test_profiles_are_not_read_as_a_map_in_silence(read):
    table = "x,y,lvl_m,v\n0,0,0,1\n0,0,5,2\n"
    with pytest.warns(gv.GeovolWarning, match="read as a map.*'lvl_m'.*--depth"):
        read(table)
    assert "depth" not in read(table, vertical=False).coords


@strictly
def test_a_series_needs_no_position_but_several_profiles_do(read):
    assert set(read("date,v\n2020-01-01,1\n2020-01-01,2\n").coords) == {"time"}
    with pytest.warns(gv.GeovolWarning, match="no horizontal position"):
        read("site,east_ish,depth\nA,1,0\nB,2,1\n")


def test_units_in_a_column_of_their_own(read):
    samples = read("x,Depth,Depth unit,Result,Units\n0,10,ft,1,mg/L\n1,2,m,3,mg/l\n")
    assert_columns(samples, depth=[3.048, 2])
    assert samples["Result"].units == "mg/L"
    with pytest.warns(gv.GeovolWarning, match="'Value' several units: ug/L, mg/L"):
        read("x,Value,Unit\n0,1,ug/L\n1,3,mg/L\n")


def test_laboratory_qualifiers(read):
    with pytest.warns(gv.GeovolWarning, match="below detection.*v 3"):
        samples = read("x,v\n0,0.5 U\n1,2.1 J\n2,ND (4)\n3,ND<6\n")
    assert_columns(samples, v=[0.25, 2.1, 2, 3])
    with pytest.warns(gv.GeovolWarning, match="below detection|flagged bad"):
        samples = read("x,Result,Qualifier\n0,1,U\n1,2,J\n2,3,R\n3,4,\n")
    assert_columns(samples, Result=[0.5, 2, nan, 4])
    with pytest.warns(gv.GeovolWarning, match="ND.*not detected"):
        assert_columns(read("x,v\n0,ND\n1,2\n"), v=[nan, 2])


@pytest.mark.parametrize(("name", "mark"), [("v", -1), ("Au_ppm", -0.01)])
def test_a_repeated_negative_is_kept_but_pointed_out(name, mark):
    table = {"x": range(5), name: [mark, 0.4, mark, 2.5, mark]}
    with pytest.warns(gv.GeovolWarning, match=f"3 of {mark}.*--missing"):
        assert_columns(gv.read_samples(table), **table)


@quietly
def test_dates_and_ratios_are_not_numbers_with_a_unit(read):
    samples = read("x,date,mix\n0,03/01/1949,1/2\n1,04/01/1949,3/2\n")
    assert list(samples["date"].values) == ["03/01/1949", "04/01/1949"]
    assert list(samples["mix"].values) == ["1/2", "3/2"]


def test_map_coordinates_with_thousands_and_zones(read):
    with pytest.warns(gv.GeovolWarning, match="read as 440123"):
        samples = read("X ETRS89;Y ETRS89;Z (m.s.n.m.)\n440.123;4.474.321;650\n")
    assert_columns(samples, x=440123, y=4474321, elevation=650)
    with pytest.warns(gv.GeovolWarning, match=r"several zones \(30, 29\)"):
        read("este,norte,huso\n440123,4474321,30T\n740123,4474321,29T\n")


@quietly
@pytest.mark.parametrize(
    ("flag", "expected"),
    [("Pb_FLAG_I", nan), ("qartod_Pb_primary_flag", nan), ("QV:SEADATANET", nan), ("P_flag", 7)],
)
def test_which_column_a_flag_judges(read, flag, expected):
    assert_columns(read(f"x,Pb,{flag}\n0,7,4\n"), Pb=expected)


def test_a_named_scheme_with_other_codes_is_not_applied_in_silence(read):
    with pytest.warns(gv.GeovolWarning, match="unknown scheme.*v_FLAG_W"):
        read("x,v,v_FLAG_W\n0,7,4 W\n")


@quietly
def test_an_odv_flag_judges_the_value_and_not_its_error(read):
    samples = read(
        f"{ODV}DEPTH [m]\tFe [nM]\tSTANDARD_DEV\tQV:SEADATANET\tN\tQV:BODC\n"
        "c\t1\t*\t3\t52\t5\t99\t0.1\t4\t1\tM\n\t\t\t\t\t9\t2\t0.2\t1\t1\t<\n"
    )
    assert_columns(samples, Fe=[nan, 2], N=[nan, 0.5], **{"Fe STANDARD_DEV": [0.1, 0.2]})


@pytest.mark.parametrize("name", ["BelowSurf", "Depth (ADEPZZ01_ULAA)"])
def test_seadatanet_codes_name_the_vertical(read, name):
    samples = read(
        "//<subject>SDN:LOCAL:BelowSurf</subject><object>SDN:P01::ADEPZZ01</object>\n"
        f"{ODV}{name} [m]\tQV:SEADATANET\tT\nc\t1\t*\t3\t52\t5\t1\t8\n\t\t\t\t\t9\t1\t7\n"
    )
    assert_columns(samples, depth=[5, 9])


def test_pangaea_comments_follow_the_unit(read):
    samples = read(
        "/* DATA DESCRIPTION:\nEvent(s):\tK1 * LATITUDE: 54.5 * LONGITUDE: 7.5\n*/\n"
        "Depth sed [cm] (corrected)\tO2 [µmol/l] (Winkler)\n10\t250\n20\t240\n"
    )
    assert_columns(samples, depth=[0.1, 0.2])
    assert samples["O2 (Winkler)"].units == "µmol/l"


def test_nccsv_attributes(read):
    samples = read(
        '*GLOBAL*,Conventions,"NCCSV-1.1"\nlongitude,*SCALAR*,2.5d\nlatitude,*SCALAR*,1.5d\n'
        "depth,units,ft\nT,units,degree_C\nT,_FillValue,-5.0f\n\n*END_METADATA*\n"
        "depth,T\n0,15\n10,-5\n*END_DATA*\n"
    )
    assert_columns(samples, longitude=2.5, depth=[0, 3.048], T=[15, nan])
    assert samples["T"].units == "degree_C"


def test_adjusted_values_in_an_export_without_cycles(read):
    samples = read("lon,lat,PRES (dbar),TEMP,PRES_ADJUSTED (dbar),TEMP_ADJUSTED\n2,1,1,15,0,15.5\n")
    assert_columns(samples, depth=0, TEMP=15.5)


def test_glodap_names(read):
    samples = read("G2latitude,G2longitude,G2bottomdepth,G2depth,G2oxygen\n1,2,4000,10,200\n")
    assert_columns(samples, latitude=1, longitude=2, depth=10)


@pytest.mark.parametrize(
    ("rows", "last"),
    [
        ("1 2 3\n4\n5 6 7\n8\n", 8),
        ("1\t2\t3\t4\n5\t6\t7\t\n", nan),
        ("1\t2\t3\t4\n5\t\t6 7 8\n", 8),
    ],
)
def test_geoeas_rows_that_are_wrapped_or_tabbed(read, rows, last):
    assert_columns(read(f"title\n4\nx\ny\nz\nv\n{rows}"), y=[2, 6], v=[4, last])


def test_a_short_geoeas_row_is_not_joined_to_the_next(read):
    with pytest.raises(gv.GeovolError, match=r"Row 7 .* 3 cells"):
        read("title\n4\nx\ny\nz\nv\n1 2 3\n5 6 7 8\n")


@quietly
def test_netcdf_limits_and_codes_in_other_forms(tmp_path):
    packed = {"scale_factor": 0.01, "valid_range": np.array([0, 4000], "i2")}
    xr.Dataset(
        {
            "x": ("obs", [0.0, 1]),
            "var1": ("obs", [1.0, 5], {"long_name": "Depth", "units": "m"}),
            "t": ("obs", np.array([100, 9000], "i2"), packed),
            "u": ("obs", [-9.5, 2], {"missing_value": "-9.5"}),
        }
    ).to_netcdf(tmp_path / "a.nc")
    assert_columns(gv.read_samples(tmp_path / "a.nc"), depth=[1, 5], t=[1, nan], u=[nan, 2])


@pytest.mark.parametrize(("positive", "value"), [("up", 5.0), ("down", -5.0)])
def test_a_direction_that_puts_depths_in_the_air(positive, value):
    depth = ("obs", [value], {"positive": positive, "units": "m"})
    with pytest.warns(gv.GeovolWarning, match="above the surface"):
        gv.read_samples(xr.Dataset({"depth": depth, "t": ("obs", [1.0])}))


COLLAR = {"hole": ["007"], "x": [100], "y": [200], "z": [50]}
SURVEY = {"hole": [7], "at": [0], "azimuth": [90], "dip": [-30]}
ASSAY = {"hole": [7.0], "from": [2], "to": [6], "Cu": [1.0]}


def renamed(table, names):
    return dict(zip(names.split(), table.values(), strict=True))


@pytest.mark.parametrize(
    ("collar", "survey", "assay"),
    [
        (renamed(COLLAR, "SiteID MGA94_East MGA94_North AHD_RL"), SURVEY, ASSAY),
        (renamed(COLLAR, "LOCA_ID LOCA_NATE LOCA_NATN LOCA_GL"), SURVEY, ASSAY),
        (COLLAR, renamed(SURVEY, "sondeo profundidad dirección buzamiento"), ASSAY),
        (COLLAR, SURVEY, {"hole": [7], "from": [2], "length": [4], "Cu": [1.0]}),
        (COLLAR, SURVEY, {"hole": [7], "depth": [4], "Cu": [1.0]}),
        (COLLAR | {"azimuth": [90], "dip": [-30]}, SURVEY | {"hole": ["other"]}, ASSAY),
    ],
)
def test_drillhole_tables_in_other_forms(collar, survey, assay):
    samples = gv.read_drillholes(collar, survey, assay)
    assert_columns(samples, x=100 + 2 * 3**0.5, y=200, elevation=48, Cu=1)


def test_a_vertical_survey_needs_no_azimuth():
    samples = gv.read_drillholes(COLLAR, SURVEY | {"azimuth": [nan], "dip": [-90]}, ASSAY)
    assert_columns(samples, x=100, elevation=46)


def test_collars_in_degrees_or_in_two_grids():
    degrees = {"hole": [7], "lon": [-99.0], "lat": [0.0], "z": [50]}
    samples = gv.read_drillholes(degrees, None, ASSAY, crs=32614)
    assert samples["x"].item() == pytest.approx(5e5)
    with pytest.raises(gv.GeovolError, match=r"in degrees.*--crs"):
        gv.read_drillholes(degrees, None, ASSAY)
    grids = renamed(COLLAR, "hole Local_East UTM_North RL") | {"UTM_East": [5e5]}
    with pytest.raises(gv.GeovolError, match=r"'Local_East', 'UTM_East'.*--hole-column x="):
        gv.read_drillholes(grids, None, ASSAY)


def test_a_pressure_that_the_format_vouches_for_is_never_passed_over(read):
    table = "EXPOCODE,LATITUDE,LONGITUDE,CTDPRS [{}],T\nX,30,0,10000,1\n"
    # UNESCO's 1983 check value: 1,000 dbar is 990.808 m at 30°.
    assert read(table.format("kPa"))["depth"].item() == pytest.approx(990.808, abs=0.05)
    with pytest.raises(gv.GeovolError, match="not a known pressure"):
        read(table.format("counts"))


def test_odv_station_details_to_the_right_of_the_values(read):
    samples = read(
        "Depth [m]\tT\tQV:ODV\tLon\tLat\tStation\tyyyy-mm-dd\tCruise\n"
        "0\t8\t0\t3\t52\ts\t43864\tc\n5\t7\t0\t\t\t\t\t\n"
    )
    assert list(samples["station"].values) == ["s", "s"]
    assert (samples["time"] == np.datetime64("2020-02-03")).all()


def test_a_pangaea_seabed_with_a_typographic_minus(read):
    samples = read("Event\tLon\tLat\tElevation [m]\tDepth water [m]\nA\t1\t2\t−200\t5\n")
    assert_columns(samples, **{"seabed depth": 200})


@strictly
def test_an_interval_beside_the_seabed_or_the_ground(read):
    core = read("x,y,Bottom depth (m),top (cm),bottom (cm)\n0,0,300,0,10\n0,0,300,10,20\n")
    assert_columns(core, depth=[0.05, 0.15], **{"Bottom depth": 300})
    wells = read("x,y,Elevation,Screen top (m),Screen bottom (m)\n0,0,300,10,12\n5,0,310,20,24\n")
    assert_columns(wells, depth=[11, 22])


def test_a_depth_that_is_the_same_all_down_each_core(read):
    with pytest.warns(gv.GeovolWarning, match="placed by 'Depth'.*'slice_cm'"):
        read("x,y,Depth,slice_cm\n0,0,300,0\n0,0,300,10\n")


@pytest.mark.parametrize(
    "table",
    [
        "Lat,N/S,Lon,E/W\n22.5,S,97.5,W\n",
        "Lat,,Lon,\n22.5,S,97.5,O\n",
        "Lat (deg),Lat (min),Lon (deg),Lon (min)\n-22,30,-97,30\n",
    ],
)
def test_degrees_over_several_columns(read, table):
    assert_columns(read(table), latitude=-22.5, longitude=-97.5)


@strictly
def test_a_geological_unit_is_no_unit_of_measure(read):
    assert "units" not in read("x,Unit,Value\n0,Sand,1\n1,Clay,2\n")["Value"].attrs
