"""Comparing models out of sample, by the log density that each gave to the next observation.

Models are fitted to expanding samples, so that neither prior nor posterior sees what is scored. Between
fits, the draws are reweighted by the likelihood of the observations that have come in since:

    log p(y(t) | y(..t-1)) = log sum_b L_b(t) - log sum_b L_b(t - 1),

L_b(t) being draw b's likelihood of the observations after the fit's sample, up to t.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import special

from mscore._types import Floats
from mscore.data.calendars import locate
from mscore.errors import InputError
from mscore.options import whole_number
from mscore.results.studies import fit_all
from mscore.text import tables
from mscore.text.tables import Table
from msvar.analysis.draws import Draws
from msvar.api.selection import as_models, distinct_names, on_common_sample
from msvar.api.specification import MSVAR
from msvar.specification import gaps

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from mscore._types import Recessions
    from msvar.api.fit import MSVARFit


@dataclass(frozen=True, eq=False, repr=False)
class OutOfSample:
    """One-step log scores; higher is better.

    Attributes
    ----------
    scores : pandas.DataFrame
        The log score of each date (rows) under each model.
    table : pandas.DataFrame
        Each model's total ``log_score``; its ``gain`` over the first model, with a Newey-West ``std_error``
        for the luck of the sample; and whether all its fits ``converged``.
    """

    scores: pd.DataFrame
    table: pd.DataFrame

    def plot(self, ax: Axes | None = None, *, recessions: Recessions = "nber") -> Axes:
        """Draw each model's cumulative gain over the first."""
        from mscore.report import style, timeaxis

        owner: Any = ax
        if ax is None:
            owner, axes = style.panels(legend_rows=math.ceil(len(self.table) / 2), pyplot=True)
            ax = axes[0, 0]
        gains = self.scores.sub(self.scores.iloc[:, 0], axis=0).cumsum()
        with style.styled():
            entries = [
                (ax.plot(timeaxis.positions(gains.index), gains[name].to_numpy(), **style.line(i))[0], name)
                for i, name in enumerate(gains)
            ]
            style.title(ax, f"Cumulative log score, against {gains.columns[0]}")
            style.ylabel(ax, "log points")
            style.legend(owner, [*entries, *timeaxis.time_axis(ax, gains.index, recessions)])
            if not self.table["converged"].all():
                style.flag_unconverged(owner)
        return ax

    @property
    def _heading(self) -> str:
        return f"One-step log scores, {self.scores.index[0]} to {self.scores.index[-1]}"

    def __repr__(self) -> str:
        return f"{self._heading}\n{tables.to_text(Table('', '', self.table, digits=2))}"

    def _repr_html_(self) -> str:
        return tables.notebook_html(self._heading, [Table("", "", self.table, digits=2)], [])


def out_of_sample(
    models: MSVAR | Iterable[MSVAR], *, start: Any, refit_every: int = 8, **fit_options: Any
) -> OutOfSample:
    """Score each model's one-step forecasts, from fits that have seen only earlier data.

    Parameters
    ----------
    models : list of MSVAR
        Specifications of the same data. Exogenous regressors are taken as known.
    start : str or int
        The first date to score.
    refit_every : int, default 8
        The number of periods between fits. In between, the draws are reweighted.
    **fit_options
        Options of `mscore.fit_all`, such as ``quick``, ``seed`` and ``folder``.

    Returns
    -------
    OutOfSample
        Its ``scores`` are log predictive densities by date and model, and its ``table`` sums them.

    Examples
    --------
    >>> import msvar
    >>> models = [msvar.MSVAR("us_monetary", lags=lags, name=f"{lags} lags") for lags in (1, 4)]
    >>> msvar.out_of_sample(models, start="2015Q1", refit_every=10).scores.shape
    (20, 2)
    """
    models = on_common_sample(as_models(models))
    dates = models[0].observations.index
    first, step = locate(dates, start, "start"), whole_number("refit_every", refit_every)
    for model in models:
        if first < model.lags + 5:
            raise InputError(f"start={start} leaves too few observations to fit {model.name!r} before it.")
        if not all(law.possible[first:].all() for law in model.specification.laws):
            raise InputError(
                f"{model.name!r} has regimes known from {dates[first]} on, which no forecast can use."
            )
        if (model.specification.gaps[:, 0] >= first - 1).any():
            where = gaps.describe(model.observations.iloc[first - 1 :])
            raise InputError(f"out_of_sample needs every value from {dates[first - 1]} on, but {where}.")
    origins = range(first, len(dates), step)
    scores, converged = {}, []
    for name, model in zip(distinct_names(models), models, strict=True):
        windows = [model.replace(data=model.data.loc[: dates[origin - 1]]) for origin in origins]
        fits = fit_all(windows, **fit_options)
        scores[name] = np.concatenate([_log_scores(model, fit, step) for fit in fits])
        converged.append(all(fit.converged for fit in fits))

    frame = pd.DataFrame(scores, dates[first:]).rename_axis(columns="model")
    gains = frame.sub(frame.iloc[:, 0], axis=0)
    columns = {"log_score": frame.sum(), "gain": gains.sum(), "std_error": gains.apply(_error_of_sum)}
    return OutOfSample(frame, pd.DataFrame(columns).assign(converged=converged))


def _log_scores(model: MSVAR, fit: MSVARFit, count: int) -> Floats:
    """The log scores of up to ``count`` of the model's observations that follow the fit's."""
    seen = len(fit.observations)
    longer = model.replace(data=model.data.loc[: model.observations.index[: seen + count][-1]])
    draws = Draws.take(
        longer.specification, fit.posterior, fit.posterior.sizes["chain"] * fit.posterior.sizes["draw"]
    )
    each = np.vstack([part.log_scores[:, seen:] for part in draws.filter()])
    return np.diff(special.logsumexp(each.cumsum(axis=1), axis=0), prepend=math.log(len(draws)))


def _error_of_sum(series: pd.Series) -> float:
    """Newey and West's standard error, with their usual bandwidth."""
    centred, count = (series - series.mean()).to_numpy(), len(series)
    bandwidth = int(4 * (count / 100) ** (2 / 9)) + 1
    window_sums = np.convolve(centred, np.ones(bandwidth))
    return math.sqrt(window_sums @ window_sums / bandwidth) if count > 1 else math.nan
