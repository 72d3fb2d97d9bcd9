"""The automatic fit: which transform, profile and anisotropy the samples call for."""

from dataclasses import replace
from typing import Literal

import numpy as np
from threadpoolctl import threadpool_limits

from geovol.analysis.automatic.assembly import assemble
from geovol.analysis.automatic.baseline import Baseline
from geovol.analysis.automatic.calibration import Record
from geovol.analysis.automatic.candidate import Candidate
from geovol.analysis.automatic.parameters import noisy_mean
from geovol.analysis.automatic.scaled import Scaled
from geovol.analysis.automatic.trials import Trials
from geovol.messages import GeovolError, counted, warn
from geovol.models.model import Model
from geovol.models.structure import Structure
from geovol.models.transforms import Transform, as_transform
from geovol.space.survey import Survey

_FEW_SAMPLES, _FEW_STATIONS = 20, 8
# What a further part of the model must gain to be kept, in nats.
_EVIDENCE = 3.0
# The same for a leaning, and what puts it beyond doubt. A few stations often mimic an anisotropy
# in the plane, but seldom a tilt, which every level must agree on.
_LEANING_EVIDENCE = {"anisotropy": (_EVIDENCE, 6.0), "tilt": (1.0, 3.0)}
# The parameters that stand for each optional part.
_PARTS = frozenset({"spread", "anisotropy", "tilt"})
# What a transform must gain, as a share, and in stations' worth: among few, one wins by chance.
_TRANSFORM_MARGIN, _CHANCE = 0.02, 3.0
# Shares of the variance that is explained at stations left out.
_MODEST_SKILL, _POOR_SKILL = 0.5, 0.25


def fit_automatic(
    survey: Survey,
    *,
    transform: Transform | str | None = "auto",
    profile: bool | Literal["auto"] = "auto",
) -> Model:
    """The model that best predicts each station from the others, with intervals that hold."""
    _check(survey, profile)
    transforms = _transforms(survey.values, transform)
    if np.ptp(survey.values) <= 4 * np.spacing(np.abs(survey.values).max()):
        return _constant(survey, transforms[0])
    # The matrices are small: threads would only wait for each other, and change the last digits.
    with threadpool_limits(1):
        samples = Scaled.of(survey)
        best = _best_transform(_candidates(samples, transforms, profile))
        record = Record.of(_refined(best, survey.frame.wide))
        if len(survey) >= _FEW_SAMPLES:
            record = _reconsidered(record, profile)
    _warn_of_weakness(survey, record)
    return assemble(survey, record.candidate, record.inflation)


def _check(survey: Survey, profile: bool | str) -> None:
    if profile not in (True, False, "auto"):
        raise GeovolError(f'profile must be True, False or "auto", not {profile!r}.')
    if len(survey) < 2:
        raise GeovolError(
            f"{survey.name} has a value at only one position, and one sample cannot show how it "
            "varies. Add samples, or give a model."
        )
    if profile is True and np.ptp(survey.levels) == 0:
        raise GeovolError(
            f"The samples of {survey.name} are all at one level, so it has no profile with depth. "
            "Leave out profile=True."
        )


def _transforms(values: np.ndarray, asked: Transform | str | None) -> list[Transform | None]:
    """The transforms to try, the plainest first."""
    if asked != "auto":
        chosen = as_transform(asked)
        return [chosen and chosen.fitted(values)]
    # Where nearly all values are equal, a transform would call the rest impossible.
    if len(values) < _FEW_SAMPLES or np.ptp(np.quantile(values, (0.07, 0.93))) == 0:
        return [None]
    scale = float(np.mean(values - values.min()))
    root = Transform("boxcox", 0.5, -values.min(), scale, movable=True)
    return [None, root, Transform("normal_score").fitted(values)]


def _constant(survey: Survey, transform: Transform | None) -> Model:
    value = survey.values[0]
    warn(f"All {len(survey):,} samples of {survey.name} are {value:g}, so the field is constant.")
    size = 1.0 if transform else abs(value) or 1.0
    structure = Structure("exponential", (1e-12 * size) ** 2, np.ptp(survey.positions, 0).max())
    return Model([structure], transform=transform, normalize=survey.frame.normalize)


def _candidates(
    samples: Scaled, transforms: list[Transform | None], profile: bool | str
) -> list[Candidate]:
    """One fitted candidate per transform, all on the same trials."""
    trials = Trials.among(samples, np.column_stack([samples.across, samples.down]))
    if not (samples.width and samples.height and len(samples.values) >= _FEW_SAMPLES):
        profile = profile is True
    if samples.width and samples.height:
        trials = trials.weighted(_scatter(samples))
        pilot = Candidate.plain(samples, trials, transforms[-1])
        trials = (pilot.with_profile() if profile else pilot).piloted().piloted().trials
    plain = (Candidate.plain(samples, trials, transform) for transform in transforms)
    return [_with_best_profile(each, profile) for each in plain]


