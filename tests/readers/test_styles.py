"""A table reads the same however it was saved, and a mangled one gives a geovol error."""

import contextlib
import csv
import gzip
import io
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import geovol as gv
from geovol.readers import limits

pytestmark = pytest.mark.filterwarnings("ignore::geovol.GeovolWarning")

HEADERS = [
    ("station", "longitude", "latitude", "depth", "iron", "zone"),
    ("Estación", "Longitud", "Latitud", "Profundidad", "iron", "zone"),
    ("STN", "LON", "LAT", "Sample_Depth", "iron", "zone"),
]
UNITS = ("", "degrees_east", "degrees_north", "m", "µg/L", "")
PLAIN = "lon,lat,depth,iron\n-97.8,22.3,0,8.5\n-97.7,22.4,4,9.25\n"
rows = st.lists(
    st.tuples(
        st.integers(-179_0000, 179_0000).map(lambda n: n / 1e4),
        st.integers(-89_0000, 89_0000).map(lambda n: n / 1e4),
        st.integers(0, 5000_00).map(lambda n: n / 100),
        st.none() | st.integers(0, 9000).map(lambda n: n / 100),
        st.sampled_from(["bahía", "north; inner", 'the "deep"', "a,b", "=1+1", "NA x"]),
    ),
    min_size=1,
    max_size=6,
)
styles = st.fixed_dictionaries(
    {
        "header": st.sampled_from(HEADERS),
        "separator": st.sampled_from(",;\t|"),
        "decimal": st.sampled_from(".,"),
        "encoding": st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
        "newline": st.sampled_from(["\n", "\r\n", "\r"]),
        "quoting": st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
        "title": st.sampled_from(["", "Survey of 2019", "# made by: me, today", "Depth, by date"]),
        "units": st.sampled_from(["{} ({})", "{} [{}]", "row"]),
        "blank": st.sampled_from(["", "NA", "NaN", "-999", "-9999", "1e31", "#N/A"]),
        "pad": st.sampled_from(["", " "]),
        "gaps": st.booleans(),
        "angles": st.sampled_from(["decimal", "letters", "minutes", "seconds"]),
    }
)


def angle(value, letters, notation):
    letter, size = letters[value < 0], round(abs(value) * 1e4)
    minutes, rest = divmod(size % 10_000 * 60, 10_000)
    return {
        "decimal": f"{value:.4f}",
        "letters": f"{letter} {abs(value):.4f}",
        "minutes": f"{size // 10_000} {minutes + rest / 1e4:.4f}{letter}",
        "seconds": f"{size // 10_000}°{minutes:02}'{rest * 60 / 1e4:.4f}\"{letter}",
    }[notation]


def saved(table, style):
    grid = [list(style["header"]), list(UNITS)]
    if style["units"] != "row":
        grid = [[style["units"].format(*p) if p[1] else p[0] for p in zip(*grid, strict=True)]]
    for number, (east, north, depth, iron, zone) in enumerate(table):
        numbers = [angle(east, "EO", style["angles"]), angle(north, "NS", style["angles"])]
        numbers += [f"{depth:.2f}", style["blank"] if iron is None else f"{iron:.2f}"]
        cells = [f"E{number}", *(text.replace(".", style["decimal"]) for text in numbers), zone]
        grid += [[cell + style["pad"] for cell in cells]] + [[], [""] * 6] * style["gaps"]
    text = io.StringIO(newline="")
    text.write(style["title"] and style["title"] + style["newline"])
    dialect = {"delimiter": style["separator"], "lineterminator": style["newline"]}
    csv.writer(text, quoting=style["quoting"], **dialect).writerows(grid)
    return text.getvalue().encode(style["encoding"])


@settings(max_examples=80)
@given(rows, styles)
def test_every_style_reads_back_equal(table, style):
    samples = gv.read_samples(io.BytesIO(saved(table, style)))
    *numbers, zones = zip(*table, strict=True)
    for name, expected in zip(("longitude", "latitude", "depth", "iron"), numbers, strict=True):
        np.testing.assert_allclose(samples[name], np.array(expected, float), rtol=0, atol=1e-9)
    assert tuple(samples["zone"].values) == zones
    assert list(samples["station"].values) == [f"E{n}" for n in range(len(table))]
    assert samples["iron"].units == "µg/L"


