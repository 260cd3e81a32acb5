"""Where the chains start.

Some modes are out of reach of a chain that starts at a random walk with like regimes: regimes that are levels
of a series, or a regime in which one series stands nearly still. So some chains are first run along a path of
regimes that the data suggest. Later jumps share the chains among the modes by their mass.
"""

import contextlib
import itertools
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mscore._types import Floats
from mscore.markov import stretches
from msvar.sampler import gibbs
from msvar.sampler.system import LINEAR, SIZE, VARIANCES, System
from msvar.specification import degeneracy
from msvar.specification.record import Specification

_GUIDED_SWEEPS = 100
_OFF_THE_PATH = -1e9  # The log density that a guided chain loses in each period for leaving its path.


class _Claim(NamedTuple):
    """A ``regime`` of a ``chain`` for a ``stretch`` of one ``variable``."""

    chain: int
    regime: int
    variable: int
    stretch: stretches.Stretch


def starting_points(spec: Specification, system: System, count: int, rng: np.random.Generator) -> Floats:
    """States (count, length). A quarter are the highest that the series' stretches lead to."""
    states = _scattered(spec, system, count, rng)
    for start, penalty in zip(states[::2], _level_paths(spec), strict=False):
        start[:] = _along(system, penalty, start, rng)

    found = []
    for claims in _claims(spec):
        penalty = np.zeros_like(spec.penalty)
        for chain, regime, _, stretch in claims:
            penalty += _OFF_THE_PATH * (stretch.inside[:, None] != (spec.members[chain] == regime))
        starts = _scattered(spec, system, 2 if claims[0].stretch.calm else 1, rng)
        # A calm regime has two modes: the usual coefficients, or those that fit it closely. Only a start
        # whose shock is small already reaches the second.
        _resize(spec, system, starts[:1], claims)
        for start in starts:
            with contextlib.suppress(gibbs.Breakdown):  # The path may hold only ties of rounded data.
                found.append(_along(system, penalty, start, rng))
    if found:
        highest = np.argsort(-gibbs.log_kernel(system, np.array(found)))[: count // 4]
        states[1 : 2 * len(highest) : 2] = np.array(found)[highest]
    return states


def _resize(spec: Specification, system: System, states: Floats, claims: list[_Claim]) -> None:
    """Give each claim's shock the size of its stretch."""
    zeta = system.view(states).zeta
    for chain, regime, j, stretch in claims:
        if j in spec.laws[chain].variances:
            own = zeta[:, j, : spec.sizes[chain]]
            own[:, regime] /= stretch.variance
            if not spec.adaptive:  # The Sims-Zha prior holds the first regime's at one.
                own /= own[:, :1]


def _scattered(spec: Specification, system: System, count: int, rng: np.random.Generator) -> Floats:
    """A0 near the identity, and the rest drawn from the prior."""
    state, equations = system.blank(count), system.equations
    state.weights[:] = 0.1 * rng.standard_normal(state.weights.shape)
    for j, row in enumerate(equations.table):
        state.weights[:, j, :, : row[LINEAR]] = 0
        state.weights[:, j, :, row[SIZE] - 1] = 1
        state.zeta[:, j, 1 : row[VARIANCES]] = np.exp(rng.normal(-0.5, 1, (count, row[VARIANCES] - 1)))
    for c, law in enumerate(system.laws):
        cells = rng.standard_gamma(law.alpha + 1, (count, law.size, law.size))
        state.transition[:, c, : law.size, : law.size] = law.matrices(cells)
    for s, (_, rows) in enumerate(spec.shifts):
        state.shifts[:, s, : spec.sizes[rows[0]]] = rng.normal(0, 0.5, (count, spec.sizes[rows[0]]))
    return state.flat


def _along(system: System, penalty: Floats, start: Floats, rng: np.random.Generator) -> Floats:
    """The state after some sweeps in which the joint regimes bear this ``penalty`` (T, K)."""
    guided = system.regimes._replace(penalty=system.regimes.penalty + penalty, moves=system.regimes.moves[:0])
    return gibbs.run(replace(system, regimes=guided), start[None], 1, _GUIDED_SWEEPS, rng)[0, 0]


def _level_paths(spec: Specification) -> Iterator[Floats]:
    """Penalties without end that cut one series after another into bands, where the prior allows levels."""
    levels = [
        [*law.shifted, *(j for j in law.coefficients if spec.adaptive or spec.stationary[j])]
        for law in spec.laws
    ]
    for turn in itertools.count() if any(levels) else ():
        penalty = np.zeros_like(spec.penalty)
        for c, variables in enumerate(levels):
            if variables:
                series = spec.observations.to_numpy()[:, variables[turn // 2 % len(variables)]]
                cuts = np.arange(1, spec.sizes[c]) / spec.sizes[c]
                edges = np.quantile(series, cuts) if turn % 2 else series.min() + cuts * np.ptp(series)
                penalty += _OFF_THE_PATH * (np.searchsorted(edges, series)[:, None] != spec.members[c])
        yield penalty


def _claims(spec: Specification) -> Iterator[list[_Claim]]:
    """Each stretch alone; then together the clearest calm ones that do not overlap, if there are regimes."""
    for c, law in enumerate(spec.laws):
        found = [(j, x) for j in sorted({*law.variances, *law.coefficients}) for x in _stretches(spec, j)]
        for j, stretch in found:
            for regime in range(law.size) if law.numbered_by_user else [0 if stretch.calm else law.size - 1]:
                yield [_Claim(c, regime, j, stretch)]
        claims, taken = list[_Claim](), np.zeros(len(spec.steps), dtype=bool)
        for j, stretch in sorted(found, key=lambda pair: -pair[1].gain):
            free = stretch.inside & ~taken
            if stretch.calm and len(claims) < law.size - 1 and free.sum() > stretch.inside.sum() / 2:
                claims.append(_Claim(c, len(claims), j, stretch._replace(inside=free)))
                taken |= free
        if len(claims) > 1:
            yield claims


def _stretches(spec: Specification, j: int) -> list[stretches.Stretch]:
    """Variable j's, but for those in which its shock would shrink without limit."""
    found, steps = stretches.unusual(spec.steps[:, j]), spec.steps[:, j]
    if not spec.adaptive:
        return found
    pegged = degeneracy.constant(spec, j)
    if pegged and pegged.fatal:
        return [stretch for stretch in found if not stretch.calm]
    return [stretch for stretch in found if steps[stretch.inside].any()]
