"""Population second moments, as they are or after the Hodrick-Prescott filter.

Unfiltered moments solve a Lyapunov equation, and are NaN for a series with a unit root. Filtered ones
integrate the spectral density times the filter's squared gain, which removes up to four unit roots at
frequency zero, so trending levels have them too.

Second moments are linear in the shocks' covariance. Their unconditional values under switching are
therefore exactly the ergodic average of the values that each regime would give if it lasted for ever, as long
as only volatility switches. No such average is right otherwise; see `msdsge.analysis.switching_moments`.
"""

import math
from numbers import Real
from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy import linalg

from mscore._types import Bools, Floats, Ints
from mscore.errors import InputError
from mscore.markov.chains import ergodic
from mscore.options import whole_number
from mscore.text.words import REGIME_CHANGES
from msdsge.analysis import switching_moments
from msdsge.analysis.responses import percent
from msdsge.analysis.series import Reported
from msdsge.statespace import StateSpace, lyapunov
from msdsge.unit_roots import UNIT_ROOT, merged, stable_projector

_Rule = tuple[Ints, Floats, Floats, Floats]  # states, transition, impact, and the shock roots of its regimes


class _Covariances(NamedTuple):
    """By regime: covariances (K, v, v), autocovariances (K, v, lags) and variances by shock (K, v, k)."""

    across: Floats
    lagged: Floats
    by_shock: Floats


def moments(
    system: StateSpace, reported: Reported, shocks: list[str], *, hp: float | None, lags: int, by_regime: bool
) -> xr.Dataset:
    """``sd``, ``correlation``, ``autocorrelation`` and ``share``, each over draw and regime.

    Unless ``by_regime``, the regime dimension has length one and holds the unconditional moments. If more
    than volatility switches, their last share is that of the changes of regime themselves.
    """
    if hp is not None and (isinstance(hp, bool) or not isinstance(hp, Real) or not 0 < hp <= 1e12):
        raise InputError(
            f"hp must be a positive smoothing parameter, such as 1600 for quarterly data, not {hp!r}."
        )
    lags = whole_number("lags", lags, 0, 1000)
    averaged = not by_regime and system.volatility_only
    each: list[tuple[Floats, ...]] = []
    for one in map(system.take, range(system.draws)):
        if not (by_regime or averaged):
            each.append(tuple(x[None] for x in switching_moments.covariances(one, reported, lags, hp)))
            continue
        # The regimes of a group share a rule, and so most of the work.
        groups = np.split(one.shock_root, 1 if system.volatility_only else system.regimes)
        for j, roots in enumerate(groups):
            rule = one.states, one.transition[j % len(one.transition)], one.impact[j % len(one.impact)], roots
            each.append(_filtered(rule, reported, lags, hp) if hp else _unfiltered(rule, reported, lags))
    stacked = map(np.array, zip(*each, strict=True))
    regimes = system.regimes if by_regime or averaged else 1
    across, lagged, by_shock = (x.reshape(system.draws, regimes, *x.shape[2:]) for x in stacked)
    shocks = [*shocks, REGIME_CHANGES][: by_shock.shape[-1]]
    if averaged:
        weights = ergodic(system.switching)[:, :, None, None]
        across, lagged, by_shock = ((weights * x).sum(axis=1)[:, None] for x in (across, lagged, by_shock))
    variance = by_shock.sum(axis=-1, keepdims=True)
    sd = np.sqrt(variance)
    dims = ("draw", "regime", "variable")
    with np.errstate(invalid="ignore", divide="ignore"):
        return xr.Dataset(
            {
                "sd": (dims, sd[..., 0]),
                "correlation": ((*dims, "other"), np.clip(across / sd / sd.swapaxes(-1, -2), -1, 1)),
                "autocorrelation": ((*dims, "lag"), lagged / variance),
                "share": ((*dims, "shock"), percent(by_shock)),
            },
            {"variable": reported.names, "other": reported.names, "lag": range(1, lags + 1), "shock": shocks},
        )


def _loads_on(loading: Floats, directions: np.ndarray, others: Floats) -> Bools:
    """Whether each row of ``loading`` has more than rounding error in the given directions."""
    size = np.abs(np.hstack([loading, others])).max(axis=1, initial=0)
    return np.abs(loading @ directions).max(axis=1, initial=0) > 1e-9 * size