SEEDS = [
    PLAIN,
    "site;date;time;x;y;z (ft);Fe;Fe_qc\nA;31/01/2020;10:30;1,5;2;-3;<0,5;1\n"
    'B;01/02/2020;9:00;2;3;-4;"7";4\n',
    "title\n3\nx\ny\nv\n1 2 3\n4 5 1e31\n",
    "CTD,1\nSTNNBR = 1\nDATE = 20130322\nTIME = 2205\nLATITUDE = 3\nLONGITUDE = 4\n"
    "DEPTH = 9\nCTDPRS,T,T_FLAG_W\nDBAR,C,\n2,3,2\n4,-999,9\nEND_DATA\n",
    "Cruise\tStation\tType\tmon/day/yr\tLon\tLat\tBot. Depth\tDepth\tQF\tT\tQF\n"
    "c\t1\tB\t1/2/2020\t4°5'W\t5\t9\t1\t0\t2\t8\n\t\t\t\t\t\t\t2\t0\t3\t0\n",
    "/* D\nEvent(s):\ta * LATITUDE: 1 * LONGITUDE: 2\n*/\n"
    "Event\tDepth top [m]\tDepth bot [m]\tO2\na\t1\t2\t?3\n",
    "cast,year,month,day,hour,lat_deg,lat_min,lon,pres,v\n1,2020,1,2,3,4,5,6,7,8\n1,2020,1,2,3,4,5,6,9,1\n",
]
pieces = st.sampled_from(
    [*'\n\t",;.-<#( °\0', "", "", "x", "lat", "depth", "time", "NaN", "inf", "1e999", "9" * 30]
).map(str.encode) | st.binary(max_size=3)
edits = st.lists(
    st.tuples(st.integers(0, 9999), st.integers(0, 12), pieces), min_size=1, max_size=4
)


def read_mangled(content, changes):
    for start, length, piece in changes:
        start %= len(content) + 1
        content = content[:start] + piece + content[start + length :]
    with contextlib.suppress(gv.GeovolError):
        samples = gv.read_samples(io.BytesIO(content))
        for axis in {"longitude", "latitude", "x", "y", "depth", "elevation"} & set(samples.coords):
            assert np.isfinite(samples[axis]).all()


@settings(max_examples=200)
@given(st.sampled_from(SEEDS), edits)
def test_mangled_text_gives_samples_or_a_geovol_error(seed, changes):
    read_mangled(seed.encode(), changes)


def packed(kind):
    file, frame = io.BytesIO(), pd.read_csv(io.StringIO(PLAIN))
    if kind == "zip":
        with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr(zipfile.ZipInfo("README.txt"), "About these data")
            archive.writestr(zipfile.ZipInfo("cruise/cast.csv"), PLAIN)
    elif kind == "xlsx":
        frame.to_excel(file, index=False, startrow=2, startcol=1, engine="openpyxl")
    elif kind == "parquet":
        frame.to_parquet(file)
    return file.getvalue() or gzip.compress(PLAIN.encode(), mtime=0)


KINDS = {kind: packed(kind) for kind in ("zip", "xlsx", "parquet", "gzip")}


@pytest.mark.parametrize("kind", KINDS)
def test_a_file_is_known_by_its_content(read, kind):
    assert read(KINDS[kind]).equals(read(PLAIN))


@settings(max_examples=100)
@given(st.sampled_from(list(KINDS)), edits)
def test_mangled_containers_give_samples_or_a_geovol_error(kind, changes):
    read_mangled(KINDS[kind], changes)


@pytest.mark.parametrize(
    "text",
    [
        "# lon lat depth iron\n-97.8 22.3 0 8.5\n-97.7  22.4\t4 9.25\n",
        "  lon   lat  depth (m)  iron\n-97.8  22.3  0  8.5\n-97.7  22.4  4  9.25\nThat is all\n",
        "sep=;\nlon;lat;depth;iron\n-97,8;22,3;surface;8,5\n−97,7;22,4;4 m;9,25\nMean;;2;8,875\n",
        "Position,,Sample,\n" + PLAIN.replace("8.5\n", "8.5\nlon,lat,depth,iron\n"),
        "Lon (°W),Lat,depth_cm,iron,\n97.8,22.3,0,8.5,\n97.7,22.4,400,9.25,\n",
        '"lon" "lat" "depth" "iron"\n"1" -97.8 22.3 0 8.5\n"2" -97.7 22.4 4 9.25\n',
        "Position,,Depth,iron\nlon,lat,(m),(ppm)\n-97.8,22.3,0,8.5\n-97.7,22.4,4,9.25\n",
        "Site,Position,,Depth,iron\n,lon,lat,,\nA,-97.8,22.3,0,8.5\nB,-97.7,22.4,4,9.25\n",
        "date,site,Position,,Depth,iron\n,,lon,lat,m,\n,A,-97.8,22.3,0,8.5\n,B,-97.7,22.4,4,9.25\n",
        "lon,lat,depth,iron\n-97.8,22.3,0 cm,8.5\n-97.7,22.4,300-500 cm,9.25\n",
        "lon,lat,depth,iron\n262.2,22.3,0,8.5\n262.3,22.4,4,9.25\n",
        "lon_deg,lon_min,lon_hem,lat,depth,iron\n97,48,W,22.3,0,8.5\n97,42,W,22.4,4,9.25\n",
    ],
)
def test_hand_made_tables(read, text):
    samples, expected = read(text), read(PLAIN)
    for name in ("longitude", "latitude", "depth", "iron"):
        np.testing.assert_allclose(samples[name], expected[name], rtol=1e-14)


