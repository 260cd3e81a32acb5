"""A model's first-order solution at its current parameter values."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mscore._types import Floats
from mscore.options import whole_number
from mscore.text import tables
from mscore.text.tables import Table
from msdsge.analysis import moments, paths, responses
from msdsge.analysis.series import Names, Reported
from msdsge.solve.solver import Linearised, PlainSolver
from msdsge.statespace import StateSpace
from msdsge.unit_roots import STABLE_MODULUS


class Dynamics:
    """What a solution offers, with or without regimes. Any regime is a result's first dimension."""

    def __init__(
        self, model: Any, system: StateSpace, steady_state: pd.Series, regimes: list[Any] | None
    ) -> None:
        self.model, self._definition, self.steady_state = model, model.definition, steady_state
        self._system, self._regimes = system, regimes

    def irf(
        self, horizon: int = 40, *, regimes: str = "fixed", variables: Names | None = None
    ) -> xr.DataArray:
        """Responses to shocks of one standard deviation. Horizon 1 is impact.

        Correlated shocks are made orthogonal by a Cholesky factor, in the order of their declaration.

        Parameters
        ----------
        horizon : int, default 40
            The number of periods.
        regimes : {"fixed", "switching"}, default "fixed"
            Hold the regime at impact throughout, or average over the regimes to come.
        variables : str or list of str, optional
            Names of variables and of the sidecar's levels. By default all.

        Returns
        -------
        xarray.DataArray
            Over shock, variable and horizon, and first the regime at impact if there are any.

        Examples
        --------
        >>> import msdsge
        >>> solution = msdsge.load("nk", parameters="estimated").solve()
        >>> solution.irf(3).sel(shock="monetary", variable="inflation").values.round(3).tolist()
        [-0.59, -0.375, -0.238]
        """
        reported = Reported.of(self._definition, variables)
        each = responses.responses(self._system, reported, horizon, regimes)
        return self._by_horizon("response", each, reported).transpose(..., "shock", "variable", "horizon")

    def fevd(
        self,
        horizon: int = 40,
        *,
        regimes: str = "fixed",
        parts: str | None = None,
        variables: Names | None = None,
    ) -> xr.DataArray:
        """Each shock's share of the forecast error variance, in percent.

        Parameters
        ----------
        horizon : int, default 40
            The number of periods.
        regimes : {"fixed", "switching"}, default "fixed"
            Hold the regime at impact throughout, or average over the regimes to come.
        parts : {"shocks", "all"}, optional
            Share out the variance that the shocks cause, or all of it, which adds the labels "regime changes"
            and "measurement error". By default it is the shocks', with a notice if that leaves something out.
        variables : str or list of str, optional
            Names of variables and of the sidecar's levels. By default all.

        Returns
        -------
        xarray.DataArray
            Over variable, horizon and shock, and first the regime if there are any. NaN where the variance is
            zero.

        Examples
        --------
        >>> import msdsge
        >>> solution = msdsge.load("nk", parameters="estimated").solve()
        >>> solution.fevd(8).sel(variable="inflation", horizon=8).values.round(1).tolist()
        [0.0, 93.3, 6.7]
        """
        reported = Reported.of(self._definition, variables)
        each, others = responses.variance_shares(self._system, reported, horizon, regimes, parts)
        return self._by_horizon("share", each, reported, others)

    def moments(
        self, *, hp: float | None = None, lags: int = 5, variables: Names | None = None
    ) -> xr.Dataset:
        """Unconditional population moments, over all regimes and without measurement error.

        Parameters
        ----------
        hp : float, optional
            The smoothing parameter of a Hodrick-Prescott filter to apply first, such as 1600 for quarterly
            data.
        lags : int, default 5
            The number of autocorrelations.
        variables : str or list of str, optional
            Names of variables and of the sidecar's levels. By default all.

        Returns
        -------
        xarray.Dataset
            ``sd`` (variable), ``correlation`` (variable, other), ``autocorrelation`` (variable, lag) and
            ``share`` (variable, shock; percent of the variance). Without ``hp`` they are NaN for levels and
            for variables with a unit root.

        Examples
        --------
        >>> import msdsge
        >>> solution = msdsge.load("nk", parameters="estimated").solve()
        >>> round(float(solution.moments(hp=1600)["sd"].sel(variable="output")), 2)
        1.26
        """
        reported, shocks = Reported.of(self._definition, variables), self.model.shocks
        found = moments.moments(self._system, reported, shocks, hp=hp, lags=lags, by_regime=False)
        return found.isel(draw=0, regime=0)

    def simulate(self, periods: int, *, seed: int = 0, variables: Names | None = None) -> pd.DataFrame:
        """A sample, with the steady state, trends and measurement errors included.

        Parameters
        ----------
        periods : int
            The length of the sample.
        seed : int, default 0
            Fixes the random numbers.
        variables : str or list of str, optional
            Names of variables and of the sidecar's levels. By default all.

        Returns
        -------
        pandas.DataFrame
            A row for each period and a column for each variable. Any regimes are in a last column,
            ``regime``.

        Examples
        --------
        >>> import msdsge
        >>> solution = msdsge.load("nk", parameters="estimated").solve()
        >>> solution.simulate(200, variables=["inflation", "output"]).shape
        (200, 2)
        """
        reported = Reported.of(self._definition, variables)
        rng = np.random.default_rng(whole_number("seed", seed, 0))
        values, path = paths.simulate(self._system, reported, periods, rng)
        frame = pd.DataFrame(values, columns=reported.names)
        if self._regimes:
            frame.insert(len(frame.columns), "regime", np.array(self._regimes)[path], allow_duplicates=True)
        return frame

    def _by_horizon(
        self, name: str, each: Iterator[Floats], reported: Reported, others: Sequence[str] = ()
    ) -> xr.DataArray:
        values = np.stack([period[0] for period in each], axis=2)
        labels: dict[str, Any] = {"regime": self._regimes or [1], "variable": reported.names}
        labels |= {"horizon": range(1, values.shape[2] + 1), "shock": [*self.model.shocks, *others]}
        found = xr.DataArray(values, labels, name=name)
        return found if self._regimes else found.isel(regime=0, drop=True)

    def _description(self) -> list[str]:
        counts = len(self.steady_state), len(self._system.states), len(self.model.shocks)
        return ["Variables: {}. States: {}. Shocks: {}.".format(*counts)]

    def __repr__(self) -> str:
        return "\n  ".join([f"Solution: {self.model.name}", *self._description()])

    def _repr_html_(self) -> str:
        table = Table("", "", self.steady_state.rename_axis("variable").to_frame("steady state"))
        return tables.notebook_html(f"Solution: {self.model.name}", [table], self._description())


