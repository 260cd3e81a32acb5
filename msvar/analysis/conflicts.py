"""Where the prior overrules the data: in the size of a shock, or in which regime may follow which."""

from dataclasses import replace

import numpy as np
from scipy import stats

from mscore._types import Ints
from mscore.text import words
from msvar.analysis.draws import Draws

DRAWS = 32
_FACTOR, _CHANCE = 2.0, 1e-6  # A shock's misfit must be both large and beyond chance.
_LEAK, _GAIN = (
    0.01,
    10.0,
)  # the chance that is given to a forbidden move, and the log points that it must gain


def cautions(draws: Draws, paths: Ints) -> list[str]:
    return [*_sizes(draws, paths), *_moves(draws)]


def _sizes(draws: Draws, paths: Ints) -> list[str]:
    """Name each shock whose size in some regime is far from that of its residuals.

    Given the regimes, the posterior makes a shock's standardised squares and the prior's penalty on its
    equation add up to about the number of periods. So this shows a conflict with any part of that prior.
    """
    spec, found = draws.spec, []
    squares = (
        np.concatenate([draws.select(slice(k, k + 1)).normal_shocks(paths[[k]]) for k in range(len(draws))])
        ** 2
    )
    for j, name in enumerate(spec.variables):
        chain = next((c for c, law in enumerate(spec.laws) if j in law.variances), len(spec.laws))
        regimes = spec.members[chain][paths]
        for regime in np.unique(regimes):
            inside = regimes == regime
            periods, variance = inside.sum() / len(draws), squares[..., j][inside].mean()
            below = stats.chi2.cdf(periods * variance, periods)
            if periods >= 1 and min(below, 1 - below) < _CHANCE and max(variance, 1 / variance) > _FACTOR**2:
                where = f" in regime {regime + 1}" if chain < len(spec.laws) else ""
                found.append(f"{variance**-0.5:.2g} times that of its residuals for {name}{where}")
    if not found:
        return []
    cause = (
        "The likely cause is a series that moves far less within a regime than over the sample. "
        'prior="adaptive" (--prior adaptive) learns its scale'
    )
    if spec.adaptive:
        cause = "Look for a mistake in the data, such as a change of units"
    return [
        f"the prior is at odds with the data, and makes the shock's size {words.listing(found, 4)}. {cause}"
    ]


def _moves(draws: Draws) -> list[str]:
    """Name each chain whose forbidden moves would fit the data far better, even at these parameters."""
    found = []
    for c, law in enumerate(draws.spec.laws):
        if (forbidden := draws.transitions[c] == 0).any():
            leaky = draws.transitions[c] + _LEAK * forbidden
            transitions = (
                *draws.transitions[:c],
                leaky / leaky.sum(axis=2, keepdims=True),
                *draws.transitions[c + 1 :],
            )
            gain = np.median(
                replace(draws, transitions=transitions).last_probabilities()[1]
                - draws.last_probabilities()[1]
            )
            if gain > _GAIN:
                remedy = 'transitions="unrestricted"'
                if law.kind == "adjacent" and not draws.spec.adaptive:
                    remedy = f'prior="adaptive" (--prior adaptive), or {remedy}'
                found.append(
                    f"the prior is at odds with the data: they jump between regimes of {law.name!r} that it "
                    f"does not let follow one another, at a cost of {gain:.0f} log points or more. The "
                    "periods in between get the wrong regime, which can make the shocks far too large. Use "
                    f"{remedy}"
                )
    return found
