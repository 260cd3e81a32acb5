"""exp and log of a `Lane`. LLVM would call the scalar library once for each lane."""

import math

from msdsge.lanes.vector import Lane, exponent, fill, inner, maximum, polynomial, power_of_two, where

_LN2_HIGH = 0.693145751953125  # Few bits, so that its product with a whole number is exact.
_LN2_LOW = 1.42860682030941723212e-6
_ROUNDER = 1.5 * 2.0**52  # Adding and subtracting this rounds to the nearest whole number.
_exp_series = polynomial([1 / math.factorial(k) for k in range(1, 14)])
_atanh_series = polynomial([2 / k for k in range(1, 22, 2)])


@inner
def exp(x: Lane) -> Lane:
    """exp(x) for x <= 709, by 2^n times a Taylor series; zero below -708."""
    safe = maximum(x, fill(-708.0))
    whole = (safe * (1 / math.log(2)) + _ROUNDER) - _ROUNDER
    rest = safe - whole * _LN2_HIGH - whole * _LN2_LOW
    return where(x < -708.0, 0.0, (1.0 + rest * _exp_series(rest)) * power_of_two(whole))


@inner
def log(x: Lane) -> Lane:
    """log(x) by n log 2 + 2 atanh((m - 1) / (m + 1)); minus infinity below 1e-300, NaN above 1e300."""
    whole = exponent(x * math.sqrt(2))
    mantissa = x * power_of_two(0.0 - whole)
    ratio = (mantissa - 1.0) / (mantissa + 1.0)
    value = whole * _LN2_HIGH + (whole * _LN2_LOW + ratio * _atanh_series(ratio * ratio))
    return where(x < 1e-300, -math.inf, where(x < 1e300, value, math.nan))
