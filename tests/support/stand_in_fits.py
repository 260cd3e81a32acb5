"""DSGE fits that cost nothing, for testing what is built on top of estimation."""

import numpy as np
import xarray as xr

from mscore.bayes.evidence import Evidence
from msdsge import MSDSGEFit


def stand_in(spec, **options):
    """Draws scattered closely around the model's own values. The log MDD is the log kernel there, less 85."""
    regimes = spec.specification.laws[0].size if spec.specification.laws else 1
    centre = dict(spec.model.parameters)
    for row, size in enumerate(np.linspace(0.03, 0.08, regimes), start=1):
        centre[f"sigma_varphi[{row}]"] = size
        for column in range(1, regimes + 1):
            centre[f"p[{row},{column}]"] = 0.97 if row == column else 0.03 / (regimes - 1)
    centre |= {f"p2[{i},{j}]": 0.9 if i == j else 0.1 for i in (1, 2) for j in (1, 2)}
    # Other values that switch are a fifth higher in each further regime.
    for name, copies in spec.specification.vector.copies.items():
        centre = {copy: centre[name] * 1.2**k for k, copy in enumerate(copies)} | centre
    mode = {name: max(centre[name], 1e-6) for name in spec.parameter_names}
    rng = np.random.default_rng(0)
    spread = {name: 0.0 if name.startswith(("rho", "p[", "p2[")) else 0.05 for name in mode}
    draws = {name: (("chain", "draw"), mode[name] * rng.lognormal(0, spread[name], (2, 12))) for name in mode}
    kernel = spec.loglik(mode) + spec.log_prior(mode)
    extras = xr.Dataset({"mode": ("parameter", list(mode.values())), "log_kernel": kernel})
    settings = {"seed": 0, "quick": False, "precision": None, "max_draws": None}
    settings |= {name: options[name] for name in settings if name in options}
    return MSDSGEFit(spec, xr.Dataset(draws), Evidence.exact(kernel - 85), settings, extras)
