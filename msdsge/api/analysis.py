"""The analysis that a posterior and a single parameter point share."""

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mscore._types import Floats, Ints
from mscore.data import calendars
from mscore.markov import chains
from mscore.options import whole_number
from mscore.results import presentation
from mscore.results.bands import Bands, Kind
from mscore.results.presentation import Presentation
from mscore.text.words import MEASUREMENT_ERROR, REGIME_CHANGES
from msdsge.analysis import moments, paths, responses
from msdsge.analysis.series import Names, Reported, choose
from msdsge.api.regime_analysis import RegimeAnalysis
from msdsge.filter.predictions import one_step_ahead

_UNITS = "model units"
_BLOCK = 2**21  # numbers held at once while quantiles are taken


class Analysis(RegimeAnalysis):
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
        """The standard deviation of each shock in each regime.

        Parameters
        ----------
        draws : int, optional
            How many posterior draws to use. More give smoother bands, and take longer.

        Returns
        -------
        Bands
            Over regime and shock. With several chains a regime is labelled like ``"2,1"``.

        Examples
        --------
        >>> import msdsge
        >>> spec = msdsge.MSDSGE(msdsge.load("nk", parameters="estimated"), regimes=2)
        >>> point = spec.at({"sigma_monetary[1]": 0.12, "sigma_monetary[2]": 0.48, "p[1,1]": 0.95})
        >>> point.volatilities().mean.sel(shock="monetary").values.tolist()
        [0.12, 0.48]
        """
        labels = {"regime": chains.labels(self._sizes), "shock": self.model.model.shocks}
        values = xr.DataArray(self._sample(draws).system.shock_sd, labels, ("draw", *labels))
        return self._bands(values, kind="table")

    def irf(
        self,
        horizon: int = 24,
        *,
        regimes: str = "fixed",
        scale: Mapping[str, Any] | None = None,
        cumulate: Names | None = None,
        difference: Sequence[int | str] | None = None,
        variables: Names | None = None,
        draws: int | None = None,
    ) -> Bands:
        """Responses to one-standard-deviation shocks, by the regime at impact, which is horizon 1.

        Correlated shocks are made orthogonal by a Cholesky factor, in the order of their declaration.

        Parameters
        ----------
        horizon : int, default 24
            The number of periods.
        regimes : {"fixed", "switching"}, default "fixed"
            Hold the regime at impact throughout, or average over the regimes to come.
        scale : mapping, optional
            ``{shock: size}`` gives a shock that size in its own units, in every draw and regime. ``{shock:
            (variable, size)}`` scales it to move that variable by ``size`` on impact.
        cumulate : str or list of str, optional
            The variables whose responses are summed over the horizons, or ``"all"``.
        difference : pair of regimes, optional
            Such as ``(2, 1)``, for the first one's responses less the second's.
        variables : str or list of str, optional
            Names of variables and of the sidecar's levels, or ``"all"``. By default the observables, the
            sidecar's ``report`` list and its levels.
        draws : int, optional
            How many posterior draws to use. More give smoother bands, and take longer.

        Returns
        -------
        Bands
            Over regime, shock, variable and horizon. A difference has one regime, such as ``"2 less 1"``.

        Examples
        --------
        >>> import msdsge
        >>> spec = msdsge.MSDSGE(msdsge.load("nk", parameters="estimated"), regimes=2)
        >>> point = spec.at({"sigma_monetary[1]": 0.12, "sigma_monetary[2]": 0.48, "p[1,1]": 0.95})
        >>> policy = point.irf(3, scale={"monetary": ("interest_rate", 0.25)}).mean
        >>> policy.sel(regime=1, shock="monetary", variable="interest_rate").values.round(3).tolist()
        [0.25, 0.159, 0.101]
        """
        names, system = self._reported(variables).names, self._sample(draws).system
        reported = self._reported([*names, *presentation.scaled_variables(scale)])
        labels = self.model.model.shocks, reported.names, chains.labels(self._sizes)
        shown, each = (
            Presentation.of(*labels, scale=scale, cumulate=cumulate, difference=difference),
            responses.responses(system, reported, horizon, regimes),
        )
        each = map(shown.contrasted, shown.adjusted(each, np.einsum("...ii->...i", system.shock_root)))
        order = ("regime", "shock", "variable", "horizon")
        named = {"regime": shown.regimes, "variable": reported.names, "shock": self.model.model.shocks}
        return self._by_horizon(each, horizon, named, order, kind="irf").sel(variable=names)

    def fevd(
        self,
        horizon: int = 24,
        *,
        regimes: str = "fixed",
        parts: str | None = None,
        variables: Names | None = None,
        draws: int | None = None,
    ) -> Bands:
        """Each shock's share of the forecast error variance, in percent.

        Parameters
        ----------
        horizon : int, default 24
            The number of periods.
        regimes : {"fixed", "switching"}, default "fixed"
            Hold the regime at impact throughout, or average over the regimes to come.
        parts : {"shocks", "all"}, optional
            Share out the variance that the shocks cause, or all of it, which adds the labels "regime changes"
            and "measurement error". By default it is the shocks', with a notice if that leaves something out.
        variables : str or list of str, optional
            Names of variables and of the sidecar's levels, or ``"all"``. By default the observables, the
            sidecar's ``report`` list and its levels.
        draws : int, optional
            How many posterior draws to use. More give smoother bands, and take longer.

        Returns
        -------
        Bands
            Over regime, variable, horizon and shock. The means sum to 100 over shocks.

        Examples
        --------
        >>> import msdsge
        >>> spec = msdsge.MSDSGE(msdsge.load("nk", parameters="estimated"), regimes=2)
        >>> point = spec.at({"sigma_monetary[1]": 0.12, "sigma_monetary[2]": 0.48, "p[1,1]": 0.95})
        >>> shares = point.fevd(8).mean.sel(variable="inflation", horizon=8, shock="monetary")
        >>> shares.values.round(1).tolist()
        [1.9, 24.1]
        """
        reported = self._reported(variables)
        system, period = self._sample(draws).system, len(self._spec.sample.frame)
        each, others = responses.variance_shares(system, reported, horizon, regimes, parts, period)
        labels = {"regime": chains.labels(self._sizes), "variable": reported.names}
        labels["shock"] = self.model.model.shocks + others
        order = ("regime", "variable", "horizon", "shock")
        return self._by_horizon(each, horizon, labels, order, kind="fevd", units="percent")

    def smoothed(self, *, variables: Names | None = None, draws: int | None = None) -> Bands:
        """The variables given all the data, with mean and trend but no measurement error.

        Parameters
        ----------
        variables : str or list of str, optional
            Names of variables and of the sidecar's levels, or ``"all"``. By default the observables, the
            sidecar's ``report`` list and its levels.
        draws : int, optional
            How many posterior draws to use. More give smoother bands, and take longer.

        Returns
        -------
        Bands
            Over date and variable.

        Examples
        --------
        >>> import msdsge
        >>> spec = msdsge.MSDSGE(msdsge.load("nk", parameters="estimated"), regimes=2)
        >>> point = spec.at({"sigma_monetary[1]": 0.12, "sigma_monetary[2]": 0.48, "p[1,1]": 0.95})
        >>> point.smoothed(variables=["y", "z"]).mean.shape
        (243, 2)
        """
        return self.counterfactual(variables=variables, draws=draws)

    def fitted(self, *, draws: int | None = None) -> Bands:
        """Each observation's expected value given those before it, by Kim's filter.

        Parameters
        ----------
        draws : int, optional
            How many posterior draws to use. More give smoother bands, and take longer.

        Returns
        -------
        Bands
            Over date and observable. The bands show doubt about the parameters, and leave out the date's
            shock.

        Examples
        --------
        >>> import msdsge
        >>> spec = msdsge.MSDSGE(msdsge.load("nk", parameters="estimated"), regimes=2)
        >>> point = spec.at({"sigma_monetary[1]": 0.12, "sigma_monetary[2]": 0.48, "p[1,1]": 0.95})
        >>> errors = point.observations - point.fitted().mean.to_pandas()
        >>> errors.std().round(2).tolist()
        [3.59, 1.42, 0.91]
        """
        sample, names = self._sample(draws), self.model.model.observables
        each = [
            one_step_ahead(sample.system.take(k), sample.observations) for k in range(sample.system.draws)
        ]
        periods = np.stack(each, axis=1)[self._spec.presample :, ..., None]
        history = self._actual(self._reported(names))
        return self._by_date(periods, history.index, {"variable": names}, kind="path", history=history)

    def shocks(self, *, standardised: bool = False, draws: int | None = None) -> Bands:
        """The shocks given all the data, in their own units as Dynare gives them.

        Parameters
        ----------
        standardised : bool, default False
            Measure them in standard deviations of each date's regime instead.
        draws : int, optional
            How many posterior draws to use. More give smoother bands, and take longer.

        Returns
        -------
        Bands
            Over date and shock.

        Examples
        --------
        >>> import msdsge
        >>> spec = msdsge.MSDSGE(msdsge.load("nk", parameters="estimated"), regimes=2)
        >>> point = spec.at({"sigma_monetary[1]": 0.12, "sigma_monetary[2]": 0.48, "p[1,1]": 0.95})
        >>> point.shocks().mean.shape
        (243, 3)
        """
        sample, dates = self._sample(draws), self.observations.index
        each = paths.standardised(sample) if standardised else sample.histories.shocks
        units = "standard deviations" if standardised else _UNITS
        return self._by_date(each, dates, {"shock": self.model.model.shocks}, kind="path", units=units)

    def historical_decomposition(self, *, variables: Names | None = None, draws: int | None = None) -> Bands:
        """Each shock's contribution to each variable at each date. The means add up to the data.

        Parameters
        ----------
        variables : str or list of str, optional
            Names of variables and of the sidecar's levels, or ``"all"``. By default the observables, the
            sidecar's ``report`` list and its levels.
        draws : int, optional
            How many posterior draws to use. More give smoother bands, and take longer.

        Returns
        -------
        Bands
            Over date, variable and shock. After the shocks come "initial conditions" (all that happened
            before the first date), "mean and trend" and "measurement error". If parameters switch, "regime
            changes" comes before those: what their moves of the steady state contribute.

        Examples
        --------
        >>> import msdsge
        >>> spec = msdsge.MSDSGE(msdsge.load("nk", parameters="estimated"), regimes=2)
        >>> point = spec.at({"sigma_monetary[1]": 0.12, "sigma_monetary[2]": 0.48, "p[1,1]": 0.95})
        >>> point.historical_decomposition().mean["shock"].values.tolist()
        ['demand', 'technology', 'monetary', 'initial conditions', 'mean and trend', 'measurement error']
        """
        sample, reported = self._sample(draws), self._reported(variables)
        each = paths.decompose(sample.system, reported, sample.histories)
        labels = {
            "variable": reported.names,
            "shock": [*self.model.model.shocks, *paths.other_parts(sample.system)],
        }
        history = self._actual(reported)
        return self._by_date(each, history.index, labels, kind="history", history=history)

    def counterfactual(
        self,
        shocks: Names | None = None,
        *,
        regime: int | None = None,
        chain: str | int | None = None,
        initial: bool = True,
        variables: Names | None = None,
        draws: int | None = None,
    ) -> Bands:
        """The sample as it would have been with only some shocks, or in one regime throughout.

        Parameters
        ----------
        shocks : str or list of str, optional
            The shocks to keep. By default all.
        regime : int, optional
            The regime in which ``chain`` stays. Shocks keep their sizes in standard deviations, and take
            that regime's correlations. Agents still expect regimes to change as they usually do.
        chain : str or int, optional
            The regime chain, by its name or its position from 0. By default the first.
        initial : bool, default True
            Start from the estimated initial conditions, and not from the steady state.
        variables : str or list of str, optional
            Names of variables and of the sidecar's levels, or ``"all"``. By default the observables, the
            sidecar's ``report`` list and its levels.
        draws : int, optional
            How many posterior draws to use. More give smoother bands, and take longer.

        Returns
        -------
        Bands
            Over date and variable.

        Examples
        --------
        >>> import msdsge
        >>> spec = msdsge.MSDSGE(msdsge.load("nk", parameters="estimated"), regimes=2)
        >>> point = spec.at({"sigma_monetary[1]": 0.12, "sigma_monetary[2]": 0.48, "p[1,1]": 0.95})
        >>> point.counterfactual(regime=1, variables="interest_rate").mean.shape
        (243, 1)
        """
        names, reported = self.model.model.shocks, self._reported(variables)
        active = np.isin(names, names if shocks is None else choose("shock", shocks, names))
        chain = self._chain(chain)
        instead: Ints = np.arange(math.prod(self._sizes))
        if regime is not None:
            instead = chains.holding(
                self._sizes, chain, whole_number("regime", regime, 1, self._sizes[chain]) - 1
            )
        sample = self._sample(draws)
        each = paths.replay(sample, reported, active, instead, initial)
        history = self._actual(reported)
        return self._by_date(each, history.index, {"variable": reported.names}, kind="path", history=history)

    def forecast(
        self, horizon: int = 12, *, variables: Names | None = None, draws: int | None = None
    ) -> Bands:
        """The predictive distribution, allowing for future shocks and changes of regime.

        Parameters
        ----------
        horizon : int, default 12
            The number of periods.
        variables : str or list of str, optional
            Names of variables and of the sidecar's levels, or ``"all"``. By default the observables, the
            sidecar's ``report`` list and its levels.
        draws : int, optional
            How many posterior draws to use. More give smoother bands, and take longer.

        Returns
        -------
        Bands
            Over date and variable, measurement errors included.

        Examples
        --------
        >>> import msdsge
        >>> spec = msdsge.MSDSGE(msdsge.load("nk", parameters="estimated"), regimes=2)
        >>> point = spec.at({"sigma_monetary[1]": 0.12, "sigma_monetary[2]": 0.48, "p[1,1]": 0.95})
        >>> point.forecast(4).mean["variable"].values.tolist()
        ['output_growth', 'inflation', 'interest_rate', 'output']
        """
        horizon = whole_number("horizon", horizon, 1, responses.MAX_HORIZON)
        reported = self._reported(variables)
        sample, rng = self._sample(draws), np.random.default_rng([self._seed, 3])
        each = paths.forecast(sample.system, reported, sample.histories, horizon, rng)
        history = self._actual(reported)
        dates = calendars.following(history.index, horizon)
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
        """Population moments, without measurement error.

        Parameters
        ----------
        hp : float, optional
            The smoothing parameter of a Hodrick-Prescott filter to apply first, such as 1600 for quarterly
            data.
        lags : int, default 5
            The number of autocorrelations.
        by_regime : bool, default False
            Give those of each regime if it lasted for ever, and not the unconditional ones.
        variables : str or list of str, optional
            Names of variables and of the sidecar's levels, or ``"all"``. By default the observables, the
            sidecar's ``report`` list and its levels.
        draws : int, optional
            How many posterior draws to use. More give smoother bands, and take longer.

        Returns
        -------
        dict of Bands
            ``"sd"`` (variable), ``"correlation"`` (variable, other), ``"autocorrelation"`` (variable, lag)
            and ``"share"`` (variable, shock; percent of the variance). Without ``hp`` they are NaN for levels
            and for variables with a unit root. If parameters switch, the unconditional shares end with that
            of the "regime changes".

        Examples
        --------
        >>> import msdsge
        >>> spec = msdsge.MSDSGE(msdsge.load("nk", parameters="estimated"), regimes=2)
        >>> point = spec.at({"sigma_monetary[1]": 0.12, "sigma_monetary[2]": 0.48, "p[1,1]": 0.95})
        >>> point.moments(by_regime=True)["sd"].mean.sel(variable="inflation").values.round(2).tolist()
        [4.68, 4.93]
        """
        reported, system = self._reported(variables), self._sample(draws).system
        found = moments.moments(
            system, reported, self.model.model.shocks, hp=hp, lags=lags, by_regime=by_regime
        )
        found = found.assign_coords(regime=chains.labels(self._sizes)) if by_regime else found.isel(regime=0)
        units = {"sd": _UNITS, "share": "percent"}
        return {str(k): self._bands(x, kind="table", units=units.get(str(k), "")) for k, x in found.items()}

    def simulate(self, periods: int, *, seed: int = 0, variables: Names | None = None) -> pd.DataFrame:
        """A new sample, with steady state, trends and measurement errors included.

        From a fit, each seed takes one posterior draw, so many seeds give the posterior predictive
        distribution of any statistic.

        Parameters
        ----------
        periods : int
            The length of the sample.
        seed : int, default 0
            Fixes the random numbers.
        variables : str or list of str, optional
            Names of variables and of the sidecar's levels, or ``"all"``. By default the observables, the
            sidecar's ``report`` list and its levels.

        Returns
        -------
        pandas.DataFrame
            A row for each period and a column for each variable. The last column holds the regimes: it is
            ``volatility_regime``, or ``regime`` if parameters switch.

        Examples
        --------
        >>> import msdsge
        >>> spec = msdsge.MSDSGE(msdsge.load("nk", parameters="estimated"), regimes=2)
        >>> point = spec.at({"sigma_monetary[1]": 0.12, "sigma_monetary[2]": 0.48, "p[1,1]": 0.95})
        >>> point.simulate(100).columns.tolist()
        ['output_growth', 'inflation', 'interest_rate', 'output', 'volatility_regime']
        """
        seed, reported = whole_number("seed", seed, 0), self._reported(variables)
        system = self._new_sample(1, seed).system
        values, regimes = paths.simulate(system, reported, periods, np.random.default_rng(seed))
        frame = pd.DataFrame(values, columns=reported.names)
        labels = np.array(chains.labels(self._sizes))[regimes]
        column = "regime" if self.coefficient_regimes > 1 else "volatility_regime"
        frame.insert(len(frame.columns), column, labels, allow_duplicates=True)
        return frame

    def _reported(self, variables: Names | None) -> Reported:
        model = self._spec.model
        return Reported.of(model, Reported.usual(model) if variables is None else variables)

    def _actual(self, reported: Reported) -> pd.DataFrame:
        """The reported series that the data alone determine."""
        form, index = self._spec.model.form, self.observations.index
        values = np.full((len(index), len(form.variables)), np.nan)
        values[:, form.observed] = self._spec.observations.data[self._spec.presample :]
        return pd.DataFrame(reported.of_sample(values), index, reported.names).dropna(axis=1, how="all")

    def _bands(self, draws: xr.DataArray, *, kind: Kind, units: str = _UNITS, **options: Any) -> Bands:
        model = self.model.model
        names = *model.levels, REGIME_CHANGES, MEASUREMENT_ERROR
        labels = {name: name[:1].upper() + name[1:].replace("_", " ") for name in names} | model.labels
        return Bands.from_draws(
            draws, kind=kind, converged=self._converged, units=units, labels=labels, **options
        )

    def _by_horizon(
        self, each: Iterable[Floats], horizon: int, labels: Any, order: tuple[str, ...], **options: Any
    ) -> Bands:
        horizons = pd.Index(np.arange(1, horizon + 1), name="horizon")
        return self._in_blocks((period[..., None] for period in each), horizons, labels, order, **options)

    def _by_date(
        self, each: Iterable[Floats], dates: pd.Index, labels: Mapping[str, Any], **options: Any
    ) -> Bands:
        return self._in_blocks(each, dates.rename("date"), labels, ("date", *labels), **options)

    def _in_blocks(
        self, each: Iterable[Floats], along: pd.Index, labels: Any, order: tuple[str, ...], **options: Any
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
