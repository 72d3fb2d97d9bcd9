"""The names and attributes of what kriging gives."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from geovol import checks
from geovol._version import FORMAT_VERSION, __version__
from geovol.estimation.engine import STATUSES
from geovol.estimation.latent import Estimates
from geovol.estimation.targets import Targets
from geovol.messages import GeovolError


def checked_quantiles(given: Any) -> tuple[float, ...]:
    """Probabilities without repeats."""
    wanted = "probabilities between 0 and 1, such as (0.05, 0.95)"
    shares = [] if given is None else np.atleast_1d(given).tolist()
    return tuple({checks.number("quantiles", at, wanted, lambda p: 0 < p < 1): 0 for at in shares})


def quantile_suffix(share: float) -> str:
    """
    >>> quantile_suffix(0.05), quantile_suffix(0.975)
    ('p05', 'p97_5')
    """
    whole, _, fraction = f"{100 * share:013.10f}".rstrip("0").partition(".")
    return f"p{whole}_{fraction}" if fraction else f"p{whole}"


def output_types(name: str, quantiles: Sequence[float]) -> dict[str, type]:
    """The variables of a result, in the order of `as_outputs`."""
    reals = [name, f"{name}_sd", *(f"{name}_{quantile_suffix(share)}" for share in quantiles)]
    return dict.fromkeys(reals, np.float64) | {f"{name}_count": np.int32, f"{name}_status": np.int8}


def as_outputs(
    name: str, quantiles: Sequence[float], estimates: Estimates
) -> dict[str, np.ndarray]:
    mean, sd, bounds, count, status = estimates
    return dict(zip(output_types(name, quantiles), (mean, sd, *bounds, count, status), strict=True))


def check_name(name: str, targets: Targets) -> None:
    if name in targets.coords or name in targets.sizes:
        raise GeovolError(
            f"The targets have a coordinate named {name}, which the result's name would clash "
            'with. Use values.rename("another name").'
        )


def described(
    volume: xr.Dataset,
    values: xr.DataArray,
    targets: Targets,
    quantiles: Sequence[float],
    recipe: dict[str, str],
) -> xr.Dataset:
    """The outputs with their CF attributes, and with the `recipe` attributes that made them."""
    name, *others = map(str, volume.data_vars)
    title = str(values.attrs.get("long_name") or name)
    units = {key: values.attrs[key] for key in ["units"] if key in values.attrs}
    dims = " ".join(f"{dim}:" for dim in targets.sizes)
    blocks = {"cell_methods": f"{dims} mean"} if dims and not targets.geometry.at_points else {}
    volume[name].attrs = {"long_name": title, **units, **blocks, **recipe}
    volume[name].attrs["ancillary_variables"] = " ".join(others)
    volume[f"{name}_sd"].attrs = {
        "long_name": f"standard deviation of the error of {title}",
        **units,
    }
    for share in quantiles:
        label = f"{100 * share:.10g}% quantile of {title}"
        volume[f"{name}_{quantile_suffix(share)}"].attrs = {"long_name": label, **units}
    volume[f"{name}_count"].attrs = {"long_name": f"samples used for {title}", "units": "1"}
    volume[f"{name}_status"].attrs = {
        "long_name": f"status of the estimate of {title}",
        "flag_values": np.arange(len(STATUSES), dtype=np.int8),
        "flag_meanings": " ".join(STATUSES),
    }
    return stamped(volume, values.to_dataset(name=name), recipe)


def stamped(volume: xr.Dataset, samples: xr.Dataset, recipe: dict[str, str]) -> xr.Dataset:
    """A result that says how it was made, and from which samples."""
    volume.attrs = {
        **recipe,
        "geovol_version": __version__,
        "geovol_format_version": FORMAT_VERSION,
    }
    if list(samples.dims) == ["sample"]:
        volume.encoding["samples"] = samples
    return volume
