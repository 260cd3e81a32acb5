"""The Gibbs sampler. One sweep draws

1. a relabelling, with the regimes summed out;
2. the path of regimes, by forward filtering and backward sampling;
3. a relabelling and the Sims-Zha factors, with the lag coefficients integrated out;
4. the weights, block by block;
5. the variance factors and the transition matrices.

The path is drawn afresh in every sweep, so the parameters are a chain's whole state.
"""

import math

import numpy as np

from mscore._types import Floats
from mscore.errors import InputError
from mscore.markov.filter import forward, sample_path
from msvar.sampler import work
from msvar.sampler.blocks import draw_weights, extent, factorise, store, update_sums
from msvar.sampler.density import find_log_density, find_residuals, join_chains, log_kernels, log_prior
from msvar.sampler.jit import entry
from msvar.sampler.regimes import draw_transitions, draw_zeta
from msvar.sampler.relabel import copy, former_regime, permute, relabel_collapsed
from msvar.sampler.scaling import draw_scales
from msvar.sampler.system import COLLAPSES, COPIES, LINEAR, SIZE, VARIANCES, Equations, Regimes, State, System
from msvar.sampler.work import Hidden, Sums

_RELABEL = 0.5  # the share of sweeps that try each kind of relabelling
_COLLAPSE = 0.25


def is_loaded() -> bool:
    """Whether this process has compiled the sampler, or read it from the cache."""
    return bool(_run.signatures)


def starting_points(system: System, count: int, rng: np.random.Generator) -> Floats:
    """Scattered states (count, length): A0 near the identity, the rest drawn from the prior."""
    state, equations = system.blank(count), system.equations
    state.weights[:] = 0.1 * rng.standard_normal(state.weights.shape)
    for j, row in enumerate(equations.table):
        state.weights[:, j, :, : row[LINEAR]] = 0
        state.weights[:, j, :, row[SIZE] - 1] = 1
        state.zeta[:, j, 1 : row[VARIANCES]] = np.exp(rng.normal(-0.5, 1, (count, row[VARIANCES] - 1)))
    for c, law in enumerate(system.laws):
        cells = rng.standard_gamma(law.alpha + 1, (count, law.size, law.size))
        state.transition[:, c, : law.size, : law.size] = law.matrices(cells)
    return state.flat


def run(system: System, states: Floats, count: int, thin: int, rng: np.random.Generator) -> Floats:
    """Continue each of ``states`` (chains, length) and keep every ``thin``-th of ``count * thin`` sweeps."""
    draws = np.empty((len(states), count, states.shape[1]))
    room = system.blank(), system.blank(), work.hidden(system), work.hidden(system), work.sums(system)
    _run(system.equations, system.regimes, *room, np.array(states, order="C"), thin, draws, rng)
    return _finite(draws)


def log_kernel(system: System, states: Floats) -> Floats:
    """The log likelihood plus the normalised log prior of each of ``states`` (batch, length)."""
    values, room = np.empty(len(states)), (system.blank(), work.hidden(system))
    log_kernels(system.equations, system.regimes, *room, np.array(states, order="C"), values)
    return values + system.log_constant


def conditionals(
    system: System, states: Floats, rng: np.random.Generator, *, factors: bool = False
) -> tuple[Floats, Floats, Floats]:
    """Draw a path for each state, and describe the normal law of d given that path and the other parameters.

    Returns the states with d at its conditional mean; the periods in each joint regime (batch, K); and, if
    asked, each block's Cholesky factor (batch, n, R, M, M), filed under its first regime.
    """
    means, sums = np.array(states, order="C"), work.sums(system)
    counts = np.empty((len(means), len(sums.counts)))
    kept = np.zeros((len(means) if factors else 0, *system.shapes[0][:2], *sums.factor.shape))
    uniforms = rng.random((len(means), len(sums.path)))
    room = system.blank(), work.hidden(system), sums
    _conditionals(system.equations, system.regimes, *room, uniforms, means, counts, kept)
    return _finite(means), counts, kept


