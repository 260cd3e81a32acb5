"""What a fitted model of either family offers."""

from __future__ import annotations

import os
from abc import ABC, abstractmethod
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from mscore._types import Floats
from mscore.bands import QUANTILES, Bands
from mscore.bayes.evidence import Evidence
from mscore.data.messages import notice
from mscore.errors import EstimationWarning, InputError
from mscore.report import Section, Table, tables, words

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from mscore.report.recessions import Recessions


class Fit(ABC):
    """Posterior draws of one specification, with its log marginal data density (MDD).

    Attributes
    ----------
    model : the specification that was fitted.
    posterior : Dataset of thinned draws, over ``chain`` and ``draw``.
    evidence : the log MDD, the other estimators and the convergence checks.
    settings : the options of the run, the seed among them.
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
        self._extras = extras

    @property
    def name(self) -> str:
        return str(self.model.name)

    @property
    def log_mdd(self) -> float:
        return self.evidence.log_mdd

    @property
    def std_error(self) -> float:
        """The Monte Carlo standard error of ``log_mdd``; zero for a closed form."""
        return self.evidence.std_error

    @property
    def converged(self) -> bool:
        """Whether every check passed. If not, ``evidence.problems`` says why."""
        return self.evidence.converged

    @property
    @abstractmethod
    def observations(self) -> pd.DataFrame:
        """The rows that the likelihood scores: the data less any lags or presample."""

    @property
    @abstractmethod
    def volatility_regimes(self) -> int:
        """The number of volatility regimes, over all chains together."""

    @property
    @abstractmethod
    def coefficient_regimes(self) -> int:
        """The number of coefficient regimes, over all chains together."""

    @abstractmethod
    def regime_probabilities(self, kind: str = "smoothed", chain: Any = None) -> pd.DataFrame:
        """Probabilities (date x regime) given all the data, or ``"filtered"``, given the data so far."""

    @abstractmethod
    def transition_matrix(self, chain: Any = None) -> pd.DataFrame:
        """The posterior mean probability of moving from the row's regime to the column's."""

    @abstractmethod
    def durations(self, chain: Any = None) -> pd.Series:
        """The expected number of periods that each regime lasts."""

    @abstractmethod
    def irf(self, horizon: int) -> Bands:
        """Responses to one-standard-deviation shocks, by regime. Horizon 1 is impact."""

    @abstractmethod
    def fevd(self, horizon: int) -> Bands:
        """Each shock's share of the forecast error variance, in percent, by regime."""

    @abstractmethod
    def forecast(self, horizon: int) -> Bands:
        """The predictive distribution, allowing for future changes of regime."""

    @abstractmethod
    def historical_decomposition(self) -> Bands:
        """Each shock's contribution to each variable at each date."""

    @abstractmethod
    def shocks(self) -> Bands:
        """The structural shocks at each date."""

    def summary(self) -> pd.DataFrame:
        """Each parameter's posterior mean, standard deviation, quantiles, R-hat and effective sample size.

        The last two describe the thinned draws in ``posterior``; ``evidence`` has those of the whole run.
        """
        from mscore.bayes import diagnostics  # scipy.stats is slow to import

        named = self._parameter_draws()
        draws = np.stack(list(named.values()), axis=-1).astype(float)
        pooled = draws.reshape(-1, len(named))
        low, median, high = np.quantile(pooled, QUANTILES[::2], axis=0)
        columns = {
            "mean": pooled.mean(axis=0),
            "sd": pooled.std(axis=0),
            "q05": low,
            "median": median,
            "q95": high,
            "rhat": diagnostics.rhat(draws),
            "ess": diagnostics.effective_size(draws),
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

        ``recessions`` is ``"nber"``, None, a file or (peak, trough) pairs.
        """
        from mscore.report.regimeplots import plot_probabilities

        if self.volatility_regimes * self.coefficient_regimes == 1:
            raise InputError(f"{self.name} has one regime, so there are no regime probabilities to plot.")
        probabilities = self.regime_probabilities(kind=kind, chain=chain)
        title = f"{self.name}: {kind} probabilities"
        return plot_probabilities(ax, probabilities, title, recessions=recessions, converged=self.converged)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the fit as one netCDF file, which ``mscore.load_fit``, xarray and ArviZ open."""
        from mscore.storage import save_fit

        save_fit(self, path)

    def report(
        self,
        folder: str | os.PathLike[str],
        *,
        horizon: int = 24,
        recessions: Recessions = "nber",
        command: str | None = None,
    ) -> Path:
        """Write ``report.html`` with all its tables and figures into ``folder``, and return the page's path.

        ``horizon`` is that of responses, variance shares and forecasts. ``command`` is shown as the way to
        reproduce the report.
        """
        from mscore.comparison import Comparison
        from mscore.report.contents import report_fit

        return report_fit(Comparison([self]), folder, horizon=horizon, recessions=recessions, command=command)

    def _aligned_with(self, other: Fit) -> Fit | None:
        """This model fitted again to the rows that ``other`` scores, if only lags set the two apart."""
        return None

    # What a family may add to the standard report.

    def _chain_titles(self) -> dict[str, Any]:
        """A title for each chain that has several regimes, and the ``chain=`` argument that selects it."""
        return {"Volatility": None} if self.volatility_regimes * self.coefficient_regimes > 1 else {}

    def _is_ordered(self, chain: Any) -> bool:
        """Whether a chain's regimes are numbered from calm to volatile, and not as the user gave them."""
        return True

    def _report_variables(self) -> list[str]:
        """The variables that figures show."""
        return list(self.observations.columns)

    def _specification(self) -> dict[str, str]:
        """The model's settings in words."""
        return {}

    def _findings(self) -> list[str]:
        """Further sentences for the top of the report."""
        return []

    def _report_sections(self, recessions: Recessions = "nber") -> list[Section]:
        """Further sections, which come before the diagnostics."""
        return []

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

    def _verdict(self) -> str:
        if self.converged:
            return "The estimate converged."
        return f"The estimate has NOT CONVERGED: {'; '.join(self.evidence.problems)}."

    def _warn(self, cautions: Sequence[str] = ()) -> None:
        """Warn the caller's own line if the estimate did not converge, and of each of ``cautions``."""
        if not self.converged:
            notice(f"{self.name} did not converge: {'; '.join(self.evidence.problems)}.", EstimationWarning)
        for caution in cautions:
            notice(f"{self.name}: {caution}.", EstimationWarning)

    def _description(self) -> list[str]:
        return [
            f"Sample: {words.sample(self.observations)}.",
            f"Log MDD: {words.log_mdd(self.log_mdd, self.std_error)}. {self._verdict()}",
            *map(words.sentence, self.evidence.notes),
        ]

    def __repr__(self) -> str:
        return "\n  ".join([f"{type(self).__name__}: {self.name}", *self._description()])

    def _repr_html_(self) -> str:
        summary = self.summary().drop(columns="converged")
        note = f"The first 40 of {len(summary):,} parameters; see summary()." if len(summary) > 40 else ""
        table = Table("", "", summary.head(40), note=note, digits={"rhat": 3, "ess": 0})
        return tables.notebook_html(self.name, [table], self._description())
