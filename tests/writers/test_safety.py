"""No failure leaves a file that looks complete, or harms the one that was there."""

import os
import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import dask.array
import numpy as np
import pytest
import xarray as xr
from known_volumes import known_volume

import geovol as gv
from geovol.writers import check_destination

FILES = [".nc", ".tif", ".vti", ".vtr", ".vtp", ".ply", ".stl", ".obj", ".csv", ".gslib"]


def options_for(suffix):
    return {"levels": 50} if suffix in (".vtp", ".ply", ".stl", ".obj") else {}


def in_another_process(code, *arguments):
    environment = os.environ | {"PYTHONPATH": str(Path(__file__).parents[1])}
    command = [sys.executable, "-c", code, *map(str, arguments)]
    return subprocess.run(command, env=environment, capture_output=True, text=True, timeout=300)


@pytest.mark.parametrize("suffix", FILES)
@pytest.mark.parametrize("failure", [KeyboardInterrupt, RuntimeError])
def test_a_failure_half_way(suffix, failure, tmp_path):
    def fail(block):
        if (block == 110).any():
            raise failure("half way")
        return block

    iron = known_volume()["iron"]
    path = tmp_path / f"a{suffix}"
    path.write_text("before")
    with pytest.raises(failure, match="half way"):
        iron.copy(data=iron.data.map_blocks(fail)).geovol.write(path, **options_for(suffix))
    assert list(tmp_path.iterdir()) == [path]
    assert path.read_text() == "before"


SIGNALLED = """
import os, signal, sys, time
import geovol
from known_volumes import known_volume

signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it

def signalling(block, number):
    if (block == 110).any():
        os.kill(os.getpid(), number)
        time.sleep(0.2)
    return block

iron = known_volume()["iron"]
for number in (signal.SIGINT, signal.SIGKILL):
    try:
        iron.copy(data=iron.data.map_blocks(signalling, number)).geovol.write(sys.argv[1])
    except KeyboardInterrupt:
        print(*os.listdir(os.path.dirname(sys.argv[1])), flush=True)
"""


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
def test_ctrl_c_and_a_kill(tmp_path, caplog):
    path = tmp_path / "a.nc"
    path.write_text("before")
    done = in_another_process(SIGNALLED, path)
    assert done.stdout == "a.nc\n"  # all that Ctrl-C left
    assert done.returncode == -signal.SIGKILL
    assert path.read_text() == "before"
    (leftover,) = tmp_path.glob("a.nc.*.partial")
    with pytest.raises(gv.GeovolError, match="never finished"):
        gv.open_volume(leftover)
    known_volume().geovol.write(path)
    assert f"{leftover.name} is unfinished" in caplog.text


# The system refuses these writes just as a full disk or quota does: early, half way and at the end.
LIMITED = """
import resource, shutil, sys
from pathlib import Path
import numpy as np
import geovol
from known_volumes import known_volume

iron = known_volume(shape=(60, 50, 4), chunks=(2, 30, 30))["iron"]
iron = iron + np.random.default_rng(0).normal(size=iron.shape)
for suffix in sys.argv[2:]:
    path = Path(sys.argv[1]) / f"a{suffix}"
    options = {"levels": 400} if suffix in (".vtp", ".ply", ".stl", ".obj") else {}
    iron.geovol.write(path, **options)
    files = [path] if path.is_file() else sorted(f for f in path.rglob("*") if f.is_file())
    before = [file.read_bytes() for file in files]
    size = max(map(len, before))
    for limit in (100, size // 2, size - 40):
        resource.setrlimit(resource.RLIMIT_FSIZE, (limit, resource.RLIM_INFINITY))
        try:
            iron.geovol.write(path, **options)
        except geovol.GeovolError as error:
            unharmed = [file.read_bytes() for file in files] == before
            print(suffix, "Could not write" in str(error), unharmed)
        resource.setrlimit(resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
"""


@pytest.mark.skipif(os.name != "posix", reason="needs a limit on the size of files")
def test_a_disk_that_fills_up(tmp_path):
    suffixes = [*FILES, ".zarr"]
    done = in_another_process(LIMITED, tmp_path, *suffixes)
    assert done.returncode == 0, done.stderr
    assert done.stdout.splitlines() == [f"{end} True True" for end in suffixes for _ in range(3)]
    assert [path.name for path in tmp_path.glob("*.partial")] == ["a.zarr.partial"]


def untouchable(spacing):
    """Fills a box of 100 km × 100 km × 1 km, and fails if any of it is computed."""
    axes = zip(("x", "y", "depth"), (1e5, 1e5, 1e3), spacing, strict=True)
    coordinates = {name: np.arange(step / 2, length, step) for name, length, step in axes}
    shape = [axis.size for axis in coordinates.values()]
    cells = dask.array.empty(shape, chunks=500).map_blocks(pytest.fail, meta=np.empty((0, 0, 0)))
    return xr.Dataset({"iron": (tuple(coordinates), cells)}, coordinates)


@pytest.mark.parametrize("suffix", [".nc", ".zarr", ".tif", ".vti", ".csv", ".gslib"])
def test_a_grid_too_large_is_refused_at_once(suffix, tmp_path, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=2e9))
    with pytest.raises(gv.GeovolError, match=r"2,000,000,000 cells.*2\.0 GB free") as refusal:
        untouchable((50, 50, 2)).geovol.write(tmp_path / f"a{suffix}")
    assert list(tmp_path.iterdir()) == []
    if suffix == ".nc":
        assert "8.0 GB" in str(refusal.value)
        spacing = re.search(r"spacing of \((.*?)\)", str(refusal.value))[1].split(",")
        assert 1e9 < 4 * untouchable(list(map(float, spacing)))["iron"].size < 2e9


@pytest.mark.skipif(os.name != "posix", reason="memory is measured on POSIX only")
def test_a_mesh_too_large_for_memory_is_refused(tmp_path):
    with pytest.raises(gv.GeovolError, match=r"built in memory.*spacing"):
        untouchable((5, 5, 1)).geovol.write(tmp_path / "a.ply", levels=1)


def test_destinations_that_are_refused(tmp_path, monkeypatch):
    for name in ("notes.zarr", "folder.nc"):
        (tmp_path / name).mkdir()
        (tmp_path / name / "thesis.txt").write_text("years of work")
        with pytest.raises(gv.GeovolError, match="exists and is not"):
            check_destination(tmp_path / name)
    with pytest.raises(gv.GeovolError, match="local or mounted"):
        check_destination("s3://bucket/a.zarr")
    with monkeypatch.context() as patch:
        patch.setitem(sys.modules, "rasterio", None)
        with pytest.raises(gv.GeovolError, match=r"geovol\[gis\]"):
            check_destination(tmp_path / "a.tif")
    monkeypatch.setattr(os, "access", lambda *_: False)  # a superuser is never refused
    with pytest.raises(gv.GeovolError, match="No permission"):
        check_destination(tmp_path / "a.nc")


@pytest.mark.skipif(os.name != "posix", reason="needs links and modes")
def test_a_link_and_the_permissions_survive(tmp_path):
    real, link = tmp_path / "real.nc", tmp_path / "link ñ.NC"
    real.touch(mode=0o600)
    link.symlink_to(real)
    known_volume().geovol.write(link)
    assert link.is_symlink()
    assert real.stat().st_mode & 0o777 == 0o600
    assert real.read_bytes().startswith(b"\x89HDF")
