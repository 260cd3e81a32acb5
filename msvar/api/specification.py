"""The specification of a Markov-switching structural VAR."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, Self

import pandas as pd
import xarray as xr

from mscore import options
from mscore.data.checks import prepare_with_gaps
from mscore.errors import InputError
from mscore.markov import adaptive
from mscore.markov import specification as chain
from mscore.markov.specification import DURATION, MAX_REGIMES, Chain, ChainLaw, Convention
from mscore.options import whole_number
from mscore.results.estimable import Estimable
from mscore.run.runner import Runner
from msvar.api.fit import MSVARFit
from msvar.specification import covariates as signals
from msvar.specification import gaps, limits, restrictions
from msvar.specification.exogenous import aligned
from msvar.specification.prior import HYPER
from msvar.specification.record import Specification
from msvar.specification.signs import Sign, resolve

MAX_VARIABLES = 40
MAX_LAGS = 60

_CONVENTIONS = {"sims_zha": Convention("adjacent", DURATION), "adaptive": adaptive.CONVENTION}
_SHORTHAND = {
    "volatility_regimes": 1,
    "switch_variance": None,
    "coefficient_regimes": 1,
    "switch_coefficients": None,
    "switch_only": None,
}
_SIMS_ZHA = {
    "coefficient_prior": "random_walk",
    "hyper": list(HYPER),
    "variance_prior": [1, 1],
    "lag_decay": None,
}
# A saved fit lists these only where they are used, so that it can otherwise be read by any version.
_SELDOM = {
    "prior": "sims_zha",
    "stationary": None,
    "switch_only": None,
    "signs": None,
    "identification": None,
    "distribution": "normal",
}


class MSVAR(Estimable[MSVARFit]):
    r"""A Bayesian structural VAR, whose variances and coefficients may switch between regimes.

    With :math:`x_t` holding the lags, a constant and any exogenous regressors, and :math:`s_t` the regime,

    .. math:: y_t' A_0(s_t) = x_t' A_+(s_t) + e_t' \operatorname{diag}(\zeta(s_t))^{-1/2}.

    The shocks :math:`e_t` are standard normal. Column j is the equation of variable j, and its shock has that
    variable's name.

    Parameters
    ----------
    data : DataFrame, array, path or str
        A DataFrame, an array, a file or a data set's name. Gaps in it are integrated out.
    lags : int, default 4
        The number of lags, which may be 0.
    volatility_regimes, switch_variance : int, list of str, optional
        The regimes of a chain that drives shock variances, and the equations it acts on (default: all).
    coefficient_regimes, switch_coefficients : int, list of str, optional
        The same for an independent chain that drives coefficients.
    switch_only : str, optional
        ``"intercepts"`` or ``"means"``, to let that chain drive only these.
    transitions, duration : str or array_like, float, optional
        As in `Chain`, for both of these chains.
    chains : list of Chain, optional
        A list of `Chain`, in place of the seven options before it.
    covariates : DataFrame, optional
        Series whose values move the next period's log odds of staying in each regime of any chain.
    distribution : {"normal", "student"}, default "normal"
        That of the shocks. Student-t shocks each learn their degrees of freedom.
    prior : str, default "sims_zha"
        ``"sims_zha"`` (or ``"default"``), which the next four options set; or ``"adaptive"``, which learns
        its scale and tightness, keeps regimes apart, and is the one for counting them.
    coefficient_prior : str, default "random_walk"
        ``"random_walk"`` gives each regime its own coefficients. ``"sims_zha"`` lets regimes differ only by a
        factor on all the lags of each variable, the constant and A0.
    hyper : sequence of float, optional
        The Sims-Zha mu1 to mu6: overall tightness, tightness of the lags and of the constant, lag decay, and
        the weights of the sum-of-coefficients and co-persistence dummy observations.
    variance_prior : pair of float, optional
        Shape and rate of the gamma prior on each zeta, relative to the first regime's.
    lag_decay : str, optional
        ``"harmonic"`` or ``"monthly"``; by default the second for monthly data.
    stationary : str or list of str, optional
        The variables whose prior centres on white noise around a free mean, or ``"all"``.
    contemporaneous : mapping or array_like, optional
        The current variables in each equation, as ``{equation: [variables]}`` or a matrix of ones and zeros
        with a row for each equation. The default is recursive, in the order of the columns.
    exclude_lags : mapping, optional
        ``{equation: [variable or (variable, lag)]}``, the lagged terms to leave out.
    identification : str, optional
        ``"volatility"`` leaves A0 free, and lets the switching variances identify the shocks.
    signs : list of Sign, optional
        A list of `Sign`, which identify shocks by the signs and zeros of their responses.
    exogenous : DataFrame, optional
        Further regressors. Rows after the sample's end are used in forecasts.
    first_scored : str or int, optional
        The first observation that the likelihood scores; by default the first after the lags.
    name : str, optional
        What tables call the model.

    Attributes
    ----------
    data : pandas.DataFrame
        The rows from the first that has every value to the last.
    ragged_end : pandas.DataFrame
        The later rows, in which some series have no value yet. Forecasts can use them.

    Examples
    --------
    >>> import msvar
    >>> model = msvar.MSVAR("us_monetary", lags=4, volatility_regimes=2, prior="adaptive")
    >>> model.name
    'BVAR, 2 volatility regimes, adaptive prior'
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
        switch_only: str | None = None,
        transitions: Any = Chain.transitions,
        duration: float | Sequence[float] = Chain.duration,
        chains: Sequence[Chain] | None = None,
        covariates: Any = None,
        distribution: str = "normal",
        prior: str = "sims_zha",
        coefficient_prior: str = "random_walk",
        hyper: Sequence[float] = HYPER,
        variance_prior: Sequence[float] = (1.0, 1.0),
        lag_decay: str | None = None,
        stationary: str | Sequence[str] | None = None,
        contemporaneous: Any = None,
        exclude_lags: Mapping[str, Any] | None = None,
        identification: str | None = None,
        signs: Sign | Sequence[Sign] | None = None,
        exogenous: Any = None,
        first_scored: Any = None,
        name: str | None = None,
    ) -> None:
        self.lags = whole_number("lags", lags, 0, MAX_LAGS)
        self.data, self.ragged_end = prepare_with_gaps(data, min_rows=2 * self.lags + 5)
        self._variables = variables = list(self.data.columns)
        if len(variables) > MAX_VARIABLES:
            raise InputError(f"The data have {len(variables)} variables; the limit is {MAX_VARIABLES}.")
        self._sample = gaps.cut(self.data, self.lags, first_scored)
        dates = self.observations.index
        exogenous = aligned(exogenous, self.data, dates)
        covariates = signals.aligned(covariates, self.data, dates)
        current = restrictions.contemporaneous(contemporaneous, variables)
        if identification is not None:
            options.one_of(identification, "identification", ("recursive", "volatility"))
        current |= identification == "volatility"
        past = restrictions.lagged(exclude_lags, variables, self.lags)
        prior = "sims_zha" if prior == "default" else options.one_of(prior, "prior", list(_CONVENTIONS))
        self._convention = _CONVENTIONS[prior]
        chains = None if chains is None else options.listed(chains)
        self._as_given = {"transitions": transitions, "duration": duration, "chains": chains}
        transitions, duration = self._convention.fill(transitions, duration)
        if switch_only is not None:
            options.one_of(switch_only, "switch_only", ("intercepts", "means"))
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
            "contemporaneous": None if contemporaneous is None else current.astype(int).tolist(),
            "exclude_lags": restrictions.describe_lagged(past, variables) or None,
            "first_scored": None if first_scored is None else str(dates[0]),
            "name": None if name is None else str(name),
            "prior": prior,
            "stationary": self._named(stationary, "stationary") or None,
            "switch_only": switch_only,
            "distribution": options.one_of(distribution, "distribution", ("normal", "student")),
            "identification": "volatility" if identification == "volatility" else None,
        }
        for option, default in _SIMS_ZHA.items():
            if prior == "adaptive" and self._options[option] != default:
                raise InputError(
                    f"{option} belongs to the Sims-Zha prior. The adaptive prior takes no tuning."
                )
        if min(self._options["hyper"][:3]) <= 0 or min(self._options["hyper"]) < 0:
            raise InputError(f"hyper must be three positive numbers and three of at least 0, not {hyper!r}.")
        if min(self._options["variance_prior"]) <= 0:
            raise InputError(f"variance_prior must be a positive shape and rate, not {variance_prior!r}.")
        laws = self._shorthand_laws() if chains is None else self._listed_laws(chains)
        restricted = resolve(signs, variables, laws, self.lags)
        self._options["signs"] = restricted and restricted.describe()
        filled, cells = gaps.interpolated(self._sample, self.lags)
        self.specification = Specification(
            filled, cells, self.lags, exogenous, covariates, current, past, laws, self._options, restricted
        )
        limits.check_size(self.specification)
        limits.check_combination(self.specification)
        if not self.specification.by_volatility:
            restrictions.check_identification(current, past, variables)
        self.specification.scales  # noqa: B018 (it refuses a series that has no shock)

    @property
    def observations(self) -> pd.DataFrame:
        """The rows that the likelihood scores.

        Examples
        --------
        >>> import msvar
        >>> model = msvar.MSVAR("us_monetary", lags=2, volatility_regimes=2)
        >>> len(model.data), len(model.observations)
        (243, 241)
        """
        return self._sample.iloc[self.lags :]

    @property
    def name(self) -> str:
        if self._options["name"] is not None:
            return self._options["name"]
        parts = []
        for law in self.specification.laws:
            drives = ["volatility"] * bool(law.variances) + ["coefficient"] * bool(law.coefficients)
            drives += ["intercept"] * bool(law.intercepts) + ["mean"] * bool(law.means)
            parts.append(f"{law.size} {'-and-'.join(drives)}")
        regimes = f"{' x '.join(parts)} regimes" if parts else "constant"
        spec = self.specification
        features = {
            "moved by covariates": spec.covariates.shape[1],
            "identified by volatility": spec.by_volatility,
            "Student-t shocks": spec.student,
            "adaptive prior": spec.adaptive,
        }
        return ", ".join(["BVAR", regimes, *(text for text, used in features.items() if used)])

    def replace(self, **changes: Any) -> MSVAR:
        """Return the same model with some of the constructor's arguments changed, ``data`` included.

        Parameters
        ----------
        **changes
            Any arguments of `MSVAR`.

        Returns
        -------
        MSVAR
            A new specification. This one stays as it is.

        Examples
        --------
        >>> import msvar
        >>> model = msvar.MSVAR("us_monetary", lags=2, volatility_regimes=2)
        >>> model.replace(volatility_regimes=3).name
        'BVAR, 3 volatility regimes'
        """
        # What was left to the prior's defaults is left to those of another.
        arguments = (
            _SELDOM | self._arguments(*self.to_record()) | (self._as_given if "prior" in changes else {})
        )
        for option in changes:
            options.one_of(option, "An option of MSVAR", list(arguments))
        model = MSVAR(**{**arguments, **changes})
        if "data" not in changes:
            model.ragged_end = self.ragged_end
        return model

    def __repr__(self) -> str:
        dates = self.observations.index
        lags = f"{self.lags} lag{'s' * (self.lags != 1)}"
        return f"MSVAR: {self.name}; {', '.join(self._variables)}; {lags}; {dates[0]} to {dates[-1]}"

    def _estimate(self, settings: dict[str, Any], run: Runner) -> tuple[MSVARFit, list[str]]:
        from msvar.estimation.estimate import estimate

        posterior, evidence, cautions = estimate(self.specification, settings, run)
        return MSVARFit(self, posterior, evidence, settings, xr.Dataset()), cautions

    def to_record(self) -> tuple[dict[str, Any], dict[str, pd.DataFrame]]:
        spec = self.specification
        more = {"exogenous": spec.exogenous, "covariates": spec.covariates, "ragged_end": self.ragged_end}
        frames = {"data": self.data} | {name: frame for name, frame in more.items() if frame.size}
        return {k: v for k, v in self._options.items() if k not in _SELDOM or v != _SELDOM[k]}, frames

    @classmethod
    def from_record(cls, description: Mapping[str, Any], frames: Mapping[str, pd.DataFrame]) -> Self:
        model = cls(**cls._arguments(description, frames))
        model.ragged_end = frames.get("ragged_end", model.ragged_end)
        return model

    @staticmethod
    def _arguments(description: Mapping[str, Any], frames: Mapping[str, pd.DataFrame]) -> dict[str, Any]:
        chains = description["chains"] and [chain.rebuild(entry) for entry in description["chains"]]
        tables = {name: frames.get(name) for name in ("data", "exogenous", "covariates")}
        return {**description, "chains": chains, **tables}

    def _named(self, names: Any, what: str) -> list[str] | None:
        if names is None:
            return None
        return [self._variables[j] for j in options.positions(names, self._variables, what)]

    def _shorthand_laws(self) -> tuple[ChainLaw, ...]:
        given, chains = self._options, []
        if isinstance(given["transitions"], str):
            options.one_of(given["transitions"], "transitions", chain.KINDS)
        for name, regimes, field, names in (
            ("volatility", given["volatility_regimes"], "variances", given["switch_variance"]),
            (
                "coefficients",
                given["coefficient_regimes"],
                given["switch_only"] or "coefficients",
                given["switch_coefficients"],
            ),
        ):
            if regimes > 1:
                drives: dict[str, Any] = {field: self._variables if names is None else names}
                drives |= {"transitions": given["transitions"], "duration": given["duration"], "name": name}
                chains.append(Chain(regimes, **drives))
        return chain.resolve_all(chains, self._variables, self.observations.index, self._convention)

    def _listed_laws(self, chains: Any) -> tuple[ChainLaw, ...]:
        usual = {"transitions": self._convention.transitions, "duration": [self._convention.duration]}
        for option, default in (_SHORTHAND | usual).items():
            if self._options[option] != default:
                raise InputError(f"Give either chains or {option}, not both: each Chain has its own options.")
        dates = self.observations.index
        laws = chain.resolve_all(chains, self._variables, dates, self._convention)
        self._options["chains"] = [chain.describe(law, self._variables, dates) for law in laws]
        return laws
