"""A Fit with made-up draws, so that tables, figures and pages are tested without an estimation."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import xarray as xr

from mscore import Bands, Fit
from mscore.bayes.evidence import Estimate, Evidence

AWKWARD_NAMES = [r"_cost in $ & $\nosuch{%} #1", "=1+1 <script>alert(1)</script>|../x"]


def toy_data(names=("house_price", "investment"), periods=60, start="1975Q1"):
    index = pd.period_range(start, periods=periods, freq="Q") if start else pd.RangeIndex(periods)
    return pd.DataFrame(np.random.default_rng(0).normal(size=(periods, len(names))), index, list(names))


def toy_draws(**coords):
    """Draws around a smooth curve in the last dimension."""
    shape = [len(labels) for labels in coords.values()]
    rng = np.random.default_rng(1)
    curve = rng.normal(size=[*shape[:-1], 1]) * np.cos(np.linspace(0, 2, shape[-1]))
    return xr.DataArray(curve + 0.2 * rng.normal(size=[50, *shape]), dims=["draw", *coords], coords=coords)


class ToyFit(Fit):
    def __init__(self, name="toy", log_mdd=10.0, std_error=0.05, *, regimes=2, data=None, problems=()):
        estimators = {"bridge": Estimate(log_mdd, std_error), "check": Estimate(log_mdd + 0.01, 0.1)}
        evidence = Evidence(log_mdd, std_error, "bridge", estimators, tuple(problems), (), 1.0, 900.0, 4000)
        self._data = toy_data() if data is None else data
        self._names, self._regimes = list(self._data.columns), list(range(1, regimes + 1))
        rng = np.random.default_rng(2)
        variables = {
            "rho": (("chain", "draw"), rng.normal(0.9, 0.1, (4, 200))),
            "scale": (("chain", "draw", "shock"), rng.gamma(2.0, size=(4, 200, len(self._names)))),
        }
        posterior = xr.Dataset(variables, coords={"shock": self._names})
        super().__init__(SimpleNamespace(name=name), posterior, evidence, {"seed": 0}, xr.Dataset())

    @property
    def observations(self):
        return self._data

    @property
    def volatility_regimes(self):
        return len(self._regimes)

    @property
    def coefficient_regimes(self):
        return 1

    def regime_probabilities(self, kind="smoothed", chain=None):
        """The last regime is the likeliest in rows 19 to 30 and in row 40."""
        weights = np.ones((len(self._data), len(self._regimes)))
        weights[:, 0] = 9
        weights[[*range(19, 31), 40], -1] = 90 if kind == "smoothed" else 30
        return pd.DataFrame(weights / weights.sum(axis=1, keepdims=True), self._data.index, self._regimes)

    def transition_matrix(self, chain=None):
        count = len(self._regimes)
        return pd.DataFrame(0.8 * np.eye(count) + 0.2 / count, self._regimes, self._regimes)

    def durations(self, chain=None):
        return pd.Series(1 / (1 - np.diag(self.transition_matrix())), self._regimes)

    def _bands(self, draws, kind, units="percent"):
        return Bands.from_draws(draws, kind=kind, converged=self.converged, units=units, history=self._data)

    def _responses(self, horizon):
        names = self._names
        return toy_draws(regime=self._regimes, shock=names, variable=names, horizon=np.arange(1, horizon + 1))

    def irf(self, horizon):
        return self._bands(self._responses(horizon), "irf")

    def fevd(self, horizon):
        squares = (self._responses(horizon) ** 2).cumsum("horizon")
        return self._bands(100 * squares / squares.sum("shock"), "fevd")

    def forecast(self, horizon):
        dates = pd.Index([self._data.index[-1] + step for step in range(1, horizon + 1)])
        return self._bands(toy_draws(variable=self._names, date=dates), "forecast")

    def historical_decomposition(self):
        shocks = [*self._names, "baseline"]
        return self._bands(toy_draws(variable=self._names, shock=shocks, date=self._data.index), "history")

    def shocks(self):
        return self._bands(toy_draws(shock=self._names, date=self._data.index), "path", "standard deviations")
