"""Rank fits of the same observations by their marginal data density (MDD)."""

from __future__ import annotations

import os
import textwrap
from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from mscore._types import Recessions
from mscore.errors import InputError
from mscore.messages import notice
from mscore.results import ranking
from mscore.results.fit import Fit
from mscore.results.studies import FailedFit
from mscore.text import latex, tables, words

Fits = Iterable[Fit | FailedFit] | Mapping[str, Fit | FailedFit]


def compare(fits: Fits) -> Comparison:
    """Rank fits of the same observations by their marginal data density (MDD).

    With equal prior odds, a model's posterior probability is its share of the sum of the MDDs. VARs of the
    same data that differ in their lags score different rows, so those with fewer lags are fitted again to the
    common sample, with a notice. Beside fits of levels, a ``loglinear`` fit's log MDD gains the Jacobian of
    the log. If the models' priors take different things from the scored sample, the findings say so.

    Parameters
    ----------
    fits : iterable or mapping of Fit
        The fits, as a list or by name. Failures that `fit_all` has kept are named, and not ranked.

    Returns
    -------
    Comparison
        Printing it gives the table, and the findings in words.

    Examples
    --------
    >>> import mscore, msvar
    >>> models = [msvar.MSVAR("us_monetary", lags=2, volatility_regimes=k) for k in (1, 2)]
    >>> comparison = mscore.compare(model.fit(quick=True) for model in models)
    >>> comparison.table["probability"].round(3).tolist()
    [0.0, 1.0]
    """
    return Comparison(fits)


class Comparison:
    """Log MDDs, their standard errors and posterior model probabilities.

    Parameters
    ----------
    fits : iterable or mapping of Fit
        As in `compare`, which makes one.

    Attributes
    ----------
    fits : dict
        The fits by name, in the order given. A repeated name gets a number.
    failures : dict
        Why each of the other models could not be fitted, by name.

    Examples
    --------
    >>> import mscore, msvar
    >>> models = [msvar.MSVAR("us_monetary", lags=2, volatility_regimes=k) for k in (1, 2)]
    >>> comparison = mscore.compare(model.fit(quick=True) for model in models)
    >>> list(comparison.fits)
    ['BVAR, constant', 'BVAR, 2 volatility regimes']
    """

    def __init__(self, fits: Fits) -> None:
        named = _by_name(fits)
        self.failures = {name: fit.cause for name, fit in named.items() if isinstance(fit, FailedFit)}
        if len(self.failures) == len(named):
            raise InputError(next(iter(self.failures.values())))
        self.fits = _aligned({name: fit for name, fit in named.items() if isinstance(fit, Fit)})
        (first_name, first), *others = self.fits.items()
        for name, fit in others:
            if difference := _difference(first.observations, fit.observations):
                raise InputError(
                    f"'{first_name}' and '{name}' do not score the same observations, so their MDDs "
                    f"cannot be compared: {difference}"
                )
            starts = first.outline.improper(), fit.outline.improper()
            if starts[0] != starts[1]:
                raise InputError(
                    f"The MDDs of '{first_name}' and '{name}' cannot be compared: a diffuse start adds an "
                    "arbitrary constant, which cancels only between fits of one model under that start. "
                    f"Fit both with presample={max(x.periods for x in starts if x)} to leave it out."
                )

    @property
    def table(self) -> pd.DataFrame:
        """A row for each fit. A fit whose log MDD is not finite has no probability.

        If a DSGE model's parameters switch, the probabilities follow the column ``renormalised``: the log MDD
        less the log of ``determinate_mass``, the prior's mass where the model has one stable solution. If
        only some fits score the data's logs, ``log_mdd`` includes the column ``jacobian``.

        Examples
        --------
        >>> import mscore, msvar
        >>> models = [msvar.MSVAR("us_monetary", lags=2, volatility_regimes=k) for k in (1, 2)]
        >>> comparison = mscore.compare(model.fit(quick=True) for model in models)
        >>> comparison.table.columns[3:].tolist()
        ['log_mdd', 'std_error', 'probability', 'converged']
        """
        return ranking.frame(self.fits)

    @property
    def best(self) -> Fit:
        """The fit with the highest probability, whether or not it converged.

        Examples
        --------
        >>> import mscore, msvar
        >>> models = [msvar.MSVAR("us_monetary", lags=2, volatility_regimes=k) for k in (1, 2)]
        >>> comparison = mscore.compare(model.fit(quick=True) for model in models)
        >>> comparison.best.volatility_regimes
        2
        """
        return self.fits[ranking.order(self.fits)[0]]

    def estimators(self) -> pd.DataFrame:
        """Every estimator of every fit's log MDD, with its gap from the reported value.

        Returns
        -------
        pandas.DataFrame
            A row for each model and estimator, with the columns ``log_mdd``, ``std_error``, ``gap`` and
            ``converged``.

        Examples
        --------
        >>> import mscore, msvar
        >>> models = [msvar.MSVAR("us_monetary", lags=2, volatility_regimes=k) for k in (1, 2)]
        >>> comparison = mscore.compare(model.fit(quick=True) for model in models)
        >>> list(comparison.estimators().index.names)
        ['model', 'estimator']
        """
        return pd.concat({name: fit.evidence.table() for name, fit in self.fits.items()}, names=["model"])

    def to_latex(self) -> str:
        """The table as a LaTeX float, for a document that loads booktabs.

        Returns
        -------
        str
            A ``table`` environment that fits the page.

        Examples
        --------
        >>> import mscore, msvar
        >>> models = [msvar.MSVAR("us_monetary", lags=2, volatility_regimes=k) for k in (1, 2)]
        >>> comparison = mscore.compare(model.fit(quick=True) for model in models)
        >>> "toprule" in comparison.to_latex()
        True
        """
        return latex.to_latex(ranking.table(self.fits))

    def report(
        self,
        folder: str | os.PathLike[str],
        *,
        horizon: int = 24,
        recessions: Recessions = "nber",
        command: str | None = None,
    ) -> Path:
        """Write a page that ranks the fits and shows the best one's regimes and responses.

        Parameters
        ----------
        folder : str or path
            Where to write. It is made if need be, and files that msmacro did not write are left alone.
        horizon : int, default 24
            The number of periods of the responses.
        recessions : "nber", path, sequence of pairs or None, default "nber"
            What to shade: US recessions, those in a file with the columns ``peak`` and ``trough``, or (peak,
            trough) dates.
        command : str, optional
            Shown on the page as the way to reproduce it.

        Returns
        -------
        pathlib.Path
            That of ``report.html``. Its tables and figures lie beside it, as files.

        Examples
        --------
        >>> import mscore, msvar
        >>> models = [msvar.MSVAR("us_monetary", lags=2, volatility_regimes=k) for k in (1, 2)]
        >>> comparison = mscore.compare(model.fit(quick=True) for model in models)
        >>> comparison.report("ranking", horizon=8).name
        'report.html'
        """
        from mscore.report.contents import report_comparison

        return report_comparison(
            self.fits, folder, horizon=horizon, recessions=recessions, command=command, failures=self.failures
        )

    def __repr__(self) -> str:
        paragraphs = [textwrap.fill(text, 100) for text in self._findings()]
        return "\n".join([tables.to_text(ranking.table(self.fits)), "", *paragraphs])

    def _repr_html_(self) -> str:
        heading = f"Comparison on {words.sample(self.best.observations)}"
        return tables.notebook_html(heading, [ranking.table(self.fits)], self._findings())

    def _findings(self) -> list[str]:
        return [*ranking.unfitted(self.failures), *ranking.findings(self.fits)]


