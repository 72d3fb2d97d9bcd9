"""The data sets that ship with geovol."""

import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from geovol.messages import GeovolError
from geovol.readers.samples import read_samples
from geovol.space.crs import crs_coordinate, parse_crs

_SYNTHETIC = {
    "title": "Synthetic survey of iron and manganese round a sea outfall",
    "source": "Synthetic data from a seeded script; nothing was measured",
}
_COAHUILA = {
    "title": "Mean annual temperature at 21 stations in Coahuila, Mexico",
    "source": "Servicio Meteorológico Nacional, Mexico",
    "references": "F. J. Sánchez Aspeytia, Universidad Autónoma Agraria Antonio Narro, 2011",
}
_CHIAPAS = {
    "title": "Daily rainfall at four gauges in Chiapas, Mexico",
    "source": "A thesis on a periodic variogram; most odd days recovered from its predictions",
}


def load_example(name: str) -> xr.Dataset:
    """Load a data set that ships with geovol.

    Parameters
    ----------
    name
        ``"outfall"``: a synthetic 3D survey of ``iron`` and ``manganese`` round a sea outfall,
        with ``season`` (``"dry"``, ``"rainy"``, ``"northers"``) and ``seabed depth``.
        ``"outfall_truth"``: the noise-free fields behind it, on a fine grid
        (season, depth, latitude, longitude) that carries on below the seabed.
        ``"coahuila"``: mean annual ``temperature`` at 21 real weather stations, in 2D.
        ``"chiapas"``: 48 days of ``rain`` at each ``gauge`` of four, with the day as ``x``. Most
        odd days were recovered from a study's predictions, as ``provenance`` says.

    Examples
    --------
    >>> samples = load_example("outfall")
    >>> rainy = samples.isel(sample=samples["season"] == "rainy")
    >>> rainy["iron"].attrs
    {'long_name': 'iron (synthetic)', 'units': 'µg/L'}
    """
    loaders = {
        "outfall": _outfall,
        "outfall_truth": _outfall_truth,
        "coahuila": _coahuila,
        "chiapas": _chiapas,
    }
    if name not in loaders:
        raise GeovolError(f"There is no example {name!r}. Choose from: {', '.join(loaders)}.")
    return loaders[name]()


def data_folder() -> Path:
    """Where the bundled files are: inside an installed package, or beside a checkout's."""
    package = Path(__file__).parents[1]
    return package / "_data" if (package / "_data").is_dir() else package.parent / "data"


def _coahuila() -> xr.Dataset:
    samples = read_samples(data_folder() / "coahuila_stations.csv")
    samples["temperature"].attrs["long_name"] = "mean annual temperature"
    return samples.assign_attrs(_COAHUILA)


def _chiapas() -> xr.Dataset:
    table = pd.read_csv(data_folder() / "chiapas_rainfall.csv", comment="#")
    columns = table.rename(columns={"day": "x", "rain (mm)": "rain"}).astype({"x": float})
    samples = xr.Dataset({name: ("sample", columns[name].to_numpy()) for name in columns})
    samples["rain"].attrs = {"long_name": "daily rainfall", "units": "mm"}
    samples["x"].attrs = {"long_name": "day", "units": "d"}
    return samples.set_coords("x").assign_attrs(_CHIAPAS)


def _outfall() -> xr.Dataset:
    return _labelled_synthetic(read_samples(data_folder() / "synthetic_outfall.csv"))


def _labelled_synthetic(data: xr.Dataset) -> xr.Dataset:
    for name in ("iron", "manganese", "seabed depth"):
        data[name].attrs["long_name"] = f"{name} (synthetic)"
    return data.assign_attrs(_SYNTHETIC)


def _outfall_truth() -> xr.Dataset:
    script = runpy.run_path(str(data_folder() / "make_synthetic_outfall.py"))
    axes = {
        "depth": (np.linspace(0, 20, 41), {"units": "m", "positive": "down"}),
        "latitude": (np.linspace(22.31, 22.37, 61), {"units": "degrees_north"}),
        "longitude": (np.linspace(-97.835, -97.775, 61), {"units": "degrees_east"}),
    }
    depth, latitude, longitude = np.ix_(*(values for values, _ in axes.values()))
    seasons = [script["truth"](longitude, latitude, depth, name) for name in script["SEASONS"]]
    truth = xr.Dataset(
        {
            name: (("season", *axes), [season[name] for season in seasons], {"units": "µg/L"})
            for name in seasons[0]
        },
        {name: (name, *axis) for name, axis in axes.items()},
    ).assign_coords(season=list(script["SEASONS"]), crs=crs_coordinate(parse_crs(4326)))
    truth["seabed depth"] = (
        ("latitude", "longitude"),
        script["seabed"](longitude, latitude)[0],
        {"units": "m", "standard_name": "sea_floor_depth_below_sea_surface"},
    )
    return _labelled_synthetic(truth)
