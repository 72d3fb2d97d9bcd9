import os
import signal
import socket
from functools import partial

import click
import dask
import numpy as np
import pytest
import xarray as xr
from distributed import get_client
from known_volumes import known_volume, stacked
from watched_chunks import watched

import geovol as gv
from geovol.cli.cluster import cluster, cluster_options


@pytest.fixture
def path(tmp_path):
    return tmp_path / "a.zarr"


def test_zarr_keeps_every_digit_and_the_samples(path):
    volume = stacked("season", ["dry", "wet"], shape=(7, 3, 2)).isel(x=slice(1, None))
    volume["iron"] = volume["iron"] / 7
    volume.geovol.write(path)
    with gv.open_volume(path) as back:
        xr.testing.assert_equal(back, volume)
        xr.testing.assert_equal(back.encoding["samples"], volume.encoding["samples"])
        assert back["iron_status"].dtype == "int8"
        back.geovol.write(path.with_suffix(".nc"))
    xr.testing.assert_equal(xr.open_zarr(path)["iron"], volume["iron"])
    assert sorted(other.name for other in path.parent.iterdir()) == ["a.nc", "a.zarr"]


def test_an_interrupted_run_resumes_unless_its_inputs_changed(path, tmp_path, caplog):
    old = known_volume()
    old.geovol.write(path)
    log = tmp_path / "log"
    volume = watched(log, at=30, signal=None)
    with dask.config.set(scheduler="sync"), pytest.raises(KeyboardInterrupt):
        volume.geovol.write(path)
    xr.testing.assert_equal(gv.open_volume(path), old)

    for changed in (volume + 1, volume.assign_coords(x=volume["x"] + 1), volume.chunk(x=-1)):
        with pytest.raises(gv.GeovolError, match="other inputs"):
            changed.geovol.write(path)

    watched(log, at=30, signal=None).geovol.write(path)
    assert "29 of 48 chunks are written" in caplog.text
    assert len(log.read_text().split()) == 48 + 1
    xr.testing.assert_equal(gv.open_volume(path)["iron"], volume["iron"])


@pytest.fixture(scope="module")
def workers():
    """Two real processes, started as ``--workers 2`` starts them."""
    with cluster(None, 2):
        client = get_client()
        with dask.config.set(scheduler="threads"):
            yield client


@pytest.mark.skipif(os.name != "posix", reason="needs SIGKILL")
@pytest.mark.parametrize("suffix", [".zarr", ".nc"])
def test_a_cluster_gives_the_numbers_of_threads_though_a_worker_is_killed(
    suffix, workers, tmp_path
):
    log = tmp_path / "log"
    volume = watched(log, at=24, signal=signal.SIGKILL)
    workers.wait_for_workers(2, timeout=120)
    with dask.config.set(scheduler="distributed"):
        volume.geovol.write(tmp_path / f"cluster{suffix}")
    processes = set(map(int, log.read_text().split()))
    assert len(processes) >= 2
    assert os.getpid() not in processes
    assert log.with_suffix(".stopped").exists()

    volume.geovol.write(tmp_path / f"threads{suffix}")
    both = [gv.open_volume(tmp_path / f"{name}{suffix}") for name in ("cluster", "threads")]
    xr.testing.assert_identical(*both)
    np.testing.assert_allclose(both[0]["iron"], volume["iron"], rtol=1e-7)


def test_the_scheduler_option_and_other_formats(workers, tmp_path):
    volume, address = watched(tmp_path / "log"), workers.scheduler.address
    assert address.startswith("tcp://127.0.0.1:")
    with cluster(address, None):
        written = [volume.geovol.write(tmp_path / f"a{end}") for end in (".csv", ".tif")]
    assert str(os.getpid()) not in (tmp_path / "log").read_text().split()
    assert written[0].read_text() == volume.geovol.write(tmp_path / "b.csv").read_text()


def outfall():
    samples = gv.load_example("outfall")
    model = gv.Model([gv.Structure("spherical", sill=1, ranges=(3000, 3000, 15))], nugget=0.1)
    samples = samples.isel(sample=samples["season"] == "rainy")
    return gv.krige(samples["iron"], gv.make_grid(samples, shape=(24, 24, 6)), model, chunks=8)


def test_kriging_on_a_cluster_equals_kriging_on_threads(workers, path):
    expected = outfall().compute()  # first, so that the workers find the kernels compiled
    with dask.config.set(scheduler="distributed"):
        outfall().geovol.write(path)
    assert expected["iron"].count() > 1000
    xr.testing.assert_equal(gv.open_volume(path), expected)


def test_what_all_chunks_share_is_made_once(workers, tmp_path):
    log = tmp_path / "log"
    shared = watched(log)["iron"][0, 0, 1].drop_vars(["x", "y", "depth"])
    iron = known_volume(shape=(12, 8, 4), chunks=(1, 2, 4))["iron"]
    with dask.config.set(scheduler="distributed"):
        (iron + shared).geovol.write(tmp_path / "a.nc")
    assert len(log.read_text().split()) == 1
    np.testing.assert_equal(gv.open_volume(tmp_path / "a.nc")["iron"].values, iron.values + 1)


def test_an_error_on_a_worker_reaches_the_caller(workers, tmp_path):
    volume = watched(tmp_path / "absent" / "log")
    with dask.config.set(scheduler="distributed"), pytest.raises(FileNotFoundError):
        volume.geovol.write(tmp_path / "a.nc")
    assert list(tmp_path.iterdir()) == []


def test_cluster_options(monkeypatch):
    command = click.command("job")(cluster_options(lambda **given: given))
    parse = partial(command.main, standalone_mode=False)
    assert parse(["--workers", "3"]) == {"workers": 3, "scheduler": None}
    with pytest.raises(gv.GeovolError, match=r"--scheduler .* or --workers"), cluster("a", 2):
        pass
    monkeypatch.setattr("geovol.cli.cluster._PATIENCE_SECONDS", 0.3)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        with pytest.raises(gv.GeovolError, match="No dask scheduler"), cluster(address, None):
            pass
