"""Volatility chains: which shocks switch, the priors of their regimes, and the regimes' order.

Each row of a transition matrix is Dirichlet, with 2 on the diagonal and 1 / (K - 1) elsewhere, so that the
probability of staying is Beta(2, 1). The sampler holds a row as K - 1 independent Beta "sticks": the
probability of staying, then each other regime's share of what is left.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from mscore._types import Floats, Ints
from mscore.bayes.priors import Prior
from mscore.errors import InputError
from mscore.options import whole_number

MAX_JOINT_REGIMES = 36
_STAY = 2.0


class VolatilityChain(NamedTuple):
    """The shocks whose standard deviations one Markov chain sets, and its number of regimes."""

    shocks: tuple[str, ...]
    regimes: int


def parse_chains(switching: Any, regimes: Any, shocks: Sequence[str]) -> tuple[VolatilityChain, ...]:
    """The chains that ``MSDSGE``'s arguments ask for."""
    groups = [switching] if isinstance(switching, str) else list(switching)
    if all(isinstance(group, str) for group in groups):
        groups = [groups]
    groups = [[group] if isinstance(group, str) else list(group) for group in groups]
    counts = list(regimes) if isinstance(regimes, list | tuple) else [regimes] * len(groups)
    if len(counts) != len(groups):
        raise InputError(
            f"regimes has {len(counts)} entries, but switching names {len(groups)} chain(s). For several "
            'chains, give a list of shocks for each: switching=[["a", "b"], ["c"]], regimes=[2, 2].'
        )
    counts = [whole_number("regimes", count) for count in counts]
    named = [shock for group in groups for shock in group]
    for shock in named:
        if shock not in shocks:
            raise InputError(
                f"The model has no shock {shock!r} to switch. Its shocks are {', '.join(shocks)}."
            )
        if named.count(shock) > 1:
            raise InputError(f"The shock {shock!r} is named twice; it can follow only one chain.")
    if math.prod(counts) > MAX_JOINT_REGIMES:
        raise InputError(f"That is {math.prod(counts)} joint regimes; the limit is {MAX_JOINT_REGIMES}.")
    chains = tuple(VolatilityChain(tuple(g), k) for g, k in zip(groups, counts, strict=True))
    if not all(chain.shocks or chain.regimes == 1 for chain in chains):
        raise InputError(f"Name the shocks whose volatility switches. The model has {', '.join(shocks)}.")
    return chains


def entry_prior(regimes: int, diagonal: bool) -> Prior:
    """The marginal prior of one transition probability."""
    own = _STAY if diagonal else 1 / (regimes - 1)
    return Prior("beta", own, _STAY + 1 - own)


def stick_priors(regimes: int) -> list[Prior]:
    """The priors of one row's sticks."""
    share = 1 / (regimes - 1)
    others = [Prior("beta", share, left * share) for left in range(regimes - 2, 0, -1)]
    return [entry_prior(regimes, diagonal=True), *others]


def transition_log_prior(transition: Floats) -> float:
    """The Dirichlet log density of a (K, K) transition matrix."""
    regimes = len(transition)
    weights = np.where(np.eye(regimes), _STAY, 1 / (regimes - 1))
    constant = regimes * special.gammaln(_STAY + 1) - special.gammaln(weights).sum()
    return float(constant + special.xlogy(weights - 1, transition).sum())


def from_sticks(sticks: Floats) -> Floats:
    """Transition matrices (batch, K, K) from sticks (batch, K, K - 1)."""
    count, regimes, _ = sticks.shape
    ones = np.ones((count, regimes, 1))
    pieces = np.concatenate([sticks, ones], axis=2)
    pieces[:, :, 1:] *= np.cumprod(1 - sticks, axis=2)
    transition = np.empty_like(pieces)
    transition[:, np.arange(regimes)[:, None], _breaking_order(regimes)] = pieces
    return transition


def to_sticks(transition: Floats) -> Floats:
    """The inverse of `from_sticks`."""
    regimes = transition.shape[1]
    pieces = transition[:, np.arange(regimes)[:, None], _breaking_order(regimes)]
    left = np.cumsum(pieces[:, :, ::-1], axis=2)[:, :, ::-1]
    return (pieces / np.maximum(left, 1e-300))[:, :, :-1]


def _breaking_order(regimes: int) -> Ints:
    """For each row, its own regime and then the others, nearest first."""
    index = np.arange(regimes)
    return np.argsort(np.abs(index[:, None] - index), axis=1, kind="stable")
