"""How the BVAR's time and memory grow, on simulated data with two volatility regimes. One thread.

    python benchmarks/bvar_growth.py

Each row is one whole fit, then its regime probabilities and historical decomposition. The number of sweeps
is fixed, except in the last row, which is a default fit. Memory is the peak of what Python and NumPy
allocate, taken in a second run so that tracing costs the first no time.

The second table has a default fit and its responses with each optional feature, against the same without.
`--features` gives that table alone.
"""

import sys
import time
import tracemalloc
import warnings
from typing import Any

import numpy as np
import pandas as pd

from mscore.errors import EstimationWarning
from msvar import MSVAR, Sign

USUAL = 32_768  # the sweeps of a default fit that converges in its first round
OUT_OF_REACH = 1e-6  # a precision that makes a fit spend its whole budget


def simulated(variables: int, periods: int, lags: int, frequency: str, **options: Any) -> MSVAR:
    """A model of persistent series whose shocks are 1.2 to 2.5 times larger in a quarter of the periods."""
    rng = np.random.default_rng(0)
    impact = np.eye(variables) + np.tril(rng.normal(0, 0.3, (variables, variables)), -1)
    larger = np.linspace(2.5, 1.2, variables)
    values, volatile = np.zeros((100 + lags + periods, variables)), False
    for t in range(2, len(values)):
        volatile ^= rng.random() < (0.09 if volatile else 0.03)
        shocks = larger**volatile * rng.standard_normal(variables)
        values[t] = 1.25 * values[t - 1] - 0.28 * values[t - 2] + impact @ shocks
    dates = pd.period_range("1700-01", periods=lags + periods, freq=frequency)
    data = pd.DataFrame(values[100:], dates, [f"y{i + 1}" for i in range(variables)])
    return MSVAR(data, lags=lags, volatility_regimes=2, **options)


def measure(label: str, model: MSVAR, **options: Any) -> None:
    """Print one row."""
    seconds, megabytes = [], []
    for traced in (False, True):
        if traced:
            tracemalloc.start()
        began = time.process_time()
        fit = model.fit(jobs=1, **options)
        middle, peak = time.process_time(), tracemalloc.get_traced_memory()[1]
        tracemalloc.reset_peak()
        fit.regime_probabilities()
        fit.historical_decomposition()
        seconds.append((middle - began, time.process_time() - middle))
        megabytes = [peak / 1e6, tracemalloc.get_traced_memory()[1] / 1e6]
        tracemalloc.stop()
    sweeps, (fitting, analysing) = fit.evidence.draws, seconds[0]
    print(
        f"| {label} | {len(fit.observations):,} | {len(fit._parameter_draws())} | {sweeps:,} | {fitting:.1f} "
        f"| {fitting / sweeps * 1e6:.0f} | {megabytes[0]:.0f} | {analysing:.1f} | {megabytes[1]:.0f} "
        f"| {fit.std_error:.3f} | {'yes' if fit.converged else 'no'} |",
        flush=True,
    )


def features(models: dict[str, MSVAR]) -> None:
    """Print a row for each feature, with its CPU time over that of the plain model, and its sweeps."""
    rows: dict[str, list[str]] = {}
    for model in models.values():
        data, (first, second, *_) = model.data, model.data.columns
        hidden = np.zeros(data.shape, dtype=bool)
        hidden[50:54, 0] = hidden[100] = hidden[150::25, 1] = True
        hidden[-1] = False
        signs = [
            Sign("s", {first: "+", second: "+"}, horizons=range(1, 5)),
            Sign("t", {first: 0, second: "+"}),
        ]
        changes: dict[str, dict[str, Any]] = {
            "None": {},
            "Signs and a zero": {"signs": signs},
            "Identification by volatility": {"identification": "volatility"},
            "A covariate": {"covariates": data[[first]].diff().fillna(0)},
            "Missing values": {"data": data.mask(hidden)},
            "Student-t shocks": {"distribution": "student"},
        }
        seconds = []
        for label, change in changes.items():
            began = time.process_time()
            fit = model.replace(**change).fit(jobs=1)
            fit.irf(24)
            seconds.append(time.process_time() - began)
            ratio = f"{seconds[-1] / seconds[0]:.1f}" if change else f"{seconds[0]:.1f} s"
            rows.setdefault(label, []).append(
                f"{ratio} | {fit.evidence.draws:,}{'' if fit.converged else ', not converged'}"
            )
    print(f"| Feature | {' | Sweeps | '.join(models)} | Sweeps |\n|---|" + "---:|" * 2 * len(models))
    for label, cells in rows.items():
        print(f"| {label} | {' | '.join(cells)} |")


def main() -> None:
    warnings.simplefilter("ignore", EstimationWarning)
    usual, long = simulated(2, 200, 4, "Q"), simulated(2, 2000, 4, "Q")
    usual.fit(jobs=1, max_draws=1).historical_decomposition()  # compiles the sampler
    usual.replace(distribution="student").fit(jobs=1, max_draws=1)  # and the one with the optional blocks
    large = simulated(7, 600, 13, "M", hyper=(1, 0.15, 0.1, 1.2, 1, 1))
    if "--features" not in sys.argv:
        growth(usual, long, large)
    features({"2 variables, 4 lags": usual, "7 variables, 13 lags": large})


def growth(usual: MSVAR, long: MSVAR, large: MSVAR) -> None:
    """Print the first table."""
    print(
        "| Case | Periods | Parameters | Sweeps | Fit, CPU s | Microseconds per sweep | Fit, MB "
        "| Analysis, CPU s | Analysis, MB | Error of log MDD | Converged |\n|---|" + "---:|" * 9 + "---|"
    )
    measure("2 variables, 4 lags", usual, max_draws=USUAL, precision=OUT_OF_REACH)
    measure("10 x the periods", long, max_draws=USUAL, precision=OUT_OF_REACH)
    measure("16 x the draws", usual, max_draws=16 * USUAL, precision=OUT_OF_REACH)
    measure("7 variables, 13 lags, monthly", large)


if __name__ == "__main__":
    main()
