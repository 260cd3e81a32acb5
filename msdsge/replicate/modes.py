"""Posterior modes beside the printed ones: the appendix's Tables 1 and 2."""

from typing import Any

import numpy as np
import pandas as pd

from mscore.text.tables import Table
from msdsge.replicate.printed import PRINTED, printed_mode
from msdsge.replicate.study import Study

_STRUCTURAL = ["gamma_h", "gamma_e", "Omega", "growth_rate", "ist_growth_rate"]
_IMPLIED = list(PRINTED["implied"]["benchmark"])
_SHOCKS = ("a", "z", "nu_z", "q", "nu_q", "varphi", "psi", "theta")
_PROCESSES = [f"{kind}_{shock}" for kind in ("rho", "sigma") for shock in _SHOCKS]
_EXTRA = {"collateral-weight": "omega_k", "frisch": "eta"}


def _ours(fit: Any) -> pd.Series:
    model, mode = fit.model.model, fit.mode
    at_mode = model.set(mode[mode.index.isin(model.parameters.index)])
    return pd.concat([mode, at_mode.implied_parameters()])


def _printed(column: str) -> pd.Series:
    model = printed_mode(column)
    values = model.parameters[list(model.priors)].to_dict() | PRINTED["implied"][column]
    if column == "two-regimes":
        del values["sigma_varphi"]
        values |= PRINTED["switching"]
    return pd.Series(values)


def tables(study: Study) -> list[Table]:
    """Tables 1 and 2 with three rows for each parameter, then two more parameters and the modes' heights."""
    fits = study.variants | {"two-regimes": study.fits["dsge", "2x1"]}
    printed = pd.DataFrame({column: _printed(column) for column in PRINTED["implied"]})
    ours = pd.DataFrame({name: _ours(fits[name]) for name in printed if name in fits}).reindex_like(printed)
    both = pd.concat({"ours": ours, "printed": printed, "gap": ours - printed}, names=["source", "parameter"])
    both = both.swaplevel().astype(object)
    both.loc[("converged", "ours"), :] = [fits[name].converged if name in fits else None for name in printed]
    note = "The CoreLogic land price is proprietary, so that column cannot be re-estimated."
    rows = {
        "table1": (
            "structural",
            [*_STRUCTURAL, *_IMPLIED],
            " The last five follow from the calibration targets.",
        ),
        "table2": ("shock", [*_PROCESSES, *PRINTED["switching"]], " Regime 1 is the calm one."),
    }
    result = [
        Table(
            f"{stem}_{kind}_parameters",
            f"Posterior modes of the {kind} parameters (the appendix's Table {stem[-1]})",
            both.loc[[*names, "converged"]],
            note=note + more,
            digits=4,
        )
        for stem, (kind, names, more) in rows.items()
    ]
    return [*result, _extra_parameters(fits), _heights(fits)]


def _heights(fits: dict[str, Any]) -> Table:
    """The log posterior kernel at our mode and at the printed one, on the same data."""
    rows = {}
    for name in filter(fits.__contains__, PRINTED["implied"]):
        fit, values = fits[name], _printed(name)
        # A printed 0.0000 is a rounded positive number, and zero itself lies outside the priors.
        values = values[values.index.isin(fit.model.parameter_names)].clip(lower=1e-6)
        theirs = fit.model.loglik(values) + fit.model.log_prior(values)
        rows[name] = (fit.log_kernel, theirs, fit.log_kernel - theirs, fit.converged)
    columns = ["at our mode", "at their mode", "gap", "converged"]
    frame = pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("model")
    note = (
        "Log likelihood plus log prior, both on our data and model. A positive gap means that our search "
        "found a higher point than the printed one; a negative gap, that it missed one. Rounding lowers "
        "the printed points a little."
    )
    return Table("mode_heights", "The log posterior kernel at each mode", frame, note=note, digits=2)


def _extra_parameters(fits: dict[str, Any]) -> Table:
    rows = []
    for variant, name in _EXTRA.items():
        fit, printed = fits[variant], printed_mode(variant).parameters[name]
        low, high = np.quantile(fit.posterior[name], [0.05, 0.95])
        prior, mode = fit.model.priors[name].describe(), fit.mode[name]
        rows.append((variant, name, prior, mode, low, high, printed, mode - printed, fit.converged))
    columns = ["model", "parameter", "prior", "mode", "q05", "q95", "printed", "gap", "converged"]
    caption = (
        "The weight of capital in collateral, and the inverse Frisch elasticity (sections II.5 and II.6)"
    )
    note = "The appendix states no prior for either, so the priors are ours."
    return Table("extra_parameters", caption, pd.DataFrame(rows, columns=columns), note=note, digits=2)
