"""Where the chains start."""

from dataclasses import replace

import numpy as np

from mscore._types import Floats
from msvar.sampler import gibbs
from msvar.sampler.system import LINEAR, SIZE, VARIANCES, System
from msvar.specification.record import Specification

_GUIDED_SWEEPS = 100
_OFF_THE_PATH = -50.0  # The log density that a guided chain loses in each period for leaving its path.


def starting_points(spec: Specification, system: System, count: int, rng: np.random.Generator) -> Floats:
    """Scattered states (count, length): A0 near the identity, the rest drawn from the prior.

    Regimes that are levels of a series form a mode which no chain reaches from a random walk. So where the
    prior allows them, every other chain is first run along a path that cuts a series into bands.
    """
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

    levels = [
        [*law.shifted, *(j for j in law.coefficients if spec.adaptive or spec.stationary[j])]
        for law in spec.laws
    ]
    for turn, start in enumerate(state.flat[::2] if any(levels) else ()):
        penalty = spec.penalty.copy()
        for c, variables in enumerate(levels):
            if variables:
                series = spec.observations.to_numpy()[:, variables[turn // 2 % len(variables)]]
                cuts = np.arange(1, spec.sizes[c]) / spec.sizes[c]
                edges = np.quantile(series, cuts) if turn % 2 else series.min() + cuts * np.ptp(series)
                penalty += _OFF_THE_PATH * (np.searchsorted(edges, series)[:, None] != spec.members[c])
        guided = system.regimes._replace(penalty=penalty, moves=system.regimes.moves[:0])
        start[:] = gibbs.run(replace(system, regimes=guided), start[None], 1, _GUIDED_SWEEPS, rng)[0, 0]
    return state.flat
