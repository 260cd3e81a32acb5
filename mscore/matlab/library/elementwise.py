"""Functions of single numbers, and the standard distributions."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import special

from mscore.matlab.limits import TEXT, Unreadable, room
from mscore.matlab.operators import PRIMITIVES, both, choose, each, either, negation
from mscore.matlab.values import concrete, numeric, real, tidy


def _plain(function: Callable[..., Any], most: float = math.inf) -> Callable[..., np.ndarray]:
    """A function of real numbers that has no formula."""

    def apply(*arguments: Any) -> np.ndarray:
        arrays = [real(argument) for argument in arguments]
        if math.prod(room(*np.broadcast_shapes(*(array.shape for array in arrays)))) > most:
            raise Unreadable(f"this function takes at most {most:,} values")
        return tidy(np.asarray(function(*arrays)))

    return apply


def _standard(x: Any, mean: Any, sd: Any) -> np.ndarray:
    return each("/", each("-", x, mean), _positive(sd))


def _positive(sd: Any) -> Any:
    """A standard deviation, or NaN if it is negative."""
    return each("+", sd, each("if", each("<", sd, 0.0), math.nan))


def _normcdf(x: Any, mean: Any = 0.0, sd: Any = 1.0) -> np.ndarray:
    if isinstance(mean, str):
        raise Unreadable("the upper tail is not supported")
    return each("*", 0.5, each("erfc", each("*", _standard(x, mean, sd), -math.sqrt(0.5))))


def _normpdf(x: Any, mean: Any = 0.0, sd: Any = 1.0) -> np.ndarray:
    height = each("exp", each("*", -0.5, each("^", _standard(x, mean, sd), 2.0)))
    return each("/", height, each("*", sd, math.sqrt(math.tau)))


def _norminv(p: Any, mean: Any = 0.0, sd: Any = 1.0) -> np.ndarray:
    return each("+", mean, each("*", _positive(sd), each("norminv", p)))


def _on_positive(function: Callable[..., np.ndarray]) -> Callable[..., np.ndarray]:
    """A function of the log of x, which is zero where x is not positive."""

    def apply(x: Any, mean: Any = 0.0, sd: Any = 1.0) -> np.ndarray:
        return each("if", negation(each("<=", x, 0.0)), function(x, each("log", each("abs", x)), mean, sd))

    return apply


def _distribution(
    name: str, method: str, shapes: Callable[..., tuple[Any, ...]]
) -> Callable[..., np.ndarray]:
    def apply(x: np.ndarray, *parameters: np.ndarray) -> np.ndarray:
        from scipy import stats

        return getattr(getattr(stats, name), method)(x, *shapes(*parameters))

    def checked(*arguments: Any) -> np.ndarray:
        if any(isinstance(argument, str) for argument in arguments):
            raise Unreadable("the upper tail is not supported")
        return _plain(apply, TEXT // 100)(*arguments)

    return checked


# MATLAB's prefix: SciPy's name, and its arguments from MATLAB's.
_DISTRIBUTIONS: dict[str, tuple[str, Callable[..., tuple[Any, ...]]]] = {
    "beta": ("beta", lambda a, b: (a, b)),
    "chi2": ("chi2", lambda df: (df,)),
    "exp": ("expon", lambda mean=1: (0, mean)),
    "f": ("f", lambda first, second: (first, second)),
    "gam": ("gamma", lambda a, scale=1: (a, 0, scale)),
    "t": ("t", lambda df: (df,)),
    "unif": ("uniform", lambda low=0, high=1: (low, high - low)),
    "wbl": ("weibull_min", lambda scale=1, shape=1: (shape, 0, scale)),
}
_METHODS = {"pdf": "pdf", "cdf": "cdf", "inv": "ppf"}
COSTLY = frozenset(
    [*(prefix + suffix for prefix in _DISTRIBUTIONS for suffix in _METHODS), "gammainc", "betainc"]
)


def _round(x: np.ndarray, digits: Any = 0) -> np.ndarray:
    return np.sign(x) * np.floor(np.abs(x) * 10.0**digits + 0.5) / 10.0**digits


def _imag(x: Any) -> np.ndarray:
    """A formula has no value where it would be complex."""
    return each("isnan", x) if numeric(x).dtype == object else numeric(x).imag.astype(float)


def _isinf(x: Any) -> np.ndarray:
    return each("==", each("abs", x), math.inf)


def _odd_root(x: Any, degree: Any) -> np.ndarray:
    size = each("^", each("abs", x), each("/", 1.0, degree))
    return choose(each("<", x, 0.0), each("*", size, np.where(real(degree) % 2 == 1, -1, np.nan)), size)


FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{
        name: partial(lambda name, x: each(name, x), name)
        for name in PRIMITIVES
        if name.isalnum() and name not in ("if", "negate", "max", "min")
    },
    **{
        prefix + suffix: _distribution(name, method, shapes)
        for prefix, (name, shapes) in _DISTRIBUTIONS.items()
        for suffix, method in _METHODS.items()
    },
    "normcdf": _normcdf,
    "normpdf": _normpdf,
    "norminv": _norminv,
    "logncdf": _on_positive(lambda x, log, mean, sd: _normcdf(log, mean, sd)),
    "lognpdf": _on_positive(lambda x, log, mean, sd: each("/", _normpdf(log, mean, sd), x)),
    "logninv": lambda *arguments: each("exp", _norminv(*arguments)),
    "erfinv": lambda x: each("*", each("norminv", each("*", each("+", x, 1.0), 0.5)), math.sqrt(0.5)),
    "erfcinv": lambda x: each("*", each("norminv", each("*", x, 0.5)), -math.sqrt(0.5)),
    "power": lambda x, y: each("^", x, y),
    "nthroot": _odd_root,
    "log2": lambda x: each("/", each("log", x), math.log(2)),
    "log1p": lambda x: each("log", each("+", x, 1.0)),
    "expm1": lambda x: each("-", each("exp", x), 1.0),
    "real": lambda x: numeric(x).real if numeric(x).dtype.kind == "c" else numeric(x),
    "imag": _imag,
    "conj": lambda x: concrete(x).conj(),
    "double": numeric,
    "full": numeric,
    "logical": lambda x: negation(negation(x)),
    "not": negation,
    "and": both,
    "or": either,
    "isinf": _isinf,
    "isfinite": lambda x: negation(
        either(each("isnan", x), each("if", negation(each("isnan", x)), _isinf(x)))
    ),
    "floor": _plain(lambda x: np.floor(x)),
    "ceil": _plain(lambda x: np.ceil(x)),
    "fix": _plain(lambda x: np.trunc(x)),
    "round": _plain(_round),
    "mod": _plain(lambda x, y: np.where(y == 0, x, np.mod(x, y))),
    "rem": _plain(lambda x, y: np.fmod(x, y)),
    "gamma": _plain(lambda x: special.gamma(x)),
    "gammaln": _plain(lambda x: special.gammaln(x)),
    "factorial": _plain(lambda x: special.gamma(x + 1)),
    "beta": _plain(lambda a, b: special.beta(a, b)),
    "gammainc": _plain(lambda x, a: special.gammainc(a, x), TEXT // 100),
    "betainc": _plain(lambda x, a, b: special.betainc(a, b, x), TEXT // 100),
}
