"""The Gibbs sampler. One sweep draws

1. a relabelling, with the regimes summed out;
2. the path of regimes, by forward filtering and backward sampling;
3. Student-t shocks' degrees of freedom and precisions, and the missing observations;
4. the switching intercepts and means;
5. a relabelling, the Sims-Zha factors and the adaptive prior's tightness, with the lags integrated out;
6. the weights, block by block;
7. the variance factors, the transition matrices, and their slopes on covariates.

The path and the precisions are drawn afresh in every sweep, so the parameters are a chain's whole state.
"""

import math

import numpy as np

from mscore._types import Floats, Ints
from mscore.errors import InputError
from mscore.markov import chains
from mscore.markov.covariates import tilted
from mscore.markov.filter import forward, sample_path, smooth
from mscore.run.ahead import compiling_meanwhile
from msvar.sampler import scratch
from msvar.sampler.adaptive import measure
from msvar.sampler.coefficients import draw_weights, extent, factorise, store, update_sums
from msvar.sampler.covariates import draw_staying, permute_slopes
from msvar.sampler.density import find_log_density, find_residuals, join_chains, log_kernels, log_prior
from msvar.sampler.gaps import draw_gaps, fill_gaps
from msvar.sampler.jit import entry, inner
from msvar.sampler.relabel import copy, permute, relabel_collapsed
from msvar.sampler.scaling import draw_scales
from msvar.sampler.scratch import Distances, Hidden, Sums
from msvar.sampler.shifts import draw_shifts, find_effects, take_shifts
from msvar.sampler.system import (
    COLLAPSES,
    COPIES,
    Equations,
    Extras,
    Regimes,
    Shifts,
    State,
    System,
)
from msvar.sampler.tails import draw_tails
from msvar.sampler.tightness import draw_tightness
from msvar.sampler.variances import draw_transitions, draw_zeta
from msvar.sampler.weighted import weigh

_RELABEL = 0.5  # the share of sweeps that try each kind of relabelling
_COLLAPSE = 0.25


class Breakdown(InputError):
    """A sweep has given numbers that are not finite."""


def is_loaded() -> bool:
    """Whether this process has compiled the sampler, or read it from the cache."""
    return bool(_run.signatures)


def load(system: System) -> None:
    """Compile this model's kernels side by side, or read them from the cache."""
    none, rng = system.blank(0).flat, np.random.default_rng(0)
    with compiling_meanwhile(lambda: conditionals(system, none, rng), lambda: log_kernel(system, none)):
        run(system, none, 1, 1, rng)


def run(system: System, states: Floats, count: int, thin: int, rng: np.random.Generator) -> Floats:
    """Continue each of ``states`` (chains, length) and keep every ``thin``-th of ``count * thin`` sweeps."""
    draws = np.empty((len(states), count, states.shape[1]))
    room = system.blank(), system.blank(), scratch.hidden(system), scratch.hidden(system)
    more = scratch.sums(system), scratch.distances(system)
    _run(*_arrays(system), *room, *more, np.array(states, order="C"), thin, draws, rng)
    return _finite(draws)


def log_kernel(system: System, states: Floats) -> Floats:
    """The log likelihood plus the normalised log prior of each of ``states`` (batch, length)."""
    return _filter(system, states, 0)[0] + system.log_constant


def regime_probabilities(system: System, states: Floats) -> Floats:
    """The smoothed probabilities (batch, T, K) of the joint regimes, given each of ``states``."""
    matrices = system.view(states).transition
    each = [matrices[:, c, : law.size, : law.size] for c, law in enumerate(system.laws)]
    if system.extras.slopes.size:
        slopes = (
            states[:, places[: law.size]]
            for places, law in zip(system.extras.slopes, system.laws, strict=True)
        )
        each = [
            tilted(m, system.extras.covariates @ s.swapaxes(1, 2)) for m, s in zip(each, slopes, strict=True)
        ]
    transition = chains.joint_with_past(each, system.regimes.succession)
    return smooth(_filter(system, states, len(system.regimes.penalty))[1], transition)


