"""What a variogram is taken of: one or two variables, an estimator, and the labels for both."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from geovol import checks
from geovol.analysis.estimators import ESTIMATORS, Estimator
from geovol.analysis.model_space import describe_space, in_space, space_of
from geovol.analysis.pairing import Pairing, Points, checked_seed
from geovol.analysis.spacing import Spacing
from geovol.kernels import pairs
from geovol.messages import GeovolError, counted, say
from geovol.models.model import Model
from geovol.space.frame import Frame
from geovol.space.survey import Survey, tolerances

MAX_PAIRS = 100_000_000


@dataclass(frozen=True, eq=False)
class Subject:
    """`survey.values` has two columns here: the two variables, or one variable twice."""

    survey: Survey
    space: Model
    other: str | None
    estimator_name: str
    standardize: bool
    max_pairs: float
    seed: int
    units: str

    @classmethod
    def of(
        cls,
        survey: Survey,
        other: Survey | None = None,
        *,
        estimator: str = "matheron",
        standardize: bool = False,
        model: Model | None = None,
        max_pairs: int | None = MAX_PAIRS,
        seed: int = 0,
        units: str = "",
    ) -> "Subject":
        """`other` must be in the frame of `survey`. `units` are those of the semivariance."""
        estimator = checks.choice("estimator", estimator, list(ESTIMATORS))
        if other is not None and space_of(model) != space_of(None):
            raise GeovolError("For a cross-variogram, transform each variable yourself first.")
        survey, space = in_space(survey, space_of(model))
        if other is None:
            survey = replace(survey, values=np.column_stack([survey.values] * 2))
        else:
            survey = _joined(survey, other, estimator)
        most = np.inf if max_pairs is None else checks.whole_number("max_pairs", max_pairs)
        seed = checked_seed(seed)
        units = "" if space.transform or space.profile else units
        name = None if other is None else other.name
        subject = cls(survey, space, name, estimator, bool(standardize), most, seed, units)
        subject._check()
        return subject

    def _check(self) -> None:
        if len(self.survey) < 2:
            raise GeovolError(f"A variogram needs {self.survey.name} at two or more positions.")
        if self.standardize and not self.estimator.scaled:
            raise GeovolError(f"The {self.estimator_name} has no units. Leave out standardize.")
        if self.standardize and not self.scale > 0:
            raise GeovolError("Values that are all equal cannot be standardised.")
        if "relative" in self.estimator_name and self.survey.values.min() < 0:
            raise GeovolError(
                f"A relative variogram needs values of zero or more, and {self.survey.name} goes "
                f'down to {self.survey.values.min():g}. Try estimator="correlogram".'
            )

    @property
    def estimator(self) -> Estimator:
        return ESTIMATORS[self.estimator_name]

    @cached_property
    def spacing(self) -> Spacing:
        return Spacing(self.survey.positions, self.survey.stations)

    @cached_property
    def scale(self) -> float:
        """The variance, or for two variables the product of their standard deviations."""
        return float(np.nanstd(self.survey.values, axis=0).prod())

    @cached_property
    def pairing(self) -> Pairing:
        frame, values = self.survey.frame, self.survey.values
        if self.estimator.terms == pairs.PRODUCTS:
            # Products of values far from zero would lose their digits.
            values = values - np.nanmean(values, axis=0)
        centre = -np.divide(frame.origin, frame.scale)[:3]
        points = Points(self.survey.positions, values, np.zeros(len(values), np.int64), centre)
        return Pairing(points, self.estimator.terms, self.max_pairs, self.seed)

    def take(self, index: np.ndarray) -> "Subject":
        return replace(self, survey=self.survey.take(index))

    def evaluate(self, sums: np.ndarray) -> np.ndarray:
        """The estimator's value from sums with their columns last; NaN without pairs."""
        with np.errstate(divide="ignore", invalid="ignore"):
            values = self.estimator.formula(np.moveaxis(sums, -1, 0))
            return values / self.scale if self.standardize else values

    def variables(self, dims: tuple[str, ...], values: np.ndarray, counts: Any) -> xr.Dataset:
        """A result with its estimator's values and pair counts, and how it was made."""
        found = {self.estimator.variable: (dims, values, self._labels())}
        if counts is not None:
            found["pairs"] = (dims, counts.astype(np.int64), {"long_name": "pairs"})
        return xr.Dataset(found, attrs=self._attributes())

    def announce(self, share: float) -> None:
        """Say so if only a share of the samples was paired."""
        if share < 1:
            say(
                f"Paired a seeded subset of {self.survey.name}, as few as about "
                f"{share * len(self.survey):,.0f} of {counted(len(self.survey), 'sample')}. "
                "Raise max_pairs to use more."
            )

    def _labels(self) -> dict[str, str]:
        prefix = "standardised " * self.standardize + "cross-" * (self.other is not None)
        name = self.survey.name + (f" and {self.other}" if self.other is not None else "")
        labels = {"long_name": f"{prefix}{self.estimator.long_name} of "}
        labels["long_name"] += describe_space(self.space, name)
        has_units = self.units and self.estimator.scaled and not self.standardize
        return labels | ({"units": self.units} if has_units else {})

    def _attributes(self) -> dict[str, Any]:
        frame, values = self.survey.frame, self.survey.values
        shared = values[~np.isnan(values).any(axis=1)]
        products = (shared - shared.mean(axis=0)).prod(axis=1) if len(shared) else np.nan
        return {
            "variable": self.survey.name,
            **({} if self.other is None else {"other": self.other}),
            "estimator": self.estimator_name,
            "samples": len(self.survey),
            "variance": float(np.mean(products)),
            **({"standardized_by": self.scale} if self.standardize else {}),
            "dimensions": self.spacing.dimensions,
            "geometry": _geometry(frame, self.spacing),
            "vertical": frame.vertical or "",
            **_lag_units(frame, self.space),
            "geovol_normalize": frame.normalize,
            "geovol_space": self.space.to_json(),
        }


