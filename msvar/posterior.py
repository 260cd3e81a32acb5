"""Posterior draws as users see them: in the data's units, with regimes from calm to volatile.

    a0      (coefficient_regime, equation, current)         the transpose of A0
    aplus   (coefficient_regime, equation, regressor)       the transpose of A+
    zeta    (volatility_regime, equation)                   1 in regime 1
    transition (regime, next_regime), and transition2 (regime2, next_regime2) and so on for further chains

An equation's regimes are those of the chain that drives it. One with fewer than others repeats its last.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from mscore._types import Floats
from msvar import normalise
from msvar.sampler.system import COPIES, SHARED, VARIANCES

if TYPE_CHECKING:
    from msvar.model import MSVAR


def suffix(chain: int) -> str:
    """What sets the names of a chain's transition matrix apart from the first chain's."""
    return str(chain + 1) if chain else ""


def to_dataset(model: MSVAR, states: Floats, chains: int) -> xr.Dataset:
    """Label the sampler's states (chains * draws, length), whose signs are normalised."""
    system, variables = model._system, model._variables
    state, table, n = system.view(states.copy()), system.equations.table, len(variables)
    for c, measure in enumerate(normalise.volatilities(system, state)):
        if not system.laws[c].numbered_by_user:
            normalise.reorder(system, state, c, measure.argsort(axis=1))

    coefficients = np.empty((len(states), state.weights.shape[2], n, system.basis.shape[2]))
    zeta = np.empty((len(states), state.zeta.shape[2], n))
    for j, row in enumerate(table):
        weights, shared = state.weights[:, j] * np.sqrt(state.zeta[:, j, :1, None]), row[SHARED]
        weights[..., :shared] *= state.scales[:, j][..., system.equations.variable[j, :shared]]
        regimes = np.minimum(np.arange(weights.shape[1]), row[COPIES] - 1)
        coefficients[:, :, j] = weights[:, regimes] @ system.basis[j]
        regimes = np.minimum(np.arange(zeta.shape[1]), row[VARIANCES] - 1)
        zeta[..., j] = state.zeta[:, j, regimes] / state.zeta[:, j, :1]
    coefficients[..., : n * model.lags] *= model._past.reshape(n, -1)  # exact zeros, not rounding errors

    arrays: dict[str, tuple[tuple[str, ...], Floats]] = {
        "a0": (("coefficient_regime", "equation", "current"), coefficients[..., -n:]),
        "aplus": (("coefficient_regime", "equation", "regressor"), coefficients[..., :-n]),
        "zeta": (("volatility_regime", "equation"), zeta),
    }
    lagged = [f"{name}(-{lag})" for lag in range(1, model.lags + 1) for name in variables]
    labels: dict[str, Any] = {
        "chain": np.arange(chains),
        "draw": np.arange(len(states) // chains),
        "equation": variables,
        "current": variables,
        "regressor": [*lagged, "constant", *model._exogenous.columns],
        "coefficient_regime": np.arange(1, coefficients.shape[1] + 1),
        "volatility_regime": np.arange(1, zeta.shape[1] + 1),
    }
    for c, law in enumerate(system.laws):
        dims = f"regime{suffix(c)}", f"next_regime{suffix(c)}"
        arrays[f"transition{suffix(c)}"] = dims, state.transition[:, c, : law.size, : law.size]
        labels |= dict.fromkeys(dims, np.arange(1, law.size + 1))
    named = {
        name: (("chain", "draw", *dims), np.array(values.reshape(chains, -1, *values.shape[1:]), order="C"))
        for name, (dims, values) in arrays.items()
    }
    return xr.Dataset(named, labels)


def by_parameter(model: MSVAR, posterior: xr.Dataset) -> dict[str, Floats]:
    """The (chain, draw) array of each parameter that is not fixed, the regimes' own first."""
    named = {}
    copies, variances = np.ones((2, len(model._variables)), dtype=int)
    for c, law in enumerate(model._laws):
        copies[list(law.coefficients)] = variances[list(law.variances)] = law.size
        matrix = posterior[f"transition{suffix(c)}"].to_numpy()
        for i, k in np.argwhere(np.ptp(matrix, axis=(0, 1)) > 0):
            named[f"p{suffix(c)}[{i + 1},{k + 1}]"] = matrix[..., i, k]
    zeta = posterior["zeta"].to_numpy()
    for j, equation in enumerate(model._variables):
        named |= {f"zeta[{equation},{v + 1}]": zeta[..., v, j] for v in range(1, variances[j])}
    for name, dim in (("a0", "current"), ("aplus", "regressor")):
        values, terms = posterior[name].to_numpy(), posterior[dim].to_numpy()
        for j, r, i in np.argwhere(np.abs(values).max(axis=(0, 1)).swapaxes(0, 1)):
            if r < copies[j]:
                regime = f",{r + 1}" if copies[j] > 1 else ""
                named[f"{name}[{model._variables[j]},{terms[i]}{regime}]"] = values[..., r, j, i]
    return named
