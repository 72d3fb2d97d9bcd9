"""Any method on any folds, as one Dataset of errors and scores."""

import html
from typing import Any

import numpy as np
import xarray as xr

from geovol.analysis import scores
from geovol.analysis.folds import MOST_SEPARATE, Folds
from geovol.analysis.methods import MeanProfile, Method, Predictions
from geovol.analysis.verdict import summary_of
from geovol.messages import GeovolError, counted, warn

_COMPARED = ("rmse", "mean_absolute_error", "coverage_90", "interval_score_90")
_LONG_NAMES = {
    "observed": "observed {}",
    "estimate": "estimated {}",
    "sd": "standard deviation of the error in {}",
    "lower": "5% quantile of {}",
    "upper": "95% quantile of {}",
    "error": "estimated less observed {}",
    "baseline": "{} from the mean profile",
}


class Validation(xr.Dataset):
    """A Dataset that a notebook shows with its summary on top."""

    __slots__ = ()

    def _repr_html_(self) -> str:
        whole = "observed" in self and self["observed"].size == self.attrs.get("rows")
        text = html.escape(self.attrs.get("summary", "")) if whole else ""
        return f'<pre style="white-space: pre-wrap">{text}</pre>{super()._repr_html_()}'


def predicted(method: Method, folds: Folds) -> Predictions:
    """Each of the user's rows, estimated without its fold."""
    survey, table = folds.survey, np.full((4, folds.of_rows.size), np.nan)
    if folds.of_samples is not None:
        samples, of_rows = np.unique(survey.members[folds.tested], return_inverse=True)
        if (found := method.left_out(survey, folds.of_samples, samples)) is not None:
            table[:, folds.tested] = np.array(found)[:, of_rows]
            return Predictions(*table)
    if folds.count > MOST_SEPARATE:
        raise GeovolError(
            f"That would take {folds.count:,} separate fits. Use {MOST_SEPARATE} folds or fewer, "
            "such as by=5."
        )
    for training, rows in folds.splits():
        samples, of_rows = np.unique(survey.members[rows], return_inverse=True)
        table[:, rows] = np.array(method.between(training, survey.take(samples)))[:, of_rows]
    return Predictions(*table)


def validate(values: xr.DataArray, folds: Folds, method: Method, **attributes: Any) -> Validation:
    """The errors and scores of a method, beside those of the mean profile on the same folds."""
    found, naive = predicted(method, folds), predicted(MeanProfile(), folds)
    observed = values.values.astype(float).ravel()
    compared = _scores(observed, naive, np.isfinite(found.estimate))
    attributes |= {f"baseline_{name}": compared[name] for name in _COMPARED if name in compared}
    attributes |= {
        "design": folds.description,
        "folds": folds.count,
        "baseline_method": "mean profile" if np.ptp(folds.survey.levels) > 0 else "mean",
    }
    result = scored(values, found, folds.tested, attributes)
    result["baseline"] = _variable(values, "baseline", naive.estimate)
    result["fold"] = (values.dims, np.where(folds.tested, folds.of_rows, -1).reshape(values.shape))
    return result


def scored(
    values: xr.DataArray, found: Predictions, tested: np.ndarray, attributes: dict[str, Any]
) -> Validation:
    """The estimates in the rows of `values`, with the scores of the `tested` rows as attributes."""
    observed = values.values.astype(float).ravel()
    known = tested & np.isfinite(found.estimate)
    _report_missing(int(known.sum()), int(tested.sum()))
    columns = {"observed": observed, **found._asdict(), "error": found.estimate - observed}
    variables = {name: _variable(values, name, column) for name, column in columns.items()}
    standardized = _standardized(observed, found).reshape(values.shape)
    result = Validation(
        variables | {"standardized_error": (values.dims, standardized)}, values.coords
    )
    result.attrs = {
        "summary": "",
        "variable": _name(values),
        "rows": values.size,
        "scored": int(known.sum()),
        "not_estimated": int((tested & ~known).sum()),
        **_scores(observed, found, known),
        **attributes,
    }
    result.attrs["summary"] = summary_of(result)
    return result


def _scores(observed: np.ndarray, found: Predictions, rows: np.ndarray) -> scores.Scores:
    rows = rows & np.isfinite(found.estimate)
    if not rows.any():
        return {}
    observed, found = observed[rows], Predictions(*(column[rows] for column in found))
    named = scores.error_scores(observed, found.estimate)
    if np.isfinite(found.lower + found.upper).all():
        named |= scores.interval_scores(observed, found.lower, found.upper)
    named |= scores.standardized_scores(_standardized(observed, found))
    return named | scores.regression_scores(observed, found.estimate)


def _standardized(observed: np.ndarray, found: Predictions) -> np.ndarray:
    return (found.estimate - observed) / np.where(found.sd > 0, found.sd, np.nan)


def _variable(values: xr.DataArray, name: str, column: np.ndarray) -> Any:
    labels = {"long_name": _LONG_NAMES[name].format(_name(values))}
    labels |= {"units": values.attrs["units"]} if "units" in values.attrs else {}
    return values.dims, column.reshape(values.shape), labels


def _name(values: xr.DataArray) -> str:
    return "value" if values.name is None else str(values.name)


def _report_missing(estimated: int, tested: int) -> None:
    if not estimated:
        raise GeovolError(
            "No sample got an estimate, so there is nothing to score. Widen the search: it must "
            "reach beyond the samples that are left out."
        )
    if estimated < tested:
        warn(
            f"{tested - estimated:,} of {counted(tested, 'sample')} got no estimate and are not in "
            "the scores. A wider search would reach them."
        )