def _finite(states: Floats) -> Floats:
    if not np.isfinite(states).all():
        raise InputError(
            "The prior is too loose for the size of these series: in a regime with few observations the "
            "coefficients cannot be computed accurately. Use smaller values in hyper, or subtract a constant "
            "from any series that lies very far from zero."
        )
    return states


@entry
def _run(
    equations: Equations,
    regimes: Regimes,
    state: State,
    spare: State,
    hidden: Hidden,
    other: Hidden,
    sums: Sums,
    starts: Floats,
    thin: int,
    draws: Floats,
    rng: np.random.Generator,
) -> None:
    members, moves, path = regimes.members, regimes.moves, sums.path
    uniforms = np.empty(len(path))
    for chain in range(len(starts)):
        copy(starts[chain], state.flat)
        find_residuals(equations, state, hidden.residuals)
        for sweep in range(draws.shape[1] * thin):
            find_log_density(equations, regimes, state, hidden)
            join_chains(members, state.transition, hidden.transition)
            current, in_logs = forward(hidden.log_density, hidden.transition, regimes.start, hidden.filtered)
            filtered, transition = hidden.filtered, hidden.transition
            if len(moves) and rng.random() < _RELABEL:
                move = int(rng.random() * len(moves))
                gain = permute(equations, regimes, move, state, spare)
                gain += log_prior(equations, regimes, spare) - log_prior(equations, regimes, state)
                for k in range(members.shape[1]):
                    source = former_regime(members, moves, move, k)
                    for t in range(len(path) - 1):
                        other.log_density[t, k] = hidden.log_density[t, source]
                join_chains(members, spare.transition, other.transition)
                proposed, logs = forward(other.log_density, other.transition, regimes.start, other.filtered)
                if math.log(rng.random()) < proposed - current + gain:
                    copy(spare.flat, state.flat)
                    filtered, transition, in_logs = other.filtered, other.transition, logs

            for t in range(len(path)):
                uniforms[t] = rng.random()
            sample_path(filtered, in_logs, transition, uniforms, path)
            update_sums(equations, members, sums)

            if len(moves) and rng.random() < _COLLAPSE:
                move = int(rng.random() * len(moves))
                if moves[move, COLLAPSES]:
                    relabel_collapsed(equations, regimes, move, state, spare, sums, rng.random())
                    update_sums(equations, members, sums)
            draw_scales(equations, state, sums, rng)
            draw_weights(equations, members, state, sums, rng)
            find_residuals(equations, state, hidden.residuals)
            draw_zeta(equations, members, state, path, hidden.residuals, rng)
            draw_transitions(regimes, state.transition, path, rng)
            if (sweep + 1) % thin == 0:
                copy(state.flat, draws[chain, sweep // thin])


@entry
def _conditionals(
    equations: Equations,
    regimes: Regimes,
    state: State,
    hidden: Hidden,
    sums: Sums,
    uniforms: Floats,
    means: Floats,
    counts: Floats,
    factors: Floats,
) -> None:
    table = equations.table
    for row in range(len(means)):
        copy(means[row], state.flat)
        find_residuals(equations, state, hidden.residuals)
        find_log_density(equations, regimes, state, hidden)
        join_chains(regimes.members, state.transition, hidden.transition)
        _, in_logs = forward(hidden.log_density, hidden.transition, regimes.start, hidden.filtered)
        sample_path(hidden.filtered, in_logs, hidden.transition, uniforms[row], sums.path)
        update_sums(equations, regimes.members, sums)
        copy(sums.counts, counts[row])
        for j in range(len(table)):
            span, linear, _ = extent(table, j)
            for first in range(0, table[j, COPIES], span):
                factorise(equations, state, sums, j, first)
                for i in range(linear):
                    sums.vector[i] = 0.0
                    if len(factors):
                        copy(sums.factor[i], factors[row, j, first, i])
                store(table, state.weights, sums.factor, sums.vector, j, first)
        copy(state.flat, means[row])
