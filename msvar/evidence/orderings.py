"""Which equation is which, when switching volatility identifies the shocks and A0 is free.

The likelihood does not care in which of the n *slots* an equation stands. The prior may, since the adaptive
one treats a slot's own variable apart. So the posterior has n! copies of unequal mass. It is folded onto the
order that best matches a reference, where its density is the sum over all orders: the permanent of the
matrix that holds each equation's prior density in each slot.

Every function takes a batch of states, and some change it in place. An *order* (n,) puts equation
``order[j]`` in slot j.
"""

import numpy as np

from mscore._types import Floats, Ints
from mscore.markov import chains, labeling
from msvar.sampler import normalise
from msvar.sampler.system import SHRUNK, SIZE, State, System

_REFINEMENTS = 3
_NUMBERS = 2_000_000  # that the sums over orders hold at once


def are_free(system: System) -> bool:
    """Whether no restriction ties an equation to its slot."""
    table = system.equations.table
    return len(table) > 1 and bool((table[:, SIZE] == system.basis.shape[2]).all())


def best(system: System, state: State, reference: Floats) -> Ints:
    """The order (batch, n) with the largest product of each shock's effect on the reference's shock.

    A product is blind to the signs and sizes of the shocks, and to the units of the series.
    """
    effects = np.linalg.inv(normalise.a0_matrices(system, state)[:, 0]) @ reference
    return labeling.best_orders(np.log(np.abs(effects) + 1e-300))


def reorder(system: System, state: State, order: Ints) -> None:
    """Move the equations, with all that belongs to them."""
    rows, moved = np.nonzero(order != np.arange(order.shape[1]))
    weights, sources, moves = state.weights.copy(), order[rows, moved], system.transfers
    for i, j in {*zip(sources, moved, strict=True)}:
        these = rows[(sources == i) & (moved == j)]
        state.weights[these, j] = weights[these, i] @ moves[i, j]
    for array in (state.zeta, state.tightness)[: 1 + system.adaptive]:
        array[rows, moved] = array[rows, sources]
    if len(places := system.extras.degrees):
        state.flat[rows, places[moved]] = state.flat[rows, places[sources]]


def log_copies(system: System, state: State) -> Floats:
    """The log of the prior's sum over all orders, less that of the order at hand, (batch,)."""
    priors = _log_priors(system, state)
    sums = [_partial_sums(part)[-1] for part in _pieces(priors)]
    return np.concatenate(sums) - np.trace(priors, axis1=1, axis2=2)


def draw(system: System, state: State, rng: np.random.Generator) -> Ints:
    """An order (batch, n) in proportion to its prior density."""
    orders = []
    for priors in _pieces(_log_priors(system, state)):
        (count, n, _), sums = priors.shape, _partial_sums(priors)
        left, bits, order = np.full(count, 2**n - 1), 2 ** np.arange(n), np.empty((count, n), dtype=np.int64)
        for slot in reversed(range(n)):
            logs = sums[left[:, None] & ~bits, np.arange(count)[:, None]] + priors[:, :, slot]
            logs[left[:, None] & bits == 0] = -np.inf
            order[:, slot] = chains.draw(np.exp(logs - logs.max(axis=1, keepdims=True)), rng)
            left -= bits[order[:, slot]]
        orders.append(order)
    return np.vstack(orders)


def centre(system: System, states: Floats, reference: Floats) -> Floats:
    """An A0 whose shocks have the mean direction of those of ``states``, once matched to ``reference``."""
    state = system.view(states.copy())
    for _ in range(_REFINEMENTS):
        _align(system, state, reference)
        impacts = np.linalg.inv(normalise.a0_matrices(system, state)[:, 0])  # (batch, shock, variable)
        reference = np.linalg.inv((impacts / np.linalg.norm(impacts, axis=2, keepdims=True)).mean(axis=0))
    return reference


def name(system: System, states: Floats, reference: Floats) -> None:
    """Put each shock in the slot of the variable that it moves most, with the sign that raises it.

    This is decided once, at the posterior's centre, by the largest product of those impacts.
    """
    impacts = np.linalg.inv(centre(system, states, reference))
    impacts = impacts[labeling.best_orders(np.log(np.abs(impacts))[None])[0]]
    _align(system, system.view(states), np.linalg.inv(impacts * np.sign(impacts.diagonal())[:, None]))


def _align(system: System, state: State, reference: Floats) -> None:
    reorder(system, state, best(system, state, reference))
    normalise.flip(system, state, normalise.signs(system, state, reference))


def _log_priors(system: System, state: State) -> Floats:
    """(batch, equation, slot), without the terms that are the same in every order."""
    equations, moves = system.equations, system.transfers
    priors = np.empty((len(state.flat), *moves.shape[:2]))
    for i, j in np.ndindex(moves.shape[:2]):
        weights = state.weights[:, i, 0] @ moves[i, j]
        priors[:, i, j] = -0.5 * (weights @ equations.precision[j] * weights).sum(axis=1)
        if shrunk := equations.table[j, SHRUNK]:
            priors[:, i, j] -= 0.5 * (weights[:, :shrunk] ** 2).sum(axis=1) / state.tightness[:, i] ** 2
    return priors


def _pieces(priors: Floats) -> list[Floats]:
    return np.array_split(priors, 1 + len(priors) * 2 ** priors.shape[1] // _NUMBERS)


def _partial_sums(priors: Floats) -> Floats:
    """(2^n, batch): for each set of equations, as bits, the log sum over the ways to fill the first slots."""
    count, n, _ = priors.shape
    sums = np.zeros((2**n, count))
    for chosen in range(1, 2**n):
        members = np.flatnonzero(chosen >> np.arange(n) & 1)
        terms = sums[chosen - 2**members] + priors[:, members, len(members) - 1].T
        sums[chosen] = np.logaddexp.reduce(terms, axis=0)
    return sums
