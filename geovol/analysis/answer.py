"""The volume past a threshold, as a Dataset and as a sentence."""

import math
from typing import Any

import numpy as np
import xarray as xr

from geovol.analysis.amounts import Amount, amount_of
from geovol.analysis.thresholds import Limit, Totals
from geovol.messages import counted

PERCENTILES = (10, 50, 90)
NOUNS = {"m3": "volume", "m2": "area", "m": "length", "days": "time"}
# Units in which big quantities read better: from which quantity on, their size and their symbol.
_LARGER = {
    "m3": [(1e9, 1e9, "km³"), (1e6, 1e6, "million m³")],
    "m2": [(1e5, 1e6, "km²")],
    "m": [(1e4, 1e3, "km")],
    "kg": [(1e3, 1e3, "t")],
}


def answer_variables(
    values: xr.DataArray, limit: Limit, thresholds: np.ndarray, totals: Totals, measure: str
) -> xr.Dataset:
    """All but the probabilities. The sentence is in ``attrs["summary"]``."""
    units, noun = str(values.attrs.get("units", "")), NOUNS[measure]
    where, amount = condition(values, limit), amount_of(units, measure)
    volumes = totals.curves[:, np.searchsorted(thresholds, limit.value)]
    past = f"{noun} where {_name(values)} is {limit.side} each threshold"
    variables = {
        **_with_percentiles("volume", volumes[:-1], f"{noun} where {where}", measure),
        "kriged_volume": _variable((), volumes[-1], f"{noun} where kriged {where}", measure),
        "total_volume": _variable((), totals.whole, f"{noun} that was simulated", measure),
        **_with_percentiles(
            "amount", amount.factor * totals.amounts[:-1], f"amount where {where}", amount.units
        ),
        "curve": _variable(("realization", "threshold"), totals.curves[:-1], past, measure),
        "kriged_curve": _variable("threshold", totals.curves[-1], f"kriged {past}", measure),
    }
    answer = xr.Dataset(
        variables, {"threshold": _variable("threshold", thresholds, _name(values), units)}
    )
    answer["volume"].attrs[limit.side] = limit.value
    return answer.assign_attrs(summary=_sentence(answer, _name(values), where, amount))


def condition(values: xr.DataArray, limit: Limit) -> str:
    """Such as "oxygen is below 1.4 mL/L"."""
    units = values.attrs.get("units", "")
    return f"{_name(values)} is {limit.side} {limit.value:.10g} {units}".strip()


def readable_unit(largest: float, units: str) -> tuple[float, str]:
    """What to divide by, and the unit's symbol then.

    >>> readable_unit(2.5e12, "m3"), readable_unit(4000.0, "m3")
    ((1000000000.0, 'km³'), (1.0, 'm³'))
    """
    for least, size, symbol in _LARGER.get(units, []):
        if largest >= least:
            return size, symbol
    return 1.0, {"m3": "m³", "m2": "m²"}.get(units, units)


def _name(values: xr.DataArray) -> str:
    return "value" if values.name is None else str(values.name)


def _variable(dims: Any, data: Any, title: str, units: str) -> xr.Variable:
    return xr.Variable(dims, data, {"long_name": title} | ({"units": units} if units else {}))


def _with_percentiles(
    name: str, values: np.ndarray, title: str, units: str
) -> dict[str, xr.Variable]:
    variables = {name: _variable("realization", values, title, units)}
    for rank, value in zip(PERCENTILES, np.percentile(values, PERCENTILES), strict=True):
        label = f"{rank}th percentile of the {title}"
        variables[f"{name}_p{rank}"] = _variable((), value, label, units)
    return variables


def _sentence(answer: xr.Dataset, name: str, where: str, amount: Amount) -> str:
    measure, whole = answer["volume"].attrs["units"], float(answer["total_volume"])
    size, unit = readable_unit(float(answer["volume_p90"]) or whole, measure)
    draws = counted(answer.sizes["realization"], "realisation")
    total = f"the {_figure(whole / size)} {unit} modelled"
    if not answer["volume"].any():
        return f"In {draws}, there is no cell of {total} where {where}."
    middle, interval = _figures(answer, "volume")
    share = _figure(100 * float(answer["volume_p50"]) / whole)
    text = f"{where} in {middle}, {share}% of {total} (P10 to P90: {interval}, from {draws})."
    if amount.plain:
        middle, interval = _figures(answer, "amount")
        text += f" That part holds {middle} of {name} ({interval})."
    kriged = _figure(float(answer["kriged_volume"]) / size)
    text += f" Counting kriged cells would give {kriged} {unit}."
    return f"{text} The interval takes the model as known."


def _figures(answer: xr.Dataset, name: str) -> tuple[str, str]:
    """The median and the interval, with enough digits to tell the interval's ends apart."""
    low, middle, high = (float(answer[f"{name}_p{rank}"]) for rank in PERCENTILES)
    size, unit = readable_unit(high, answer[name].attrs["units"])
    # Equal totals that were added up in different orders differ in their last bits.
    apart = high and not math.isclose(low, high)
    needed = math.ceil(math.log10(abs(high) / (high - low))) + 1 if apart else 3
    shown = [_figure(at / size, min(max(needed, 3), 6)) for at in (middle, low, high)]
    return f"{shown[0]} {unit}", f"{shown[1]} to {shown[2]} {unit}"


def _figure(number: float, digits: int = 3) -> str:
    """
    >>> _figure(1234567.0), _figure(0.012345), _figure(0.0)
    ('1,230,000', '0.0123', '0')
    """
    return f"{float(f'{number:.{digits}g}'):,.15g}"
