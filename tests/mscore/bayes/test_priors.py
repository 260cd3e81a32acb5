"""Priors against SciPy's distributions and against quadrature."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, stats

from mscore.bayes.priors import Prior
from mscore.errors import InputError

PAIRS = [
    (Prior("normal", 1, 2), stats.norm(1, 2)),
    (Prior("uniform", -1, 3), stats.uniform(-1, 4)),
    (Prior("beta", 1, 2), stats.beta(1, 2)),
    (Prior("beta", 3, 2, shift=-1, scale=2), stats.beta(3, 2, -1, 2)),
    (Prior("gamma", 1.86, 0.3, shift=1), stats.gamma(1.86, 1, 0.3)),
    (Prior("inverse_gamma", 0.3261, 1.45e-4), stats.invgamma(0.3261, scale=1.45e-4)),
    (Prior("root_inverse_gamma", 2.5, 0.04), stats.gengamma(2.5, -2, scale=0.2)),
    (Prior("weibull", 1.5, 2), stats.weibull_min(1.5, scale=2)),
]
U = np.array([1e-6, 0.05, 0.3, 0.5, 0.9, 1 - 1e-6])


@pytest.mark.parametrize(("prior", "peer"), PAIRS)
def test_against_scipy(prior, peer):
    x = peer.ppf(U)
    np.testing.assert_allclose(prior.ppf(U), x, rtol=1e-8)
    np.testing.assert_allclose(prior.cdf(x), U, rtol=1e-8)
    np.testing.assert_allclose(prior.logpdf(x), peer.logpdf(x), rtol=1e-10)
    assert prior.support == peer.support() and prior.log_mass == 0
    assert (prior.logpdf([prior.support[0] - 1, np.inf, np.nan]) == -np.inf).all()


@pytest.mark.parametrize(("whole", "peer"), PAIRS)
@pytest.mark.parametrize("ends", [(0.1, 0.6), (0.7, 0.8)])
def test_truncated_priors_are_normalised(whole, peer, ends):
    lower, upper = peer.ppf(ends)
    prior = replace(whole, lower=lower, upper=upper)
    assert integrate.quad(lambda x: math.exp(prior.logpdf(x)), lower, upper)[0] == pytest.approx(1, abs=1e-8)
    assert prior.log_mass == pytest.approx(math.log(ends[1] - ends[0]))
    np.testing.assert_allclose(prior.cdf(prior.ppf(U)), U, rtol=1e-7)
    assert prior.logpdf(upper + 1e-9) == -np.inf and list(prior.cdf([lower - 1, upper + 1])) == [0, 1]
    assert Prior.from_dict(json.loads(json.dumps(prior.to_dict(), allow_nan=False))) == prior


def test_truncation_far_in_a_tail():
    prior, peer = Prior("normal", 0, 1, lower=20), stats.truncnorm(20, np.inf)
    np.testing.assert_allclose(prior.ppf(U), peer.ppf(U), rtol=1e-10)
    assert prior.logpdf(20.1) == pytest.approx(peer.logpdf(20.1), abs=1e-10)


@pytest.mark.parametrize("shape", dict.fromkeys(prior.shape for prior, _ in PAIRS))
@pytest.mark.parametrize("sd", [0.01, 0.2])
def test_from_moments(shape, sd):
    prior = Prior.from_moments(shape, 1.0, sd, shift=0.25, scale=2)
    low, high = prior.ppf([1e-14, 1 - 1e-14])
    moments = [
        integrate.quad(lambda x, k=k: (x - 1) ** k * math.exp(prior.logpdf(x)), low, high, points=[1])[0]
        for k in (1, 2)
    ]
    assert moments == pytest.approx([0, sd**2], abs=1e-8)


def test_describe():
    assert Prior("beta", 1, 2).describe() == "Beta(1, 2)"
    assert (
        Prior("inverse_gamma", 2, 0.5, upper=3, shift=1).describe() == "1 + Inverse gamma(2, 0.5) on [1, 3]"
    )


@pytest.mark.parametrize(
    "entries",
    [
        {"shape": "cauchy", "a": 0, "b": 1},
        {"shape": "normal", "a": 0, "b": 0},
        {"shape": "normal", "a": math.nan, "b": 1},
        {"shape": "uniform", "a": 1, "b": 1},
        {"shape": "beta", "a": 1, "b": 1, "lower": 2},
        {"shape": "beta", "mean": 0.5, "sd": 0.5},
        {"shape": "gamma", "mean": -1, "sd": 1},
        {"shape": "gamma", "mean": 1, "sd": math.inf},
        {"shape": "weibull", "mean": 1e-200, "sd": 1e200},
        {"shape": "gamma", "mean": 1, "b": 1},
    ],
)
def test_impossible_priors(entries):
    with pytest.raises(InputError):
        Prior.from_dict(entries)
