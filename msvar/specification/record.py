"""A checked VAR: all that the sampler and the analysis know of what the user asked for."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mscore._types import Bools, Floats, Ints
from mscore.markov import chains
from mscore.markov.specification import ChainLaw
from msvar.specification import covariates, prior, restrictions
from msvar.specification.signs import Signs


class Shift(NamedTuple):
    """A variable, and the rows of `Specification.members` whose regimes shift it at lags 0, 1, ..."""

    variable: int
    rows: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Specification:
    """A VAR of n variables with p lags, over T scored periods."""

    sample: pd.DataFrame  # (p + T, n): the scored rows, after the initial ones, with gaps interpolated
    gaps: Ints  # (G, 2): the scored period and the variable of each missing value
    lags: int
    exogenous: pd.DataFrame  # it covers the scored rows, and may run past them
    covariates: pd.DataFrame  # of the transitions; the same, but a period earlier
    current: Bools  # (n, n): the variables that enter each equation within the period
    past: Bools  # (n, p, n): the lagged ones that enter it
    laws: tuple[ChainLaw, ...]
    options: Mapping[str, Any]  # the constructor's arguments, as JSON values
    signs: Signs | None = None

    @property
    def variables(self) -> list[str]:
        return list(self.sample.columns)

    @property
    def shocks(self) -> list[str]:
        """The names of the shocks that are identified."""
        return self.signs.shocks if self.signs else self.variables

    @property
    def observations(self) -> pd.DataFrame:
        return self.sample.iloc[self.lags :]

    @property
    def sizes(self) -> list[int]:
        """The number of regimes of each chain."""
        return [law.size for law in self.laws]

    @property
    def lag_decay(self) -> str:
        monthly = isinstance(self.sample.index, pd.PeriodIndex) and self.sample.index.freqstr == "M"
        return self.options["lag_decay"] or ("monthly" if monthly else "harmonic")

    @property
    def adaptive(self) -> bool:
        return self.options["prior"] == "adaptive"

    @property
    def by_volatility(self) -> bool:
        """Whether switching variances identify the shocks, and A0 is free."""
        return self.options["identification"] == "volatility"

    @property
    def has_closed_form(self) -> bool:
        simulated = self.laws or self.adaptive or self.student or len(self.gaps)
        return not simulated and restrictions.is_triangular(self.current)

    @property
    def student(self) -> bool:
        return self.options["distribution"] == "student"

    @cached_property
    def signals(self) -> Floats:
        """The covariates that move the step into each scored period, (T, covariates)."""
        return covariates.before(self.covariates, self.observations.index)

    @cached_property
    def stand_ins(self) -> Floats:
        """The interpolated value of each gap, (G,)."""
        return self.observations.to_numpy()[*self.gaps.T]

    @cached_property
    def scales(self) -> Floats:
        """Each variable's residual standard deviation, (n,)."""
        return prior.residual_scales(self.sample, self.lags)

    @cached_property
    def regressors(self) -> Floats:
        """x(t) of the scored periods (T, regressors): the lags, a constant and the exogenous series."""
        past = prior.lagged_values(self.sample.to_numpy(), self.lags)
        exogenous = self.exogenous.loc[self.observations.index].to_numpy()
        return np.c_[past.reshape(len(past), past[0].size), np.ones(len(past)), exogenous]

    @cached_property
    def steps(self) -> Floats:
        """Each variable's change into each scored period, (T, n). Without lags, one is repeated."""
        steps = np.diff(self.sample.to_numpy(), axis=0)
        return np.vstack([steps[:1], steps])[self.lags :]

    @cached_property
    def stationary(self) -> Bools:
        """The variables (n,) whose prior centres on white noise. A switching mean implies it."""
        stationary = np.isin(self.variables, self.options["stationary"] or []) | (self.lags == 0)
        stationary[[j for law in self.laws for j in law.means]] = True
        return stationary

    @cached_property
    def centre(self) -> Floats:
        """What the prior takes for each variable's zero, (n,)."""
        return self.sample.to_numpy().mean(axis=0) * (self.stationary | self.adaptive)

    @cached_property
    def persistence(self) -> Floats:
        """The prior mean of each variable's own first lag, (n,)."""
        rho = prior.autocorrelations(self.sample.to_numpy()).clip(0, 1) if self.adaptive else 1.0
        return rho * ~self.stationary

    @property
    def from_sample(self) -> tuple[str, ...]:
        """What the prior takes from the series that it is scored on."""
        if self.adaptive:
            return "means", "scales", "persistence"
        return ("means", "scales") if self.stationary.any() else ("scales",)

    @cached_property
    def spread(self) -> Floats:
        """How far each variable is from its prior forecast, as a root mean square in scales, (n,)."""
        values = (self.sample.to_numpy() - self.centre) / self.scales
        return np.sqrt(np.mean((values[1:] - self.persistence * values[:-1]) ** 2, axis=0))

    @cached_property
    def shifts(self) -> tuple[Shift, ...]:
        """The variables whose intercept or mean switches."""
        found, row = [], len(self.laws) + 1
        for c, law in enumerate(self.laws):
            lagged = tuple(range(row, row + self.lags * bool(law.means)))
            found += [Shift(j, (c, *lagged * (j in law.means))) for j in law.shifted]
            row += len(lagged)
        return tuple(found)

    @cached_property
    def joint_sizes(self) -> list[int]:
        """The number of regimes in each row of `members`."""
        return [*self.sizes, 1, *(law.size for law in self.laws if law.means for _ in range(self.lags))]

    @cached_property
    def members(self) -> Ints:
        """The K joint regimes, as columns.

        The rows are each chain's regime; zeros, for what does not switch; and, since switching means reach
        the present through the lags, the last p regimes of each chain that drives means.
        """
        return chains.members(self.joint_sizes)

    @cached_property
    def succession(self) -> Floats:
        """(K, K): one where the past regimes of the column's joint regime continue the row's, else zero."""
        return chains.succession(self.members, [pair for _, rows in self.shifts for pair in pairwise(rows)])

    @cached_property
    def lasting(self) -> Ints:
        """For each combination of the chains' regimes, the joint regime in which it has held for long."""
        return np.flatnonzero(self.succession.diagonal())

    @cached_property
    def structure(self) -> Ints:
        """(K,): a number from 0 that joint regimes share if their variances and slopes are the same."""
        rows = [c for c, law in enumerate(self.laws) if law.variances + law.coefficients]
        return np.unique(self.members[[*rows, len(self.laws)]], axis=1, return_inverse=True)[1].ravel()

    def rows_of(self, chain: int) -> list[int]:
        """The rows of `members` that hold a chain's regimes, now and in the past."""
        return sorted({chain, *(row for _, rows in self.shifts if rows[0] == chain for row in rows)})

    @cached_property
    def start(self) -> Floats:
        """The probabilities (K,) of the joint regimes in the period before the sample."""
        each = (law.start[self.members[row]] for c, law in enumerate(self.laws) for row in self.rows_of(c))
        return np.prod([np.ones(self.members.shape[1]), *each], axis=0)

    @cached_property
    def penalty(self) -> Floats:
        """(T, K): minus infinity where a known date rules a joint regime out, and otherwise zero."""
        penalty = np.zeros((len(self.observations), self.members.shape[1]))
        for law, own in zip(self.laws, self.members, strict=False):
            penalty[~law.possible[:, own]] = -np.inf
        return penalty


def suffix(chain: int) -> str:
    """What sets the names of a chain's transition matrix apart from the first chain's."""
    return str(chain + 1) if chain else ""