class Solution(Dynamics):
    """y(t) = transition y(t-1) + impact e(t), in deviations from the steady state.

    ``Model.solve()`` makes one. Results are in the model's own units. ``variables`` chooses among the
    declared variables and the levels that the model's sidecar defines; the default is all of them.

    Attributes
    ----------
    model : Model
        The model that was solved.
    steady_state : pandas.Series
        Over the declared variables.

    Examples
    --------
    >>> import msdsge
    >>> solution = msdsge.load("nk", parameters="estimated").solve()
    >>> solution.irf(12).dims
    ('shock', 'variable', 'horizon')
    """

    def __init__(self, model: Any) -> None:
        definition, steady_state = model.definition, model.steady_state()
        point, solver = definition.linearise(), PlainSolver(definition.form)
        self._rule = rule = solver.rule(point.jacobian[0])
        chain = np.ones((1, 1, 1)), np.ones((1, 1))
        draw = Linearised(point, point.shock_sd[:, None], *chain, definition.options.first_obs)
        rules = np.hstack([rule.transition[:, solver.states], rule.impact])[None, None]
        super().__init__(model, solver.assemble(draw, np.arange(1), rules), steady_state, None)

    @property
    def transition(self) -> pd.DataFrame:
        """Each variable's coefficients on last period's states. Longer lags appear as auxiliary variables.

        Examples
        --------
        >>> import msdsge
        >>> solution = msdsge.load("nk", parameters="estimated").solve()
        >>> solution.transition.columns.tolist()
        ['y', 'r', 'g', 'z']
        """
        names = pd.Index(self._definition.form.variables)
        lagged = names[self._system.states].rename("lagged")
        return pd.DataFrame(self._system.transition[0, 0], names.rename("variable"), lagged, copy=True)

    @property
    def impact(self) -> pd.DataFrame:
        """Each variable's coefficients on this period's shocks, per unit of the shock.

        Examples
        --------
        >>> import msdsge
        >>> solution = msdsge.load("nk", parameters="estimated").solve()
        >>> solution.impact.loc["inflation"].round(2).to_dict()
        {'demand': 0.0, 'technology': 16.47, 'monetary': -2.58}
        """
        form = self._definition.form
        index, columns = pd.Index(form.variables, name="variable"), pd.Index(form.shocks, name="shock")
        return pd.DataFrame(self._rule.impact, index, columns, copy=True)

    @property
    def roots(self) -> pd.DataFrame:
        """The generalised eigenvalues by rising modulus. Those below 1 + 1e-6 count as stable.

        Examples
        --------
        >>> import msdsge
        >>> solution = msdsge.load("nk", parameters="estimated").solve()
        >>> solution.roots.columns.tolist()
        ['real', 'imaginary', 'modulus', 'stable']
        """
        roots, modulus = self._rule.roots, np.abs(self._rule.roots)
        columns = {"real": roots.real, "imaginary": roots.imag, "modulus": modulus}
        return pd.DataFrame(columns).assign(stable=modulus < STABLE_MODULUS)

    def _description(self) -> list[str]:
        roots = self.roots
        stable = roots.modulus[roots.stable]
        largest = f", the largest of modulus {stable.max():.6g}" if len(stable) else ""
        return [
            *super()._description(),
            f"Stable roots: {len(stable)}{largest}. The stable solution is unique.",
        ]