def product_units(values: xr.DataArray, other: xr.DataArray | None = None) -> str:
    """The units of a semivariance, as text."""
    pair = (values, values if other is None else other)
    one, two = (str(each.attrs.get("units", "")).strip() for each in pair)
    if one in ("", "1") or two in ("", "1"):
        return ""
    if one == two:
        return f"{one}²" if one.lstrip("°").isalpha() else f"({one})²"
    return f"{one} × {two}"


def _geometry(frame: Frame, spacing: Spacing) -> str:
    shape = "solid" if spacing.solid else "flat" if spacing.width else "column"
    return f"wide {shape}" if frame.wide else shape


def _lag_units(frame: Frame, space: Model) -> dict[str, str]:
    across = "days" if frame.axes.east == "time" else ""
    if frame.crs is not None:
        across = "m" if frame.wide else frame.crs.axis_info[0].unit_name.replace("metre", "m")
    down = "m" if frame.crs is not None else ""
    if frame.normalize == "unit":
        across = down = "axes rescaled to 0..1"
    if space.profile and space.profile.stretched != space.profile.levels:
        down = f"{down}, stretched".lstrip(", ")
    return {"horizontal_units": across, "vertical_units": down}


def _joined(survey: Survey, other: Survey, estimator: str) -> Survey:
    """The positions of either variable, or of both where the estimator takes differences."""
    if not ESTIMATORS[estimator].cross:
        usable = ", ".join(name for name, each in ESTIMATORS.items() if each.cross)
        raise GeovolError(f"The {estimator} estimator is for one variable. Use one of: {usable}.")
    positions = np.vstack([survey.positions, other.positions])
    steps = pd.DataFrame(np.rint(positions / tolerances(positions)))
    codes = steps.groupby(list(steps.columns)).ngroup().to_numpy()
    first = np.unique(codes, return_index=True)[1]
    values = np.full((len(first), 2), np.nan)
    values[codes[: len(survey)], 0], values[codes[len(survey) :], 1] = survey.values, other.values
    joined = replace(
        survey,
        positions=positions[first],
        values=values,
        levels=np.r_[survey.levels, other.levels][first],
        stations=_joined_stations(survey, other, codes)[first],
        members=np.zeros(0, np.int64),
    )
    if ESTIMATORS[estimator].terms == pairs.PRODUCTS:
        return joined
    return _collocated(joined, other.name)


def _joined_stations(survey: Survey, other: Survey, codes: np.ndarray) -> np.ndarray:
    """One numbering for both, in which stations that share a position are one."""
    stations = np.r_[survey.stations, survey.stations.max() + 1 + other.stations]
    at_position = pd.Series(stations).groupby(codes).transform("min")
    return at_position.groupby(stations).transform("min").to_numpy()


def _collocated(joined: Survey, other: str) -> Survey:
    both = ~np.isnan(joined.values).any(axis=1)
    if both.sum() < 2:
        raise GeovolError(
            f"{joined.name} and {other} share {counted(int(both.sum()), 'position')}, and a "
            'cross-variogram needs both at each end of a pair. Use estimator="covariogram", which '
            "does not."
        )
    if not both.all():
        say(f"Used the {both.sum():,} of {len(both):,} positions that have both variables.")
    return joined.take(both)
