"""The analysis of a fitted VAR that depends on which shock is which."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from mscore import options
from mscore._types import Floats
from mscore.errors import EstimationWarning, InputError
from mscore.markov import chains
from mscore.messages import notice
from mscore.options import whole_number
from mscore.results.bands import Bands
from mscore.results.presentation import Presentation
from mscore.results.shares import wants_all
from mscore.text.words import REGIME_CHANGES
from msvar.analysis import heteroskedasticity, history, responses, rotations
from msvar.analysis.draws import Draws
from msvar.api.sampled import MAX_HORIZON, Sampled
from msvar.specification.signs import Sign

_FEW = 100  # effective draws


class Structural(Sampled):
    """Responses, variance shares and histories."""

    def irf(
        self,
        horizon: int = 24,
        *,
        regimes: str = "fixed",
        scale: Mapping[str, Any] | None = None,
        cumulate: str | Sequence[str] | None = None,
        difference: Sequence[int | str] | None = None,
        exogenous: bool = False,
        draws: int | None = None,
    ) -> Bands:
        """Responses to one-standard-deviation shocks, by the regime at impact, which is horizon 1.

        Parameters
        ----------
        horizon : int, default 24
            The number of periods.
        regimes : {"fixed", "switching"}, default "fixed"
            ``"fixed"`` holds that regime throughout; ``"switching"`` averages over those to come.
        scale : mapping, optional
            ``{shock: size}`` scales a shock, in every draw and regime, so that its own variable moves by
            ``size`` on impact; ``{shock: (variable, size)}``, so that another does.
        cumulate : str or list of str, optional
            The variables whose responses are summed over the horizons, or ``"all"``.
        difference : pair of regimes, optional
            Two regimes, such as ``(2, 1)``, for the first one's responses less the second's.
        exogenous : bool, default False
            Respond instead to a rise of one unit, or of ``scale``, in each exogenous regressor for one
            period. The regressors are then the labels of ``shock``.
        draws : int, optional
            The number of posterior draws to use.

        Returns
        -------
        Bands
            Over regime, shock, variable and horizon. A difference has one regime, such as ``"2 less 1"``.

        Examples
        --------
        >>> import msvar
        >>> fit = msvar.MSVAR("us_monetary", lags=2, volatility_regimes=2).fit(quick=True)
        >>> policy = fit.irf(12, scale={"interest_rate": 0.25}).sel(shock="interest_rate")
        >>> policy.median.sel(variable="interest_rate", horizon=1).values.round(2).ravel().tolist()
        [0.25, 0.25]
        """
        spec = self._spec
        compute = responses.fixed_responses if _is_fixed(regimes) else responses.switching_responses
        shocks = list(spec.exogenous.columns) if exogenous else spec.shocks
        if not shocks:
            raise InputError(f"{self.name} has no exogenous regressors to respond to.")
        asked = {"scale": scale, "cumulate": cumulate, "difference": difference}
        shown = Presentation.of(shocks, spec.variables, self._regimes.tolist(), **asked, own_units=exogenous)
        labels = self._by_horizon(horizon, shocks)
        sample = self._draws(draws) if exogenous else self._identified(draws)
        impact = sample.exogenous_impact if exogenous else sample.impact[..., : len(shocks)]

        def of(position: int) -> Floats:
            each = compute(sample, spec.lasting[position], horizon, impact).swapaxes(0, 1)
            return np.stack(list(shown.adjusted(each)), axis=1)

        values = [of(shown.pair[0]) - of(shown.pair[1])] if shown.pair else map(of, range(len(spec.lasting)))
        pieces = [self._bands(each, labels, "irf", ("shock", "variable", "horizon")) for each in values]
        return Bands.concat(pieces, pd.Index(shown.regimes, name="regime"))

    def fevd(
        self, horizon: int = 24, *, regimes: str = "fixed", parts: str | None = None, draws: int | None = None
    ) -> Bands:
        """Each shock's share of the forecast error variance, in percent.

        Parameters
        ----------
        horizon : int, default 24
            The number of periods.
        regimes : {"fixed", "switching"}, default "fixed"
            Hold the regime at impact throughout, or average over the regimes to come.
        parts : {"shocks", "all"}, optional
            Share out the variance that the shocks cause, or all of it, which adds the label "regime changes"
            for a forecast from the sample's end. By default it is the shocks', with a notice if that leaves
            something out.
        draws : int, optional
            How many posterior draws to use. More give smoother bands, and take longer.

        Returns
        -------
        Bands
            Over regime, variable, horizon and shock. The means sum to 100 over shocks.

        Examples
        --------
        >>> import msvar
        >>> fit = msvar.MSVAR("us_monetary", lags=2, volatility_regimes=2).fit(quick=True)
        >>> shares = fit.fevd(8).mean.sel(regime=2, variable="inflation", horizon=8)
        >>> round(float(shares.sum()))
        100
        """
        fixed, whole = _is_fixed(regimes), wants_all(parts, self._other_parts)
        compute = responses.fixed_variances if fixed else responses.switching_variances
        others = [_unlike(REGIME_CHANGES, self._sources)] if whole else []
        labels, sample, pieces = (
            self._by_horizon(horizon, self._sources + others),
            self._identified(draws),
            [],
        )
        for k in self._spec.lasting:
            variances = self._lumped(compute(sample, k, horizon))
            if whole:
                variances = np.pad(variances, [(0, 0)] * 3 + [(0, 1)])
            if whole and not fixed and self._other_parts:
                variances[..., -1] = responses.regime_variances(sample, k, horizon)
            shares = 100 * variances / variances.sum(axis=-1, keepdims=True)
            pieces.append(self._bands(shares, labels, "fevd", ("variable", "horizon", "shock"), "percent"))
        return Bands.concat(pieces, self._regimes)

    def shocks(self, *, standardised: bool = False, draws: int | None = None) -> Bands:
        """The structural shocks at each date.

        Parameters
        ----------
        standardised : bool, default False
            Measure them in standard deviations of each date's regime, and not of regime 1. Shocks that signs
            identify always are, since each regime has its own.
        draws : int, optional
            How many posterior draws to use. More give smoother bands, and take longer.

        Returns
        -------
        Bands
            Over date and shock.

        Examples
        --------
        >>> import msvar
        >>> fit = msvar.MSVAR("us_monetary", lags=2, volatility_regimes=2).fit(quick=True)
        >>> fit.shocks(standardised=True).mean.shape
        (241, 3)
        """
        names, standardised = self._spec.shocks, standardised or bool(self._spec.signs)
        blocks = history.shocks(*self._with_paths(self._identified(draws)), standardised)
        units = "standard deviations" + " of regime 1" * (self.volatility_regimes > 1 and not standardised)
        named = ((rows, values[..., : len(names)]) for rows, values in blocks)
        return self._by_date(named, {"shock": names}, "path", units=units)

    def historical_decomposition(self, *, draws: int | None = None) -> Bands:
        """Each shock's contribution to each variable. With the ``baseline``, the means add up to the data.

        Parameters
        ----------
        draws : int, optional
            How many posterior draws to use. More give smoother bands, and take longer.

        Returns
        -------
        Bands
            Over date, variable and shock. ``baseline`` is the part of the initial lags, the constant and any
            exogenous regressors.

        Examples
        --------
        >>> import msvar
        >>> fit = msvar.MSVAR("us_monetary", lags=2, volatility_regimes=2).fit(quick=True)
        >>> fit.historical_decomposition().mean["shock"].values.tolist()
        ['output_growth', 'inflation', 'interest_rate', 'baseline']
        """
        sources = self._sources
        labels = {"variable": self._spec.variables, "shock": [*sources, _unlike("baseline", sources)]}
        blocks = history.decomposition(*self._with_paths(self._identified(draws)))
        lumped = ((rows, self._lumped(values)) for rows, values in blocks)
        return self._by_date(lumped, labels, "history", history=self.observations)

    def counterfactual(
        self, regime: int, *, chain: str | int | None = None, draws: int | None = None
    ) -> Bands:
        """The sample under the same standardised shocks, had a chain stayed in ``regime`` throughout.

        Parameters
        ----------
        regime : int
            The regime to hold, from 1.
        chain : str or int, optional
            The regime chain, by its name or its position from 0. By default the first.
        draws : int, optional
            How many posterior draws to use. More give smoother bands, and take longer.

        Returns
        -------
        Bands
            Over date and variable. Other chains keep their history.

        Examples
        --------
        >>> import msvar
        >>> fit = msvar.MSVAR("us_monetary", lags=2, volatility_regimes=2).fit(quick=True)
        >>> calm = fit.counterfactual(1).mean.to_pandas()
        >>> bool(calm["interest_rate"].diff().std() < fit.observations["interest_rate"].diff().std())
        True
        """
        c = self._chain(chain)
        instead = chains.holding(
            self._spec.joint_sizes,
            self._spec.rows_of(c),
            whole_number("regime", regime, 1, self._sizes[c]) - 1,
        )
        blocks = history.counterfactual(*self._with_paths(self._identified(draws)), instead)
        return self._by_date(blocks, {"variable": self._spec.variables}, "path", history=self.observations)

    def with_signs(self, signs: Sign | Sequence[Sign] | None) -> Self:
        """The same fit with other sign restrictions, which takes no new estimation.

        Parameters
        ----------
        signs : Sign, list of Sign or None
            As in `MSVAR`. None gives the model's own shocks.

        Returns
        -------
        MSVARFit
            It equals the fit of ``model.replace(signs=signs)``.

        Examples
        --------
        >>> import msvar
        >>> fit = msvar.MSVAR("us_monetary", lags=2, volatility_regimes=2).fit(quick=True)
        >>> signed = fit.with_signs(msvar.Sign("monetary", {"interest_rate": "+", "inflation": "-"}))
        >>> signed.irf(4).mean["shock"].values.tolist()
        ['monetary']
        """
        model = self.model.replace(signs=signs)
        return type(self)(model, self.posterior, self.evidence, self.settings, self.extras)

    def sign_acceptance(self) -> pd.DataFrame:
        """How often a random rotation of the shocks met the sign restrictions.

        Returns
        -------
        DataFrame
            For each regime, the ``rotations`` tried and their ``acceptance`` rate, a shock counting if it or
            its negative has the signs; and the ``effective_draws`` that meet those of all regimes at once.

        Examples
        --------
        >>> import msvar
        >>> fit = msvar.MSVAR("us_monetary", lags=2, volatility_regimes=2).fit(quick=True)
        >>> signed = fit.with_signs(msvar.Sign("monetary", {"interest_rate": "+", "inflation": "-"}))
        >>> signed.sign_acceptance().columns.tolist()
        ['rotations', 'acceptance', 'effective_draws', 'converged']
        """
        found, which = self._rotated, self._spec.structure[self._spec.lasting]
        table = pd.DataFrame({"rotations": found.tried[which], "acceptance": found.acceptance[which]})
        return table.set_axis(self._regimes).assign(
            effective_draws=round(found.effective_draws), converged=self.converged
        )

    def identification_checks(self, *, draws: int | None = None) -> pd.DataFrame:
        """The evidence that each shock is identified, under ``identification="volatility"``.

        A shock is identified unless another's variance moves in proportion to its own.

        Parameters
        ----------
        draws : int, optional
            The number of posterior draws to use (default 250).

        Returns
        -------
        DataFrame
            For each shock: the ``nearest`` other, the likelihood ratio ``statistic`` against their being in
            proportion, its posterior predictive ``p_value``, and ``identified`` if that is below 0.05.

        Examples
        --------
        >>> import msvar
        >>> model = msvar.MSVAR("us_monetary", lags=2, volatility_regimes=2)
        >>> fit = model.replace(identification="volatility", prior="adaptive").fit(quick=True)
        >>> fit.identification_checks().columns.tolist()
        ['nearest', 'statistic', 'p_value', 'identified', 'converged']
        """
        if not self._spec.by_volatility:
            raise InputError(f'{self.name} was not fitted with identification="volatility".')
        sample = self._draws(heteroskedasticity.DRAWS if draws is None else draws)
        return heteroskedasticity.check(*self._with_paths(sample)).assign(converged=self.converged)

    @cached_property
    def _rotated(self) -> rotations.Rotated:
        if not self._spec.signs:
            raise InputError(f"{self.name} has no sign restrictions. Give some to with_signs().")
        every = self._draws(self.posterior.sizes["chain"] * self.posterior.sizes["draw"])
        found = rotations.rotate(every, self._spec.signs, np.random.default_rng([self.settings["seed"], 1]))
        if found.effective_draws < min(_FEW, len(every) / 4):
            notice(
                f"{self.name}: the draws that meet the sign restrictions are worth only "
                f"{found.effective_draws:.0f}, so the bands are rough. Drop a restriction.",
                EstimationWarning,
            )
        return found

    def _identified(self, count: int | None) -> Draws:
        """Draws whose first shocks are those of `Specification.shocks`."""
        return self._rotated.take(self._count(count)) if self._spec.signs else self._draws(count)

    @property
    def _sources(self) -> list[str]:
        """The shocks that have names, and one label for all the rest."""
        names = self._spec.shocks
        return names + [_unlike("other", names)] * (len(names) < len(self._spec.variables))

    @property
    def _other_parts(self) -> list[str]:
        """What else than the shocks makes forecasts err."""
        return [REGIME_CHANGES] if any(law.coefficients or law.shifted for law in self._spec.laws) else []

    def _lumped(self, parts: Floats) -> Floats:
        """Add up those of the first n entries of the last axis that belong to shocks without a name."""
        starts = np.r_[: len(self._sources), len(self._spec.variables) : parts.shape[-1]]
        return np.add.reduceat(parts, starts, axis=-1) if len(starts) < parts.shape[-1] else parts

    def _by_horizon(self, horizon: int, shocks: Sequence[str]) -> dict[str, Any]:
        steps = np.arange(1, whole_number("horizon", horizon, 1, MAX_HORIZON) + 1)
        return {"horizon": steps, "variable": self._spec.variables, "shock": shocks}


def _unlike(name: str, taken: Sequence[str]) -> str:
    return name + "_" * (name in taken)


def _is_fixed(regimes: str) -> bool:
    return options.one_of(regimes, "regimes", ("fixed", "switching")) == "fixed"