def _unfiltered(rule: _Rule, reported: Reported, lags: int) -> _Covariances:
    """For x(t) = C s(t-1) + D u(t) and s(t) = A s(t-1) + B u(t), with u standard normal."""
    state_rows, response, impact, shock_roots = rule
    stable, scaled = stable_projector(response[None, state_rows]), impact @ shock_roots
    a, b = stable @ response[state_rows], stable @ scaled[:, state_rows]
    c, d = reported.direct @ response, reported.direct @ scaled

    columns = b.swapaxes(1, 2)
    by_shock = lyapunov(a, columns[..., :, None] * columns[..., None, :])  # (K, k, m, m)
    states = by_shock.sum(axis=1)
    variances = np.maximum(((c @ by_shock) * c).sum(axis=-1), 0).swapaxes(1, 2) + d**2
    cross = a @ states @ c.T + b @ d.swapaxes(1, 2)  # Cov(s(t + lag - 1), x(t))
    lagged = np.empty((len(b), len(c), lags))
    for lag in range(lags):
        lagged[..., lag], cross = (c.T * cross).sum(axis=1), a @ cross
    wandering = _loads_on(c, np.eye(len(a)) - stable, reported.direct @ impact)
    variances[:, wandering | reported.cumulated.any(axis=1)] = np.nan
    return _Covariances(c @ states @ c.T + d @ d.swapaxes(1, 2), lagged, variances)


def _filtered(rule: _Rule, reported: Reported, lags: int, hp: float) -> _Covariances:
    """The midpoint rule over frequency, which converges geometrically and never meets frequency zero."""
    state_rows, response, impact, shock_roots = rule
    a = response[state_rows]
    scale, triangle, basis = np.ones(len(a)), a.astype(complex), a.astype(complex)
    if len(a):  # Older versions of SciPy refuse the empty matrix of a model without states.
        a, (scale, _) = linalg.matrix_balance(a, permute=False, separate=True)
        triangle, basis = linalg.schur(a, output="complex")
    roots = np.diag(triangle)
    nodes = _nodes(merged(roots), hp, lags)
    frequency = (np.arange(nodes) + 0.5) * np.pi / nodes
    z = np.exp(1j * frequency)

    # The lagged states' transfer function (z I - A)^-1 B, by back substitution for all frequencies at once.
    m, k = len(a), impact.shape[1]
    states = np.repeat((basis.conj().T @ (impact[state_rows] / scale[:, None]))[..., None], nodes, axis=2)
    flat = states.reshape(m, k * nodes)
    for i in reversed(range(m)):
        flat[i] += triangle[i, i + 1 :] @ flat[i + 1 :]
        states[i] /= z - roots[i]

    def transfer(rows: Floats) -> np.ndarray:
        through_states = (rows @ response * scale) @ basis @ flat
        return through_states.reshape(len(rows), k, nodes) + (rows @ impact)[..., None]

    series = transfer(reported.direct)
    levels = reported.cumulated.any(axis=1)
    series[levels] += transfer(reported.cumulated[levels]) / (1 - 1 / z)
    penalty = 16 * hp * np.sin(frequency / 2) ** 4
    series *= penalty / (1 + penalty) / math.sqrt(nodes)
    series = shock_roots.swapaxes(1, 2)[:, None] @ series  # (K, v, k, nodes)

    spectrum = series.real**2 + series.imag**2
    variances = spectrum.sum(axis=-1)
    undamped = (np.abs(roots) > UNIT_ROOT) & (np.abs(roots - 1) > 1e-3)
    if undamped.any():  # The filter does not remove a seasonal unit root.
        values, vectors = np.linalg.eig(response[state_rows])
        cycles = vectors[:, (np.abs(values) > UNIT_ROOT) & (np.abs(values - 1) > 1e-3)]
        rows = reported.direct + reported.cumulated
        variances[:, _loads_on(rows @ response, cycles, rows @ impact)] = np.nan
    pairs = series.reshape(*series.shape[:2], -1).view(float)
    lagged = spectrum.sum(axis=2) @ np.cos(np.outer(frequency, np.arange(1, lags + 1)))
    return _Covariances(pairs @ pairs.swapaxes(1, 2), lagged, variances)


def _nodes(roots: np.ndarray, hp: float, lags: int) -> int:
    """Enough frequencies for about eight digits. With N of them, the error is the autocovariance at lag 2N.

    That dies out like the filter's own poles, or like each root's powers times the squared gain there.
    """
    roots = roots[(np.abs(roots) > 0.1) & (np.abs(roots) <= UNIT_ROOT)]
    penalty = hp * np.abs(1 - roots) ** 4
    digits = np.log(1e8) + 2 * np.log(penalty / (1 + penalty))
    needed = max(np.max(digits / -np.log(np.abs(roots)), initial=0), 32 * hp**0.25, 32)
    return int(min(needed + lags, 2**15)) // 2 + 1
