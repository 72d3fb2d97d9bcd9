"""geovol with its required packages alone, as after a ``pip install`` with no extras."""

import os
import subprocess
import sys
import tomllib
from importlib import metadata
from pathlib import Path

import pytest
from packaging.requirements import Requirement

ROOT = Path(__file__).parents[1]
SCRIPT = """
from geovol.cli import main

def run(command):
    try:
        main(command.split())
    except SystemExit as stop:
        return stop.code

cells = "--where season=rainy --shape 8,8,6 --above 50 --realizations 2"
print(
    run(f"model outfall.csv --value iron {cells} -o iron.nc"),
    run("view iron.nc --screenshot iron.png"),
    run("export iron.nc iron.vti"),
    run("export iron.nc iron.tif"),
    run("export iron.nc iron.zarr"),
)
"""


def required(texts, extras=()):
    """The names of the distributions that these requirements bring in."""
    for requirement in map(Requirement, texts or ()):
        marker = requirement.marker
        if marker is None or any(marker.evaluate({"extra": extra}) for extra in ("", *extras)):
            yield requirement.name
            yield from required(metadata.requires(requirement.name), requirement.extras)


@pytest.mark.skipif(sys.platform == "win32", reason="needs symbolic links")
def test_the_main_job_needs_no_extra_and_the_rest_names_its_own(tmp_path):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    site = tmp_path / "site"
    site.mkdir()
    for package in map(metadata.distribution, set(required(project["dependencies"]))):
        for name in {file.parts[0] for file in package.files} - {"..", *os.listdir(site)}:
            (site / name).symlink_to(package.locate_file(name))
    (tmp_path / "outfall.csv").symlink_to(ROOT / "data/synthetic_outfall.csv")
    environment = os.environ | {"PYTHONPATH": f"{ROOT}{os.pathsep}{site}"}
    command = [sys.executable, "-S", "-c", SCRIPT]
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.stdout.splitlines()[-1] == "0 0 0 2 2", done.stderr
    assert "geovol[gis]" in done.stderr
    assert "geovol[cluster]" in done.stderr
    assert "could not be made" not in done.stderr + (tmp_path / "iron.html").read_text()
    assert (tmp_path / "iron.png").read_bytes().startswith(b"\x89PNG")
