"""Does the MDD choose the true number of regimes? Simulate many samples and fit one regime more and fewer.

    python benchmarks/regime_count.py [--family bvar bvar-wide dsge] [--samples 20] [--jobs N]

Samples have 300 quarters, and fits are quick ones under the default priors. The BVAR has two variables and
one lag; its shocks are 1, 3 and 9 times their size in the three regimes, which last 20 quarters on average.
"bvar-wide" fits the same samples under a prior that covers such regimes, which the default does not.
The DSGE model is `nk`, whose policy shocks are four times larger in its second regime. A gain is a log MDD
less that of the true number of regimes. "Path" is the share of periods whose likeliest regime is right.
"""

import argparse
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from seed_spread import table

import mscore
from mscore.markov import chains
from msdsge import MSDSGE
from msvar import MSVAR

PERIODS = 300
SLOPES, IMPACT = np.array([[0.8, 0.1], [-0.1, 0.7]]), np.array([[1.0, 0.0], [0.5, 0.8]])
WIDE = {"hyper": (5, 0.2, 0.1, 1.2, 1, 1), "variance_prior": (0.3, 0.3), "duration": 20}

# The specification with a given number of regimes, and the true regime of each period that it scores.
Sample = tuple[Callable[[int], Any], np.ndarray]


def bvar_sample(regimes: int, seed: int, **prior: Any) -> Sample:
    rng, steps = np.random.default_rng(seed), np.abs(np.subtract.outer(range(regimes), range(regimes)))
    transition = 0.05 * (steps == 1) / np.maximum((steps == 1).sum(axis=1, keepdims=True), 1)
    transition += np.diag(1 - transition.sum(axis=1))
    path = chains.simulate(transition, chains.ergodic(transition), PERIODS, rng)
    values = np.zeros((PERIODS + 1, 2))
    for t, regime in enumerate(path):
        values[t + 1] = SLOPES @ values[t] + 3**regime * IMPACT @ rng.standard_normal(2)
    data = pd.DataFrame(values, columns=["a", "b"])
    return lambda k: MSVAR(data, lags=1, volatility_regimes=k, **prior), path + 1


def dsge_sample(regimes: int, seed: int) -> Sample:
    values = {"sigma_monetary[2]": 1.2, "p[1,1]": 0.96, "p[2,2]": 0.92} if regimes > 1 else {}
    data = MSDSGE("nk", regimes=regimes).at(values).simulate(PERIODS, seed=seed)
    return lambda k: MSDSGE("nk", data, regimes=k), data["volatility_regime"].to_numpy()


FAMILIES = {
    "bvar": (bvar_sample, (1, 2, 3)),
    "bvar-wide": (partial(bvar_sample, **WIDE), (1, 2, 3)),
    "dsge": (dsge_sample, (1, 2)),
}


def study(simulate: Callable[[int, int], Sample], truth: int, samples: int, jobs: int | None) -> list[str]:
    gains, paths, converged = [], [], []
    for seed in range(samples):
        specify, path = simulate(truth, seed)
        counts = range(max(truth - 1, 1), truth + 2)
        fits = {k: specify(k).fit(seed=seed, quick=True, jobs=jobs) for k in counts}
        gains.append({k - truth: fit.log_mdd - fits[truth].log_mdd for k, fit in fits.items()})
        paths.append(np.mean(fits[truth].regime_probabilities().idxmax(axis=1).to_numpy() == path))
        converged += [fit.converged for fit in fits.values()]
    gain = pd.DataFrame(gains)
    spans = [
        f"{gain[k].mean():+.1f} ({gain[k].min():+.1f} to {gain[k].max():+.1f})" if k in gain else ""
        for k in (-1, 1)
    ]
    chosen = f"{(gain.idxmax(axis=1) == 0).sum()} of {samples}"
    return [chosen, *spans, f"{np.mean(paths):.0%}" * (truth > 1), f"{sum(converged)} of {len(converged)}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--family", nargs="+", choices=FAMILIES, default=list(FAMILIES))
    parser.add_argument("--samples", type=int, default=20)
    parser.add_argument("--jobs", type=int)
    options = parser.parse_args()
    warnings.simplefilter("ignore", mscore.EstimationWarning)
    rows = [
        [family, str(truth), *study(FAMILIES[family][0], truth, options.samples, options.jobs)]
        for family in options.family
        for truth in FAMILIES[family][1]
    ]
    header = [
        "Family",
        "True regimes",
        "Truth wins",
        "Gain of one fewer",
        "Gain of one more",
        "Path",
        "Converged",
    ]
    print(table(header, rows))


if __name__ == "__main__":
    main()
