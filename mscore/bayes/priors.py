"""Univariate priors, normalised also when they are truncated.

A prior is the law of ``shift + scale * z``, cut to ``[lower, upper]``, where z has one of these densities:

====================  ==========================================  ======================
shape                 density of z, up to a constant              a, b
====================  ==========================================  ======================
normal                exp(-(z - a)^2 / (2 b^2))                   mean, standard deviation
uniform               1 on [a, b]                                 the two ends
beta                  z^(a-1) (1 - z)^(b-1)                       the two shapes
gamma                 z^(a-1) exp(-z / b)                         shape, scale
inverse_gamma         z^(-a-1) exp(-b / z)                        shape, scale
root_inverse_gamma    z^(-2a-1) exp(-b / z^2)                     shape and scale of z^2
lognormal             exp(-(log z - a)^2 / (2 b^2)) / z           those of log z
weibull               z^(a-1) exp(-(z / b)^a)                     shape, scale
====================  ==========================================  ======================

Dynare's ``inv_gamma_pdf`` and ``inv_gamma1_pdf`` are ``root_inverse_gamma``; its ``inv_gamma2_pdf`` is
``inverse_gamma``.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from mscore._types import Floats
from mscore.errors import InputError

_Curve = Callable[[Any, float, float], Any]


class _Family(NamedTuple):
    """The functions of (z, a, b) or (probability, a, b) that define a shape."""

    log_density: _Curve
    below: _Curve
    above: _Curve
    from_below: _Curve
    from_above: _Curve


_FAMILIES: dict[str, _Family] = {
    "normal": _Family(
        lambda z, a, b: -0.5 * ((z - a) / b) ** 2 - math.log(b * math.sqrt(2 * math.pi)),
        lambda z, a, b: special.ndtr((z - a) / b),
        lambda z, a, b: special.ndtr((a - z) / b),
        lambda u, a, b: a + b * special.ndtri(u),
        lambda u, a, b: a - b * special.ndtri(u),
    ),
    "uniform": _Family(
        lambda z, a, b: np.full_like(z, -math.log(b - a)),
        lambda z, a, b: (z - a) / (b - a),
        lambda z, a, b: (b - z) / (b - a),
        lambda u, a, b: a + (b - a) * u,
        lambda u, a, b: b - (b - a) * u,
    ),
    "beta": _Family(
        lambda z, a, b: special.xlogy(a - 1, z) + special.xlog1py(b - 1, -z) - special.betaln(a, b),
        lambda z, a, b: special.betainc(a, b, z),
        lambda z, a, b: special.betaincc(a, b, z),
        lambda u, a, b: special.betaincinv(a, b, u),
        lambda u, a, b: special.betainccinv(a, b, u),
    ),
    "gamma": _Family(
        lambda z, a, b: special.xlogy(a - 1, z) - z / b - (a * math.log(b) + math.lgamma(a)),
        lambda z, a, b: special.gammainc(a, z / b),
        lambda z, a, b: special.gammaincc(a, z / b),
        lambda u, a, b: b * special.gammaincinv(a, u),
        lambda u, a, b: b * special.gammainccinv(a, u),
    ),
    "inverse_gamma": _Family(
        lambda z, a, b: -(a + 1) * np.log(z) - b / z + (a * math.log(b) - math.lgamma(a)),
        lambda z, a, b: special.gammaincc(a, b / z),
        lambda z, a, b: special.gammainc(a, b / z),
        lambda u, a, b: b / special.gammainccinv(a, u),
        lambda u, a, b: b / special.gammaincinv(a, u),
    ),
    "root_inverse_gamma": _Family(
        lambda z, a, b: (
            -(2 * a + 1) * np.log(z) - b / z**2 + (math.log(2) + a * math.log(b) - math.lgamma(a))
        ),
        lambda z, a, b: special.gammaincc(a, b / z**2),
        lambda z, a, b: special.gammainc(a, b / z**2),
        lambda u, a, b: np.sqrt(b / special.gammainccinv(a, u)),
        lambda u, a, b: np.sqrt(b / special.gammaincinv(a, u)),
    ),
    "lognormal": _Family(
        lambda z, a, b: _FAMILIES["normal"].log_density(np.log(z), a, b) - np.log(z),
        lambda z, a, b: special.ndtr((np.log(z) - a) / b),
        lambda z, a, b: special.ndtr((a - np.log(z)) / b),
        lambda u, a, b: np.exp(a + b * special.ndtri(u)),
        lambda u, a, b: np.exp(a - b * special.ndtri(u)),
    ),
    "weibull": _Family(
        lambda z, a, b: special.xlogy(a - 1, z / b) - (z / b) ** a + (math.log(a) - math.log(b)),
        lambda z, a, b: -np.expm1(-((z / b) ** a)),
        lambda z, a, b: np.exp(-((z / b) ** a)),
        lambda u, a, b: b * (-np.log1p(-u)) ** (1 / a),
        lambda u, a, b: b * (-np.log(u)) ** (1 / a),
    ),
}


@dataclass(frozen=True)
class Prior:
    """The prior of one parameter: ``shift + scale * z`` cut to ``[lower, upper]``.

    ``shape`` is ``"normal"`` (a = mean, b = standard deviation), ``"lognormal"`` (those of log z),
    ``"uniform"`` (on [a, b]), ``"beta"``, or, with a = shape and b = scale, ``"gamma"``,
    ``"inverse_gamma"``, ``"weibull"`` or ``"root_inverse_gamma"`` (z squared is inverse gamma).
    The density integrates to one.
    """

    shape: str
    a: float
    b: float
    lower: float = -math.inf
    upper: float = math.inf
    shift: float = 0.0
    scale: float = 1.0

    def __post_init__(self) -> None:
        _check_shape(self.shape)
        for field in fields(self)[1:]:
            value = getattr(self, field.name)
            if isinstance(value, bool) or not isinstance(value, int | float | np.number) or value != value:
                raise InputError(f"The prior's {field.name} must be a number, not {value!r}.")
            object.__setattr__(self, field.name, float(value))
        if not all(abs(x) < 1e300 for x in (self.a, self.b, self.shift, self.scale)) or self.scale <= 0:
            raise InputError("A prior's a, b, shift and scale must be finite, and its scale positive.")
        if self.shape == "uniform":
            if self.a >= self.b:
                raise InputError(f"A uniform prior needs a < b, not {self.a:g} and {self.b:g}.")
        elif self.b <= 0 or (self.a <= 0 and "normal" not in self.shape):
            which = "b" if "normal" in self.shape else "a and b"
            raise InputError(f"A {self.shape} prior needs positive {which}, not {self.a:g} and {self.b:g}.")
        if not self._cut[2] > 0:
            raise InputError(f"The prior has no mass between its bounds {self.lower:g} and {self.upper:g}.")

    @classmethod
    def from_moments(
        cls,
        shape: str,
        mean: float,
        sd: float,
        *,
        lower: float = -math.inf,
        upper: float = math.inf,
        shift: float = 0.0,
        scale: float = 1.0,
    ) -> "Prior":
        """The prior that has this mean and standard deviation before it is truncated.

        An infinite ``sd`` gives the inverse gammas the largest shape at which they have no variance.
        """
        _check_shape(shape)
        if not (math.isfinite(mean) and sd > 0 and scale > 0):
            raise InputError(f"A prior needs a finite mean and a positive sd, not {mean:g} and {sd:g}.")
        if math.isinf(sd) and "inverse_gamma" not in shape:
            raise InputError(f"A {shape} prior needs a finite standard deviation.")
        if shape not in ("normal", "uniform") and not mean > shift:
            raise InputError(f"The mean of this {shape} prior must be above {shift:g}, not {mean:g}.")
        try:
            a, b = _match_moments(shape, (mean - shift) / scale, sd / scale)
        except ArithmeticError:
            raise InputError(f"No {shape} prior has mean {mean:g} and sd {sd:g}.") from None
        return cls(shape, a, b, lower, upper, shift, scale)

    @cached_property
    def support(self) -> tuple[float, float]:
        """The ends of the interval on which the density is positive."""
        low, high = self._natural_support
        return max(self.shift + self.scale * low, self.lower), min(self.shift + self.scale * high, self.upper)

    @cached_property
    def log_mass(self) -> float:
        """Log of the untruncated prior's mass within the bounds.

        Dynare leaves truncated priors unnormalised: its log density is ``logpdf(x) + log_mass``.
        """
        return math.log(self._cut[2])

    def logpdf(self, x: ArrayLike) -> Floats:
        """Log density; minus infinity outside the support and wherever it has no finite value."""
        x = np.asarray(x, dtype=float)
        low, high = self.support
        with np.errstate(all="ignore"):
            value = _FAMILIES[self.shape].log_density((x - self.shift) / self.scale, self.a, self.b)
        inside = (x >= low) & (x <= high) & np.isfinite(value)
        return np.where(inside, value - (self.log_mass + math.log(self.scale)), -np.inf)

    def cdf(self, x: ArrayLike) -> Floats:
        """Probability of a value below ``x``."""
        sign, start, mass = self._cut
        return np.clip(sign * (self._tail(np.clip(x, *self.support), sign) - start) / mass, 0.0, 1.0)

    def ppf(self, u: ArrayLike) -> Floats:
        """Quantile function: uniform numbers in, draws from the prior out."""
        sign, start, mass = self._cut
        family = _FAMILIES[self.shape]
        tail = np.clip(start + sign * mass * np.asarray(u, dtype=float), 0.0, 1.0)
        with np.errstate(all="ignore"):
            z = (family.from_below if sign > 0 else family.from_above)(tail, self.a, self.b)
            return np.clip(self.shift + self.scale * z, *self.support)

    def describe(self) -> str:
        """A short description for tables, such as ``Beta(1, 2)``."""
        text = f"{self.shape.replace('_', ' ').capitalize()}({self.a:.4g}, {self.b:.4g})"
        if self.scale != 1:
            text = f"{self.scale:.4g} x {text}"
        if self.shift != 0:
            text = f"{self.shift:.4g} + {text}"
        if self.log_mass < 0:
            text += " on [{:.4g}, {:.4g}]".format(*self.support)
        return text

    def to_dict(self) -> dict[str, Any]:
        """The fields that differ from their defaults, as JSON values."""
        return {f.name: getattr(self, f.name) for f in fields(self) if getattr(self, f.name) != f.default}

    @classmethod
    def from_dict(cls, entries: Mapping[str, Any]) -> "Prior":
        """Invert ``to_dict``. ``mean`` and ``sd`` may stand in for ``a`` and ``b``."""
        keys = set(entries) - {"lower", "upper", "shift", "scale"}
        if keys == {"shape", "a", "b"}:
            return cls(**entries)
        numbers = all(isinstance(value, int | float) for key, value in entries.items() if key != "shape")
        if keys == {"shape", "mean", "sd"} and numbers:
            return cls.from_moments(**entries)
        raise InputError(
            "A prior takes a shape, numbers for either a and b or mean and sd, and optionally lower, upper, "
            f"shift and scale; this one has {', '.join(map(str, entries)) or 'nothing'}."
        )

    @property
    def _natural_support(self) -> tuple[float, float]:
        bounded = {"normal": (-math.inf, math.inf), "uniform": (self.a, self.b), "beta": (0.0, 1.0)}
        return bounded.get(self.shape, (0.0, math.inf))

    def _tail(self, x: ArrayLike, sign: int) -> Any:
        """Untruncated mass below ``x`` (sign 1) or above it (sign -1)."""
        family = _FAMILIES[self.shape]
        with np.errstate(all="ignore"):
            z = np.clip((np.asarray(x, dtype=float) - self.shift) / self.scale, *self._natural_support)
            return (family.below if sign > 0 else family.above)(z, self.a, self.b)

    @cached_property
    def _cut(self) -> tuple[int, float, float]:
        """Which tail to measure from (the nearer, for precision), its mass at ``lower``, the mass kept."""
        sign = 1 if self._tail(self.lower, 1) < 0.5 else -1
        start = float(self._tail(self.lower, sign))
        return sign, start, sign * (float(self._tail(self.upper, sign)) - start)


def _check_shape(shape: object) -> None:
    if not isinstance(shape, str) or shape not in _FAMILIES:
        raise InputError(f"Unknown prior shape {shape!r}. The shapes are {', '.join(_FAMILIES)}.")


def _match_moments(shape: str, mean: float, sd: float) -> tuple[float, float]:
    """The (a, b) at which z has this mean and standard deviation."""
    if shape == "normal":
        return mean, sd
    if shape == "uniform":
        return mean - math.sqrt(3) * sd, mean + math.sqrt(3) * sd
    spread = (sd / mean) ** 2
    if shape == "beta":
        size = mean * (1 - mean) / sd**2 - 1
        if size <= 0:
            raise InputError(
                "No beta prior has this mean and standard deviation: on [0, 1] the mean must be inside, "
                "and the variance below mean * (1 - mean)."
            )
        return mean * size, (1 - mean) * size
    if shape == "lognormal":
        return math.log(mean) - math.log1p(spread) / 2, math.sqrt(math.log1p(spread))
    if shape == "gamma":
        return 1 / spread, mean * spread
    if shape == "inverse_gamma":
        return 2 + 1 / spread, mean * (1 + 1 / spread)
    if shape == "weibull":
        a = _solve_falling(lambda k: math.lgamma(1 + 2 / k) - 2 * math.lgamma(1 + 1 / k), math.log1p(spread))
        return a, mean / math.gamma(1 + 1 / a)
    if math.isinf(sd):
        return 1.0, mean**2 / math.pi
    # With c = a - 1, E z^2 / (E z)^2 = (Gamma(c + 1) / Gamma(c + 1/2))^2 / c.
    c = _solve_falling(lambda c: math.log(special.poch(c + 0.5, 0.5) ** 2 / c), math.log1p(spread))
    return 1 + c, c * (mean**2 + sd**2)


def _solve_falling(function: Callable[[float], float], target: float) -> float:
    """The positive x at which a falling function equals ``target``, by bisection on log x."""
    low, high = 1e-30, 1e12
    if not function(low) > target > function(high):
        raise ArithmeticError
    for _ in range(64):
        middle = math.sqrt(low * high)
        low, high = (middle, high) if function(middle) > target else (low, middle)
    return low
