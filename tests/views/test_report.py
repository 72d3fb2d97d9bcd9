import base64
import io
import json
import re
import shlex
import socket
import subprocess
import sys
import zlib
from html.parser import HTMLParser

import dask.array as da
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from browser import CHROMIUM, browser
from PIL import Image

import geovol as gv
from geovol.cli import main
from geovol.cli.reporting import report_path
from geovol.views.report import blocks, results

NAME = 'Fe {{ 7*7 }} </script><img src=x onerror=document.title=1> & "it\'s" $a^$'
UNITS = "<b>µg</b>/$L$"
MODEL = gv.Model([gv.Structure("spherical", sill=4, ranges=(900, 900, 30))], nugget=0.1)
GIVEN = ["--structure", "spherical sill=4 ranges=900,900,30", "--nugget", "0.1"]


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.elements, self.text = [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        self.elements.append({"tag": tag, "text": None, **dict(attrs)})

    def handle_data(self, data):
        last = self.elements[-1] if self.elements else {"tag": "style", "text": ""}
        last["text"] = data if last["text"] is None else last["text"]
        self.text += "" if last["tag"] in ("script", "style") else data

    def all(self, tag, key="text"):
        return [each.get(key) for each in self.elements if each["tag"] == tag]

    @property
    def scenes(self):
        kept = [each for each in self.elements if each.get("type") == "application/json"]
        return [json.loads(each["text"]) for each in kept]


def survey():
    """Synthetic: 16 casts of 4 samples, with values that rise eastward and downward."""
    x, y, depth = (at.ravel() for at in np.mgrid[0:901:300, 0:601:200, 0:31:10].astype(float))
    noise = np.random.default_rng(0).normal(0, 0.1, x.size)
    value = 1 + x / 150 + depth / 10 + noise
    return pd.DataFrame({"x": x, "y": y, "depth": depth, "iron": value})


def ramp(**axes):
    """A volume whose value is its x."""
    values = np.broadcast_to(axes["x"], [len(at) for at in axes.values()]).astype(float)
    return xr.Dataset({"iron": (list(axes), values)}, axes)


def unpacked(text, columns):
    planes = np.frombuffer(zlib.decompress(base64.b64decode(text)), np.uint8).reshape(3, -1)
    codes = [1, 256, 65536] @ planes.astype(int)
    return np.where(codes % 2, -(codes + 1) // 2, codes // 2).reshape(columns, -1).cumsum(axis=1).T


@pytest.fixture
def undrawn(monkeypatch):
    """Figures are built but not turned into pixels, which takes most of the time."""
    figures = []

    def record(figure, what):
        figures.append(figure)
        return {"png": "", "width": 1, "height": 1, "title": what}

    monkeypatch.setattr(blocks, "_encoded", record)
    return figures


@pytest.fixture
def model(run, tmp_path, undrawn):
    def run_model(table, *options):
        table.to_csv(tmp_path / "in.csv", index=False)
        status, _, errors = run("model", tmp_path / "in.csv", "-o", tmp_path / "out.nc", *options)
        assert status == 0, errors
        page = Page(tmp_path / "out.html")
        assert "could not be made" not in page.text
        return page

    return run_model


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    """The report of a whole run on awkward names, made with sockets shut; and its arguments."""
    folder = tmp_path_factory.mktemp("report")
    source = folder / "it's <a> & $b.csv"
    table = pd.concat([survey(), survey()[:1]]).rename(columns={"iron": NAME})
    table.iloc[5, 3] = np.nan
    table.to_csv(source, index=False)
    arguments = ["model", str(source), "--units", UNITS, "-o", str(folder / "out.nc"), *GIVEN]
    arguments += ["--shape", "12,8,6", "--above", "6", "--realizations", "5"]
    with pytest.MonkeyPatch.context() as patch, pytest.raises(SystemExit) as stop:  # noqa: PT012
        patch.setattr(socket, "socket", lambda *_, **__: pytest.fail("a socket was opened"))
        main(arguments)
    assert stop.value.code == 0
    return folder / "out.html", arguments


def test_a_run_reports_every_part(written):
    page = Page(written[0])
    chapters = [
        "Summary",
        "Results",
        "Threshold",
        "Data",
        "Exploration",
        "Model",
        "Validation",
        "Reproducing",
    ]
    assert [title.split()[1] for title in page.all("h2")] == chapters
    assert "could not be made" not in page.text
    assert len(page.scenes) == 2
    assert len(page.all("img")) == 9
    assert "Read 65 samples at 16 stations" in page.text
    assert "Set aside 1 sample with no value" in page.text
    assert any(item.startswith("Averaged 2 samples") for item in page.all("li"))
    assert "Typical error (RMSE)" in page.text
    assert "from 5 realisations" in page.text
    assert written[0].stat().st_size < 2_000_000


def test_a_shell_reads_the_command_back(written):
    assert shlex.split(Page(written[0]).all("pre")[-1]) == ["geovol", *written[1]]


def test_users_text_stays_text(written):
    page = Page(written[0])
    assert page.all("h1") == page.all("title") == [f"Estimates of {NAME}"]
    assert page.scenes[0]["bar"]["title"] == f"{NAME} ({UNITS})"
    assert "it's <a> & $b.csv" in page.text
    assert not page.all("b")
    links = [each[key] for each in page.elements for key in ("src", "href") if key in each]
    assert all(link.startswith(("data:", "#chapter-")) for link in links)


@pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not installed")
def test_the_page_works_in_a_browser_without_webgl(written, tmp_path):
    def picture():
        tab.evaluate("new Promise((done) => requestAnimationFrame(() => setTimeout(done, 300)))")
        address = tab.evaluate("document.querySelector('canvas').toDataURL()")
        return np.asarray(Image.open(io.BytesIO(base64.b64decode(address.partition(",")[2]))))

    with browser(tmp_path) as tab:
        tab.open(written[0])
        tab.wait_until("!document.querySelector('.viewer[hidden]')")
        assert tab.evaluate("document.createElement('canvas').getContext('webgl')") is None
        assert tab.evaluate("document.title") == f"Estimates of {NAME}"
        assert tab.evaluate("[...document.images].every((image) => image.naturalWidth > 500)")
        first = picture()
        # Seen from the south, the low, purple west is on the left and the high, green east right.
        rows, columns = np.nonzero(first[:, :1700, 3] == 255)
        red, green, blue = first[rows, columns, :3].T.astype(int)
        assert columns[blue > green + 30].mean() + 200 < columns[green > blue + 30].mean()
        assert np.ptp(red) > 100
        tab.evaluate("document.querySelector('canvas').scrollIntoView()")
        tab.drag((400, 300), (600, 330))
        assert (picture() != first).any(axis=2).mean() > 0.1
        tab.evaluate("document.querySelector('button').click()")
        assert (picture() == first).all()
        tab.evaluate("""const view = document.querySelector('select'); view.value = 0;
            view.dispatchEvent(new Event('input', {bubbles: true}))""")
        assert 0.01 < (picture()[..., 3] == 255).mean() < (first[..., 3] == 255).mean()
        assert not tab.heard("Runtime.exceptionThrown", "Log.entryAdded")
        asked = {each["request"]["url"] for each in tab.heard("Network.requestWillBeSent")}
        assert {url for url in asked if not url.startswith("data:")} == {written[0].as_uri()}


def test_the_scene_has_each_value_at_its_place(tmp_path, undrawn):
    axes = {"depth": np.arange(1, 20, 2), "y": 6e6 + np.arange(50, 600, 100)}
    path = ramp(**axes, x=np.arange(50, 1000, 100)).geovol.report(tmp_path / "ramp.html")
    (scene,) = Page(path).scenes
    assert scene["note"] == "Vertical exaggeration ×20"
    assert scene["half"] == pytest.approx([0.5, 0.3, 0.2])
    depths = dict(zip(scene["axes"][2]["labels"], scene["axes"][2]["places"], strict=True))
    assert (depths["0"], depths["20"]) == ([0.2, 0.2], [-0.2, -0.2])
    skin = unpacked(scene["skin"]["points"], 4) / 65535
    assert 50 + 900 * skin[:, 3] == pytest.approx((1000 * skin[:, 0]).clip(50, 950), abs=0.05)
    assert unpacked(scene["skin"]["triangles"], 3).max() == len(skin) - 1
    assert len(scene["isosurfaces"]) > 3
    for surface in scene["isosurfaces"]:
        east = 1000 * unpacked(surface["points"], 4)[:, 0] / 65535
        assert east == pytest.approx(float(surface["label"]), abs=0.05)


def test_making_a_scene_loads_no_opengl(tmp_path):
    code = "import sys, geovol.views.report.scene; print([m for m in sys.modules if 'OpenGL' in m])"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


def test_a_part_that_fails_is_explained_and_the_rest_is_made(tmp_path, undrawn, monkeypatch):
    monkeypatch.setitem(sys.modules, "geovol.views.report.scene", None)
    volume = ramp(depth=[1, 2], y=[0, 1], x=[0, 1, 2])
    with pytest.warns(gv.GeovolWarning, match="The 3D scene could not be made"):
        page = Page(volume.geovol.report(tmp_path / "out.html"))
    assert "The 3D scene could not be made (ModuleNotFoundError" in page.text
    assert page.all("img", "alt") == ["The maps", "The section"]


def test_an_empty_volume_says_so(tmp_path, undrawn):
    volume = ramp(depth=[1, 2], y=[0, 1], x=[0, 1, 2]) * np.nan
    assert "No cell has an estimate" in Page(volume.geovol.report(tmp_path / "out.html")).text


def test_a_large_volume_is_read_once_and_keeps_its_edges(tmp_path, undrawn, monkeypatch):
    monkeypatch.setattr(results, "_MOST_CELLS", 2000)
    volume, reads = ramp(depth=np.arange(20), y=np.arange(30), x=np.arange(40)), []

    def read(block, block_id=None):
        reads.append(block_id)
        return block

    lazy = da.from_array(volume["iron"].values, 10).map_blocks(read, meta=np.empty((0, 0, 0)))
    page = Page(volume.copy(data={"iron": lazy}).geovol.report(tmp_path / "out.html"))
    assert len(reads) == len(set(reads)) == 24
    assert re.search(r"drawn from [12],\d\d\d of the 24,000 cells", page.text)
    assert page.scenes[0]["half"] == pytest.approx([0.5, 0.375, 0.25])


@pytest.mark.parametrize(
    ("columns", "figure"),
    [(["x", "y"], "The maps"), (["x", "depth"], "The section"), (["depth"], "The profile")],
)
def test_fewer_dimensions(model, columns, figure):
    page = model(survey().groupby(columns, as_index=False)["iron"].mean(), *GIVEN)
    assert page.all("img", "alt")[:2] == [figure, "The distribution figure"]
    assert not page.scenes


def test_each_group_is_drawn_with_its_own_samples(model):
    days = pd.to_timedelta(survey()["x"] // 300, "D")
    spring = survey().assign(date=pd.Timestamp("2020-04-01") + days)
    autumn = survey().assign(date=pd.Timestamp("2020-10-01") + days).query("depth < 30")
    page = model(pd.concat([spring, autumn]), "--by", "month", "--shape", "6,5,4", *GIVEN)
    assert page.all("h3")[:2] == ["iron, month 2020-04", "iron, month 2020-10"]
    assert [len(unpacked(each["samples"]["points"], 4)) for each in page.scenes] == [64, 48]


def test_many_variables_are_all_tabled_but_not_all_drawn(model):
    table = survey().query("x == 0 and y == 0")[["depth"]]
    table = table.assign(**{name: table["depth"] ** 0.5 + ord(name) for name in "abcdefg"})
    page = model(table, *(f"--value={name}" for name in "abcdefg"), *GIVEN)
    assert page.all("img", "alt").count("The profile") == 6
    assert "only 6 of the 7 volumes are drawn" in page.text
    assert page.all("img", "alt").count("The validation figure") == 4
    assert page.text.count("Typical error (RMSE)") == 7


def test_a_method_with_no_model_and_no_validation(model):
    page = model(survey(), "--method", "inverse-distance", "--no-validate", "--shape", "6,5,4")
    assert "iron was estimated by inverse distance weighting" in page.text
    assert "the accuracy is untested" in page.text
    assert "Kriging" not in page.text
    assert "likely size of the estimate's error" not in page.text


def test_indicators_are_drawn_as_probabilities(model):
    page = model(survey(), "--indicator", "4,6", "--shape", "6,5,4", *GIVEN)
    assert page.all("h3") == [f"probability that iron is above {at}" for at in (4, 6)]
    assert [each["bar"]["labels"][-1] for each in page.scenes] == ["1.0", "1.0"]
    assert "Model of iron_above_4: ordinary kriging" in page.text


def test_from_python(tmp_path, undrawn):
    iron = gv.read_samples(survey())["iron"]
    volume = gv.krige(iron, gv.make_grid(iron, shape=(6, 5, 4)), MODEL)
    scores = gv.cross_validate(iron, MODEL)
    page = Page(volume.geovol.report(tmp_path / "out.html", validation=scores))
    assert f"{scores.attrs['rmse']:.3g}" in page.all("td")
    assert {"spherical", "900", "30"} <= set(page.all("td"))
    with pytest.raises(gv.GeovolError, match="is about zinc"):
        volume.geovol.report(tmp_path / "out.html", validation=scores.assign_attrs(variable="zinc"))
    with pytest.raises(gv.GeovolError, match="whole result of threshold_volume"):
        volume.geovol.report(tmp_path / "out.html", answer=scores)


def test_an_interrupted_report_leaves_the_old_one(tmp_path, undrawn, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    (tmp_path / "out.html").write_text("old")
    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(gv.GeovolError, match="the disk is full"):
        ramp(x=[0, 1, 2]).geovol.report(tmp_path / "out.html")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("out.html", "old")]


def test_where_the_report_goes(tmp_path):
    output = tmp_path / "v1.2.nc"
    assert report_path(output, {}) == tmp_path / "v1.2.html"
    assert report_path(output, {"report": tmp_path / "a.HTM"}) == tmp_path / "a.HTM"
    assert report_path(output, {"no_report": True}) is None
    for options, cause in [
        ({"report": tmp_path / "a.html", "no_report": True}, "not both"),
        ({"report": tmp_path / "samples.csv"}, "in .html"),
        ({"report": tmp_path / "absent" / "a.html"}, "no folder"),
    ]:
        with pytest.raises(gv.GeovolError, match=cause):
            report_path(output, options)
