"""A fitted Markov-switching VAR."""

from __future__ import annotations

import math
import numbers
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from mscore._types import Floats, Ints
from mscore.bands import Bands, Kind
from mscore.errors import InputError
from mscore.fit import Fit
from mscore.markov import chains
from mscore.options import whole_number
from msvar import options, posterior, summaries
from msvar.analysis import forecasts, history, residuals, responses
from msvar.analysis.draws import Draws
from msvar.chain import equations
from msvar.exogenous import future

if TYPE_CHECKING:
    from mscore.report import Section
    from mscore.report.recessions import Recessions
    from msvar.model import MSVAR

DRAWS = 1000
MAX_DRAWS = 100_000
MAX_HORIZON = 1000


class MSVARFit(Fit):
    """Posterior draws of an `MSVAR`, and everything that follows from them.

    Within each draw, a chain's regimes are numbered from 1 by the determinant of the one-step forecast
    error's covariance, calm to volatile. Chains with absorbing or restricted transitions, or with known
    dates, keep the numbers that they were given. With several chains a joint regime is labelled like
    ``"2,1"``. ``chain=`` takes a chain's name or its position from 0, and defaults to the first. ``draws=``
    is the number of posterior draws behind a band.
    """

    model: MSVAR

    @property
    def observations(self) -> pd.DataFrame:
        return self.model.observations

    @property
    def volatility_regimes(self) -> int:
        return math.prod(law.size for law in self.model._laws if law.variances)

    @property
    def coefficient_regimes(self) -> int:
        return math.prod(law.size for law in self.model._laws if law.coefficients)

    @property
    def chain_names(self) -> tuple[str, ...]:
        """The names of the regime chains."""
        return tuple(law.name for law in self.model._laws)

    def regime_probabilities(
        self, kind: str = "smoothed", chain: str | int | None = None, *, draws: int | None = None
    ) -> pd.DataFrame:
        """Probabilities (date x regime) given all the data, or ``"filtered"``, given the data so far.

        Both average over the posterior of the parameters, which rests on the whole sample.
        """
        kind, c = options.one_of(kind, "kind", ("smoothed", "filtered")), self._chain(chain)
        joint = self._probabilities if draws is None else _mean_probabilities(self._draws(draws))
        values = chains.marginal(joint[kind], self._sizes, c)
        return pd.DataFrame(values, self.observations.index, _numbers(values.shape[1]))

    def transition_matrix(self, chain: str | int | None = None) -> pd.DataFrame:
        mean = self._transitions(chain).mean(axis=0)
        return pd.DataFrame(mean, _numbers(len(mean)), _numbers(len(mean)).rename("next_regime"))

    def durations(self, chain: str | int | None = None) -> pd.Series:
        """The posterior median of each regime's expected length in periods. Its mean may be infinite."""
        medians = np.median(chains.durations(self._transitions(chain)), axis=0)
        return pd.Series(medians, _numbers(len(medians)), name="duration")

    def volatilities(self, *, draws: int | None = None) -> Bands:
        """Each shock's standard deviation by regime, as its equation's error in its own variable's units."""
        sample = self._draws(draws)
        own = np.abs(np.linalg.inv(sample.impact).diagonal(axis1=2, axis2=3))
        return self._bands(1 / own, {"regime": self._regimes, "shock": self.model._variables}, "table")

    def irf(self, horizon: int = 24, *, regimes: str = "fixed", draws: int | None = None) -> Bands:
        """Responses to one-standard-deviation shocks, by the regime at impact, which is horizon 1.

        ``regimes="fixed"`` holds that regime throughout; ``"switching"`` averages over those to come.
        """
        compute = responses.fixed_responses if _is_fixed(regimes) else responses.switching_responses
        sample, labels = self._draws(draws), self._by_horizon(horizon)
        pieces = [
            self._bands(compute(sample, k, horizon), labels, "irf", ("shock", "variable", "horizon"))
            for k in range(sample.regimes)
        ]
        return Bands.concat(pieces, self._regimes)

    def fevd(self, horizon: int = 24, *, regimes: str = "fixed", draws: int | None = None) -> Bands:
        """Each shock's share of the forecast error variance, in percent, with ``regimes`` as in `irf`."""
        compute = responses.fixed_variances if _is_fixed(regimes) else responses.switching_variances
        sample, labels, pieces = self._draws(draws), self._by_horizon(horizon), []
        for k in range(sample.regimes):
            parts = compute(sample, k, horizon)
            shares = 100 * parts / parts.sum(axis=-1, keepdims=True)
            pieces.append(self._bands(shares, labels, "fevd", ("variable", "horizon", "shock"), "percent"))
        return Bands.concat(pieces, self._regimes)

    def forecast(
        self,
        horizon: int = 12,
        *,
        conditions: Any = None,
        driven_by: str | Sequence[str] | None = None,
        exogenous: Any = None,
        draws: int | None = None,
    ) -> Bands:
        """The predictive distribution, allowing for future shocks and changes of regime.

        ``conditions`` fixes the paths of some variables, as ``{variable: values}`` from the first period on
        (NaN leaves one free) or ``{variable: {date: value}}``. All shocks move to meet them, or only those
        in ``driven_by``. ``exogenous`` gives the future regressors, if the model's own table ends too soon.
        """
        names = self.model._variables
        dates = forecasts.future_dates(
            self.observations.index, whole_number("horizon", horizon, 1, MAX_HORIZON)
        )
        regressors = future(self.model._exogenous, exogenous, dates)
        target = forecasts.targets(conditions, names, dates)
        driving = np.isin(
            range(len(names)), equations(names if driven_by is None else driven_by, names, "driven_by")
        )
        sample, rng = self._draws(4 * DRAWS if draws is None and conditions is None else draws), self._rng()
        values = forecasts.simulate(sample, regressors, target, driving, rng)
        return self._bands(values, {"date": dates, "variable": names}, "forecast", history=self.observations)

    def shocks(self, *, standardised: bool = False, draws: int | None = None) -> Bands:
        """The structural shocks, in standard deviations of regime 1 or, if standardised, of each date's."""
        blocks = history.shocks(*self._with_paths(draws), standardised)
        units = "standard deviations" + " of regime 1" * (self.volatility_regimes > 1 and not standardised)
        return self._by_date(blocks, {"shock": self.model._variables}, "path", units=units)

    def historical_decomposition(self, *, draws: int | None = None) -> Bands:
        """Each shock's contribution to each variable. With the ``baseline``, the means add up to the data."""
        names = self.model._variables
        labels = {"variable": names, "shock": [*names, "baseline" + "_" * ("baseline" in names)]}
        blocks = history.decomposition(*self._with_paths(draws))
        return self._by_date(blocks, labels, "history", history=self.observations)

    def counterfactual(
        self, regime: int, *, chain: str | int | None = None, draws: int | None = None
    ) -> Bands:
        """The sample under the same standardised shocks, had a chain stayed in ``regime`` throughout."""
        c = self._chain(chain)
        instead = chains.holding(self._sizes, c, whole_number("regime", regime, 1, self._sizes[c]) - 1)
        blocks = history.counterfactual(*self._with_paths(draws), instead)
        return self._by_date(blocks, {"variable": self.model._variables}, "path", history=self.observations)

    def residual_checks(self, *, lags: int | None = None, draws: int | None = None) -> pd.DataFrame:
        """Tests that each standardised shock is serially independent, normal and unrelated to the others.

        ``lags`` is that of the Ljung-Box statistics. A small ``p_value`` points to a fault in the model.
        """
        return residuals.check(*self._with_paths(draws), self._lags(lags)).assign(converged=self.converged)

    def plot_residuals(self, ax: Any = None, *, lags: int | None = None, draws: int | None = None) -> Any:
        """Draw each standardised shock's autocorrelations, those of its square, and its normal quantile plot.

        ``ax`` is three Axes for each shock, or None for a new figure. Returns the Axes.
        """
        return self._draw_residuals(ax, lags, draws, pyplot=True)

    def _draw_residuals(self, ax: Any, lags: int | None, draws: int | None, *, pyplot: bool) -> Any:
        from msvar.plots import draw_residuals

        curves = residuals.curves(*self._with_paths(draws), self._lags(lags))
        names, periods = self.model._variables, len(self.observations)
        return draw_residuals(curves, names, periods, converged=self.converged, ax=ax, pyplot=pyplot)

    def _lags(self, lags: int | None) -> int:
        periods = len(self.observations)
        return max(min(12, periods // 5), 1) if lags is None else whole_number("lags", lags, 1, periods - 2)

    @cached_property
    def _probabilities(self) -> dict[str, Floats]:
        return _mean_probabilities(self._draws(2 * DRAWS if self.model._laws else 1))

    @property
    def _regimes(self) -> pd.Index:
        """The labels of the joint regimes."""
        return pd.Index(chains.labels(self._sizes), name="regime")

    @property
    def _sizes(self) -> list[int]:
        return [law.size for law in self.model._laws] or [1]

    def _chain(self, chain: Any) -> int:
        if chain is None:
            return 0
        if not self.chain_names:
            raise InputError(f"{self.name} has no regime chains, so there is no chain {chain!r}.")
        if isinstance(chain, numbers.Integral):
            return whole_number("chain", chain, 0, len(self.chain_names) - 1)
        return self.chain_names.index(options.one_of(chain, "chain", self.chain_names))

    def _transitions(self, chain: Any) -> Floats:
        name = f"transition{posterior.suffix(self._chain(chain))}"
        return np.concatenate(self.posterior[name].to_numpy()) if self.model._laws else np.ones((1, 1, 1))

    def _rng(self) -> np.random.Generator:
        return np.random.default_rng(self.settings["seed"])

    def _draws(self, count: int | None) -> Draws:
        count = DRAWS if count is None else whole_number("draws", count, 1, MAX_DRAWS)
        return Draws.take(self.model, self.posterior, count)

    def _with_paths(self, count: int | None) -> tuple[Draws, Ints]:
        sample = self._draws(count)
        return sample, sample.paths(self._rng())

    def _by_horizon(self, horizon: int) -> dict[str, Any]:
        steps = np.arange(1, whole_number("horizon", horizon, 1, MAX_HORIZON) + 1)
        return {"horizon": steps, "variable": self.model._variables, "shock": self.model._variables}

    def _bands(
        self,
        values: Floats,
        labels: dict[str, Any],
        kind: Kind,
        order: Sequence[str] = (),
        units: str = "data units",
        history: pd.DataFrame | None = None,
    ) -> Bands:
        array = xr.DataArray(values, labels, ("draw", *labels)).transpose(..., *order)
        return Bands.from_draws(array, kind=kind, converged=self.converged, units=units, history=history)

    def _by_date(self, blocks: history.Blocks, labels: dict[str, Any], kind: Kind, **more: Any) -> Bands:
        dates = self.observations.index
        pieces = [
            self._bands(values, {"date": dates[rows], **labels}, kind, **more) for rows, values in blocks
        ]
        return Bands.concat(pieces, "date")

    def _aligned_with(self, other: Fit) -> MSVARFit | None:
        if not isinstance(other, MSVARFit) or other.model.lags <= self.model.lags:
            return None
        return self.model.replace(first_scored=other.observations.index[0]).fit(**self.settings)

    def _is_ordered(self, chain: Any) -> bool:
        return not (self.model._laws and self.model._laws[self._chain(chain)].numbered_by_user)

    def _chain_titles(self) -> dict[str, Any]:
        return summaries.chain_titles(self.model)

    def _specification(self) -> dict[str, str]:
        return summaries.specification(self.model)

    def _findings(self) -> list[str]:
        return summaries.findings(self)

    def _report_sections(self, recessions: Recessions = "nber") -> list[Section]:
        return summaries.sections(self)

    def _parameter_draws(self) -> dict[str, Floats]:
        return posterior.by_parameter(self.model, self.posterior)


def _mean_probabilities(sample: Draws) -> dict[str, Floats]:
    totals = [(part.filtered.sum(axis=0), part.smoothed.sum(axis=0)) for part in sample.filter()]
    filtered, smoothed = np.sum(totals, axis=0)[:, 1:] / len(sample)
    return {"filtered": filtered, "smoothed": smoothed}


def _numbers(count: int) -> pd.Index:
    return pd.Index(np.arange(1, count + 1), name="regime")


def _is_fixed(regimes: str) -> bool:
    return options.one_of(regimes, "regimes", ("fixed", "switching")) == "fixed"
