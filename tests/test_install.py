"""geovol as it is installed: from a wheel, in a folder that cannot take its compiled kernels."""

import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from hatchling.builders.wheel import WheelBuilder

ROOT = Path(__file__).parents[1]
SCRIPT = """
import geovol as gv
print(gv.__file__, *(gv.load_example(name).sizes["sample"] for name in ("coahuila", "outfall")))
print(gv.Structure("spherical", sill=1, ranges=2).variogram([1, 0, 0]))
"""


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(folder), versions=["standard"])
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(folder)
    # Permissions do not stop root, but a file where the cache folder should be stops anyone.
    (folder / "geovol/kernels/__pycache__").touch()
    return folder


def run_script(installed, cache):
    environment = {name: text for name, text in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    environment |= {"PYTHONPATH": str(installed), "XDG_CACHE_HOME": str(cache)}
    command = [sys.executable, "-c", SCRIPT]
    done = subprocess.run(command, cwd=installed, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert done.stdout.split()[:2] == [str(installed / "geovol/__init__.py"), "21"]
    assert done.stdout.split()[-1] == "0.6875"
    return done.stderr


def test_the_wheel_holds_every_file_of_the_package(installed):
    files = [path for path in ROOT.glob("geovol/**/*.*") if "__pycache__" not in path.parts]
    assert [path for path in files if not (installed / path.relative_to(ROOT)).exists()] == []


@pytest.mark.skipif(sys.platform != "linux", reason="other systems keep the user's cache elsewhere")
def test_kernels_compile_once_into_the_users_cache_and_say_so(installed, tmp_path):
    assert "Compiling" in run_script(installed, tmp_path)
    assert "Compiling" not in run_script(installed, tmp_path)


def test_kernels_run_with_no_cache_at_all(installed, tmp_path):
    (tmp_path / "blocked").touch()
    assert "Compiling" in run_script(installed, tmp_path / "blocked")
