"""A fitted Markov-switching VAR."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from mscore import options
from mscore._types import Floats
from mscore.data import calendars
from mscore.errors import InputError
from mscore.markov import chains, counting
from mscore.options import whole_number
from mscore.results.bands import Bands
from mscore.results.fit import Fit
from mscore.results.outline import Outline
from msvar.analysis import forecasts, parameters, residuals
from msvar.analysis.draws import Draws
from msvar.api.sampled import DRAWS, MAX_HORIZON
from msvar.api.structural import Structural
from msvar.report import extensions, outline, structure
from msvar.specification import covariates
from msvar.specification.exogenous import future
from msvar.specification.record import suffix


class MSVARFit(Structural):
    """Posterior draws of an `MSVAR`, and everything that follows from them.

    A chain's regimes are matched across draws by the dates at which they hold, and then numbered from 1 by
    the determinant of the one-step forecast error's covariance, calm to volatile. Chains with absorbing or
    restricted transitions, or with known dates, keep the numbers that they were given. With several chains a
    joint regime is labelled like ``"2,1"``. ``chain=`` takes a chain's name or its position from 0, and
    defaults to the first. ``draws=`` is the number of posterior draws behind a band.

    Examples
    --------
    >>> import msvar
    >>> fit = msvar.MSVAR("us_monetary", lags=2, volatility_regimes=2).fit(quick=True)
    >>> fit.volatilities().median.dims
    ('regime', 'shock')
    """

    @property
    def outline(self) -> Outline:

        spec, titles = self._spec, outline.chain_titles(self._spec)
        return Outline(
            titles,
            spec.variables,
            outline.numbering(spec),
            outline.settings(spec),
            lambda: [
                *structure.sign_findings(spec, self.sign_acceptance),
                *extensions.findings(spec, self.posterior, lambda: self.shocks(standardised=True, draws=250)),
                *outline.findings(spec, self.posterior, self.means, self.residual_checks(draws=250)),
            ],
            lambda recessions: [
                *structure.sign_sections(spec, self.sign_acceptance),
                *structure.volatility_sections(spec, self.identification_checks),
                *extensions.covariate_sections(spec, titles, self.transition_probabilities, recessions),
                *extensions.gap_sections(spec, self.imputed, recessions),
                *outline.sections(
                    spec,
                    self.volatilities(),
                    self.residual_checks(),
                    lambda: self._draw_residuals(pyplot=False),
                ),
            ],
            exogenous=bool(spec.exogenous.shape[1]),
            adaptive=spec.adaptive,
            from_sample=spec.from_sample,
            other_parts=lambda: self._other_parts,
        )

    @property
    def volatility_regimes(self) -> int:
        return math.prod(law.size for law in self._spec.laws if law.variances)

    @property
    def coefficient_regimes(self) -> int:
        return math.prod(law.size for law in self._spec.laws if law.coefficients + law.shifted)

    def regime_probabilities(
        self, kind: str = "smoothed", chain: str | int | None = None, *, draws: int | None = None
    ) -> pd.DataFrame:
        """The probability of each regime at each date.

        Both kinds average over the posterior of the parameters, which rests on the whole sample.

        Parameters
        ----------
        kind : {"smoothed", "filtered"}, default "smoothed"
            Condition on all the data, or on the data up to each date.
        chain : str or int, optional
            The regime chain, by its name or its position from 0. By default the first.
        draws : int, optional
            How many posterior draws to use. More give smoother bands, and take longer.

        Returns
        -------
        pandas.DataFrame
            A row for each date and a column for each regime, from 1. Rows sum to one.

        Examples
        --------
        >>> import msvar
        >>> fit = msvar.MSVAR("us_monetary", lags=2, volatility_regimes=2).fit(quick=True)
        >>> fit.regime_probabilities().loc[["1981Q1", "1995Q1"]].idxmax(axis=1).tolist()
        [2, 1]
        """
        kind, c = options.one_of(kind, "kind", ("smoothed", "filtered")), self._chain(chain)
        joint = self._probabilities if draws is None else _mean_probabilities(self._draws(draws))
        values = chains.marginal(joint[kind], self._spec.joint_sizes, c)
        return pd.DataFrame(values, self.observations.index, _numbers(values.shape[1]))

    def transition_matrix(self, chain: str | int | None = None) -> pd.DataFrame:
        mean = self._transitions(chain).mean(axis=0)
        return pd.DataFrame(mean, _numbers(len(mean)), _numbers(len(mean)).rename("next_regime"))

    def durations(self, chain: str | int | None = None) -> pd.Series:
        """The posterior median of each regime's expected length in periods. Its mean may be infinite.

        Parameters
        ----------
        chain : str or int, optional
            The regime chain, by its name or its position from 0. By default the first.

        Returns
        -------
        pandas.Series
            By regime, from 1.

        Examples
        --------
        >>> import msvar
        >>> fit = msvar.MSVAR("us_monetary", lags=2, volatility_regimes=2).fit(quick=True)
        >>> fit.durations().index.tolist()
        [1, 2]
        """
        medians = np.median(chains.durations(self._transitions(chain)), axis=0)
        return pd.Series(medians, _numbers(len(medians)), name="duration")

    def transition_probabilities(self, chain: str | int | None = None, *, draws: int | None = None) -> Bands:
        """The probability of staying in each regime, as the covariates move it.

        Parameters
        ----------
        chain : str or int, optional
            The chain's name or position from 0; by default the first.
        draws : int, optional
            The number of posterior draws to use.

        Returns
        -------
        Bands
            Over date and regime: the chance of that regime at the date, if it held a period before. Where the
            chain goes otherwise keeps the proportions of `transition_matrix`, which holds at the means.

        Examples
        --------
        >>> import msvar
        >>> model = msvar.MSVAR("us_monetary", lags=2, volatility_regimes=2)
        >>> fit = model.replace(covariates=model.data[["inflation"]]).fit(quick=True)
        >>> fit.transition_probabilities().median.dims
        ('date', 'regime')
        """
        if not self._spec.covariates.shape[1]:
            raise InputError(f"{self.name} has no covariates, so see transition_matrix().")
        c, signals = self._chain(chain), self._spec.signals
        batches = self._draws(draws).batches(len(signals) * self._sizes[c] ** 2)
        values = np.vstack([np.einsum("btkk->btk", part.chain_steps(c, signals)).copy() for part in batches])
        labels = {"date": self.observations.index, "regime": _numbers(self._sizes[c])}
        return self._bands(values, labels, "path", units="probability of staying")

    def imputed(self, *, draws: int | None = None) -> Bands:
        """The series that have gaps, with each missing value's posterior given all the data.

        Parameters
        ----------
        draws : int, optional
            The number of posterior draws to use.

        Returns
        -------
        Bands
            Over date and variable, with no width where a value is known.

        Examples
        --------
        >>> import mscore, msvar
        >>> data = mscore.datasets.load("us_monetary")
        >>> data.loc["1990Q2", "inflation"] = None
        >>> msvar.MSVAR(data, lags=2).fit(quick=True).imputed().mean["variable"].values.tolist()
        ['inflation']
        """
        if not len(self._spec.gaps):
            raise InputError(f"The sample of {self.name} has no missing values.")
        gappy = np.unique(self._spec.gaps[:, 1])
        labels = {"date": self.observations.index, "variable": [self._spec.variables[j] for j in gappy]}
        return self._bands(self._draws(draws).observations()[..., gappy], labels, "path")

    def volatilities(self, *, draws: int | None = None) -> Bands:
        """Each shock's standard deviation by regime, as its equation's error in its own variable's units.

        Parameters
        ----------
        draws : int, optional
            How many posterior draws to use. More give smoother bands, and take longer.

        Returns
        -------
        Bands
            Over regime and shock.

        Examples
        --------
        >>> import msvar
        >>> fit = msvar.MSVAR("us_monetary", lags=2, volatility_regimes=2).fit(quick=True)
        >>> sizes = fit.volatilities().median.sel(shock="interest_rate")
        >>> bool(sizes.sel(regime=2) > 2 * sizes.sel(regime=1))
        True
        """
        sample = self._draws(draws)
        own = np.abs(np.linalg.inv(sample.impact[:, self._spec.lasting]).diagonal(axis1=2, axis2=3))
        return self._bands(1 / own, {"regime": self._regimes, "shock": self._spec.variables}, "table")

    def means(self, *, draws: int | None = None) -> Bands:
        """The level at which each variable would settle if a regime lasted for ever.

        Parameters
        ----------
        draws : int, optional
            The number of posterior draws to use.

        Returns
        -------
        Bands
            Over regime and variable, with exogenous regressors at their sample means. A variable with a root
            near one has no such level, and its bands are then very wide.

        Examples
        --------
        >>> import msvar
        >>> fit = msvar.MSVAR("us_monetary", lags=2, volatility_regimes=2).fit(quick=True)
        >>> fit.means().median.dims
        ('regime', 'variable')
        """
        labels = {"regime": self._regimes, "variable": self._spec.variables}
        return self._bands(self._draws(draws).means(), labels, "table")

    def forecast(
        self,
        horizon: int = 12,
        *,
        conditions: Any = None,
        driven_by: str | Sequence[str] | None = None,
        exogenous: Any = None,
        ragged_end: bool = False,
        draws: int | None = None,
    ) -> Bands:
        """The predictive distribution, allowing for future shocks and changes of regime.

        Parameters
        ----------
        horizon : int, default 12
            The number of periods.
        conditions : mapping, optional
            Paths to impose, as ``{variable: values}`` from the first period on (NaN leaves one free) or
            ``{variable: {date: value}}``.
        driven_by : str or list of str, optional
            The shocks that move to meet the conditions. By default all do.
        exogenous : DataFrame, optional
            The future regressors, if the model's own table ends too soon.
        ragged_end : bool, default False
            Take the values that some series have after the sample as conditions too.
        draws : int, optional
            How many posterior draws to use. More give smoother bands, and take longer.

        Returns
        -------
        Bands
            Over date and variable.

        Examples
        --------
        >>> import msvar
        >>> fit = msvar.MSVAR("us_monetary", lags=2, volatility_regimes=2).fit(quick=True)
        >>> held = fit.forecast(4, conditions={"interest_rate": [1.5, 1.5]})
        >>> held.median.sel(variable="interest_rate").values[:2].round(2).tolist()
        [1.5, 1.5]
        """
        names = self._spec.variables
        horizon = whole_number("horizon", horizon, 1, MAX_HORIZON)
        dates = calendars.following(self.observations.index, horizon, self._spec.exogenous.index)
        regressors = future(self._spec.exogenous, exogenous, dates)
        target = forecasts.targets(conditions, names, dates)
        if ragged_end:
            if driven_by is not None:
                raise InputError("ragged_end cannot be combined with driven_by: all shocks move the data.")
            if self.model.ragged_end.empty:
                raise InputError(
                    f"There is no ragged end: no series has a value after {self.observations.index[-1]}."
                )
            target = np.where(np.isnan(target), self.model.ragged_end.reindex(dates), target)
        driving, take = np.ones(len(names), dtype=bool), self._draws
        if driven_by is not None:
            moved = options.positions(driven_by, self._spec.shocks, "driven_by", "shock")
            driving, take = np.isin(range(len(names)), moved), self._identified
        sample = take(4 * DRAWS if draws is None and conditions is None and not ragged_end else draws)
        signals = covariates.before(self._spec.covariates, dates)
        values = forecasts.simulate(sample, regressors, signals, target, driving, self._rng())
        return self._bands(values, {"date": dates, "variable": names}, "forecast", history=self.observations)

    def fitted(self, *, draws: int | None = None) -> Bands:
        """Each observation's expected value given those before it.

        Parameters
        ----------
        draws : int, optional
            The number of posterior draws to use.

        Returns
        -------
        Bands
            Over date and variable. Regimes are weighted by their chances given the earlier data. The bands
            show doubt about the parameters, which rest on the whole sample, and leave out the date's shock.

        Examples
        --------
        >>> import msvar
        >>> fit = msvar.MSVAR("us_monetary", lags=2, volatility_regimes=2).fit(quick=True)
        >>> errors = fit.observations - fit.fitted().mean.to_pandas()
        >>> errors.shape
        (241, 3)
        """
        values, labels = self._draws(draws).fitted(), {"date": self.observations.index}
        return self._bands(
            values, labels | {"variable": self._spec.variables}, "path", history=self.observations
        )

    def residual_checks(self, *, lags: int | None = None, draws: int | None = None) -> pd.DataFrame:
        """Tests that each standardised shock is serially independent, normal and unrelated to the others.

        Parameters
        ----------
        lags : int, optional
            The number of autocorrelations in the Ljung-Box statistics.
        draws : int, optional
            How many posterior draws to use. More give smoother bands, and take longer.

        Returns
        -------
        pandas.DataFrame
            A row for each shock and test. A small posterior predictive ``p_value`` points to a fault in the
            model.

        Examples
        --------
        >>> import msvar
        >>> fit = msvar.MSVAR("us_monetary", lags=2, volatility_regimes=2).fit(quick=True)
        >>> fit.residual_checks().columns.tolist()
        ['statistic', 'q05', 'q95', 'p_value', 'converged']
        """
        return residuals.check(*self._with_paths(self._draws(draws)), self._lags(lags)).assign(
            converged=self.converged
        )

    def plot_residuals(self, ax: Any = None, *, lags: int | None = None, draws: int | None = None) -> Any:
        """Draw each standardised shock's autocorrelations, those of its square, and its normal quantile plot.

        Parameters
        ----------
        ax : sequence of Axes, optional
            Three for each shock. By default a new figure is made.
        lags : int, optional
            The number of autocorrelations.
        draws : int, optional
            How many posterior draws to use. More give smoother bands, and take longer.

        Returns
        -------
        array of Axes
            Three for each shock.

        Examples
        --------
        >>> import msvar
        >>> fit = msvar.MSVAR("us_monetary", lags=2, volatility_regimes=2).fit(quick=True)
        >>> fit.plot_residuals().size
        9
        """
        return self._draw_residuals(ax, lags, draws, pyplot=True)

    def _draw_residuals(
        self, ax: Any = None, lags: int | None = None, draws: int | None = None, *, pyplot: bool
    ) -> Any:
        from msvar.report.residual_plots import draw_residuals

        curves = residuals.curves(*self._with_paths(self._draws(draws)), self._lags(lags))
        names, periods = self._spec.variables, len(self.observations)
        return draw_residuals(curves, names, periods, converged=self.converged, ax=ax, pyplot=pyplot)

    def _lags(self, lags: int | None) -> int:
        periods = len(self.observations)
        return max(min(12, periods // 5), 1) if lags is None else whole_number("lags", lags, 1, periods - 2)

    @cached_property
    def _probabilities(self) -> dict[str, Floats]:
        return _mean_probabilities(self._draws(2 * DRAWS if self._spec.laws else 1))

    def _transitions(self, chain: Any) -> Floats:
        name = f"transition{suffix(self._chain(chain))}"
        return np.concatenate(self.posterior[name].to_numpy()) if self._spec.laws else np.ones((1, 1, 1))

    def on_sample_of(self, other: Fit) -> MSVARFit | None:
        if not isinstance(other, MSVARFit) or other.model.lags <= self.model.lags:
            return None
        return self.model.replace(first_scored=other.observations.index[0]).fit(**self.settings)

    def _count_probabilities(self, chain: Any) -> Floats:
        c, sample = self._chain(chain), self._draws(counting.DRAWS)
        spent = np.vstack([part.smoothed[:, 1:].sum(axis=1) for part in sample.filter()])
        return counting.count_probabilities(
            chains.marginal(spent, self._spec.joint_sizes, c),
            lambda weights: sample.merged(c, weights).last_probabilities()[1],
        )

    def _parameter_draws(self) -> dict[str, Floats]:
        return parameters.by_parameter(self._spec, self.posterior)


def _mean_probabilities(sample: Draws) -> dict[str, Floats]:
    totals = [(part.filtered.sum(axis=0), part.smoothed.sum(axis=0)) for part in sample.filter()]
    filtered, smoothed = np.sum(totals, axis=0)[:, 1:] / len(sample)
    return {"filtered": filtered, "smoothed": smoothed}


def _numbers(count: int) -> pd.Index:
    return pd.Index(np.arange(1, count + 1), name="regime")