def _scatter(samples: Scaled) -> np.ndarray:
    """The size of the variation at each sample's level.

    One set of ranges serves all levels, and should suit those where the errors are large.
    Unweighted, the quiet levels, such as those that hold only zeros, would have as much say.
    """
    values = samples.values
    baseline = Baseline.fitted(samples, (values - values.mean()) / (values.std() or 1.0))
    return np.interp(samples.down, baseline.knots, baseline.scatter)


def _with_best_profile(plain: Candidate, profile: bool | str) -> Candidate:
    if profile != "auto":
        return (plain.with_profile() if profile else plain).fitted()
    profiled = plain.with_profile()
    # A long range can stand in for a strong mean profile between stations, but not far from them.
    strong = profiled.baseline.explained > 0.6
    return _better(plain.fitted(), profiled, -_EVIDENCE if strong else _EVIDENCE)


def _better(simple: Candidate, richer: Candidate, needed: float = _EVIDENCE) -> Candidate:
    richer = richer.fitted()
    return richer if richer.loss < simple.loss - needed else simple


def _best_transform(candidates: list[Candidate]) -> Candidate:
    plain, *others = map(Record.of, candidates)
    margin = _TRANSFORM_MARGIN + _CHANCE / candidates[0].samples.station_count
    advantages = [margin, *(other.advantage_over(plain) for other in others)]
    return candidates[int(np.nanargmax(advantages))]


def _refined(best: Candidate, wide: bool) -> Candidate:
    """With anisotropy in the plane, tilted layers and more smoothness, where they earn a place."""
    if best.samples.width and not wide:
        best = _with_best_leaning(best, "anisotropy")
        if best.samples.height:
            best = _with_best_leaning(best, "tilt")
        # A dip shortens the range seen along the level, which can hide an anisotropy.
        if "tilt" in best.free and "anisotropy" not in best.free:
            best = _with_best_leaning(best, "anisotropy")
    return _better(best, replace(best, smoothness=2.5))


def _with_best_leaning(simple: Candidate, name: str) -> Candidate:
    needed, proof = _LEANING_EVIDENCE[name]
    richer = _better(simple, simple.leaning(name), needed)
    if richer is simple:
        return simple
    if richer.loss < simple.loss - proof:
        # Once it is beyond doubt, drawing it towards zero would only bias it.
        doubted = richer.prior.doubted - {name}
        richer = replace(richer, prior=richer.prior._replace(doubted=doubted))
    return richer.with_new_trials().fitted()


def _reconsidered(record: Record, profile: bool | str) -> Record:
    """Where stations say little of each other, ranges may be short, or all may be noise."""
    best = record.candidate
    if record.skill < _MODEST_SKILL:
        shorter = best.parameters._replace(across=best.parameters.across - 1)
        prior = best.prior._replace(spacing=0.0, mean=noisy_mean(best.likeness))
        best = replace(best, parameters=shorter, prior=prior).fitted()
        record = Record.of(best)
    if record.skill < _POOR_SKILL and profile is not True and not best.likeness:
        noise = Record.of(best.as_noise())
        # Every optional part is another chance to have found a pattern in noise.
        needed = _EVIDENCE * (1 + len(best.free & _PARTS))
        # Kriging noise averages the neighbours. If that alone has skill, there is a structure.
        if noise.candidate.loss < best.loss + needed and not _has_skill(noise):
            return noise
    return record


def _has_skill(record: Record) -> bool:
    """Whether it beats the overall mean by more than chance."""
    return record.skill >= 0.02 + 4 / len(record.candidate.scores)


def _warn_of_weakness(survey: Survey, record: Record) -> None:
    stations = record.candidate.samples.station_count
    if len(survey) < _FEW_SAMPLES or stations < _FEW_STATIONS:
        few = (len(survey), "sample") if len(survey) < _FEW_SAMPLES else (stations, "station")
        warn(
            f"{survey.name} has only {counted(*few)}, too few to fit a model well: it rests "
            "partly on assumptions, and its error bars are rough. Add data, or give a model."
        )
    elif not _has_skill(record) or "sills" not in record.candidate.free:
        warn(
            f"No spatial structure was found in {survey.name}: the stations nearby predict a "
            "station no better than the overall mean does. Away from the samples, the estimates "
            "will be close to that mean."
        )
