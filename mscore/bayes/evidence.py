"""A log marginal data density (MDD), its standard error, and the verdict on whether to trust it."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

import pandas as pd

MAX_RHAT = 1.05
MIN_ESS = 400.0
MAX_GAP_IN_ERRORS = 4.0
MAX_STD_ERROR = 0.5


@dataclass(frozen=True)
class Estimate:
    """One estimator's log MDD. The standard error is NaN where the method has none."""

    log_mdd: float
    std_error: float


@dataclass(frozen=True)
class Evidence:
    """The reported log MDD, the other estimators, and what the checks found.

    ``problems`` says why the estimate did not converge and is empty if it did. ``notes`` holds findings
    that leave it valid, such as a second mode with a real share of the mass.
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

    @property
    def converged(self) -> bool:
        """Whether every check passed."""
        return not self.problems

    @classmethod
    def exact(cls, value: float, others: Mapping[str, Estimate] | None = None) -> "Evidence":
        """A closed form, with any simulation estimates to show beside it."""
        return cls(value, 0.0, "closed form", {"closed form": Estimate(value, 0.0), **(others or {})})

    def table(self) -> pd.DataFrame:
        """Every estimator side by side, with its gap from the reported value."""
        table = pd.DataFrame(
            [(e.log_mdd, e.std_error, e.log_mdd - self.log_mdd) for e in self.estimators.values()],
            index=pd.Index(list(self.estimators), name="estimator"),
            columns=["log_mdd", "std_error", "gap"],
        )
        return table.assign(converged=self.converged)

    def to_dict(self) -> dict[str, Any]:
        """Plain values, for a saved fit."""
        return asdict(self)

    @classmethod
    def from_dict(cls, saved: Mapping[str, Any]) -> "Evidence":
        """The inverse of `to_dict`."""
        estimators = {name: Estimate(**entry) for name, entry in saved["estimators"].items()}
        texts = {key: tuple(saved[key]) for key in ("problems", "notes")}
        return cls(**{**saved, **texts, "estimators": estimators})


def verdict(
    estimators: Mapping[str, Estimate],
    *,
    method: str,
    check: str,
    max_rhat: float,
    min_ess: float,
    draws: int,
    evaluations: int,
    problems: Iterable[str] = (),
    notes: Iterable[str] = (),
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
        notes=tuple(notes),
        max_rhat=float(max_rhat),
        min_ess=float(min_ess),
        draws=int(draws),
        evaluations=int(evaluations),
    )
