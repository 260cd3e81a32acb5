"""A model's first-order solution at its current parameter values."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr

from mscore._types import Floats
from mscore.options import whole_number
from mscore.report import Table, tables
from msdsge.analysis import moments, paths, responses
from msdsge.analysis.reported import Names, Reported
from msdsge.analysis.solved import assemble, decision_rule
from msdsge.solve.diagnosis import STABLE_MODULUS

if TYPE_CHECKING:
    from msdsge.language.model import Model


class Solution:
    """y(t) = transition y(t-1) + impact e(t), in deviations from the steady state.

    ``Model.solve()`` makes one. Results are in the model's own units. ``variables`` chooses among the
    declared variables and the levels that the model's sidecar defines; the default is all of them.

    Attributes
    ----------
    model : the model that was solved.
    steady_state : Series over the declared variables.
    """

    def __init__(self, model: Model) -> None:
        self.model = model
        self.steady_state: pd.Series = model.steady_state()
        form = model._form
        point = form.linearise(np.asarray(form.values, dtype=float)[None])
        self._rule = decision_rule(form, point.jacobian[0])
        self._solved = assemble(
            form,
            point,
            [self._rule],
            shock_sd=point.shock_sd[:, None],
            switching=np.ones((1, 1, 1)),
            observed_mean=point.steady[:, form.observed] + point.trend * model._options.first_obs,
        )

    @property
    def transition(self) -> pd.DataFrame:
        """Each variable's coefficients on last period's states. Longer lags appear as auxiliary variables."""
        names = pd.Index(self.model._form.variables)
        return pd.DataFrame(
            self._solved.response[0],
            names.rename("variable"),
            names[self._solved.states].rename("lagged"),
            copy=True,
        )

    @property
    def impact(self) -> pd.DataFrame:
        """Each variable's coefficients on this period's shocks, per unit of the shock."""
        form = self.model._form
        index, columns = pd.Index(form.variables, name="variable"), pd.Index(form.shocks, name="shock")
        return pd.DataFrame(self._rule.impact, index, columns, copy=True)

    @property
    def roots(self) -> pd.DataFrame:
        """The generalised eigenvalues by rising modulus. Those below 1 + 1e-6 count as stable."""
        roots = self._rule.roots
        return pd.DataFrame(
            {
                "real": roots.real,
                "imaginary": roots.imag,
                "modulus": np.abs(roots),
                "stable": np.abs(roots) < STABLE_MODULUS,
            }
        )

    def irf(self, horizon: int = 40, *, variables: Names | None = None) -> xr.DataArray:
        """Responses (shock, variable, horizon) to shocks of one standard deviation. Horizon 1 is impact.

        Correlated shocks are made orthogonal by a Cholesky factor, in the order of their declaration.
        """
        reported = Reported.of(self.model, variables)
        each = responses.responses(self._solved, reported, horizon)
        return self._by_horizon("response", each, reported).transpose("shock", "variable", "horizon")

    def fevd(self, horizon: int = 40, *, variables: Names | None = None) -> xr.DataArray:
        """Percent shares (variable, horizon, shock) of the forecast error variance; NaN if that is zero."""
        reported = Reported.of(self.model, variables)
        return self._by_horizon("share", responses.variance_shares(self._solved, reported, horizon), reported)

    def moments(
        self, *, hp: float | None = None, lags: int = 5, variables: Names | None = None
    ) -> xr.Dataset:
        """Population moments, after the Hodrick-Prescott filter with smoothing parameter ``hp`` if given.

        The result holds ``sd`` (variable), ``correlation`` (variable, other), ``autocorrelation`` (variable,
        lag) and ``share`` (variable, shock; percent of the variance). Without ``hp`` they are NaN for
        levels and for variables with a unit root. Measurement error is left out.
        """
        reported, shocks = Reported.of(self.model, variables), list(self.model._form.shocks)
        found = moments.moments(self._solved, reported, shocks, hp=hp, lags=lags, by_regime=False)
        return found.isel(draw=0, regime=0)

    def simulate(self, periods: int, *, seed: int = 0, variables: Names | None = None) -> pd.DataFrame:
        """A sample (period x variable), with the steady state, trends and measurement errors included."""
        reported, rng = (
            Reported.of(self.model, variables),
            np.random.default_rng(whole_number("seed", seed, 0)),
        )
        return pd.DataFrame(paths.simulate(self._solved, reported, periods, rng)[0], columns=reported.names)

    def _by_horizon(self, name: str, each: Iterator[Floats], reported: Reported) -> xr.DataArray:
        values = np.stack([period[0, 0] for period in each], axis=1)
        horizons = range(1, values.shape[1] + 1)
        labels = {"variable": reported.names, "horizon": horizons, "shock": list(self.model._form.shocks)}
        return xr.DataArray(values, labels, name=name)

    def _description(self) -> list[str]:
        roots = self.roots
        stable = roots.modulus[roots.stable]
        largest = f", the largest of modulus {stable.max():.6g}" if len(stable) else ""
        return [
            f"Variables: {len(self.steady_state)}. States: {len(self._solved.states)}. "
            f"Shocks: {len(self.model.shocks)}.",
            f"Stable roots: {len(stable)}{largest}. The stable solution is unique.",
        ]

    def __repr__(self) -> str:
        return "\n  ".join([f"Solution: {self.model.name}", *self._description()])

    def _repr_html_(self) -> str:
        table = Table("", "", self.steady_state.rename_axis("variable").to_frame("steady state"))
        return tables.notebook_html(f"Solution: {self.model.name}", [table], self._description())
