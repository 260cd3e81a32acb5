"""Does the MDD choose the true number of regimes? Simulate many samples and fit one regime more and fewer.

    python benchmarks/regime_count.py [--prior adaptive|default] [--only "ratio 9" dsge:2] [--samples 20]
                                      [--first-seed 0] [--jobs N]

Samples have 300 quarters, regimes last 20 on average and each holds at least 30, and fits are quick ones.
Unless its row says otherwise, a VAR has two stationary variables and one lag, and all its shocks are three
times larger in each next regime. The fitted chain always acts on all the equations. The DSGE model is `nk`,
whose policy shocks are four times larger in each next regime.

A gain is a log MDD less that of the true number of regimes. "Path" is the share of periods whose likeliest
regime is right. "Count" is how often `regime_count` of the winning fit puts the true number first.
"""

import argparse
import itertools
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from seed_spread import table

import mscore
import msdsge
from mscore.markov import chains
from msvar import MSVAR

PERIODS = 300
SLOPES, IMPACT = np.array([[0.8, 0.1], [-0.1, 0.7]]), np.array([[1.0, 0.0], [0.5, 0.8]])

# The specification for a number of regimes and a prior, and the true regime of each period that it scores.
Sample = tuple[Callable[..., Any], np.ndarray]


def transition_matrix(regimes: int) -> np.ndarray:
    neighbours = np.abs(np.subtract.outer(range(regimes), range(regimes))) == 1
    moves = 0.05 * neighbours / np.maximum(neighbours.sum(axis=1, keepdims=True), 1)
    return moves + np.diag(1 - moves.sum(axis=1))


def draw_path(regimes: int, rng: np.random.Generator) -> np.ndarray:
    """A path that spends a tenth of its time in every regime: otherwise the sample has fewer of them."""
    transition = transition_matrix(regimes)
    while True:
        path = chains.simulate(transition, chains.ergodic(transition), PERIODS, rng)
        if visits_all(path, regimes):
            return path


def visits_all(path: np.ndarray, regimes: int) -> bool:
    return bool(np.bincount(path, minlength=regimes).min() >= PERIODS / 10)


