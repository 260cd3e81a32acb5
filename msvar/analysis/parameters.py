"""The posterior's free parameters, one by one."""

import numpy as np
import xarray as xr

from mscore._types import Floats
from msvar.specification.record import Specification, suffix


def by_parameter(spec: Specification, posterior: xr.Dataset) -> dict[str, Floats]:
    """The (chain, draw) array of each parameter that is not fixed, the regimes' own first."""
    named = {}
    copies, variances = np.ones((2, len(spec.variables)), dtype=int)
    for c, law in enumerate(spec.laws):
        copies[list(law.coefficients)] = variances[list(law.variances)] = law.size
        matrix = posterior[f"transition{suffix(c)}"].to_numpy()
        for i, k in np.argwhere(np.ptp(matrix, axis=(0, 1)) > 0):
            named[f"p{suffix(c)}[{i + 1},{k + 1}]"] = matrix[..., i, k]
        for i in np.flatnonzero(np.ptp(matrix, axis=(0, 1)).diagonal()):
            for q, name in enumerate(spec.covariates):
                named[f"slope{suffix(c)}[{name},{i + 1}]"] = posterior[f"slope{suffix(c)}"].to_numpy()[
                    ..., i, q
                ]
    for name in ("degrees", "missing"):
        if name in posterior:
            values, labels = posterior[name].to_numpy(), posterior[name].get_index(posterior[name].dims[2])
            named |= {f"{name}[{label}]": values[..., i] for i, label in enumerate(labels)}
    for s, (j, rows) in enumerate(spec.shifts):
        shift = posterior["shift"].to_numpy()
        named |= {f"shift[{spec.variables[j]},{k + 1}]": shift[..., k, s] for k in range(spec.sizes[rows[0]])}
    for j, equation in enumerate(spec.variables if spec.adaptive else ()):
        named[f"tightness[{equation}]"] = posterior["tightness"].to_numpy()[..., j]
    zeta = posterior["zeta"].to_numpy()
    for j, equation in enumerate(spec.variables):
        named |= {f"zeta[{equation},{v + 1}]": zeta[..., v, j] for v in range(1, variances[j])}
    for name, dim in (("a0", "current"), ("aplus", "regressor")):
        values, terms = posterior[name].to_numpy(), posterior[dim].to_numpy()
        for j, r, i in np.argwhere(np.abs(values).max(axis=(0, 1)).swapaxes(0, 1)):
            if r < copies[j]:
                regime = f",{r + 1}" if copies[j] > 1 else ""
                named[f"{name}[{spec.variables[j]},{terms[i]}{regime}]"] = values[..., r, j, i]
    return named
