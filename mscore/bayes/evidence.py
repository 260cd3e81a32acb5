"""A log marginal data density (MDD), its standard error, and the verdict on whether to trust it."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field, fields
from typing import Any

import pandas as pd

from mscore.bayes.settings import MAX_GAP_IN_ERRORS, MAX_RHAT, MAX_STD_ERROR, MIN_ESS, MODE_MATTERS, RISING


@dataclass(frozen=True)
class Estimate:
    """One estimator's log MDD. The standard error is NaN where the method has none."""

    log_mdd: float
    std_error: float


@dataclass(frozen=True)
class Stage:
    """One stage of sampling: a row of `Evidence.stages`."""

    draws: int
    log_mdd: float
    std_error: float
    max_rhat: float
    min_ess: float
    outcome: str

    @classmethod
    def of(cls, found: "Evidence", shortfalls: Sequence[str], last: bool) -> "Stage":
        """A stage that ``found`` this, with its reasons to go on. It may be the ``last`` that is allowed."""
        start = "Stopped at the limit on draws, although" if last else "Went on:"
        outcome = f"{start} {'; '.join(shortfalls)}." if shortfalls else "Stopped: every aim was met."
        return cls(found.draws, found.log_mdd, found.std_error, found.max_rhat, found.min_ess, outcome)


@dataclass(frozen=True)
class Evidence:
    """The reported log MDD, the other estimators, and what the checks found.

    ``problems`` says why the estimate did not converge and is empty if it did. ``notes`` holds findings
    that leave it valid, such as a second mode with a real share of the mass. `stages` tabulates ``history``.

    Examples
    --------
    >>> import msvar
    >>> fit = msvar.MSVAR("us_monetary", lags=2, volatility_regimes=2).fit(quick=True)
    >>> fit.evidence.method
    'bridge sampling'
    """

    log_mdd: float
    std_error: float
    method: str
    estimators: dict[str, Estimate] = field(default_factory=dict)
    problems: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    max_rhat: float = math.nan
    min_ess: float = math.nan
    draws: int = 0
    evaluations: int = 0
    history: tuple[Stage, ...] = ()

    @property
    def converged(self) -> bool:
        """Whether every check passed."""
        return not self.problems

    @classmethod
    def exact(cls, value: float, others: Mapping[str, Estimate] | None = None) -> "Evidence":
        """A closed form, with any simulation estimates to show beside it."""
        return cls(value, 0.0, "closed form", {"closed form": Estimate(value, 0.0), **(others or {})})

    def table(self) -> pd.DataFrame:
        """Every estimator side by side, with its gap from the reported value.

        Returns
        -------
        pandas.DataFrame
            A row for each estimator, with ``log_mdd``, ``std_error``, ``gap`` and ``converged``.

        Examples
        --------
        >>> import msvar
        >>> fit = msvar.MSVAR("us_monetary", lags=2, volatility_regimes=2).fit(quick=True)
        >>> fit.evidence.table().columns.tolist()
        ['log_mdd', 'std_error', 'gap', 'converged']
        """
        table = pd.DataFrame(
            [(e.log_mdd, e.std_error, e.log_mdd - self.log_mdd) for e in self.estimators.values()],
            index=pd.Index(list(self.estimators), name="estimator"),
            columns=["log_mdd", "std_error", "gap"],
        )
        return table.assign(converged=self.converged)

    def shortfalls(self, precision: float) -> list[str]:
        """The ``problems``, and a standard error above ``precision``: the reasons to sample on."""
        rough = f"the standard error is {self.std_error:.3f}, and the aim is {precision:.3g}"
        return [*self.problems, *[rough] * (precision < self.std_error <= MAX_STD_ERROR)]

    def stages(self) -> pd.DataFrame:
        """The stages of sampling, and why the run went on or stopped after each.

        Returns
        -------
        pandas.DataFrame
            One row for each stage, from 1: its ``draws``, ``log_mdd``, ``std_error``, largest R-hat
            ``max_rhat``, least effective sample size ``min_ess``, and ``outcome`` in words. The last row is
            the reported estimate. The table is empty for a closed form, and for a fit saved by version 0.2.

        Examples
        --------
        >>> import msvar
        >>> fit = msvar.MSVAR("us_monetary", lags=2, volatility_regimes=2).fit(quick=True)
        >>> bool(fit.evidence.stages()["log_mdd"].iloc[-1] == fit.log_mdd)
        True
        """
        index = pd.RangeIndex(1, len(self.history) + 1, name="stage")
        return pd.DataFrame(list(self.history), index, [column.name for column in fields(Stage)])

    def to_dict(self) -> dict[str, Any]:
        """Plain values, for a saved fit."""
        return asdict(self)

    @classmethod
    def from_dict(cls, saved: Mapping[str, Any]) -> "Evidence":
        """The inverse of `to_dict`."""
        estimators = {name: Estimate(**entry) for name, entry in saved["estimators"].items()}
        texts = {key: tuple(saved[key]) for key in ("problems", "notes")}
        history = tuple(Stage(**entry) for entry in saved.get("history", ()))
        return cls(**{**saved, **texts, "estimators": estimators, "history": history})