def test_merged_cells_take_the_position_above(read):
    with pytest.warns(gv.GeovolWarning, match="2 rows .* from the row above"):
        samples = read("site,x,y,depth,secchi,v\nA,1,2,0,7,1\n,,,5,,2\nB,3,4,0,8,3\n,,,5,,4\n")
    assert list(samples["station"].values) == ["A", "A", "B", "B"]
    np.testing.assert_array_equal(samples["x"], [1, 1, 3, 3])
    np.testing.assert_array_equal(samples["secchi"], [7, np.nan, 8, np.nan])


def test_a_table_without_a_header_has_numbered_columns(read):
    with pytest.raises(gv.GeovolError, match="column1"):
        read("1 2 3\n4 5 6\n")
    assert list(read("1 2 3\n4 5 6\n", x="column1", y="column2")["column3"]) == [3, 6]


def test_another_code_page(read):
    samples = read("x,y,zone\n1,2,Залив\n".encode("cp1251"), encoding="cp1251")
    assert samples["zone"].item() == "Залив"


def test_choice_of_sheet(tmp_path):
    path = tmp_path / "book.xlsx"
    with pd.ExcelWriter(path) as book:
        pd.DataFrame({"About": ["Two cruises"]}).to_excel(book, sheet_name="Notes")
        for name, value in (("May", 1.234), ("June", 2)):
            frame = pd.DataFrame({"x": [1, 2], "y": [3, 4], "v": [value, "0,5"]})
            frame.to_excel(book, sheet_name=name, index=False)
    with pytest.raises(gv.GeovolError, match=r"'May', 'June'.*--sheet"):
        gv.read_samples(path)
    assert list(gv.read_samples(path, sheet="may")["v"]) == [1.234, 0.5]
    assert list(gv.read_samples(path, sheet=3)["v"]) == [2, 0.5]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("", {}, "is empty"),
        ("x,y,v\n", {}, "no rows"),
        ("x,y,v\n1,2,3\n\n1,2,3,5\n", {}, "Row 4 .* 4 cells, but the header has 3"),
        ("x y u v\n1 2 3 4\n1 2 3 4\n1 2 4\n", {}, "Row 4 .* 3 cells"),
        ('x,y,v\n1,2,"a\n3,4,b\n5,6,c\n', {}, "Row 2 .* quotation mark"),
        ("# note\nx,y,v\n1,2,3\n1,oops,3\n2,2,2\n", {}, "'oops' in row 4, column 'y'"),
        ("x;y;v\n1;2;1,234\n", {}, "'1,234' in row 2, column 'v'.*--decimal"),
        (b"\x89PNG\r\n\x1a\n" + bytes(range(32)) * 9, {}, "not text"),
        (PLAIN, {"sheet": "May"}, "not a workbook"),
        (PLAIN, {"encoding": "klingon"}, "not a known encoding"),
        (PLAIN, {"below_detection": "third"}, "Choose from"),
    ],
)
def test_refusals_name_the_cause(read, text, options, message):
    with pytest.raises(gv.GeovolError, match=message):
        read(text, **options)


@pytest.mark.parametrize(
    ("limit", "size", "content"),
    [
        ("MOST_BYTES", 30, PLAIN),
        ("MOST_BYTES", 1000, gzip.compress(PLAIN.encode() * 100)),
        ("MOST_ROWS", 1, PLAIN),
        ("MOST_COLUMNS", 3, PLAIN),
    ],
    ids=["bytes", "unpacked bytes", "rows", "columns"],
)
def test_limits(read, monkeypatch, limit, size, content):
    monkeypatch.setattr(limits, limit, size)
    with pytest.raises(gv.GeovolError, match="limit"):
        read(content)
