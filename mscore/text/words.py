"""Results in plain words."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from mscore._types import Bools, Floats
from mscore.data import calendars

REGIME_CHANGES = "regime changes"  # their part of a variable, beside those of the shocks
MEASUREMENT_ERROR = "measurement error"
AS_GIVEN = "keep the numbers that the model gives them"
TIED_WITHIN = 2  # standard errors

_PERIODS = {
    "annual": "years",
    "quarterly": "quarters",
    "monthly": "months",
    "weekly": "weeks",
    "business": "business days",
    "daily": "days",
}


def listing(items: Sequence[Any], most: int = 12) -> str:
    """Join items as in "a, b and c"."""
    words = [str(item) for item in items[:most]]
    if len(items) > most:
        words.append(f"{len(items) - most} more")
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def periods(index: pd.Index) -> str:
    """What the periods of an index are called, in the plural."""
    return _PERIODS.get(calendars.frequency(index), "periods")


def sample(observations: pd.DataFrame) -> str:
    """For example "143 quarters of a and b, 1975Q2 to 2010Q4"."""
    index = observations.index
    return f"{len(index):,} {periods(index)} of {listing(observations.columns)}, {index[0]} to {index[-1]}"


def log_mdd(value: float, std_error: float) -> str:
    if std_error == 0:
        return f"{value:.2f} (exact)"
    return f"{value:.2f} (standard error {std_error:.{2 if std_error >= 0.01 else 3}f})"


def verdict(problems: Sequence[str]) -> str:
    """Whether an estimate with these ``problems`` converged."""
    return (
        f"The estimate has NOT CONVERGED: {'; '.join(problems)}." if problems else "The estimate converged."
    )


def spells(inside: pd.Series) -> list[str]:
    """The runs of true values, such as ["1979Q4-1982Q3", "2008Q4"]."""
    steps = np.diff(np.concatenate([[0], inside.to_numpy(dtype=int), [0]]))
    ends = zip(inside.index[steps[:-1] == 1], inside.index[steps[1:] == -1], strict=True)
    return [str(first) if first == last else f"{first}\N{EN DASH}{last}" for first, last in ends]


def constant_stretch(name: str, still: Bools, dates: pd.Index) -> str:
    """When a series is constant, given the ``dates`` into which it stands ``still``."""
    inside = pd.Series(still | np.append(still[1:], False), dates)
    return f"the series {name} is constant in {listing(spells(inside), 4)}"


def gap(
    ahead: str,
    behind: str,
    difference: float,
    std_error: float,
    *,
    converged: bool,
    larger: bool,
    taken: Sequence[str] = (),
) -> str:
    """What a difference in log MDD means, on Kass and Raftery's (1995) scale.

    ``larger`` says that the model ahead has more regimes, under a prior that lets a spare one gain. ``taken``
    is what it alone takes from the scored sample.
    """
    if not math.isfinite(difference + std_error):
        return f"{ahead} and {behind} cannot be ranked, since a log MDD or its error is not finite."
    lead = f"{ahead} leads {behind} by {difference:.2f} log points"
    if std_error > 0:
        lead += f" (standard error {std_error:.{2 if std_error >= 0.01 else 3}f})"
    if not converged:
        return f"{lead}. Until both have converged, that does not rank them."
    if difference <= TIED_WITHIN * std_error:
        return f"{lead}. That gap is within its simulation error, so these runs do not rank the two."
    if taken:
        return (
            f"{lead}. That does not rank them as it stands: only the leader takes the series' "
            f"{listing(taken)} from the scored sample."
        )
    if larger and 1 <= difference < 3:
        return f"{lead}: positive evidence, though a regime that is not really there often gains as much."
    scale = ((1, "too little to choose between them"), (3, "positive evidence"), (5, "strong evidence"))
    return f"{lead}: {next((text for limit, text in scale if difference < limit), 'very strong evidence')}."


def regime_cautions(
    counts: Floats, probabilities: Floats, chain: str, *, foreseen: bool = False
) -> list[str]:
    """What is amiss in a chain's periods in each regime (draws, K), and its mean ``probabilities`` (T, K).

    A chain is ``foreseen`` if agents' decisions allow for its regimes.
    """
    from mscore.markov.labeling import unseparated

    regimes, cautions = probabilities.shape[1], []
    if (share := (counts == 0).any(axis=1).mean()) > 0.5:
        reflect = "the prior and what agents expect of it" if foreseen else "the prior"
        cautions.append(
            f"in {share:.0%} of the draws the data never visit one of the {regimes} regimes of {chain}, so "
            f"its parameters reflect only {reflect}; consider fewer regimes"
        )
    if pairs := [f"{i} from {j}" for i, j in unseparated(probabilities)]:
        cautions.append(
            f"no labeling of the draws separates regime {listing(pairs, 6)} of {chain}: one of the two is "
            "never clearly the likelier at any date, so their probabilities and results by regime are blurred"
        )
    return cautions


def sentence(text: str) -> str:
    """A clause as a sentence."""
    return text[:1].upper() + text[1:] + ("" if text.endswith(".") else ".")