def simulate(
    slopes: np.ndarray, impacts: np.ndarray, path: np.ndarray, rng: Any, mean: float = 0
) -> pd.DataFrame:
    """A VAR from zero, with ``slopes`` (regimes, n, n p), ``impacts`` (regimes, n, n) and a constant."""
    _, size, width = slopes.shape
    values = np.zeros((len(path) + width // size, size))
    for t, regime in enumerate(path, width // size):
        past = values[t - width // size : t][::-1].ravel()
        values[t] = mean + slopes[regime] @ past + impacts[regime] @ rng.standard_normal(size)
    return pd.DataFrame(values, columns=list("abcd")[:size])


def volatility(
    regimes: int,
    seed: int,
    ratio: Any = 3.0,
    slopes: np.ndarray = SLOPES,
    impact: np.ndarray = IMPACT,
    mean: float = 0,
) -> Sample:
    rng = np.random.default_rng(seed)
    path = draw_path(regimes, rng)
    impacts = np.array([impact * np.power(ratio, k) for k in range(regimes)])
    data = simulate(np.array([slopes] * regimes), impacts, path, rng, mean)
    return lambda k, **prior: MSVAR(data, lags=len(data) - PERIODS, volatility_regimes=k, **prior), path


def coefficients(regimes: int, seed: int, volatility_regimes: int = 1) -> Sample:
    """In regime 2 the own lags are 0.1 and 0, not 0.8 and 0.7, and b moves a by 0.5, not 0.1."""
    rng = np.random.default_rng(seed)
    path, calm = draw_path(regimes, rng), draw_path(volatility_regimes, rng)
    slopes = np.repeat([SLOPES, [[0.1, 0.5], [-0.1, 0.0]]], 2, axis=0)
    data = simulate(slopes, np.array([IMPACT, 3 * IMPACT] * 2), 2 * path + calm, rng)
    options = {"lags": 1, "volatility_regimes": volatility_regimes}
    return lambda k, **prior: MSVAR(data, coefficient_regimes=k, **options, **prior), path


def dsge(regimes: int, seed: int) -> Sample:
    values = {f"sigma_monetary[{k + 1}]": 0.3 * 4**k for k in range(regimes)}
    values |= {f"p[{i + 1},{j + 1}]": p for (i, j), p in np.ndenumerate(transition_matrix(regimes))}
    point = msdsge.MSDSGE("nk", regimes=regimes).at(values if regimes > 1 else {})
    samples = (point.simulate(PERIODS, seed=1000 * seed + trial) for trial in itertools.count())
    data = next(one for one in samples if visits_all(one["volatility_regime"].to_numpy() - 1, regimes))
    return lambda k, **prior: msdsge.MSDSGE("nk", data, regimes=k, **prior), data[
        "volatility_regime"
    ].to_numpy() - 1


_NEXT = np.roll(np.eye(4), 1, axis=1)
_FOUR = np.hstack([0.5 * np.eye(4) + 0.15 * _NEXT, 0.2 * np.eye(4), -0.1 * _NEXT, 0.1 * np.eye(4)])
DESIGNS = {
    "ratio 3": (volatility, (1, 2, 3)),
    "ratio 2.5": (partial(volatility, ratio=2.5), (2, 3)),
    "ratio 9": (partial(volatility, ratio=9.0), (2, 3)),
    "4 variables, 4 lags": (
        partial(volatility, slopes=_FOUR, impact=np.eye(4) + 0.3 * np.tri(4, k=-1)),
        (1, 2, 3),
    ),
    "unit roots with drift": (partial(volatility, slopes=np.eye(2), mean=0.5), (1, 2)),
    "white noise around 5": (partial(volatility, slopes=np.zeros((2, 2)), mean=5), (1, 2)),
    "one equation alone": (partial(volatility, ratio=[1.0, 3.0]), (2,)),
    "opposite directions": (partial(volatility, ratio=[3.0, 1 / 3]), (2,)),
    "coefficients": (coefficients, (1, 2)),
    "coefficients, beside two volatility regimes": (partial(coefficients, volatility_regimes=2), (1, 2)),
    "dsge": (dsge, (1, 2, 3)),
}


def study(design: Callable[[int, int], Sample], truth: int, options: argparse.Namespace) -> list[str]:
    prior = {"prior": "adaptive"} if options.prior == "adaptive" else {}
    gains, paths, counted, converged = [], [], [], []
    for seed in range(options.first_seed, options.first_seed + options.samples):
        specify, path = design(truth, seed)
        counts = range(max(truth - 1, 1), truth + 2)
        fits = {k: specify(k, **prior).fit(seed=seed, quick=True, jobs=options.jobs) for k in counts}
        gains.append({k - truth: fit.log_mdd - fits[truth].log_mdd for k, fit in fits.items()})
        converged += [fit.converged for fit in fits.values()]
        winner = max(fits, key=lambda k: fits[k].log_mdd)
        counted.append(
            truth == (1 if winner == 1 else fits[winner].regime_count(last_chain(fits[winner])).idxmax())
        )
        if truth > 1:
            likeliest = (
                fits[truth]
                .regime_probabilities(chain=last_chain(fits[truth]), draws=100)
                .to_numpy()
                .argmax(axis=1)
            )
            paths.append(
                max(
                    np.mean(np.take(order, likeliest) == path)
                    for order in itertools.permutations(range(truth))
                )
            )
    gain = pd.DataFrame(gains)
    spans = [
        f"{gain[k].mean():+.1f} ({gain[k].min():+.1f} to {gain[k].max():+.1f})" if k in gain else ""
        for k in (-1, 1)
    ]
    chosen = f"{(gain.idxmax(axis=1) == 0).sum()} of {len(gain)}"
    path = f"{np.mean(paths):.0%}" if paths else ""
    return [chosen, *spans, path, str(sum(counted)), f"{sum(converged)} of {len(converged)}"]


def last_chain(fit: Any) -> int:
    return len(fit.chain_names) - 1


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--prior", choices=("adaptive", "default"), default="adaptive")
    parser.add_argument("--only", nargs="+", metavar="DESIGN[:REGIMES]", default=list(DESIGNS))
    parser.add_argument("--samples", type=int, default=20)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--jobs", type=int)
    options = parser.parse_args()
    for category in (mscore.EstimationWarning, mscore.InputNotice):
        warnings.simplefilter("ignore", category)
    header = "Design, True regimes, Truth wins, Gain of one fewer, Gain of one more, Path, Count, Converged"
    print(table(header.split(", "), []))
    for name, _, only in (wanted.partition(":") for wanted in options.only):
        design, truths = DESIGNS[name]
        for truth in [int(only)] if only else truths:
            print(f"| {' | '.join([name, str(truth), *study(design, truth, options)])} |", flush=True)


if __name__ == "__main__":
    main()
