"""The analysis that a posterior and a single parameter point share."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from mscore._types import Floats, Ints
from mscore.bands import Bands, Kind
from mscore.markov import chains
from mscore.options import whole_number
from msdsge.analysis import moments, paths, responses
from msdsge.analysis.regimes import RegimeMethods
from msdsge.analysis.reported import Names, Reported, choose

if TYPE_CHECKING:
    from msdsge.analysis.sample import Sample

_UNITS = "model units"
_BLOCK = 2**21  # numbers held at once while quantiles are taken


class Analysis(RegimeMethods):
    """Responses, histories, moments and forecasts, with bands.

    Options that the methods share:

    draws
        How many posterior draws to use (default 400). Each gives one regime path and two histories of
        states and shocks, so bands carry all three kinds of uncertainty. At a single parameter point it is
        the number of regime paths.
    variables
        Names of variables and of the sidecar's levels, or ``"all"``. The default is the observables, the
        sidecar's ``report`` list and its levels.

    Values are in the model's own units, and dates are those of ``observations``. A level is a running sum
    that starts in the first of those periods.
    """

    def volatilities(self, *, draws: int | None = None) -> Bands:
        """The standard deviation (regime, shock) of each shock in each joint regime."""
        labels = {"regime": chains.labels(self._sizes), "shock": self._shock_names}
        values = xr.DataArray(self._sample(draws).solved.shock_sd, labels, ("draw", *labels))
        return self._bands(values, kind="table")

    def irf(self, horizon: int = 24, *, variables: Names | None = None, draws: int | None = None) -> Bands:
        """Responses (regime, shock, variable, horizon) to one standard deviation. Horizon 1 is impact.

        Correlated shocks are made orthogonal by a Cholesky factor, in the order of their declaration.
        """
        reported = self._reported(variables)
        each = responses.responses(self._sample(draws).solved, reported, horizon)
        order = ("regime", "shock", "variable", "horizon")
        return self._by_horizon(each, horizon, reported, order, kind="irf")

    def fevd(self, horizon: int = 24, *, variables: Names | None = None, draws: int | None = None) -> Bands:
        """Percent shares (regime, variable, horizon, shock) of the forecast error variance."""
        reported = self._reported(variables)
        each = responses.variance_shares(self._sample(draws).solved, reported, horizon)
        order = ("regime", "variable", "horizon", "shock")
        return self._by_horizon(each, horizon, reported, order, kind="fevd", units="percent")

    def smoothed(self, *, variables: Names | None = None, draws: int | None = None) -> Bands:
        """Values (date, variable) given all the data, with mean and trend but no measurement error."""
        return self.counterfactual(variables=variables, draws=draws)

    def shocks(self, *, standardised: bool = False, draws: int | None = None) -> Bands:
        """The shocks (date, shock) given all the data, in their own units as Dynare gives them.

        If ``standardised``, they are in standard deviations of each date's regime.
        """
        sample, dates = self._sample(draws), self.observations.index
        each = (
            paths.standardised(sample.solved, sample.histories) if standardised else sample.histories.shocks
        )
        units = "standard deviations" if standardised else _UNITS
        return self._by_date(each, dates, {"shock": self._shock_names}, kind="path", units=units)

    def historical_decomposition(self, *, variables: Names | None = None, draws: int | None = None) -> Bands:
        """Contributions (date, variable, shock), whose means add up to the data.

        After the shocks come "initial conditions" (all that happened before the first date), "mean and
        trend" and "measurement error".
        """
        sample, reported = self._sample(draws), self._reported(variables)
        each = paths.decompose(sample.solved, reported, sample.histories, self.model.presample)
        labels = {"variable": reported.names, "shock": [*self._shock_names, *paths.OTHER_PARTS]}
        history = self._actual(sample, reported)
        return self._by_date(each, history.index, labels, kind="history", history=history)

    def counterfactual(
        self,
        shocks: Names | None = None,
        *,
        regime: int | None = None,
        chain: int | None = None,
        initial: bool = True,
        variables: Names | None = None,
        draws: int | None = None,
    ) -> Bands:
        """The paths (date, variable) that the named ``shocks`` alone would have produced (default: all).

        With ``regime``, the ``chain`` stays in that regime, and shocks keep their sizes in standard
        deviations. The paths start from the estimated initial conditions, or without ``initial`` from
        the steady state.
        """
        names, reported = self._shock_names, self._reported(variables)
        active = np.isin(names, names if shocks is None else choose("shock", shocks, names))
        chain = self._chain(chain)
        instead: Ints = np.arange(self.volatility_regimes)
        if regime is not None:
            instead = chains.holding(
                self._sizes, chain, whole_number("regime", regime, 1, self._sizes[chain]) - 1
            )
        sample = self._sample(draws)
        each = paths.replay(
            sample.solved,
            reported,
            sample.histories,
            self.model.presample,
            active=active,
            instead=instead,
            initial=initial,
        )
        history = self._actual(sample, reported)
        return self._by_date(each, history.index, {"variable": reported.names}, kind="path", history=history)

    def forecast(
        self, horizon: int = 12, *, variables: Names | None = None, draws: int | None = None
    ) -> Bands:
        """The predictive distribution (date, variable), allowing for future changes of regime."""
        horizon, reported = (
            whole_number("horizon", horizon, 1, responses.MAX_HORIZON),
            self._reported(variables),
        )
        sample, rng = self._sample(draws), np.random.default_rng([self._seed, 3])
        each = paths.forecast(sample.solved, reported, sample.histories, self.model.presample, horizon, rng)
        history = self._actual(sample, reported)
        dates = pd.Index([history.index[-1] + step for step in range(1, horizon + 1)])
        return self._by_date(each, dates, {"variable": reported.names}, kind="forecast", history=history)

    def moments(
        self,
        *,
        hp: float | None = None,
        lags: int = 5,
        by_regime: bool = False,
        variables: Names | None = None,
        draws: int | None = None,
    ) -> dict[str, Bands]:
        """Population moments, after the Hodrick-Prescott filter with smoothing parameter ``hp`` if given.

        The keys are ``"sd"`` (variable), ``"correlation"`` (variable, other), ``"autocorrelation"``
        (variable, lag) and ``"share"`` (variable, shock; percent of the variance). They are unconditional, or
        with ``by_regime`` those of each regime if it lasted for ever. Without ``hp`` they are NaN for levels
        and for variables with a unit root. Measurement error is left out.
        """
        reported, solved = self._reported(variables), self._sample(draws).solved
        found = moments.moments(solved, reported, self._shock_names, hp=hp, lags=lags, by_regime=by_regime)
        found = found.assign_coords(regime=chains.labels(self._sizes)) if by_regime else found.isel(regime=0)
        units = {"sd": _UNITS, "share": "percent"}
        return {
            str(name): self._bands(array, kind="table", units=units.get(str(name), ""))
            for name, array in found.data_vars.items()
        }

    def simulate(self, periods: int, *, seed: int = 0, variables: Names | None = None) -> pd.DataFrame:
        """A new sample (period x variable), with its regimes in a last column, ``volatility_regime``.

        Steady state, trends and measurement errors are included. From a fit, each seed takes one posterior
        draw, so many seeds give the posterior predictive distribution of any statistic.
        """
        seed, reported = whole_number("seed", seed, 0), self._reported(variables)
        solved = self._new_sample(1, seed).solved
        values, regimes = paths.simulate(solved, reported, periods, np.random.default_rng(seed))
        frame = pd.DataFrame(values, columns=reported.names)
        labels = np.array(chains.labels(self._sizes))[regimes]
        frame.insert(len(frame.columns), "volatility_regime", labels, allow_duplicates=True)
        return frame

    @property
    def _shock_names(self) -> list[str]:
        return list(self.model.model._form.shocks)

    def _reported(self, variables: Names | None) -> Reported:
        model = self.model.model
        usual = [*model.observables, *model._report, *model.levels]
        return Reported.of(model, usual if variables is None else variables)

    def _actual(self, sample: Sample, reported: Reported) -> pd.DataFrame:
        """The reported series that the data alone determine."""
        form, index = self.model.model._form, self.observations.index
        values = np.full((len(index), len(form.variables)), np.nan)
        values[:, form.observed] = sample.setup.data[self.model.presample :]
        return pd.DataFrame(reported.of_sample(values), index, reported.names).dropna(axis=1, how="all")

    def _bands(self, draws: xr.DataArray, *, kind: Kind, units: str = _UNITS, **options: Any) -> Bands:
        model = self.model.model
        labels = {name: name[:1].upper() + name[1:].replace("_", " ") for name in model.levels} | model.labels
        return Bands.from_draws(
            draws, kind=kind, converged=self._converged, units=units, labels=labels, **options
        )

    def _by_horizon(
        self, each: Iterable[Floats], horizon: int, reported: Reported, order: tuple[str, ...], **options: Any
    ) -> Bands:
        labels = {
            "regime": chains.labels(self._sizes),
            "variable": reported.names,
            "shock": self._shock_names,
        }
        horizons = pd.Index(np.arange(1, horizon + 1), name="horizon")
        return self._in_blocks((period[..., None] for period in each), horizons, labels, order, **options)

    def _by_date(
        self, each: Iterable[Floats], dates: pd.Index, labels: Mapping[str, Any], **options: Any
    ) -> Bands:
        return self._in_blocks(each, dates.rename("date"), labels, ("date", *labels), **options)

    def _in_blocks(
        self,
        each: Iterable[Floats],
        along: pd.Index,
        labels: Mapping[str, Any],
        order: tuple[str, ...],
        **options: Any,
    ) -> Bands:
        """Summarise one array (draws, *labels, more draws) for each entry of ``along``, a few at a time."""
        periods = (np.moveaxis(period, 0, -1).reshape(*period.shape[1:-1], -1) for period in each)
        dim, pieces, done = str(along.name), [], 0
        for first in periods:
            block = np.array([first, *itertools.islice(periods, _BLOCK // max(first.size, 1))])
            coords = {dim: along[done : done + len(block)], **labels}
            draws = xr.DataArray(block, coords, (*coords, "draw"))
            pieces.append(self._bands(draws.transpose(*order, "draw"), **options))
            done += len(block)
        return Bands.concat(pieces, dim)
