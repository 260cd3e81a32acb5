"""A DSGE model, its data and its volatility regimes: the thing that is estimated."""

import math
import numbers
import os
import warnings
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import pandas as pd

from mscore._types import Floats
from mscore.bayes.priors import Prior
from mscore.errors import InputError, InputNotice
from mscore.options import fit_settings, whole_number
from msdsge.checks import explain_failure, structural_problem
from msdsge.language.loader import load
from msdsge.language.model import Model
from msdsge.likelihood import Likelihood
from msdsge.parameters import ParameterVector, Unpacked
from msdsge.regimes import VolatilityChain, parse_chains, transition_log_prior
from msdsge.sample import Sample, as_scored, select_sample
from msdsge.solve.structure import Structure, structure_of

if TYPE_CHECKING:
    from msdsge.results import MSDSGEFit, MSDSGEPoint

Values: TypeAlias = Mapping[str, float] | pd.Series | None


class MSDSGE:
    """A first-order DSGE model in which the standard deviations of chosen shocks follow Markov chains.

    Args:
        model: from `msdsge.load`, or a gallery name or .mod file to load.
        data: a table with a column for each observable, or anything that `mscore.read_data` takes. Missing
            values inside the sample are allowed. The default is the data that the model's files name.
        switching: the shocks whose volatility switches together; or one list of shocks for each of several
            independent chains. The default is the sidecar's choice, or else every shock.
        regimes: the number of regimes, or one number for each chain.
        init: "stationary" starts the filter from the unconditional distribution, "wide" from a covariance of
            10 I. The default is the .mod file's ``lik_init``, or else "stationary".
        presample: how many first periods are filtered but not scored. The default is the .mod file's, or 0.
        name: what tables call this specification.
    """

    def __init__(
        self,
        model: Model | str | os.PathLike[str],
        data: Any = None,
        *,
        switching: str | Sequence[str] | Sequence[Sequence[str]] | None = None,
        regimes: int | Sequence[int] = 1,
        init: str | None = None,
        presample: int | None = None,
        name: str | None = None,
    ) -> None:
        model = model if isinstance(model, Model) else load(model)
        options = model._options
        for message in (*options.unsupported, *(options.unsupported_init if init is None else ())):
            raise InputError(message)
        init = (options.init or "stationary") if init is None else init
        if init not in ("stationary", "wide"):
            raise InputError(f'init must be "stationary" or "wide", not {init!r}.')
        presample = whole_number("presample", options.presample if presample is None else presample, 0)
        sample = select_sample(model, data, presample)
        if switching is None:
            switching = list(model._sidecar.switching) or model.shocks
        self._set_up(model, sample, parse_chains(switching, regimes, model.shocks), init, presample, name)
        if self._vector.calibrated:
            warnings.warn(
                f"{', '.join(self._vector.calibrated)}: calibrated in the model but estimated in each "
                "regime, with an inverse gamma prior (shape 2) whose mean is the calibrated value.",
                InputNotice,
                stacklevel=2,
            )

    def _set_up(
        self, model: Model, sample: Sample, chains: tuple[VolatilityChain, ...], init: str, presample: int,
        name: str | None,
    ) -> None:  # fmt: skip
        self._model, self._sample, self._init, self._presample = model, sample, init, presample
        self._name, self._asked = name, chains
        self._chains = tuple(chain for chain in chains if chain.regimes > 1)
        self._observations = as_scored(model, sample.frame).to_numpy(dtype=float)
        # prefilter takes the sample mean out of a trend, as out of the data.
        first = -(len(sample.frame) - 1) / 2 if model._options.prefilter else sample.first_row
        self._vector = ParameterVector(model._form, model.priors, self._chains, first)

    @property
    def name(self) -> str:
        """What tables call this specification."""
        counts = " x ".join(str(chain.regimes) for chain in self._chains)
        return (
            self._name
            or f"DSGE {self._model.name}, {f'{counts} volatility regimes' if counts else 'constant'}"
        )

    @property
    def model(self) -> Model:
        """The economic model."""
        return self._model

    @property
    def data(self) -> pd.DataFrame:
        """The sample, presample included."""
        return self._sample.frame.copy()

    @property
    def observations(self) -> pd.DataFrame:
        """The rows that the likelihood scores: the data less the presample."""
        return self.data.iloc[self._presample :]

    @property
    def init(self) -> str:
        """How the filter starts: "stationary" or "wide"."""
        return self._init

    @property
    def presample(self) -> int:
        """How many first periods are filtered but not scored."""
        return self._presample

    @property
    def parameter_names(self) -> list[str]:
        """What is estimated. "sigma[2]" is sigma in regime 2; "p[1,2]" the chance of moving from 1 to 2."""
        return list(self._vector.names)

    @property
    def priors(self) -> dict[str, Prior]:
        """The marginal prior of each of `parameter_names`."""
        return dict(self._vector.priors)

    def replace(self, **changes: Any) -> "MSDSGE":
        """The same specification with some of the constructor's arguments changed."""
        arguments: dict[str, Any] = {
            "model": self._model,
            "data": self._sample,
            "switching": [chain.shocks for chain in self._asked],
            "regimes": [chain.regimes for chain in self._asked],
            "init": self._init,
            "presample": self._presample,
            "name": self._name,
        }
        for option in changes.keys() - arguments.keys():
            raise InputError(f"MSDSGE has no option {option!r}. It has {', '.join(arguments)}.")
        return MSDSGE(**(arguments | changes))

    def loglik(self, values: Values = None) -> float:
        """The Kim filter's log likelihood, at ``values`` and at the model's own values for the rest.

        Where there is none, the error says why. Transition probabilities that are not given share what is
        left of their row.
        """
        spec, theta = self._locate(values)
        kept, draws = spec._likelihood.systems(theta[None])
        if kept.size and (problem := structural_problem(spec, draws)):
            raise InputError(problem)
        value = float(spec._likelihood(theta[None])[0])
        if not math.isfinite(value):
            raise explain_failure(spec, theta)
        return value

    def log_prior(self, values: Values = None) -> float:
        """The normalised log prior density at ``values``, which are completed as in `loglik`."""
        theta = self._locate(values)[1]
        terms = np.array([p.logpdf(x) for p, x in zip(self._vector.priors.values(), theta, strict=True)])
        for columns in self._vector.columns:
            terms[columns.transition] = (
                transition_log_prior(theta[columns.transition]) / columns.transition.size
            )
        return float(terms.sum())

    def at(self, values: Values = None) -> "MSDSGEPoint":
        """The analysis methods of a fit, at one parameter point; ``values`` are completed as in `loglik`."""
        from msdsge.results import MSDSGEPoint

        self.loglik(values)
        return MSDSGEPoint(*self._locate(values))

    def fit(
        self,
        *,
        seed: int = 0,
        jobs: int | None = None,
        quick: bool = False,
        precision: float | None = None,
        max_draws: int | None = None,
        progress: bool = False,
        checkpoint: str | os.PathLike[str] | None = None,
        client: Any = None,
    ) -> "MSDSGEFit":
        """Find the posterior's modes from the prior, sample them, and estimate the log MDD.

        Args:
            seed: the same seed gives the same numbers for any ``jobs`` or ``client``.
            jobs: threads to use; the default is every core.
            quick: search and draw less. The standard error and the verdict stay true.
            precision: the standard error of the log MDD to aim for.
            max_draws: the most posterior draws to make in pursuit of it.
            progress: show progress on standard error.
            checkpoint: a folder from which an interrupted fit resumes.
            client: a Dask client to run on.
        """
        from msdsge.estimation import estimate

        settings = fit_settings(seed, quick, precision, max_draws)
        return estimate(self, settings, jobs=jobs, client=client, checkpoint=checkpoint, progress=progress)

    def __repr__(self) -> str:
        return (
            f"<MSDSGE {self.name}: {len(self._observations)} periods, {len(self._vector.names)} parameters>"
        )

    @cached_property
    def _structure(self) -> Structure:
        return structure_of(self._model._form)

    @cached_property
    def _likelihood(self) -> Likelihood:
        return Likelihood(self, self._vector)

    def _unpack(self, theta: Floats) -> Unpacked:
        return self._vector.unpack(theta)

    def _locate(self, values: Values) -> tuple["MSDSGE", Floats]:
        """The specification with the calibrated ones of ``values`` set, and the vector of the estimated."""
        given = dict(values if values is not None else {})
        estimated = {
            name: given.pop(name) for name in (*self._vector.names, *self._vector.copies) if name in given
        }
        for name, value in estimated.items():
            spread = name.partition("[")[0] in self._model._form.stderr_inputs.values()
            if not isinstance(value, numbers.Real) or not math.isfinite(value) or (spread and value < 0):
                raise InputError(
                    f"The value of '{name}' must be a finite{', positive' * spread} number, not {value!r}."
                )
        for name in given:
            if "[" in str(name):
                known = ", ".join(name for name in self._vector.names if "[" in name) or "none"
                raise InputError(
                    f"{self.name} has no parameter {name!r}. Those that belong to regimes: {known}."
                )
        spec = self
        if given:
            spec = object.__new__(MSDSGE)
            spec._set_up(
                self._model.set(given), self._sample, self._asked, self._init, self._presample, self._name
            )
        return spec, spec._vector.complete(estimated)

    def _describe(self) -> tuple[dict[str, Any], dict[str, pd.DataFrame]]:
        description = {
            "name": self._name,
            "model": self._model._describe(),
            "chains": [{"shocks": list(chain.shocks), "regimes": chain.regimes} for chain in self._asked],
            "init": self._init,
            "presample": self._presample,
            "first_row": self._sample.first_row,
        }
        return description, {"data": self._sample.frame}

    @classmethod
    def _rebuild(cls, description: Mapping[str, Any], frames: Mapping[str, pd.DataFrame]) -> "MSDSGE":
        spec = object.__new__(cls)
        spec._set_up(
            Model._rebuild(description["model"]),
            Sample(frames["data"], description["first_row"]),
            tuple(VolatilityChain(tuple(c["shocks"]), c["regimes"]) for c in description["chains"]),
            description["init"],
            description["presample"],
            description["name"],
        )
        return spec

    def __reduce__(self) -> tuple[Any, ...]:
        return MSDSGE._rebuild, self._describe()
