"""What a posterior, or a single parameter point, says about the regimes."""

import math
from typing import Any

import numpy as np
import pandas as pd

from mscore._types import Floats
from mscore.errors import InputError
from mscore.markov import chains
from mscore.options import one_of, whole_number
from mscore.run.runner import Runner
from msdsge.analysis.draws import Draws
from msdsge.analysis.filter_error import FilterError, measure
from msdsge.estimation.specification import Specification

DEFAULT_DRAWS = 400


class RegimeAnalysis:
    """Regime probabilities, transitions and durations.

    ``chain`` is a chain's name or its position from 0, by default the first. ``theta`` is (draws,
    parameters), in the order of the specification's ``parameter_names``.
    """

    def __init__(self, spec: Any, theta: Floats, seed: int = 0, converged: bool = True) -> None:
        self.model, self._theta, self._seed, self._converged = spec, theta, seed, converged
        self._spec: Specification = spec.specification
        self._samples: dict[int, Draws] = {}

    @property
    def observations(self) -> pd.DataFrame:
        """The rows that the likelihood scores: the data less the presample.

        Examples
        --------
        >>> import msdsge
        >>> spec = msdsge.MSDSGE(msdsge.load("nk", parameters="estimated"), regimes=2)
        >>> point = spec.at({"sigma_monetary[1]": 0.12, "sigma_monetary[2]": 0.48, "p[1,1]": 0.95})
        >>> point.observations.shape
        (243, 3)
        """
        return self.model.observations

    @property
    def volatility_regimes(self) -> int:
        """The number of volatility regimes, over all chains together.

        Examples
        --------
        >>> import msdsge
        >>> spec = msdsge.MSDSGE(msdsge.load("nk", parameters="estimated"), regimes=2)
        >>> point = spec.at({"sigma_monetary[1]": 0.12, "sigma_monetary[2]": 0.48, "p[1,1]": 0.95})
        >>> point.volatility_regimes
        2
        """
        return math.prod(law.size for law in self._spec.laws if law.variances)

    @property
    def coefficient_regimes(self) -> int:
        """The number of regimes of the parameters, over all chains together.

        Examples
        --------
        >>> import msdsge
        >>> spec = msdsge.MSDSGE(msdsge.load("nk", parameters="estimated"), regimes=2)
        >>> point = spec.at({"sigma_monetary[1]": 0.12, "sigma_monetary[2]": 0.48, "p[1,1]": 0.95})
        >>> point.coefficient_regimes
        1
        """
        return math.prod(law.size for law in self._spec.laws if law.coefficients)

    @property
    def chain_names(self) -> tuple[str, ...]:
        """The names of the regime chains.

        Examples
        --------
        >>> import msdsge
        >>> spec = msdsge.MSDSGE(msdsge.load("nk", parameters="estimated"), regimes=2)
        >>> point = spec.at({"sigma_monetary[1]": 0.12, "sigma_monetary[2]": 0.48, "p[1,1]": 0.95})
        >>> point.chain_names
        ('volatility',)
        """
        return tuple(law.name for law in self._spec.laws)

    def regime_probabilities(
        self, kind: str = "smoothed", chain: str | int | None = None, *, draws: int | None = None
    ) -> pd.DataFrame:
        """The probability of each regime at each date.

        Either kind is averaged over parameters that were drawn given the whole sample. Filtered probabilities
        are the Kim filter's. Smoothed ones are simulated without its approximation, with a standard error of
        at most 0.5 / sqrt(draws), so the two can differ a little at the last date.

        Parameters
        ----------
        kind : {"smoothed", "filtered"}, default "smoothed"
            Condition on all the data, or on the data up to each date.
        chain : str or int, optional
            The regime chain, by its name or its position from 0. By default the first.
        draws : int, optional
            How many posterior draws to use. More give smoother bands, and take longer.

        Returns
        -------
        pandas.DataFrame
            A row for each date and a column for each regime, from 1. Rows sum to one.

        Examples
        --------
        >>> import msdsge
        >>> spec = msdsge.MSDSGE(msdsge.load("nk", parameters="estimated"), regimes=2)
        >>> point = spec.at({"sigma_monetary[1]": 0.12, "sigma_monetary[2]": 0.48, "p[1,1]": 0.95})
        >>> point.regime_probabilities().loc[["1981Q1", "1995Q1"]].idxmax(axis=1).tolist()
        [2, 1]
        """
        if kind not in ("smoothed", "filtered"):
            raise InputError(f"kind must be 'smoothed' or 'filtered', not {kind!r}.")
        chain, index = self._chain(chain), self.observations.index
        joint: Floats = np.ones((len(index), 1))
        if self._spec.laws and kind == "smoothed":
            joint = self._sample(draws).histories.smoothed
        elif self._spec.laws:
            loglik, filtered = self._kim_filter(self._sample(draws))
            joint = filtered[np.isfinite(loglik), self._spec.presample :].mean(axis=0)
        return pd.DataFrame(chains.marginal(joint, self._sizes, chain), index, self._regime_index(chain))

    def transition_matrix(self, chain: str | int | None = None) -> pd.DataFrame:
        """The mean probability of moving from the row's regime to the column's. Rows sum to one.

        Parameters
        ----------
        chain : str or int, optional
            The regime chain, by its name or its position from 0. By default the first.

        Returns
        -------
        pandas.DataFrame
            Regimes by next regimes, from 1.

        Examples
        --------
        >>> import msdsge
        >>> spec = msdsge.MSDSGE(msdsge.load("nk", parameters="estimated"), regimes=2)
        >>> point = spec.at({"sigma_monetary[1]": 0.12, "sigma_monetary[2]": 0.48, "p[1,1]": 0.95})
        >>> point.transition_matrix().loc[1].round(2).tolist()
        [0.95, 0.05]
        """
        chain = self._chain(chain)
        regimes = self._regime_index(chain)
        return pd.DataFrame(self._transitions(chain).mean(axis=0), regimes, regimes.rename("next_regime"))

    def durations(self, chain: str | int | None = None) -> pd.Series:
        """The expected number of periods that each regime lasts, as a median over the draws.

        The mean would be infinite whenever the data do not rule out that a regime never ends.

        Parameters
        ----------
        chain : str or int, optional
            The regime chain, by its name or its position from 0. By default the first.

        Returns
        -------
        pandas.Series
            By regime, from 1.

        Examples
        --------
        >>> import msdsge
        >>> spec = msdsge.MSDSGE(msdsge.load("nk", parameters="estimated"), regimes=2)
        >>> point = spec.at({"sigma_monetary[1]": 0.12, "sigma_monetary[2]": 0.48, "p[1,1]": 0.95})
        >>> round(float(point.durations()[1]))
        20
        """
        chain = self._chain(chain)
        median = np.median(chains.durations(self._transitions(chain)), axis=0)
        return pd.Series(median, self._regime_index(chain), name="duration")

    def filter_error(
        self, *, draws: int = 64, particles: int = 64, seed: int = 0, jobs: int | None = None
    ) -> FilterError:
        """Measure the Kim filter's error in the log likelihood, and so in the log MDD, by a particle filter.

        Time is proportional to draws x particles x regimes x periods.

        Parameters
        ----------
        draws : int, default 64
            The number of posterior draws, for each of which the particle filter runs twice. At a single point
            it runs ``2 * draws`` times.
        particles : int, default 64
            The number of regime paths that one run keeps.
        seed : int, default 0
            Fixes the random numbers.
        jobs : int, optional
            The number of threads. By default every core.

        Returns
        -------
        FilterError
            Add its ``correction`` to the log MDD or, at a single point, to the log likelihood.

        Examples
        --------
        >>> import msdsge
        >>> spec = msdsge.MSDSGE(msdsge.load("nk", parameters="estimated"), regimes=2)
        >>> point = spec.at({"sigma_monetary[1]": 0.12, "sigma_monetary[2]": 0.48, "p[1,1]": 0.95})
        >>> abs(point.filter_error(draws=8).correction) < 0.5
        True
        """
        draws, seed = whole_number("draws", draws, 2), whole_number("seed", seed, 0)
        particles = whole_number("particles", particles, math.prod(self._sizes), 10_000)
        sample = self._new_sample(draws, seed)
        with Runner(self.model, {}, jobs=jobs) as run:
            return measure(sample, self._kim_filter(sample)[0], particles, run, self._converged)

    @property
    def _sizes(self) -> list[int]:
        return [law.size for law in self._spec.laws] or [1]

    def _chain(self, chain: Any) -> int:
        if isinstance(chain, str) and self.chain_names:
            return self.chain_names.index(one_of(chain, "chain", self.chain_names))
        return 0 if chain is None else whole_number("chain", chain, 0, len(self._sizes) - 1)

    def _regime_index(self, chain: int) -> pd.Index:
        return pd.Index(np.arange(1, self._sizes[chain] + 1), name="regime")

    def _transitions(self, chain: int) -> Floats:
        """One chain's (draws, regimes, regimes) matrices."""
        own = self._spec.vector.chains
        return own[chain].matrices(self._theta) if own else np.ones((1, 1, 1))

    def _kim_filter(self, sample: Draws) -> tuple[Floats, Floats]:
        return self._spec.likelihood.filter(self._spec.likelihood.systems(sample.theta)[1], record=True)

    def _new_sample(self, count: int, seed: int) -> Draws:
        """Up to ``count`` of the draws, chosen at random."""
        chosen = np.random.default_rng([seed, 1]).permutation(len(self._theta))[:count]
        return Draws(*self._spec.solve(self._theta[chosen]), self._spec.observations, count, seed)

    def _sample(self, draws: int | None) -> Draws:
        """The default sample and the latest other one are kept."""
        count = DEFAULT_DRAWS if draws is None else whole_number("draws", draws, 1, 100_000)
        if count not in self._samples:
            self._samples = {size: kept for size, kept in self._samples.items() if size == DEFAULT_DRAWS}
            self._samples[count] = self._new_sample(count, self._seed)
        return self._samples[count]
