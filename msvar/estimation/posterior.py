"""Posterior draws as users see them: in the data's units, with regimes from calm to volatile.

    a0      (coefficient_regime, equation, current)         the transpose of A0
    aplus   (coefficient_regime, equation, regressor)       the transpose of A+
    zeta    (volatility_regime, equation)                   1 in regime 1
    transition (regime, next_regime), and transition2 (regime2, next_regime2) and so on for further chains
    shift   (shift_regime, shifted)                         where intercepts or means switch
    tightness (equation)                                    of the adaptive prior, against A0's own entry
    degrees (equation)                                      of freedom, of Student-t shocks
    slope   (regime, covariate), and slope2 and so on       of the log odds of staying; `transition` holds
                                                            where each covariate is at its ``centre``
    missing (gap)                                           each gap's value

An equation's regimes are those of the chain that drives it. One with fewer than others repeats its last.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import xarray as xr

from mscore._types import Floats
from msvar.sampler.system import (
    COPIES,
    LOG_DEGREES,
    LOG_DEGREES_SD,
    SHARED,
    SIZE,
    SLOPE_SD,
    VARIANCES,
    System,
)
from msvar.specification.record import Specification, suffix


def to_dataset(spec: Specification, system: System, states: Floats, chains: int) -> xr.Dataset:
    """Label the sampler's states (chains * draws, length), whose signs and regimes are normalised."""
    variables = spec.variables
    state, table, n = system.view(states), system.equations.table, len(variables)

    coefficients = np.empty((len(states), state.weights.shape[2], n, system.basis.shape[2]))
    zeta = np.empty((len(states), state.zeta.shape[2], n))
    for j, row in enumerate(table):
        weights, shared = state.weights[:, j] * np.sqrt(state.zeta[:, j, :1, None]), row[SHARED]
        weights[..., :shared] *= state.scales[:, j][..., system.equations.variable[j, :shared]]
        regimes = np.minimum(np.arange(weights.shape[1]), row[COPIES] - 1)
        coefficients[:, :, j] = weights[:, regimes] @ system.basis[j]
        regimes = np.minimum(np.arange(zeta.shape[1]), row[VARIANCES] - 1)
        zeta[..., j] = state.zeta[:, j, regimes] / state.zeta[:, j, :1]
    coefficients[..., : n * spec.lags] *= spec.past.reshape(
        n, n * spec.lags
    )  # exact zeros, not rounding errors

    arrays: dict[str, tuple[tuple[str, ...], Floats]] = {
        "a0": (("coefficient_regime", "equation", "current"), coefficients[..., -n:]),
        "aplus": (("coefficient_regime", "equation", "regressor"), coefficients[..., :-n]),
        "zeta": (("volatility_regime", "equation"), zeta),
    }
    lagged = [f"{name}(-{lag})" for lag in range(1, spec.lags + 1) for name in variables]
    labels: dict[str, Any] = {
        "chain": np.arange(chains),
        "draw": np.arange(len(states) // chains),
        "equation": variables,
        "current": variables,
        "regressor": [*lagged, "constant", *spec.exogenous.columns],
        "coefficient_regime": np.arange(1, coefficients.shape[1] + 1),
        "volatility_regime": np.arange(1, zeta.shape[1] + 1),
    }
    if spec.adaptive:
        own = state.weights[:, np.arange(n), :, table[:, SIZE] - 1]
        size = np.sqrt(
            [np.mean(own[j, :, :copies] ** 2, axis=1) for j, copies in enumerate(table[:, COPIES])]
        )
        arrays["tightness"] = ("equation",), state.tightness / size.T
    if spec.shifts:
        regimes = np.arange(max(spec.sizes[rows[0]] for _, rows in spec.shifts))
        shifts = [
            state.shifts[:, s, np.minimum(regimes, spec.sizes[rows[0]] - 1)]
            * system.shifts.sizes[s]
            * spec.scales[j]
            for s, (j, rows) in enumerate(spec.shifts)
        ]
        arrays["shift"] = ("shift_regime", "shifted"), np.stack(shifts, axis=2)
        labels |= {"shift_regime": regimes + 1, "shifted": [variables[j] for j, _ in spec.shifts]}
    extras = system.extras
    if spec.student:
        arrays["degrees"] = (
            ("equation",),
            2 + np.exp(LOG_DEGREES + LOG_DEGREES_SD * states[:, extras.degrees]),
        )
    if len(spec.gaps):
        arrays["missing"] = ("gap",), spec.stand_ins + states[:, extras.gaps] * spec.scales[spec.gaps[:, 1]]
        labels["gap"] = [f"{variables[j]},{spec.observations.index[t]}" for t, j in spec.gaps]
    if extras.slopes.size:
        labels |= {"covariate": list(spec.covariates), "centre": ("covariate", spec.signals.mean(axis=0))}
    for c, law in enumerate(system.laws):
        dims = f"regime{suffix(c)}", f"next_regime{suffix(c)}"
        arrays[f"transition{suffix(c)}"] = dims, state.transition[:, c, : law.size, : law.size]
        if extras.slopes.size:
            slopes = states[:, extras.slopes[c, : law.size]] * SLOPE_SD / spec.signals.std(axis=0)
            arrays[f"slope{suffix(c)}"] = (dims[0], "covariate"), slopes
        labels |= dict.fromkeys(dims, np.arange(1, law.size + 1))
    named = {
        name: (("chain", "draw", *dims), np.array(values.reshape(chains, -1, *values.shape[1:]), order="C"))
        for name, (dims, values) in arrays.items()
    }
    return xr.Dataset(named, labels)
