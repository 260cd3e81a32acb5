"""The specification of a Markov-switching structural VAR."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from mscore.data.checks import prepare
from mscore.errors import InputError
from mscore.options import fit_settings, whole_number
from msvar import chain, options, prior, restrictions
from msvar.chain import DURATION, MAX_REGIMES, Chain, Law
from msvar.exogenous import aligned

if TYPE_CHECKING:
    from msvar.results import MSVARFit
    from msvar.sampler.system import System

MAX_VARIABLES = 40
MAX_LAGS = 60
MAX_COEFFICIENTS = 25_000
MAX_SIMULATED_COEFFICIENTS = 4_000

_SHORTHAND = {
    "volatility_regimes": 1,
    "switch_variance": None,
    "coefficient_regimes": 1,
    "switch_coefficients": None,
    "transitions": "adjacent",
    "duration": [DURATION],
}


class MSVAR:
    """A structural VAR with the Sims-Zha prior, whose variances and coefficients may switch between regimes.

    With x(t) holding the lags, a constant and any exogenous regressors, and s(t) the regime,

        y(t)' A0(s) = x(t)' A+(s) + e(t)' diag(zeta(s))^(-1/2),        e(t) ~ N(0, I).

    Column j is the equation of variable j, and its shock has that variable's name.

    Parameters
    ----------
    data : a DataFrame, an array, a file or a data set's name.
    lags : the number of lags.
    volatility_regimes, switch_variance : the regimes of a chain that drives shock variances, and the
        equations it acts on (default: all).
    coefficient_regimes, switch_coefficients : the same for an independent chain that drives coefficients.
    transitions, duration : as in `Chain`, for both of these chains.
    chains : a list of `Chain`, in place of the six options before it.
    coefficient_prior : ``"random_walk"`` gives each regime its own coefficients. ``"sims_zha"`` lets regimes
        differ only by a factor on all the lags of each variable, the constant and A0.
    hyper : mu1 to mu6, which are overall tightness, tightness of the lags and of the constant, lag decay,
        and the weights of the sum-of-coefficients and co-persistence dummy observations.
    variance_prior : shape and rate of the gamma prior on each zeta, relative to the first regime's.
    lag_decay : ``"harmonic"`` or ``"monthly"``; by default the second for monthly data.
    contemporaneous : the current variables in each equation, as ``{equation: [variables]}`` or a matrix of
        ones and zeros with a row for each equation. The default is recursive, in the order of the columns.
    exclude_lags : ``{equation: [variable or (variable, lag)]}``, the lagged terms to leave out.
    exogenous : further regressors. Rows after the sample's end are used in forecasts.
    first_scored : the first observation that the likelihood scores; by default the first after the lags.
    name : what tables call the model.
    """

    def __init__(
        self,
        data: Any,
        *,
        lags: int = 4,
        volatility_regimes: int = 1,
        switch_variance: str | Sequence[str] | None = None,
        coefficient_regimes: int = 1,
        switch_coefficients: str | Sequence[str] | None = None,
        transitions: Any = "adjacent",
        duration: float | Sequence[float] = DURATION,
        chains: Sequence[Chain] | None = None,
        coefficient_prior: str = "random_walk",
        hyper: Sequence[float] = prior.HYPER,
        variance_prior: Sequence[float] = (1.0, 1.0),
        lag_decay: str | None = None,
        contemporaneous: Any = None,
        exclude_lags: Mapping[str, Any] | None = None,
        exogenous: Any = None,
        first_scored: Any = None,
        name: str | None = None,
    ) -> None:
        self.lags = whole_number("lags", lags, 1, MAX_LAGS)
        self.data = prepare(data, allow_missing=False, min_rows=2 * self.lags + 5)
        self._variables = variables = list(self.data.columns)
        if len(variables) > MAX_VARIABLES:
            raise InputError(f"The data have {len(variables)} variables; the limit is {MAX_VARIABLES}.")
        self._sample = self._cut(first_scored)
        dates = self.observations.index
        self._exogenous = aligned(exogenous, self.data, dates)
        self._current = restrictions.contemporaneous(contemporaneous, variables)
        self._past = restrictions.lagged(exclude_lags, variables, self.lags)
        if not isinstance(transitions, str):
            size = max(whole_number("regimes", k, 1) for k in (volatility_regimes, coefficient_regimes))
            transitions = options.pattern(transitions, size, "transitions").astype(int).tolist()
        if lag_decay is not None:
            options.one_of(lag_decay, "lag_decay", ("harmonic", "monthly"))
        self._options: dict[str, Any] = {
            "lags": self.lags,
            "volatility_regimes": whole_number("volatility_regimes", volatility_regimes, 1, MAX_REGIMES),
            "switch_variance": self._named(switch_variance, "switch_variance"),
            "coefficient_regimes": whole_number("coefficient_regimes", coefficient_regimes, 1, MAX_REGIMES),
            "switch_coefficients": self._named(switch_coefficients, "switch_coefficients"),
            "transitions": transitions,
            "duration": options.reals(duration, "duration"),
            "chains": None,
            "coefficient_prior": options.one_of(
                coefficient_prior, "coefficient_prior", ("random_walk", "sims_zha")
            ),
            "hyper": options.reals(hyper, "hyper", 6),
            "variance_prior": options.reals(variance_prior, "variance_prior", 2),
            "lag_decay": lag_decay,
            "contemporaneous": None if contemporaneous is None else self._current.astype(int).tolist(),
            "exclude_lags": restrictions.describe_lagged(self._past, variables) or None,
            "first_scored": None if first_scored is None else str(dates[0]),
            "name": None if name is None else str(name),
        }
        if min(self._options["hyper"][:3]) <= 0 or min(self._options["hyper"]) < 0:
            raise InputError(f"hyper must be three positive numbers and three of at least 0, not {hyper!r}.")
        if min(self._options["variance_prior"]) <= 0:
            raise InputError(f"variance_prior must be a positive shape and rate, not {variance_prior!r}.")
        self._laws = self._shorthand_laws() if chains is None else self._listed_laws(chains)
        self._check_size()
        restrictions.check_identification(self._current, self._past, variables)
        self._scales = prior.residual_scales(self._sample, self.lags)

    @property
    def observations(self) -> pd.DataFrame:
        """The rows that the likelihood scores."""
        return self._sample.iloc[self.lags :]

    @property
    def name(self) -> str:
        if self._options["name"] is not None:
            return self._options["name"]
        parts = []
        for law in self._laws:
            drives = ["volatility"] * bool(law.variances) + ["coefficient"] * bool(law.coefficients)
            parts.append(f"{law.size} {'-and-'.join(drives)}")
        return f"BVAR, {' x '.join(parts)} regimes" if parts else "BVAR, constant"

    def replace(self, **changes: Any) -> MSVAR:
        """Return the same model with some of the constructor's arguments changed, ``data`` included."""
        arguments = self._arguments(*self._describe())
        for option in changes:
            options.one_of(option, "An option of MSVAR", list(arguments))
        return MSVAR(**{**arguments, **changes})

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
    ) -> MSVARFit:
        """Draw from the posterior and estimate the log marginal data density (MDD).

        Sampling goes on until the checks pass and the log MDD's standard error is at most ``precision``, or
        until ``max_draws`` Gibbs sweeps are spent. ``quick`` loosens both defaults. The numbers depend on
        ``seed``, but not on ``jobs`` (threads), ``client`` (Dask) or resuming from a ``checkpoint`` folder.
        """
        from msvar.estimation import estimate

        settings = fit_settings(seed, quick, precision, max_draws)
        return estimate(self, settings, jobs=jobs, client=client, checkpoint=checkpoint, progress=progress)

    def __repr__(self) -> str:
        dates = self.observations.index
        lags = f"{self.lags} lag{'s' * (self.lags > 1)}"
        return f"MSVAR: {self.name}; {', '.join(self._variables)}; {lags}; {dates[0]} to {dates[-1]}"

    @cached_property
    def _system(self) -> System:
        from msvar.sampler.system import build

        return build(self)

    @property
    def _lag_decay(self) -> str:
        monthly = isinstance(self.data.index, pd.PeriodIndex) and self.data.index.freqstr == "M"
        return self._options["lag_decay"] or ("monthly" if monthly else "harmonic")

    @property
    def _has_closed_form(self) -> bool:
        return not self._laws and restrictions.is_triangular(self._current)

    def _describe(self) -> tuple[dict[str, Any], dict[str, pd.DataFrame]]:
        frames = {"data": self.data} | ({"exogenous": self._exogenous} if self._exogenous.shape[1] else {})
        return self._options, frames

    @classmethod
    def _rebuild(cls, description: Mapping[str, Any], frames: Mapping[str, pd.DataFrame]) -> MSVAR:
        return cls(**cls._arguments(description, frames))

    @staticmethod
    def _arguments(description: Mapping[str, Any], frames: Mapping[str, pd.DataFrame]) -> dict[str, Any]:
        chains = description["chains"] and [chain.rebuild(entry) for entry in description["chains"]]
        return {**description, "chains": chains, "exogenous": None, **frames}

    def _cut(self, first_scored: Any) -> pd.DataFrame:
        """The scored rows and the initial ones before them."""
        if first_scored is None:
            return self.data
        first = options.locate(self.data.index, first_scored, "first_scored")
        if not self.lags <= first <= len(self.data) - self.lags - 5:
            low, high = self.data.index[[self.lags, -self.lags - 5]]
            raise InputError(
                f"With {self.lags} lags, first_scored must be from {low} to {high}, not {first_scored}."
            )
        return self.data.iloc[first - self.lags :]

    def _named(self, names: Any, what: str) -> list[str] | None:
        if names is None:
            return None
        return [self._variables[j] for j in chain.equations(names, self._variables, what)]

    def _shorthand_laws(self) -> tuple[Law, ...]:
        given, laws = self._options, []
        if isinstance(given["transitions"], str):
            options.one_of(given["transitions"], "transitions", chain.KINDS)
        for name, regimes, field, names in (
            ("volatility", given["volatility_regimes"], "variances", given["switch_variance"]),
            ("coefficients", given["coefficient_regimes"], "coefficients", given["switch_coefficients"]),
        ):
            if regimes > 1:
                drives: dict[str, Any] = {field: self._variables if names is None else names}
                one = Chain(regimes, transitions=given["transitions"], duration=given["duration"], **drives)
                laws.append(chain.resolve(one, self._variables, self.observations.index, name))
        return tuple(laws)

    def _listed_laws(self, chains: Any) -> tuple[Law, ...]:
        for option, default in _SHORTHAND.items():
            if self._options[option] != default:
                raise InputError(f"Give either chains or {option}, not both: each Chain has its own options.")
        laws: list[Law] = []
        self._options["chains"], dates = [], self.observations.index
        for number, one in enumerate(options.listed(chains), 1):
            if not isinstance(one, Chain):
                raise InputError(f"chains must be a list of msvar.Chain, but holds {one!r}.")
            law = chain.resolve(one, self._variables, dates, str(one.name or f"chain {number}"))
            for earlier in laws:
                if earlier.name == law.name:
                    raise InputError(f"Two chains are named {law.name!r}.")
                for field in ("variances", "coefficients"):
                    for j in sorted(set(getattr(earlier, field)) & set(getattr(law, field))):
                        raise InputError(
                            f"Chains {earlier.name!r} and {law.name!r} both drive the {field} of "
                            f"{self._variables[j]!r}. Use one chain with more regimes."
                        )
            laws.append(law)
            self._options["chains"].append(chain.describe(law, self._variables, dates))
        return tuple(laws)

    def _check_size(self) -> None:
        regimes = math.prod(law.size for law in self._laws)
        if regimes > MAX_REGIMES:
            raise InputError(f"The chains have {regimes} joint regimes; the limit is {MAX_REGIMES}.")
        copies = np.ones(len(self._variables), dtype=int)
        for law in self._laws:
            copies[list(law.coefficients)] = law.size
        each = self._current.sum(axis=1) + self._past.sum(axis=(1, 2)) + 1 + self._exogenous.shape[1]
        count, limit = (
            copies @ each,
            MAX_COEFFICIENTS if self._has_closed_form else MAX_SIMULATED_COEFFICIENTS,
        )
        if count > limit:
            raise InputError(
                f"The model has {count:,} coefficients; the limit for its kind is {limit:,}. "
                "Use fewer variables, lags or coefficient regimes."
            )