def _by_name(fits: Fits) -> dict[str, Fit | FailedFit]:
    if not isinstance(fits, Iterable):
        raise InputError("compare takes a list of fits, as in compare([first, second]).")
    given = list(fits.items()) if isinstance(fits, Mapping) else [(None, fit) for fit in fits]
    if not given:
        raise InputError("There are no fits to compare.")
    named: dict[str, Fit | FailedFit] = {}
    for key, fit in given:
        if not isinstance(fit, Fit | FailedFit):
            raise InputError(
                f"compare takes fits, and was given a {type(fit).__name__}. Call its fit() first."
            )
        base = name = fit.name if key is None else str(key)
        count = 1
        while name in named:
            count += 1
            name = f"{base} ({count})"
        named[name] = fit
    return named


def _aligned(fits: dict[str, Fit]) -> dict[str, Fit]:
    """Put models that differ in their lags on the sample of the one with the most."""
    shortest = min(fits.values(), key=lambda fit: len(fit.observations))
    common, result = shortest.observations, dict(fits)
    if any(_difference(common, fit.observations.iloc[-len(common) :]) for fit in fits.values()):
        return result
    for name, fit in fits.items():
        if len(fit.observations) > len(common) and (again := fit.on_sample_of(shortest)) is not None:
            notice(
                f"'{name}' has fewer lags, so it was refitted on the common sample, from {common.index[0]}."
            )
            result[name] = again
    return result


def _difference(first: pd.DataFrame, second: pd.DataFrame) -> str:
    """How two sets of scored observations differ, or "" if they do not. Column order does not matter."""
    if set(first.columns) != set(second.columns):
        return f"one has {words.listing(first.columns)}, the other {words.listing(second.columns)}."
    dated = isinstance(first.index, pd.PeriodIndex) or isinstance(second.index, pd.PeriodIndex)
    if len(first) != len(second) or (dated and not first.index.equals(second.index)):
        spans = [f"{frame.index[0]} to {frame.index[-1]} ({len(frame)} rows)" for frame in (first, second)]
        return f"one scores {spans[0]}, the other {spans[1]}."
    ours, theirs = first.to_numpy(float), second[first.columns].to_numpy(float)
    size = np.abs(np.nan_to_num(ours)).max(axis=0)
    same = (np.abs(ours - theirs) <= 1e-10 * size) | (np.isnan(ours) & np.isnan(theirs))
    if same.all():
        return ""
    row, column = np.argwhere(~same)[0]
    return (
        f"{first.columns[column]} in {first.index[row]} is {ours[row, column]:.10g} in one and "
        f"{theirs[row, column]:.10g} in the other."
    )
