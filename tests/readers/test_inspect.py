import pytest

import geovol as gv
from geovol.cli.reading import find_value


def test_inspect_shows_roles_counts_and_what_was_set_aside(run, write):
    path = write(
        "Lat;Lon;Prof (ft);Fe (ppm)\n22,5;-97,5;0;<1\n22,5;-97,5;100;7\n;;5;3\n22;-97;0;-1\n"
    )
    status, output, errors = run("inspect", path, "--below-detection", "limit", "--missing", "-1")
    lines = [" ".join(line.split()) for line in output.splitlines()]
    assert status == 0
    assert "Read 3 samples at 2 stations from samples.csv (table)." in lines
    assert "depth Prof (ft) 0 to 30.48 m" in lines
    assert "Fe ppm 2 1 4 7" in lines
    assert "Set aside 1 row" in errors


def test_longitudes_across_the_date_line_run_eastward(run, write):
    path = write("lat,lon,depth,v\n0,170,1,1\n0,179.5,1,2\n0,-179.5,2,3\n0,-160,2,4\n")
    assert "170 eastward to -160" in run("inspect", path)[1]


def test_inspect_drillholes(run, write):
    collar = write("pozo,este,norte,brocal\nA,0,0,100\n", "collar.csv")
    assay = write("pozo,desde,hasta,Cu\nA,0,1,1\nA,1,4,5\n")
    options = ["--collar", collar, "--composite", 4, "--hole-column", "elevation=brocal"]
    status, output, _ = run("inspect", assay, *options)
    assert status == 0
    assert "98 to 98" in output


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ([], "could point down or up"),
        (["--composite", 2], "needs --collar"),
        (["--collar", "c.csv", "--depth", "z"], "does not apply to drillholes"),
        (["nowhere.csv"], "no file 'nowhere.csv'"),
    ],
)
def test_bad_input_gives_one_message(run, write, options, message):
    status, output, errors = run("inspect", write("x,y,z\n1,2,3\n"), *options)
    assert (status, output, errors.count("\n")) == (2, "", 1)
    assert message in errors


def test_finding_the_value():
    names = ["Oxígeno (mg/L)", "Cu_ppm", "Sal (CTD)", "Sal (lab)", "V, grade in ppm", "co", "Co"]
    samples = gv.read_samples({"depth": [1], "zone": ["a"]} | {name: [1] for name in names})
    for text, name in {
        "oxigeno": "Oxígeno",
        "Oxígeno (mg/L)": "Oxígeno",
        "cu": "Cu_ppm",
        "sal ctd": "Sal (CTD)",
        "V": "V, grade in ppm",
        "Co": "Co",
    }.items():
        assert find_value(samples, text).name == name
    for text, message in {
        "sal": r"'Sal \(CTD\)', 'Sal \(lab\)'",
        "zone": "holds no numbers",
        "depth": "--no-vertical",
        "iron": "Choose from: 'Oxígeno', 'Cu_ppm'",
    }.items():
        with pytest.raises(gv.GeovolError, match=message):
            find_value(samples, text)
