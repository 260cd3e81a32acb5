"""What a fitted model of either family offers."""

from __future__ import annotations

import os
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from mscore._types import Floats, Recessions
from mscore.bayes.evidence import Evidence
from mscore.errors import EstimationWarning, InputError
from mscore.messages import notice
from mscore.results.bands import QUANTILES, Bands
from mscore.results.outline import Outline
from mscore.results.storage import save_fit
from mscore.text import tables, words
from mscore.text.tables import Table

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Fit(ABC):
    """Posterior draws of one specification, with its log marginal data density (MDD).

    The ``fit`` method of a specification makes one, and so does `load_fit`.

    Attributes
    ----------
    model : MSVAR or MSDSGE
        The specification that was fitted.
    posterior : xarray.Dataset
        Thinned draws, over ``chain`` (of the sampler) and ``draw``.
    evidence : Evidence
        The log MDD, the other estimators and the convergence checks.
    settings : dict
        The options of the run, the seed among them.
    extras : xarray.Dataset
        Whatever else the family saves, such as the mode.

    Examples
    --------
    >>> import msvar
    >>> fit = msvar.MSVAR("us_monetary", lags=2, volatility_regimes=2).fit(quick=True)
    >>> fit.posterior["transition"].dims[:2]
    ('chain', 'draw')
    """

    def __init__(
        self,
        spec: Any,
        posterior: xr.Dataset,
        evidence: Evidence,
        settings: dict[str, Any],
        extras: xr.Dataset,
    ) -> None:
        self.model = spec
        self.posterior = posterior
        self.evidence = evidence
        self.settings = settings
        self.extras = extras
        self._counts: dict[Any, Floats] = {}

    @property
    def name(self) -> str:
        """What tables call this fit: its specification's name.

        Examples
        --------
        >>> import msvar
        >>> fit = msvar.MSVAR("us_monetary", lags=2, volatility_regimes=2).fit(quick=True)
        >>> fit.name
        'BVAR, 2 volatility regimes'
        """
        return str(self.model.name)

    @property
    def log_mdd(self) -> float:
        """The log marginal data density: the likelihood integrated over the prior. Higher is better.

        Examples
        --------
        >>> import msvar
        >>> round(msvar.MSVAR("us_monetary").fit().log_mdd, 1)
        -1341.2
        """
        return self.evidence.log_mdd

    @property
    def std_error(self) -> float:
        """The Monte Carlo standard error of ``log_mdd``; zero for a closed form.

        Examples
        --------
        >>> import msvar
        >>> fit = msvar.MSVAR("us_monetary", lags=2, volatility_regimes=2).fit(quick=True)
        >>> 0 < fit.std_error < 0.5
        True
        """
        return self.evidence.std_error

    @property
    def converged(self) -> bool:
        """Whether every check passed. If not, ``evidence.problems`` says why.

        Examples
        --------
        >>> import msvar
        >>> msvar.MSVAR("us_monetary").fit().converged
        True
        """
        return self.evidence.converged

    @property
    @abstractmethod
    def observations(self) -> pd.DataFrame:
        """The rows that the likelihood scores: the data less any lags or presample.

        Examples
        --------
        >>> import msvar
        >>> fit = msvar.MSVAR("us_monetary", lags=2, volatility_regimes=2).fit(quick=True)
        >>> fit.observations.shape
        (241, 3)
        """

    @property
    @abstractmethod
    def volatility_regimes(self) -> int:
        """The number of volatility regimes, over all chains together.

        Examples
        --------
        >>> import msvar
        >>> fit = msvar.MSVAR("us_monetary", lags=2, volatility_regimes=2).fit(quick=True)
        >>> fit.volatility_regimes
        2
        """

    @property
    @abstractmethod
    def coefficient_regimes(self) -> int:
        """The number of coefficient regimes, over all chains together.

        Examples
        --------
        >>> import msvar
        >>> fit = msvar.MSVAR("us_monetary", lags=2, volatility_regimes=2).fit(quick=True)
        >>> fit.coefficient_regimes
        1
        """

    @abstractmethod
    def regime_probabilities(self, kind: str = "smoothed", chain: Any = None) -> pd.DataFrame:
        """The probability of each regime at each date.

        Parameters
        ----------
        kind : {"smoothed", "filtered"}, default "smoothed"
            Condition on all the data, or on the data up to each date.
        chain : str or int, optional
            The regime chain, by its name or its position from 0. By default the first.

        Returns
        -------
        pandas.DataFrame
            A row for each date and a column for each regime, from 1. Rows sum to one.

        Examples
        --------
        >>> import msvar
        >>> fit = msvar.MSVAR("us_monetary", lags=2, volatility_regimes=2).fit(quick=True)
        >>> bool(fit.regime_probabilities().loc["1981Q1", 2] > 0.9)
        True
        """

    @abstractmethod
    def transition_matrix(self, chain: Any = None) -> pd.DataFrame:
        """The posterior mean probability of moving from the row's regime to the column's.

        Parameters
        ----------
        chain : str or int, optional
            The regime chain, by its name or its position from 0. By default the first.

        Returns
        -------
        pandas.DataFrame
            Regimes by next regimes, from 1. Rows sum to one.

        Examples
        --------
        >>> import msvar
        >>> fit = msvar.MSVAR("us_monetary", lags=2, volatility_regimes=2).fit(quick=True)
        >>> fit.transition_matrix().sum(axis=1).round(6).tolist()
        [1.0, 1.0]
        """

    @abstractmethod
    def durations(self, chain: Any = None) -> pd.Series:
        """The expected number of periods that each regime lasts.

        Parameters
        ----------
        chain : str or int, optional
            The regime chain, by its name or its position from 0. By default the first.

        Returns
        -------
        pandas.Series
            The posterior median, by regime.

        Examples
        --------
        >>> import msvar
        >>> fit = msvar.MSVAR("us_monetary", lags=2, volatility_regimes=2).fit(quick=True)
        >>> fit.durations().index.tolist()
        [1, 2]
        """

    @abstractmethod
    def irf(self, horizon: int) -> Bands:
        """Responses to one-standard-deviation shocks, by regime. Horizon 1 is impact.

        Parameters
        ----------
        horizon : int
            The number of periods.

        Returns
        -------
        Bands
            Over regime, shock, variable and horizon.

        Examples
        --------
        >>> import msvar
        >>> fit = msvar.MSVAR("us_monetary", lags=2, volatility_regimes=2).fit(quick=True)
        >>> fit.irf(12).mean.shape
        (2, 3, 3, 12)
        """

    @abstractmethod
    def fevd(self, horizon: int) -> Bands:
        """Each shock's share of the forecast error variance, in percent, by regime.

        Parameters
        ----------
        horizon : int
            The number of periods.

        Returns
        -------
        Bands
            Over regime, variable, horizon and shock.

        Examples
        --------
        >>> import msvar
        >>> fit = msvar.MSVAR("us_monetary", lags=2, volatility_regimes=2).fit(quick=True)
        >>> fit.fevd(8).mean.dims
        ('regime', 'variable', 'horizon', 'shock')
        """

    @abstractmethod
    def forecast(self, horizon: int) -> Bands:
        """The predictive distribution, allowing for future changes of regime.

        Parameters
        ----------
        horizon : int
            The number of periods.

        Returns
        -------
        Bands
            Over date and variable.

        Examples
        --------
        >>> import msvar
        >>> fit = msvar.MSVAR("us_monetary", lags=2, volatility_regimes=2).fit(quick=True)
        >>> fit.forecast(4).mean.shape
        (4, 3)
        """

    @abstractmethod
    def historical_decomposition(self) -> Bands:
        """Each shock's contribution to each variable at each date.

        Returns
        -------
        Bands
            Over date, variable and shock. The last labels of ``shock`` hold what no shock explains.

        Examples
        --------
        >>> import msvar
        >>> fit = msvar.MSVAR("us_monetary", lags=2, volatility_regimes=2).fit(quick=True)
        >>> fit.historical_decomposition().mean.dims
        ('date', 'variable', 'shock')
        """

    def fitted(self) -> Bands:
        """Each observation's expected value given those before it.

        Returns
        -------
        Bands
            Over date and variable.

        Examples
        --------
        >>> import msvar
        >>> fit = msvar.MSVAR("us_monetary", lags=2, volatility_regimes=2).fit(quick=True)
        >>> fit.fitted().mean.dims
        ('date', 'variable')
        """
        raise InputError(f"{self.name} gives no fitted values.")

    @abstractmethod
    def shocks(self) -> Bands:
        """The structural shocks at each date.

        Returns
        -------
        Bands
            Over date and shock.

        Examples
        --------
        >>> import msvar
        >>> fit = msvar.MSVAR("us_monetary", lags=2, volatility_regimes=2).fit(quick=True)
        >>> fit.shocks().mean.dims
        ('date', 'shock')
        """

    def regime_count(self, chain: Any = None) -> pd.Series:
        """The posterior of the number of a chain's regimes that are visited and distinct.

        A regime counts, in a posterior draw, if merging it with any other would cost that draw at least 3
        points of log likelihood. An empty regime or a copy of another does not.

        Parameters
        ----------
        chain : str or int, optional
            The chain's name or position from 0; by default the first.

        Returns
        -------
        Series
            The probability of 1, 2, ... regimes, from 200 draws.

        Examples
        --------
        >>> import msvar
        >>> fit = msvar.MSVAR("us_monetary", lags=2, volatility_regimes=2).fit(quick=True)
        >>> int(fit.regime_count().idxmax())
        2
        """
        if chain not in self._counts:
            self._counts[chain] = self._count_probabilities(chain) if self.outline.chains else np.ones(1)
        counts = pd.RangeIndex(1, len(self._counts[chain]) + 1, name="regimes")
        return pd.Series(self._counts[chain], counts, name="probability", copy=True)

    def summary(self) -> pd.DataFrame:
        """Each parameter's posterior mean, standard deviation, quantiles, R-hat and effective sample size.

        The last two are the statistics that the verdict uses, on the chains as they were run.

        Returns
        -------
        pandas.DataFrame
            A row for each parameter.

        Examples
        --------
        >>> import msvar
        >>> fit = msvar.MSVAR("us_monetary", lags=2, volatility_regimes=2).fit(quick=True)
        >>> fit.summary().columns.tolist()
        ['mean', 'sd', 'q05', 'median', 'q95', 'rhat', 'ess', 'converged']
        """
        named = self._parameter_draws()
        draws = np.stack(list(named.values()), axis=-1).astype(float)
        pooled = draws.reshape(-1, len(named))
        low, median, high = np.quantile(pooled, QUANTILES[::2], axis=0)
        rhat, sizes = self._mixing(draws)
        columns = {
            "mean": pooled.mean(axis=0),
            "sd": pooled.std(axis=0),
            "q05": low,
            "median": median,
            "q95": high,
            "rhat": rhat,
            "ess": sizes,
            "converged": self.converged,
        }
        return pd.DataFrame(columns, index=pd.Index(list(named), name="parameter"))

    def plot_regimes(
        self,
        ax: Axes | None = None,
        *,
        kind: str = "smoothed",
        chain: Any = None,
        recessions: Recessions = "nber",
    ) -> Axes:
        """Draw the regime probabilities over shaded recessions. Of two regimes, only the second is drawn.

        Parameters
        ----------
        ax : Axes, optional
            By default that of a new figure.
        kind : {"smoothed", "filtered"}, default "smoothed"
            Condition on all the data, or on the data up to each date.
        chain : str or int, optional
            The regime chain, by its name or its position from 0. By default the first.
        recessions : "nber", path, sequence of pairs or None, default "nber"
            What to shade: US recessions, those in a file with the columns ``peak`` and ``trough``, or (peak,
            trough) dates.

        Returns
        -------
        Axes
            With the dates along the bottom.

        Examples
        --------
        >>> import msvar
        >>> fit = msvar.MSVAR("us_monetary", lags=2, volatility_regimes=2).fit(quick=True)
        >>> ax = fit.plot_regimes(recessions=[("1981-07", "1982-11"), ("2007-12", "2009-06")])
        """
        from mscore.report.regimeplots import plot_probabilities

        if self.volatility_regimes * self.coefficient_regimes == 1:
            raise InputError(f"{self.name} has one regime, so there are no regime probabilities to plot.")
        probabilities = self.regime_probabilities(kind=kind, chain=chain)
        title = f"{self.name}: {kind} probabilities"
        return plot_probabilities(ax, probabilities, title, recessions=recessions, converged=self.converged)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the fit as one netCDF file, which ``mscore.load_fit``, xarray and ArviZ open.

        Parameters
        ----------
        path : str or path
            The file, usually ending in ``.nc``. Only a saved fit is ever replaced.

        Examples
        --------
        >>> import mscore
        >>> import msvar
        >>> fit = msvar.MSVAR("us_monetary", lags=2, volatility_regimes=2).fit(quick=True)
        >>> _ = fit.save("monetary.nc")
        >>> mscore.load_fit("monetary.nc").log_mdd == fit.log_mdd
        True
        """
        save_fit(self, path)

    def report(
        self,
        folder: str | os.PathLike[str],
        *,
        horizon: int = 24,
        recessions: Recessions = "nber",
        command: str | None = None,
        responses: Mapping[str, Any] | None = None,
    ) -> Path:
        """Write a page with the findings in words, and every standard table and figure.

        Parameters
        ----------
        folder : str or path
            Where to write. It is made if need be, and files that msmacro did not write are left alone.
        horizon : int, default 24
            The number of periods of responses, variance shares and forecasts.
        recessions : "nber", path, sequence of pairs or None, default "nber"
            What to shade: US recessions, those in a file with the columns ``peak`` and ``trough``, or (peak,
            trough) dates.
        command : str, optional
            Shown on the page as the way to reproduce it.
        responses : mapping, optional
            The ``scale``, ``cumulate`` or ``difference`` of ``irf``, for a further section.

        Returns
        -------
        pathlib.Path
            That of ``report.html``. Its tables and figures lie beside it, as files.

        Examples
        --------
        >>> import msvar
        >>> fit = msvar.MSVAR("us_monetary", lags=2, volatility_regimes=2).fit(quick=True)
        >>> fit.report("monetary", horizon=8).name
        'report.html'
        """
        from mscore.report.contents import report_fit

        given: dict[str, Any] = {
            "horizon": horizon,
            "recessions": recessions,
            "command": command,
            "responses": responses,
        }
        return report_fit({self.name: self}, folder, **given)

    def on_sample_of(self, other: Fit) -> Fit | None:
        """This model fitted again to the rows that ``other`` scores, if only lags set the two apart.

        Parameters
        ----------
        other : Fit
            A fit of the same data with more lags.

        Returns
        -------
        Fit or None
            None if this family cannot move its first scored row.

        Examples
        --------
        >>> import msvar
        >>> short, long = (msvar.MSVAR("us_monetary", lags=lags).fit() for lags in (1, 4))
        >>> len(short.observations), len(short.on_sample_of(long).observations)
        (242, 239)
        """
        return None

    @property
    def outline(self) -> Outline:
        """What the report needs to know of the model.

        Examples
        --------
        >>> import msvar
        >>> fit = msvar.MSVAR("us_monetary", lags=2, volatility_regimes=2).fit(quick=True)
        >>> fit.outline.variables
        ['output_growth', 'inflation', 'interest_rate']
        """
        switching = self.volatility_regimes * self.coefficient_regimes > 1
        return Outline({"Volatility": None} if switching else {}, list(self.observations.columns))

    def _count_probabilities(self, chain: Any) -> Floats:
        """Of 1, 2, ... regimes being visited and distinct. A family that cannot tell counts them all."""
        return np.eye(len(self.transition_matrix(chain)))[-1]

    def _parameter_draws(self) -> dict[str, Floats]:
        """The (chain, draw) array behind each row of ``summary``."""
        named = {}
        for name, array in self.posterior.data_vars.items():
            array = array.transpose("chain", "draw", ...)
            indexes, values = [array.get_index(dim) for dim in array.dims[2:]], array.to_numpy()
            for place in np.ndindex(array.shape[2:]):
                labels = ",".join(str(index[at]) for index, at in zip(indexes, place, strict=True))
                named[f"{name}[{labels}]" if place else str(name)] = values[:, :, *place]
        return named

    def _mixing(self, draws: Floats) -> tuple[Floats, Floats]:
        """The R-hat and effective sample size of ``draws`` (chain, draw, the rows of ``summary``)."""
        from mscore.bayes import diagnostics  # scipy.stats is slow to import

        return diagnostics.rhat(draws), diagnostics.effective_size(draws)

    def _description(self) -> list[str]:
        verdict = words.verdict(self.evidence.problems)
        return [
            f"Sample: {words.sample(self.observations)}.",
            f"Log MDD: {words.log_mdd(self.log_mdd, self.std_error)}. {verdict}",
            *map(words.sentence, self.evidence.notes),
        ]

    def __repr__(self) -> str:
        return "\n  ".join([f"{type(self).__name__}: {self.name}", *self._description()])

    def _repr_html_(self) -> str:
        summary = self.summary().drop(columns="converged")
        note = f"The first 40 of {len(summary):,} parameters; see summary()." if len(summary) > 40 else ""
        table = Table("", "", summary.head(40), note=note, digits={"rhat": 3, "ess": 0})
        return tables.notebook_html(self.name, [table], self._description())


def warn(fit: Fit, cautions: Sequence[str] = ()) -> None:
    """Warn the caller if the estimate did not converge, and of each of ``cautions``."""
    if not fit.converged:
        notice(f"{fit.name} did not converge: {'; '.join(fit.evidence.problems)}.", EstimationWarning)
    for caution in cautions:
        notice(f"{fit.name}: {caution}.", EstimationWarning)
