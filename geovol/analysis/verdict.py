"""The scores of a validation in plain words."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from geovol.messages import counted
from geovol.space.layout import layout_of

SAME, OTHERS, UNKNOWN = "these samples", "the other folds", "unknown"
# An error is wild beyond this many of its own standard deviations, and of typical errors.
_WILD = 10
_FITTED = {
    SAME: "The model was fitted on these same samples, so the scores may be optimistic.",
    OTHERS: "The model was fitted without the samples that it was tested on.",
    UNKNOWN: "The model was given. If it was fitted on these samples, the scores are optimistic.",
}


def summary_of(result: xr.Dataset, fitted_on: str | None = None) -> str:
    """A few lines of text. A caller that knows where the model came from gives `fitted_on`."""
    scores = result.attrs
    units = str(result["observed"].attrs.get("units", "")).strip()
    units = "" if units in ("", "1") else f" {units}"
    design = f", {scores['design']}" if "design" in scores else ""
    lines = [
        f"Validation of {scores['variable']}{design} ({counted(scores['scored'], 'sample')}):",
        *_size(scores, units),
        f"Bias (mean of estimate less observed): {_number(scores['mean_error'])}{units}.",
        *_intervals(scores, units),
        *_wild_values(result, units),
    ]
    if scores["not_estimated"]:
        lines += [f"Not scored: {counted(scores['not_estimated'], 'sample')} with no estimate."]
    if source := fitted_on or scores.get("model_fitted_on"):
        lines += [_FITTED[source]]
    return "\n  ".join(lines)


def _size(scores: Mapping[str, Any], units: str) -> list[str]:
    error, naive = scores["rmse"], scores.get("baseline_rmse", np.nan)
    text = f"Typical error (RMSE): {_number(error)}{units}"
    if not naive > 0:
        return [f"{text}."]
    gain, baseline = 1 - error / naive, f"the {scores['baseline_method']} alone"
    if gain >= 0.02:
        return [f"{text}, {min(gain, 0.99):.0%} less than {baseline} ({_number(naive)})."]
    verdict = "no better" if gain > -0.02 else "worse"
    return [
        f"{text}, {verdict} than {baseline} ({_number(naive)}).",
        "Treat patterns between the samples with caution.",
    ]


def _intervals(scores: Mapping[str, Any], units: str) -> list[str]:
    if "coverage_90" not in scores:
        return []
    coverage = scores["coverage_90"]
    # Chance moves the share by about this much; the samples of one fold tend to miss together.
    independent = np.sqrt(scores["scored"] * scores["folds"]) if "folds" in scores else np.inf
    slack = max(0.04, 2 * 0.3 / np.sqrt(min(independent, scores["scored"])))
    verdict = "which is about right"
    if abs(coverage - 0.9) > slack:
        verdict = f"so they are too {'narrow' if coverage < 0.9 else 'wide'}"
    text = f"Interval score (lower is better): {_number(scores['interval_score_90'])}{units}"
    if "baseline_interval_score_90" in scores:
        naive = _number(scores["baseline_interval_score_90"])
        text += f", against {naive} for the {scores['baseline_method']}"
    return [f"The 90% intervals held {coverage:.0%} of the samples, {verdict}.", f"{text}."]


def _wild_values(result: xr.Dataset, units: str) -> list[str]:
    """One slip or sensor spike can spoil every estimate near it, so the worst is named."""
    sizes = np.nan_to_num(np.abs(result["standardized_error"].values))
    errors = np.nan_to_num(np.abs(result["error"].values))
    wild = (sizes > _WILD) & (errors > _WILD * result.attrs["rmse"])
    if not wild.any():
        return []
    worst = result.isel(result["error"].copy(data=errors * wild).argmax(...))
    place = [f"{name} {worst[name].item():.8g}" for name in layout_of(result).names]
    place += [f"station {worst['station'].item()}"] if "station" in worst.coords else []
    where = f", at {', '.join(place)}" if place else ""
    return [
        f"Check {counted(int(wild.sum()), 'value')} far from what the others suggest; nothing was "
        f"removed. The worst is {worst['observed'].item():.6g}{units} where "
        f"{_number(worst['estimate'].item())} was expected{where}."
    ]


def _number(number: float) -> str:
    """Three significant digits, without an exponent for the sizes that people read without one.

    >>> _number(12345.6), _number(0.012345), _number(1.2345e-9)
    ('12,300', '0.0123', '1.23e-09')
    """
    return f"{float(f'{number:.3g}'):,g}"