def _filter(system: System, states: Floats, recorded: int) -> tuple[Floats, Floats]:
    found = np.empty(len(states)), np.empty((len(states), recorded, len(system.regimes.start)))
    room = system.blank(), scratch.hidden(system), scratch.distances(system)
    equations, _, *more = _arrays(system)
    log_kernels(equations, *more, *room, np.array(states, order="C"), *found)
    return found


def conditionals(
    system: System, states: Floats, rng: np.random.Generator, *, factors: bool = False
) -> tuple[Floats, Floats, Floats]:
    """Draw a path and any precisions for each state, and describe the normal law of d given all else.

    Returns the states with d at its conditional mean; the periods in each joint regime (batch, K); and, if
    asked, each block's Cholesky factor (batch, n, R, M, M), filed under its first regime.
    """
    means, sums = np.array(states, order="C"), scratch.sums(system)
    counts = np.empty((len(means), len(sums.counts)))
    kept = np.zeros((len(means) if factors else 0, *system.shapes[0][:2], *sums.factor.shape))
    uniforms = rng.random((len(means), len(sums.path)))
    room = system.blank(), scratch.hidden(system), sums
    _conditionals(*_arrays(system), *room, uniforms, means, counts, kept, rng)
    return _finite(means), counts, kept


def _arrays(system: System) -> tuple[Equations, Equations, Regimes, Shifts, Extras | None]:
    """The second equations are those given the path. A design that the sampler writes to is a copy."""
    equations, extras = system.equations, system.extras

    def own(written: int) -> Equations:
        return equations._replace(design=equations.design.copy()) if written else equations

    given_path = own(len(system.shifts.rows) + len(extras.degrees) + len(extras.gaps))
    return (
        own(len(extras.gaps)),
        given_path,
        system.regimes,
        system.shifts,
        extras if system.extra_count or len(system.shifts.rows) else None,
    )


def _finite(states: Floats) -> Floats:
    if not np.isfinite(states).all():
        raise Breakdown(
            "In one regime the coefficients cannot be computed accurately. Under the Sims-Zha prior, that is "
            "too loose for the size of these series: use smaller values in hyper, or subtract a constant "
            "from any series that lies very far from zero. Under the adaptive prior, a regime fits some "
            "periods exactly, as it can the ties in rounded data: use fewer regimes, or the Sims-Zha prior."
        )
    return states


