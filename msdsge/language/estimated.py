"""Rows of estimated_params as priors, with Dynare's parameterisations."""

import math
from dataclasses import replace

from mscore.bayes.priors import Prior
from mscore.errors import InputError
from msdsge.language.calibration import Row

_SHAPES = {
    "beta_pdf": "beta",
    "gamma_pdf": "gamma",
    "normal_pdf": "normal",
    "uniform_pdf": "uniform",
    "inv_gamma_pdf": "root_inverse_gamma",
    "inv_gamma1_pdf": "root_inverse_gamma",
    "inv_gamma2_pdf": "inverse_gamma",
    "weibull_pdf": "weibull",
}


def read_prior(row: Row, *, correlation: bool, tail: float, bounded: bool = True) -> Prior:
    """The prior of a row, cut by the mass ``tail`` at each end and, if ``bounded``, to the row's bounds."""
    try:
        prior = _unbounded(row.shape, row.fields)
        bounds = row.fields if bounded else {}
        lower, upper = [bounds.get("lower", -math.inf)], [bounds.get("upper", math.inf)]
        if correlation:
            lower, upper = [*lower, -1.0], [*upper, 1.0]
        if tail:
            lower, upper = [*lower, float(prior.ppf(tail))], [*upper, float(prior.ppf(1 - tail))]
        return replace(prior, lower=max(prior.lower, *lower), upper=min(prior.upper, *upper))
    except InputError as error:
        raise row.place.error(str(error)) from None


def initial_value(row: Row, calibrated: float) -> float:
    """Where Dynare starts: the row's initial value, else ``calibrated`` unless NaN, else the prior mean."""
    fields = row.fields
    mean = fields.get("mean", (fields.get("p3", math.nan) + fields.get("p4", math.nan)) / 2)
    return fields.get("init", mean if math.isnan(calibrated) else calibrated)


def _unbounded(name: str, fields: dict[str, float]) -> Prior:
    if name not in _SHAPES:
        raise InputError(f"{name} is not a prior shape. The shapes are {', '.join(_SHAPES)}.")
    shape = _SHAPES[name]
    if shape == "uniform" and "p3" in fields and "p4" in fields:
        if "mean" in fields or "sd" in fields:
            raise InputError("a uniform prior takes its mean and sd or its two ends, not both.")
        return Prior("uniform", fields["p3"], fields["p4"])
    if "mean" not in fields or "sd" not in fields:
        raise InputError(f"{name} needs a mean and a standard deviation.")
    mean, sd, shift = fields["mean"], fields["sd"], fields.get("p3", 0.0)
    if shape == "uniform":
        return Prior.from_moments(shape, mean, sd)
    if shape == "normal":
        lower, upper = fields.get("p3", -math.inf), fields.get("p4", math.inf)
        return Prior.from_moments(shape, mean, sd, lower=lower, upper=upper)
    if shape == "beta":
        width = fields.get("p4", 1.0) - shift
        if not 0 < width < math.inf:
            raise InputError("the third and fourth parameters of a beta prior are its two ends, in order.")
        return Prior.from_moments(shape, mean, sd, shift=shift, scale=width)
    return Prior.from_moments(shape, mean, sd, shift=shift)