def still_rising(stages: Sequence[Estimate]) -> list[str]:
    """The problem of a run that its budget stops, if the estimates of its ``stages`` have not levelled off.

    Chains that have yet to reach part of the mass give too low an estimate, by an amount that nothing bounds.
    """
    last = stages[-1]
    if len(stages) < 2 or not last.log_mdd > stages[-2].log_mdd:
        return []
    for earlier in stages[-2:-4:-1]:  # A small mode fills by rare hops, so one slow stage may be a pause.
        rise = last.log_mdd - earlier.log_mdd
        if rise > max(RISING * math.hypot(last.std_error, earlier.std_error), MODE_MATTERS):
            return [
                f"the run reached its limit on draws (max_draws) with the log MDD still rising, lately by "
                f"{rise:.2f}, so it is probably too low"
            ]
    return []


def verdict(
    estimators: Mapping[str, Estimate],
    *,
    method: str,
    check: str,
    max_rhat: float,
    min_ess: float,
    draws: int,
    evaluations: int = 0,
    problems: Iterable[str] = (),
) -> Evidence:
    """Report ``estimators[method]``, judged against ``estimators[check]``, R-hat and the effective size.

    ``problems`` are further failures that the caller found. The comparisons are written so that a NaN fails.
    """
    main, second = estimators[method], estimators[check]
    found = list(problems)
    gap = abs(main.log_mdd - second.log_mdd)
    if not math.isfinite(main.log_mdd):
        found.append(f"{method} gave no finite value")
    elif not main.std_error <= MAX_STD_ERROR:
        found.append(f"the standard error is {main.std_error:.2f}, above {MAX_STD_ERROR}")
    elif not math.isfinite(gap + second.std_error):
        found.append(f"the second estimator, {check}, gave no finite value")
    elif gap > MAX_GAP_IN_ERRORS * math.hypot(main.std_error, second.std_error) + 1e-9:
        found.append(
            f"{method} ({main.log_mdd:.2f}) and {check} ({second.log_mdd:.2f}) differ by more than "
            f"{MAX_GAP_IN_ERRORS:.0f} standard errors"
        )
    if not max_rhat <= MAX_RHAT:
        found.append(f"the chains have not mixed (R-hat {max_rhat:.3f}, above {MAX_RHAT})")
    if not min_ess >= MIN_ESS:
        found.append(f"there are too few draws (effective sample size {min_ess:.0f}, below {MIN_ESS:.0f})")
    return Evidence(
        log_mdd=float(main.log_mdd),
        std_error=float(main.std_error),
        method=method,
        estimators=dict(estimators),
        problems=tuple(found),
        max_rhat=float(max_rhat),
        min_ess=float(min_ess),
        draws=int(draws),
        evaluations=int(evaluations),
    )
