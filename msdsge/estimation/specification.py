"""A model with its data and its regimes, and the likelihood and systems that follow from them."""

import math
import numbers
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from mscore._types import Floats
from mscore.bayes import known_dates
from mscore.bayes.evidence import Estimate
from mscore.bayes.priors import Prior
from mscore.errors import EstimationWarning, InputError
from mscore.markov.specification import ChainLaw
from mscore.messages import listing, notice
from msdsge.estimation.chains import resolve
from msdsge.estimation.checks import check_periods, check_structure, explain_failure
from msdsge.estimation.data import Sample
from msdsge.estimation.determinacy import log_determinate_mass
from msdsge.estimation.likelihood import Likelihood, plain_solver
from msdsge.estimation.parameters import ParameterVector
from msdsge.filter.diffuse import absorbing, unit_directions
from msdsge.language.definition import Definition
from msdsge.language.sidecar import without_regime
from msdsge.language.switching import regime_form
from msdsge.solve.structure import Structure, structure_of
from msdsge.statespace import Observations, StateSpace


@dataclass(frozen=True, eq=False)
class Specification:
    """What an ``MSDSGE`` holds. ``chains`` are as they are saved, and ``title`` is the user's name for it.

    ``priors`` are those that the user gave, for a parameter or for one regime's copy of it.
    """

    model: Definition
    sample: Sample
    chains: list[dict[str, Any]]
    init: str
    presample: int
    title: str | None
    prior: str = "default"
    priors: Mapping[str, Prior] = field(default_factory=dict)

    @cached_property
    def laws(self) -> tuple[ChainLaw, ...]:
        return resolve(self.chains, self.model, self.sample.frame.index, self.prior)

    @property
    def switching(self) -> list[list[str]]:
        """The shocks that each chain drives."""
        return [[self.model.form.shocks[j] for j in law.variances] for law in self.laws]

    @property
    def coefficients(self) -> list[list[str]]:
        """The parameters that each chain drives."""
        return [[self.model.form.inputs[j] for j in law.coefficients] for law in self.laws]

    @property
    def name(self) -> str:
        counts = " x ".join(str(law.size) for law in self.laws)
        regimes = f"{counts} volatility regimes" if counts else "constant"
        if any(self.coefficients):
            regimes = " and ".join(
                f"{law.size} regimes of {listing(names + ['volatility'] * bool(law.variances), 4)}"
                for law, names in zip(self.laws, self.coefficients, strict=True)
            )
        return self.title or f"DSGE {self.model.name}, {regimes}" + ", adaptive prior" * self.adaptive

    @property
    def adaptive(self) -> bool:
        return self.prior == "adaptive"

    @cached_property
    def observations(self) -> Observations:
        """The sample in the model's units, so in logs under ``loglinear``."""
        data = self.sample.frame.to_numpy(dtype=float)
        possible = np.ones((len(data), self.vector.members.shape[1]), dtype=bool)
        for law, regime in zip(self.laws, self.vector.members, strict=True):
            own = law.possible.copy()
            for t in reversed(
                range(len(own) - 1)
            ):  # No path is started that cannot reach a later known date.
                own[t] &= law.share @ own[t + 1] > 0
            possible &= own[:, regime]
        data = np.log(data) if self.model.options.log_data else data
        wide, diffuse = self.init == "wide", self.init == "diffuse"
        return Observations(data, wide, self.presample, possible, diffuse, self._resized)

    @property
    def _resized(self) -> Floats | None:
        """The file's ``heteroskedastic_shocks``, which skip the sample's first row, as in Dynare."""
        shocks, first = self.model.form.shocks, self.sample.first_row
        resized = np.zeros((len(self.sample.frame), 2, len(shocks))) + np.c_[[1, 0]]
        for episode in self.model.options.episodes:
            rows = slice(max(episode.first - first, 1), max(episode.last - first + 1, 0))
            size = abs(episode.value)
            resized[rows, :, shocks.index(episode.shock)] = (size, 0) if episode.scales else (0, size)
        return resized if self.model.options.episodes else None

    def absorbed_periods(self, theta: Floats) -> int:
        """How many first periods it takes to fix the levels that the diffuse start leaves open."""
        if self.init != "diffuse":
            return 0
        system = self.likelihood.systems(theta[None])[1].reduced()
        return len(absorbing(system, self.observations.data, unit_directions(system)))

    @cached_property
    def prior_mass(self) -> Estimate:
        """The log of the prior's simulated constant: for the known dates, and for keeping regimes apart."""
        dated = [(c, chain) for c, chain in enumerate(self.vector.chains) if not chain.law.possible.all()]
        found = [known_dates.log_probability(chain.law, [c], chain.start) for c, chain in dated]
        found += [(own.log_mass.log_mdd, own.log_mass.std_error) for own in self.vector.joint_priors]
        return Estimate(sum(value for value, _ in found), math.hypot(*(error for _, error in found)))

    @property
    def all_priors(self) -> dict[str, Prior]:
        """The user's priors go before the sidecar's for single regimes, and those before the model's."""
        listed = self.model.compiled.sidecar.priors
        by_regime = {
            name: listed[name] for name in listed if without_regime(name) not in (name, *self.priors)
        }
        return {**self.model.priors, **by_regime, **self.priors}

    @cached_property
    def vector(self) -> ParameterVector:
        first: Floats | int = self.sample.first_row
        if self.model.options.prefilter and len(self.sample.frame):
            # A trend loses its mean as its series does: over the rows in which that series is observed.
            seen = self.sample.frame.notna().to_numpy()
            first = -np.arange(len(seen)) @ seen / seen.sum(axis=0)
        names = [name for own in self.coefficients for name in own]
        dated = regime_form(self.model, names) if names else None
        return ParameterVector(self.model.form, self.all_priors, self.laws, first, self.adaptive, dated)

    @cached_property
    def determinate_mass(self) -> Estimate:
        """The log of the prior's mass where the model has a steady state and one stable solution."""
        self.require_priors()
        return log_determinate_mass(self.likelihood)

    @property
    def partition_notes(self) -> list[str]:
        """A sentence on the switching parameters that act only through a constant, if there are any."""
        dated = self.vector.regime_form
        if not (dated and dated.drift):
            return []
        moving = [
            name for name, moves in zip(dated.form.inputs, dated.partition.moving, strict=True) if moves
        ]
        return [
            f"The steady state depends on {listing(moving)}. To first order, their regimes shift the "
            "variables' levels, and leave the responses to shocks as they are at the parameters' means."
        ]

    def require_priors(self) -> None:
        if names := self.vector.without_prior:
            raise InputError(
                f"A parameter that switches is estimated in each regime, but there is no prior for "
                f"{listing(names)}. Give one in priors=, in the sidecar's [priors] or in estimated_params."
            )

    @cached_property
    def structure(self) -> Structure:
        return structure_of(self.model.form, every_state=self.init == "diffuse")

    @cached_property
    def likelihood(self) -> Likelihood:
        scored = self.observations._replace(data=self.observations.data - self._removed_mean)
        return Likelihood(self.vector, self.structure, scored)

    @property
    def _removed_mean(self) -> Floats:
        return np.nanmean(self.observations.data, axis=0) * self.model.options.prefilter

    def check(self, theta: Floats) -> None:
        """Raise if the model cannot give these data a density at any of the first few rows of ``theta``."""
        check_structure(self.model, self.likelihood, theta)
        check_periods(self.model, self.likelihood, theta, self.sample.frame.index)

    def loglik(self, theta: Floats) -> float:
        """The log likelihood of one vector, or an error that says why there is none."""
        self.check(theta[None])
        value = float(self.likelihood(theta[None])[0])
        if not math.isfinite(value):
            raise explain_failure(self.model, self.likelihood, theta)
        return value

    def log_prior(self, theta: Floats) -> float:
        """The normalised log prior density of one vector, given the known dates."""
        self.require_priors()
        terms = np.array([p.logpdf(x) for p, x in zip(self.vector.priors.values(), theta, strict=True)])
        for chain in self.vector.chains:
            terms[chain.entries] = chain.log_prior(theta[None]) / len(chain.entries)
        return float(terms.sum() + self.vector.log_dependence(theta[None])[0]) - self.prior_mass.log_mdd

    def solve(self, theta: Floats) -> tuple[Floats, StateSpace]:
        """The rows of ``theta`` that have a solution, and their whole systems for `observations`."""
        kept, system = plain_solver(self.vector, self.structure).solve(self.vector.unpack(theta))
        if left_out := len(theta) - len(kept):
            failure = explain_failure(self.model, self.likelihood, np.delete(theta, kept, axis=0)[-1])
            if not len(kept):
                raise failure
            notice(
                f"{left_out} of {len(theta)} draws are left out of the analysis. {failure}", EstimationWarning
            )
        system.mean[..., system.observed] += self._removed_mean
        return theta[kept], system

    def locate(self, values: Mapping[str, Any]) -> tuple[Self, Floats]:
        """The specification with the calibrated ones of ``values`` set, and the vector of the estimated."""
        given, names = dict(values), self.vector.names
        estimated = {name: given.pop(name) for name in (*names, *self.vector.copies) if name in given}
        for name, value in estimated.items():
            spread = name.partition("[")[0] in self.model.form.stderr_inputs.values()
            if not isinstance(value, numbers.Real) or not math.isfinite(value) or (spread and value < 0):
                raise InputError(
                    f"The value of '{name}' must be a finite{', positive' * spread} number, not {value!r}."
                )
        for name in given:
            if "[" in str(name):
                known = ", ".join(name for name in names if "[" in name) or "none"
                raise InputError(
                    f"{self.name} has no parameter {name!r}. Those that belong to regimes: {known}."
                )
        spec = replace(self, model=self.model.with_values(given, warn=True)) if given else self
        return spec, spec.vector.complete(estimated)
