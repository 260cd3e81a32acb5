"""The numbers that steer an estimation, each with its reason, and how hard each step works.

The limits of the verdict say when to trust an estimate. The other numbers bear on how soon a run gets there,
and on which modes it finds. Those that belong to one numerical routine, such as the lengths that a line
search tries, stay beside it.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

# The verdict
MAX_RHAT = 1.05  # The usual limit.
MIN_ESS = 400.0  # Below this, R-hat and the errors are themselves unreliable (Vehtari and others, 2021).
MAX_GAP_IN_ERRORS = 4.0  # Two sound estimators part by this much about once in 15,000 fits.
MAX_STD_ERROR = 0.5  # A larger error is not well estimated by the delta method.
RISING = 3.0  # Standard errors. A level estimate rises by this much about once in 700 stages.
MODE_MATTERS = 0.02  # A smaller separate mode moves no median or band by much, and gets no note.

# The search for modes
REACH = 18.0  # A mode this many log points lower would need e^18 times the volume to matter.
NEWS = 6.0  # A new mode within this many log points of the heaviest one's mass keeps the search going.
SAME_MODE = 3.0  # A climb within this squared distance of a mode, in its own metric, will end there.
VALLEY = 0.5  # Chains cross a shallower dip in log density freely, so it separates no modes.
MAX_TESTED = 12  # Climbs of one round that are examined in vain as new modes. Each may cost a Hessian.
MOST_MODES = 256  # Each has chains and a component of the proposal. A fit that needs more has not converged.
TRIALS_PER_HYBRID = 96  # Choosing a hybrid then costs about a fifth of climbing from it.

# The warm-up
CHAINS_PER_MODE = 8  # Enough to tell in one round a mode that matters from one that does not.
NEGLIGIBLE = 7.0  # Giving up modes with e^-7 of the mass in all lowers the log MDD by 0.001.
TEMPERING = 0.4  # Modes get chains by this power of their mass, so that small ones are fitted well too.
WARM_UP_THIN, WARM_UP_KEPT = 3, 8  # Short rounds: a proposal that is too narrow grows only when refitted.
WARM_UP_MEMORY = 3  # Rounds whose draws are fitted. Earlier ones are too close to the peaks.
WARM_UP_WORTH = 1 / 12  # What a kept draw is then worth in independent ones, erring low.

# The proposal
DEGREES = 24.0  # Of its Student-t components. Warped coordinates need only mildly heavy tails.
WIDENING = 2.0  # A fit to n draws gains this times d / (n + d) in variance. On `lwz`, 1 and 3.5 did worse.
RESERVE = 0.2  # The weight that the warm-up's mixture keeps. It knows small modes better than later fits do.
MAX_COMPONENTS = 12  # None is split beyond this, or the density would cost more than a small likelihood.
NOISE_BAND = 3.0  # Noise alone spreads log eigenvalues over 2 sqrt(d / n) either way. This leaves a margin.
HALF_TRUSTED = 1.5  # The t ratio at which a partial correlation is halved, being as likely noise as not.
STIFFNESS = 30.0  # The prior precision of a warp's change in log slope between knots: about 20% a knot.

# The stages
STRIDES = np.array([0.97, 0.8, 0.6, 0.4, 0.25, 0.12, 0.04])  # From nearly a fresh draw to a short walk.
LEAST_ODDS = 0.03  # Every stride stays in use, for the places where the proposal fits badly.
FIRST_STEPS = 32  # Short, since the first stages serve only to refit the proposal.
KEPT = 64  # Draws kept from each chain in a stage, which bounds the memory.
BURN_IN = 1 / 8  # The part of a stage that is dropped: the proposal was fitted to where the chains stood.
CHANCE = 1.5  # A change between stages of up to this many standard errors is put down to chance.
DRIFT_ALLOWED = 0.5  # Of the precision. The bias left is about the drift, and should be well within it.


@dataclass(frozen=True)
class Effort:
    """Climbs from the prior, rounds of breeding at most, and hybrids climbed in each round."""

    starts: int
    rounds: int
    hybrids: int


@dataclass(frozen=True)
class Goal:
    """The standard error and effective size to reach, and each chain's least and most steps in all."""

    precision: float
    effective: float
    min_steps: int
    max_steps: int


@dataclass(frozen=True)
class Plan:
    """How hard each step works. ``max_draws`` is the user's limit, if there is one."""

    search: Effort
    chains: int
    warm_up_rounds: int
    goal: Goal
    max_draws: int | None = None

    @classmethod
    def of(cls, settings: Mapping[str, Any], dimension: int) -> "Plan":
        """The plan for a fit's ``quick``, ``precision`` and ``max_draws``."""
        quick = settings["quick"]
        starts = int(np.clip(10_000 / dimension**2, 24, 192))  # A climb costs about dimension^2 evaluations.
        search = (
            Effort(starts * 2 // 3, rounds=3, hybrids=4) if quick else Effort(starts, rounds=5, hybrids=8)
        )
        chains = 128 if quick else 192
        draws = settings["max_draws"] or max(dimension, 10) * (4_000 if quick else 20_000)
        precision = settings["precision"] or (0.25 if quick else 0.1)
        goal = Goal(precision, MIN_ESS * (1 if quick else 2), 90 if quick else 200, math.ceil(draws / chains))
        return cls(search, chains, 5 if quick else 7, goal, settings["max_draws"])

    def for_modes(self, count: int) -> "Plan":
        """The plan with enough chains for so many modes. The default budget grows with them."""
        chains = max(self.chains, CHAINS_PER_MODE * min(count, MOST_MODES))
        steps = math.ceil(self.max_draws / chains) if self.max_draws else self.goal.max_steps
        return replace(self, chains=chains, goal=replace(self.goal, max_steps=steps))
