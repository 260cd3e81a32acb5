"""Transition probabilities that move with covariates, as in `mscore.markov.covariates`.

The state holds each chain's matrix at the covariates' means, and each regime's slopes.
"""

import math

import numpy as np

from mscore._types import Floats, Ints
from msvar.sampler.jit import inner
from msvar.sampler.system import CHAIN, ORDER, Extras, Regimes, State

_ROUNDS = 2


@inner
def _change(extras: Extras, flat: Floats, c: int, i: int, t: int) -> float:
    """What the covariates add to the log odds of staying in regime i of chain c, into period t."""
    total = 0.0
    for q in range(extras.covariates.shape[1]):
        total += flat[extras.slopes[c, i, q]] * extras.covariates[t, q]
    return total


@inner
def _leaving(transition: Floats, c: int, i: int) -> float:
    total = 0.0
    for k in range(transition.shape[2]):
        total += transition[c, i, k] * (k != i)
    return total


@inner
def tilt(members: Ints, extras: Extras, state: State, joint: Floats) -> None:
    """Turn the joint matrix in the first rows of ``joint`` (T K, K) into one for each period."""
    size, transition = joint.shape[1], state.transition
    factors = np.empty((len(transition), transition.shape[1], 2))  # on leaving, and on staying
    for t in range(len(extras.covariates) - 1, -1, -1):
        for c in range(len(transition)):
            for i in range(members[c, -1] + 1):
                odds = math.exp(max(min(_change(extras, state.flat, c, i, t), 200.0), -200.0))
                factors[c, i, 0] = 1 / (odds * transition[c, i, i] + _leaving(transition, c, i))
                factors[c, i, 1] = odds * factors[c, i, 0]
        for k in range(size):
            for other in range(size):
                value = joint[k, other]
                for c in range(len(transition)):
                    value *= factors[c, members[c, k], int(members[c, k] == members[c, other])]
                joint[t * size + k, other] = value


@inner
def permute_slopes(moves: Ints, extras: Extras, move: int, state: State) -> None:
    """Let the slopes follow their regimes through a relabelling."""
    old, places = state.flat.copy(), extras.slopes[moves[move, CHAIN]]
    for i in range(len(places)):
        for q in range(places.shape[1] if moves[move, ORDER + i] != i else 0):
            state.flat[places[i, q]] = old[places[moves[move, ORDER + i], q]]


@inner
def _log_conditional(
    regimes: Regimes, extras: Extras, flat: Floats, path: Ints, c: int, i: int, odds: float
) -> float:
    """Of one regime's slopes and its log ``odds`` of staying at the covariates' means."""
    total = regimes.alpha[c, i, i] * odds
    for k in range(regimes.alpha.shape[2]):
        total -= regimes.alpha[c, i, k] * np.logaddexp(0.0, odds)
    for place in extras.slopes[c, i]:
        total -= flat[place] ** 2 / 2
    product = 1.0
    for t in range(len(path) - 1):
        if regimes.members[c, path[t]] == i:
            now = odds + _change(extras, flat, c, i, t)
            product *= 1 + math.exp(-now if regimes.members[c, path[t + 1]] == i else now)
            if product > 1e100:
                total, product = total - math.log(product), 1.0
    return total - math.log(product)


@inner
def draw_staying(
    regimes: Regimes, extras: Extras, state: State, before: Floats, path: Ints, rng: np.random.Generator
) -> None:
    """Move each regime's slopes and its chance of staying, from that in the matrices ``before``.

    The state has new matrices, drawn as if there were no covariates. Only where they lead is kept.
    """
    flat, transition, members = state.flat, state.transition, regimes.members
    for c in range(len(transition)):
        for i in range(members[c, -1] + 1):
            places, leaving = extras.slopes[c, i], _leaving(transition, c, i)
            if leaving == 0:  # It cannot be left, so the slopes have their prior.
                for place in places:
                    flat[place] = rng.standard_normal()
                continue
            exits = 0
            for t in range(len(path) - 1):
                exits += members[c, path[t]] == i and members[c, path[t + 1]] != i
            odds = math.log(before[c, i, i] / _leaving(before, c, i))
            current = _log_conditional(regimes, extras, flat, path, c, i, odds)
            for step in range(_ROUNDS * (len(places) + 1)):
                q, move = step % (len(places) + 1) - 1, 2.4 * rng.standard_normal() / math.sqrt(1 + exits)
                old, new = flat[places[q]], odds + move * (q < 0)
                flat[places[q]] += move * (q >= 0)
                proposed = _log_conditional(regimes, extras, flat, path, c, i, new)
                if math.log(rng.random()) < proposed - current:
                    odds, current = new, proposed
                else:
                    flat[places[q]] = old
            for k in range(transition.shape[2]):
                transition[c, i, k] /= leaving * (1 + math.exp(odds))
            transition[c, i, i] = 1 / (1 + math.exp(-odds))
