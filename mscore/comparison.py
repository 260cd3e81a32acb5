"""Rank fits of the same observations by their marginal data density (MDD)."""

from __future__ import annotations

import math
import os
import textwrap
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from mscore.data.messages import notice
from mscore.errors import InputError
from mscore.fit import Fit
from mscore.report import Table, latex, tables, words

if TYPE_CHECKING:
    from mscore.report.recessions import Recessions


def compare(fits: Iterable[Fit] | Mapping[str, Fit]) -> Comparison:
    """Compare fits, given as a list or by name. They must score the same observations.

    VARs of the same data that differ in their lags do not, so those with fewer lags are fitted again to the
    common sample, with a notice.

    With equal prior odds, model ``m`` has the posterior probability ``MDD_m / sum_j MDD_j``.
    """
    return Comparison(fits)


class Comparison:
    """Log MDDs, their standard errors and posterior model probabilities.

    Attributes
    ----------
    fits : the fits by name, in the order given. A repeated name gets a number.
    """

    def __init__(self, fits: Iterable[Fit] | Mapping[str, Fit]) -> None:
        self.fits = _aligned(_by_name(fits))
        (first_name, first), *others = self.fits.items()
        for name, fit in others:
            if difference := _difference(first.observations, fit.observations):
                raise InputError(
                    f"'{first_name}' and '{name}' do not score the same observations, so their MDDs "
                    f"cannot be compared: {difference}"
                )

    @property
    def table(self) -> pd.DataFrame:
        """A row for each fit. A fit whose log MDD is not finite has no probability."""
        fits = self.fits.values()
        log_mdd = np.array([fit.log_mdd for fit in fits], dtype=float)
        finite = np.isfinite(log_mdd)
        probability = np.full(len(log_mdd), np.nan)
        if finite.any():
            weights = np.exp(log_mdd[finite] - log_mdd[finite].max())
            probability[finite] = weights / weights.sum()
        columns = {
            "model": list(self.fits),
            "volatility_regimes": [fit.volatility_regimes for fit in fits],
            "coefficient_regimes": [fit.coefficient_regimes for fit in fits],
            "log_mdd": log_mdd,
            "std_error": [fit.std_error for fit in fits],
            "probability": probability,
            "converged": [fit.converged for fit in fits],
        }
        return pd.DataFrame(columns)

    @property
    def best(self) -> Fit:
        """The fit with the highest log MDD, whether or not it converged."""
        return self.fits[self._ranking()[0]]

    def estimators(self) -> pd.DataFrame:
        """Every estimator of every fit's log MDD, with its gap from the reported value."""
        return pd.concat({name: fit.evidence.table() for name, fit in self.fits.items()}, names=["model"])

    def to_latex(self) -> str:
        """The table as a LaTeX float, for a document that loads booktabs."""
        return latex.to_latex(self._table())

    def report(
        self,
        folder: str | os.PathLike[str],
        *,
        horizon: int = 24,
        recessions: Recessions = "nber",
        command: str | None = None,
    ) -> Path:
        """Write ``report.html`` with its tables and figures into ``folder``, as ``Fit.report`` does."""
        from mscore.report.contents import report_comparison

        return report_comparison(self, folder, horizon=horizon, recessions=recessions, command=command)

    def _ranking(self) -> list[str]:
        return sorted(self.fits, key=lambda name: _score(self.fits[name]), reverse=True)

    def _caution(self) -> str:
        failed = [f"'{name}'" for name, fit in self.fits.items() if not fit.converged]
        if not failed:
            return ""
        return (
            f"NOT CONVERGED: {words.listing(failed)}. Every probability depends on every log MDD, "
            "so none of the probabilities can be relied on."
        )

    def _table(self, name: str = "mdd", caption: str = "Marginal data densities") -> Table:
        """The table for a report, with a note that flags any fit that did not converge."""
        note = self._caution() if len(self.fits) > 1 else ""
        digits = {"log_mdd": 2, "std_error": 3, "probability": 3}
        return Table(name, caption, self.table, note=note, digits=digits)

    def _findings(self) -> list[str]:
        """What the table says, in words."""
        ranking = self._ranking()
        best = self.fits[ranking[0]]
        value = words.log_mdd(best.log_mdd, best.std_error)
        if len(ranking) == 1:
            return [f"The log MDD of '{ranking[0]}' is {value}. {best._verdict()}"]
        found = [
            f"Of the {len(ranking)} models, '{ranking[0]}' has the highest log MDD, {value}, and a posterior "
            f"probability of {self.table['probability'].max():.2f} under equal prior odds."
        ]
        switching = [name for name in ranking if self.fits[name]._chain_titles()]
        constant = [name for name in ranking if name not in switching]
        pairs = [(ranking[0], name) for name in ranking[1:] if self._tied(ranking[0], name)]
        pairs = pairs or [(ranking[0], ranking[1])]
        if switching and constant:
            ahead, behind = sorted([switching[0], constant[0]], key=ranking.index)
            pairs += [(ahead, behind)] * ((ahead, behind) not in pairs)
        return found + [describe_lead({f"'{name}'": self.fits[name] for name in pair}) for pair in pairs]

    def _tied(self, ahead: str, behind: str) -> bool:
        difference, std_error = _gap(self.fits[ahead], self.fits[behind])
        return difference <= words.TIED_WITHIN * std_error

    def __repr__(self) -> str:
        paragraphs = [textwrap.fill(text, 100) for text in self._findings()]
        return "\n".join([tables.to_text(self._table()), "", *paragraphs])

    def _repr_html_(self) -> str:
        heading = f"Comparison on {words.sample(self.best.observations)}"
        return tables.notebook_html(heading, [self._table()], self._findings())


def describe_lead(pair: Mapping[str, Fit]) -> str:
    """Which of two named fits leads, by how much, and what that means."""
    (ahead, first), (behind, second) = sorted(pair.items(), key=lambda item: -_score(item[1]))
    regimes = [fit.volatility_regimes * fit.coefficient_regimes for fit in (first, second)]
    converged = first.converged and second.converged
    return words.gap(ahead, behind, *_gap(first, second), converged=converged, larger=regimes[0] > regimes[1])


def _score(fit: Fit) -> float:
    return fit.log_mdd if math.isfinite(fit.log_mdd) else -math.inf


def _gap(first: Fit, second: Fit) -> tuple[float, float]:
    return first.log_mdd - second.log_mdd, math.hypot(first.std_error, second.std_error)


def _by_name(fits: Iterable[Fit] | Mapping[str, Fit]) -> dict[str, Fit]:
    if not isinstance(fits, Iterable):
        raise InputError("compare takes a list of fits, as in compare([first, second]).")
    given = list(fits.items()) if isinstance(fits, Mapping) else [(None, fit) for fit in fits]
    if not given:
        raise InputError("There are no fits to compare.")
    named: dict[str, Fit] = {}
    for key, fit in given:
        if not isinstance(fit, Fit):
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
        if len(fit.observations) > len(common) and (again := fit._aligned_with(shortest)) is not None:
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
