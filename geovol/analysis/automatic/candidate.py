"""One form of model with its parameters, and the steps that improve it."""

from dataclasses import dataclass, replace

import numpy as np

from geovol.analysis.automatic.baseline import Baseline
from geovol.analysis.automatic.parameters import PRIOR_MEAN, Parameters, Prior
from geovol.analysis.automatic.posterior import Posterior
from geovol.analysis.automatic.scaled import Scaled
from geovol.analysis.automatic.trials import Trials
from geovol.models.transforms import Transform

_STEPS, _PILOT_STEPS = 60, 10
# In standard errors.
_BEYOND_CHANCE = 3.5


@dataclass(frozen=True, eq=False)
class Candidate:
    """A model in the fit's own units.

    Attributes
    ----------
    scores : array
        The samples' transformed values, less `offset` and over `unit`.
    free : frozenset of str
        The `Parameters` that are fitted. The others keep their prior mean.
    prior : Prior
    loss : float
        Comparable between candidates with the same scores and trials.
    """

    samples: Scaled
    trials: Trials
    transform: Transform | None
    scores: np.ndarray
    offset: float
    unit: float
    baseline: Baseline
    prior: Prior
    parameters: Parameters = PRIOR_MEAN
    free: frozenset[str] = frozenset({"sills", "nugget", "across", "down"})
    smoothness: float = 1.5
    loss: float = np.inf

    @classmethod
    def plain(cls, samples: Scaled, trials: Trials, transform: Transform | None) -> "Candidate":
        """With no profile and no anisotropy in the plane, and not yet fitted."""
        scores = samples.values if transform is None else transform.forward(samples.values)
        offset, unit = float(scores.mean()), float(scores.std()) or 1.0
        scores = (scores - offset) / unit
        prior = Prior(samples.spacing)
        return cls(samples, trials, transform, scores, offset, unit, Baseline.flat(), prior)

    @property
    def posterior(self) -> Posterior:
        return Posterior(
            self.samples, self.trials, self.scores, self.baseline, self.smoothness, self.prior
        )

    @property
    def likeness(self) -> float:
        """The correlation of successive samples down the casts, or zero if chance could give it."""
        steps = np.diff(self.scores)[np.diff(self.samples.stations) == 0]
        correlation = 1 - np.mean(steps**2) / 2 if steps.size else 0.0
        return float(correlation) if correlation * np.sqrt(steps.size) > _BEYOND_CHANCE else 0.0

    def fitted(self, steps: int = _STEPS) -> "Candidate":
        parameters, loss = self.posterior.minimum(self.parameters, self.free, steps)
        return replace(self, parameters=parameters, loss=loss)

    def piloted(self) -> "Candidate":
        """Roughly fitted, and given the neighbours that are nearest by that fit."""
        return self.fitted(_PILOT_STEPS).with_new_trials()

    def as_noise(self) -> "Candidate":
        """With next to nothing but a nugget. Its loss leaves out the priors' surprise at that."""
        start = PRIOR_MEAN._replace(sills=np.full(2, np.log(0.01)), nugget=np.zeros(1))
        noise = replace(
            self, baseline=Baseline.flat(), parameters=start, free=frozenset({"nugget"})
        )
        noise = noise.fitted()
        return replace(noise, loss=noise.loss - self.prior.loss(noise.parameters)[0])

    def freeing(self, *names: str) -> "Candidate":
        return replace(self, free=self.free.union(names))

    def with_profile(self) -> "Candidate":
        baseline = Baseline.fitted(self.samples, self.scores)
        return replace(self, baseline=baseline).freeing("spread", "stretch")

    def leaning(self, name: str) -> "Candidate":
        """With "anisotropy" or "tilt" freed, and started downhill beyond its prior's peak."""
        slope = getattr(Parameters.unpacked(self.posterior.loss(self.parameters)[1]), name)
        start = self.parameters._replace(**{name: -slope / (np.hypot(*slope) + 1e-6)})
        return replace(self, parameters=start).freeing(name)

    def with_new_trials(self) -> "Candidate":
        samples, parameters = self.samples, self.parameters
        layers = np.interp(samples.down, self.baseline.knots, self.baseline.stretched(parameters))
        layers += samples.across[:, :2] @ parameters.tilt
        across = samples.across.copy()
        across[:, :2] = across[:, :2] @ np.linalg.cholesky(parameters.horizontal_form())
        shares = np.exp(parameters.sills - parameters.across)
        flattening = np.exp(np.average(parameters.across - parameters.down, weights=shares))
        # In single precision the last digits of the fit do not decide ties between neighbours.
        points = np.column_stack([across, flattening * layers]).astype(np.float32).astype(float)
        trials = replace(Trials.among(samples, points), weights=self.trials.weights)
        return replace(self, trials=trials)
