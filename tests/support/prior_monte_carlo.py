"""The MDD of a small VAR(1) as the prior's mean of the likelihood. It shares no code with the package."""

import numpy as np
import pandas as pd
from scipy import special

HYPER, DURATION = (1.0, 0.4, 0.5, 1.2, 0.0, 0.0), 3.0
_BATCH = 50_000


def log_mdd(data, rng, *, count=200_000, **model):
    """The log MDD and its standard error, with two volatility regimes. `_likelihoods` has the options."""
    weights, apart = np.hstack([_likelihoods(data, rng, **model) for _ in range(count // _BATCH)])
    relative = np.hypot(weights.std() / weights.mean(), apart.std() / apart.mean())
    return np.log(weights.mean() / apart.mean()), relative / np.sqrt(len(weights))


def options(prior):
    """The keywords of MSVAR for the same model."""
    tuning = {"hyper": HYPER} if prior == "sims_zha" else {}
    return {"lags": 1, "volatility_regimes": 2, "duration": DURATION, "prior": prior, **tuning}


def _likelihoods(data, rng, *, prior, free=False, student=False, covariate=None):
    filled, n = pd.DataFrame(data).interpolate().to_numpy(), data.shape[1]
    scales = np.array([np.std(v[1:] - np.polyval(np.polyfit(v[:-1], v[1:], 1), v[:-1])) for v in filled.T])
    y = (filled - filled.mean(axis=0) * (prior == "adaptive")) / scales
    a0 = rng.standard_normal((_BATCH, n, n)) * (1 if free else np.tri(n))
    noise, apart = rng.standard_normal((_BATCH, n, n + 1)), np.ones(_BATCH)
    if prior == "adaptive":
        rho = np.clip([np.polyfit(v[:-1], v[1:], 1)[0] for v in y.T], 0, 1)
        tightness = rng.lognormal(np.log(0.4), 0.8, (_BATCH, n, 1))
        slopes = a0 * rho + noise[..., :n] * np.where(np.eye(n), 0.5, tightness / 2)
        constant = noise[..., n] * np.sqrt(np.mean((y[1:] - rho * y[:-1]) ** 2, axis=0))
        logs = sum(
            rng.normal(0, sd, (_BATCH, *shape)) for sd, shape in ((1, (1, n)), (1.1, (2, 1)), (0.7, (2, n)))
        )
        sd, apart = np.exp(logs), 1 - np.exp(-(((logs[:, 0] - logs[:, 1]) ** 2).sum(axis=1) ** 3) / 0.75**6)
        stay = rng.beta(2 * (DURATION - 1), 2, (_BATCH, 2))
    else:
        slopes, constant = a0 + HYPER[1] * noise[..., :n], HYPER[2] * noise[..., n]
        sd = np.stack([np.ones((_BATCH, n)), rng.exponential(size=(_BATCH, n)) ** -0.5], axis=1)
        stay = rng.beta(DURATION - 1, 1, (_BATCH, 2))
    degrees = 2 + rng.lognormal(np.log(6), 1, (_BATCH, 1, n))
    pull = rng.normal(0, 1.5, (_BATCH, 2))

    # A missing value is drawn from a wide Cauchy law, whose density is divided out.
    gaps, y = np.isnan(data), np.tile(y, (_BATCH, 1, 1))
    moves = rng.standard_cauchy((_BATCH, gaps.sum()))
    y[:, gaps] += moves
    forward = (
        np.full((_BATCH, 2), 0.5) * (np.pi * (1 + moves**2) * scales[gaps.nonzero()[1]]).prod(1)[:, None]
    )
    level = np.abs(np.linalg.det(a0))[:, None] / sd.prod(axis=2) / scales.prod()
    for t in range(1, len(data)):
        now = stay
        if covariate is not None:
            z = (covariate[t - 1] - covariate[:-1].mean()) / covariate[:-1].std()
            now = special.expit(special.logit(stay) + pull * z)
        e = ((a0 @ y[:, t, :, None] - slopes @ y[:, t - 1, :, None])[..., 0] - constant)[:, None] / sd
        density = np.exp(-(e**2) / 2) / np.sqrt(2 * np.pi)
        if student:
            density = (1 + e**2 / (degrees - 2)) ** (-(degrees + 1) / 2)
            density /= np.sqrt(degrees - 2) * special.beta(degrees / 2, 0.5)
        forward = (forward * now + (forward * (1 - now))[:, ::-1]) * density.prod(axis=2) * level
    return forward.sum(axis=1) * apart, apart
