"""What a posterior, or a single parameter point, says about the regimes."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from mscore._types import Floats
from mscore.errors import InputError
from mscore.markov import chains
from mscore.options import whole_number
from msdsge.analysis import accuracy
from msdsge.analysis.sample import Sample

if TYPE_CHECKING:
    from msdsge.model import MSDSGE

DEFAULT_DRAWS = 400


class RegimeMethods:
    """Regime probabilities, transitions and durations.

    ``chain`` is a chain's position, from 0, and the default is the first. Subclasses call ``_attach``.
    """

    model: MSDSGE

    def _attach(self, theta: Floats, *, seed: int, converged: bool) -> None:
        """``theta`` is (draws, parameters), in the order of the specification's ``parameter_names``."""
        self._theta, self._seed, self._converged = theta, seed, converged
        self._samples: dict[int, Sample] = {}

    @property
    def observations(self) -> pd.DataFrame:
        """The rows that the likelihood scores: the data less the presample."""
        return self.model.observations

    @property
    def volatility_regimes(self) -> int:
        """The number of volatility regimes, over all chains together."""
        return math.prod(self._sizes)

    def regime_probabilities(
        self, kind: str = "smoothed", chain: int | None = None, *, draws: int | None = None
    ) -> pd.DataFrame:
        """Probabilities (date x regime) given all the data, or ``"filtered"``, given the data so far.

        Either kind is averaged over parameters that were drawn given the whole sample. Filtered
        probabilities are the Kim filter's. Smoothed ones are simulated without its approximation, with a
        standard error of at most 0.5 / sqrt(draws), so the two can differ a little at the last date.
        """
        if kind not in ("smoothed", "filtered"):
            raise InputError(f"kind must be 'smoothed' or 'filtered', not {kind!r}.")
        chain, index = self._chain(chain), self.observations.index
        joint: Floats = np.ones((len(index), 1))
        if self.volatility_regimes > 1:
            sample = self._sample(draws)
            joint = sample.histories.smoothed if kind == "smoothed" else sample.filtered
        return pd.DataFrame(chains.marginal(joint, self._sizes, chain), index, self._regime_index(chain))

    def transition_matrix(self, chain: int | None = None) -> pd.DataFrame:
        """The mean probability of moving from the row's regime to the column's. Rows sum to one."""
        chain = self._chain(chain)
        regimes = self._regime_index(chain)
        return pd.DataFrame(self._transitions(chain).mean(axis=0), regimes, regimes.rename("next_regime"))

    def durations(self, chain: int | None = None) -> pd.Series:
        """The expected number of periods that each regime lasts, as a median over the draws.

        The mean would be infinite whenever the data do not rule out that a regime never ends.
        """
        chain = self._chain(chain)
        median = np.median(chains.durations(self._transitions(chain)), axis=0)
        return pd.Series(median, self._regime_index(chain), name="duration")

    def filter_error(
        self, *, draws: int = 64, particles: int = 64, seed: int = 0, jobs: int | None = None
    ) -> accuracy.FilterError:
        """Measure the Kim filter's error in the log likelihood, and so in the log MDD, by a particle filter.

        The particle filter runs twice for each of ``draws`` posterior draws (at a single point, ``2 * draws``
        times). Time is proportional to draws x particles x regimes x periods.
        """
        draws, seed = whole_number("draws", draws, 2), whole_number("seed", seed, 0)
        particles = whole_number("particles", particles, self.volatility_regimes, 10_000)
        return accuracy.measure(self._new_sample(draws, seed), draws, particles, jobs, self._converged)

    @property
    def _sizes(self) -> list[int]:
        return [regimes for _, regimes in self.model._chains] or [1]

    def _chain(self, chain: Any) -> int:
        return 0 if chain is None else whole_number("chain", chain, 0, len(self._sizes) - 1)

    def _regime_index(self, chain: int) -> pd.Index:
        return pd.Index(np.arange(1, self._sizes[chain] + 1), name="regime")

    def _transitions(self, chain: int) -> Floats:
        """One chain's (draws, regimes, regimes) matrices; it moves alike whatever the others' regimes are."""
        _, rows = np.unique(chains.members(self._sizes)[chain], return_index=True)
        return chains.marginal(self.model._unpack(self._theta).transition[:, rows], self._sizes, chain)

    def _new_sample(self, count: int, seed: int) -> Sample:
        return Sample(self.model, self._theta, count, seed)

    def _sample(self, draws: int | None) -> Sample:
        """The default sample and the latest other one are kept."""
        count = DEFAULT_DRAWS if draws is None else whole_number("draws", draws, 1, 100_000)
        if count not in self._samples:
            self._samples = {size: kept for size, kept in self._samples.items() if size == DEFAULT_DRAWS}
            self._samples[count] = self._new_sample(count, self._seed)
        return self._samples[count]