@entry
def _run(
    equations: Equations,
    given_path: Equations,
    regimes: Regimes,
    shifts: Shifts,
    extras: Extras | None,
    state: State,
    spare: State,
    hidden: Hidden,
    other: Hidden,
    sums: Sums,
    distances: Distances | None,
    starts: Floats,
    thin: int,
    draws: Floats,
    rng: np.random.Generator,
) -> None:
    members, moves, path = regimes.members, regimes.moves, sums.path
    table, uniforms = equations.table, np.empty(len(path))
    shifting, weighing = len(state.shifts) > 0, False
    if extras is not None:
        weighing = len(extras.degrees) + len(extras.gaps) > 0
    for chain in range(len(starts)):
        copy(starts[chain], state.flat)
        if extras is not None:
            fill_gaps(extras, state, equations.design)
        find_residuals(equations, state, hidden.residuals)
        for sweep in range(draws.shape[1] * thin):
            find_log_density(equations, regimes, shifts, extras, state, hidden)
            join_chains(regimes, extras, state, hidden.transition)
            current, in_logs = forward(hidden.log_density, hidden.transition, regimes.start, hidden.filtered)
            filtered, transition = hidden.filtered, hidden.transition
            if len(moves) and rng.random() < _RELABEL:
                move = int(rng.random() * len(moves))
                gain = permute(equations, regimes, shifts.rows, move, state, spare)
                gain += log_prior(equations, regimes, spare) - log_prior(equations, regimes, state)
                for k in range(members.shape[1]):
                    source = regimes.sources[move, k]
                    for t in range(len(path) - 1):
                        other.log_density[t, k] = hidden.log_density[t, source]
                if extras is not None:
                    permute_slopes(moves, extras, move, spare)
                join_chains(regimes, extras, spare, other.transition)
                proposed, logs = forward(other.log_density, other.transition, regimes.start, other.filtered)
                if math.log(rng.random()) < proposed - current + gain:
                    copy(spare.flat, state.flat)
                    filtered, transition, in_logs = other.filtered, other.transition, logs

            for t in range(len(path)):
                uniforms[t] = rng.random()
            sample_path(filtered, in_logs, transition, uniforms, path)
            if distances is not None:
                measure(table, state, distances)
            if extras is not None and weighing:
                find_residuals(equations, state, hidden.residuals)
                find_effects(table, members, shifts, state, hidden)
                draw_tails(table, members, extras, state, hidden, path, np.bool_(True), rng)
                draw_gaps(equations, members, extras, state, hidden, path, rng)
            if extras is not None and shifting:
                find_residuals(equations, state, hidden.residuals)
                find_effects(table, members, shifts, state, hidden)
                draw_shifts(table, regimes, shifts, state, hidden, path, distances, rng)
            _sum_up(equations, given_path, members, shifts, extras, state, hidden, sums)

            if len(moves) and rng.random() < _COLLAPSE:
                move = int(rng.random() * len(moves))
                if moves[move, COLLAPSES]:
                    taken = relabel_collapsed(
                        equations, regimes, shifts.rows, move, state, spare, sums, rng.random()
                    )
                    if extras is not None and taken:
                        permute_slopes(moves, extras, move, state)
                    update_sums(given_path, members, sums)
            draw_scales(equations, state, sums, rng)
            if distances is not None:
                draw_tightness(equations, state, sums, distances, rng)
            draw_weights(equations, members, state, sums, distances, rng)
            find_residuals(given_path, state, hidden.residuals)
            draw_zeta(equations, members, state, path, hidden.residuals, distances, rng)
            if distances is not None or shifting or weighing:
                find_residuals(equations, state, hidden.residuals)
            if extras is not None:
                copy(state.flat, spare.flat)
            draw_transitions(regimes, state.transition, path, rng)
            if extras is not None and extras.slopes.size:
                draw_staying(regimes, extras, state, spare.transition, path, rng)
            if (sweep + 1) % thin == 0:
                copy(state.flat, draws[chain, sweep // thin])


@inner
def _sum_up(
    equations: Equations, given_path: Equations, members: Ints, shifts: Shifts, extras: Extras | None,
    state: State, hidden: Hidden, sums: Sums,
) -> None:  # fmt: skip
    """Bring the sums up to date with the path, the shifts, the gaps and the precisions."""
    design = equations.design
    if extras is not None and len(state.shifts):
        take_shifts(equations, members, shifts, state.shifts, given_path.design, sums)
        design = given_path.design
    if extras is not None and len(extras.degrees) + len(extras.gaps):
        weigh(design, hidden.precisions, given_path, members, sums)
    update_sums(given_path, members, sums)


@entry
def _conditionals(
    equations: Equations,
    given_path: Equations,
    regimes: Regimes,
    shifts: Shifts,
    extras: Extras | None,
    state: State,
    hidden: Hidden,
    sums: Sums,
    uniforms: Floats,
    means: Floats,
    counts: Floats,
    factors: Floats,
    rng: np.random.Generator,
) -> None:
    table = equations.table
    for row in range(len(means)):
        copy(means[row], state.flat)
        if extras is not None:
            fill_gaps(extras, state, equations.design)
        find_residuals(equations, state, hidden.residuals)
        find_log_density(equations, regimes, shifts, extras, state, hidden)
        join_chains(regimes, extras, state, hidden.transition)
        _, in_logs = forward(hidden.log_density, hidden.transition, regimes.start, hidden.filtered)
        sample_path(hidden.filtered, in_logs, hidden.transition, uniforms[row], sums.path)
        if extras is not None:
            draw_tails(table, regimes.members, extras, state, hidden, sums.path, np.bool_(False), rng)
        _sum_up(equations, given_path, regimes.members, shifts, extras, state, hidden, sums)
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
