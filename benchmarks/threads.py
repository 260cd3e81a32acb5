"""Two threads against one, on whole fits, beside a plain matrix product that shows what the machine allows.

    python benchmarks/threads.py [--turns 3]

One thread and two take turns, and each keeps its best wall-clock time.
"""

import argparse
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from seed_spread import table
from threadpoolctl import threadpool_limits

import mscore
from msdsge import MSDSGE
from msvar import MSVAR


def products(jobs: int) -> None:
    with threadpool_limits(1), ThreadPoolExecutor(jobs) as pool:
        list(pool.map(lambda square: (square @ square)[0, 0], [np.ones((700, 700))] * 100))


def seconds(work: Callable[..., Any], jobs: int) -> float:
    began = time.perf_counter()
    work(jobs=jobs)
    return time.perf_counter() - began


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--turns", type=int, default=3)
    turns = parser.parse_args().turns
    warnings.simplefilter("ignore", mscore.EstimationWarning)
    housing = mscore.datasets.load("us_housing")[["house_price", "investment"]]
    dsge = MSDSGE("lwz", "us_lwz", regimes=2)
    dsge.loglik()  # loads the kernels
    work: dict[str, Callable[..., Any]] = {
        "A matrix product": products,
        "BVAR, 4 regimes": MSVAR(housing, volatility_regimes=4).fit,
        "BVAR, 6 variables, 2 regimes": MSVAR("us_housing", volatility_regimes=2).fit,
        "`lwz`, 2 regimes, quick": lambda jobs: dsge.fit(jobs=jobs, quick=True),
    }
    rows = []
    for name, each in work.items():
        one, two = np.min([[seconds(each, jobs) for jobs in (1, 2)] for _ in range(turns)], axis=0)
        rows.append([name, f"{one:.1f}", f"{two:.1f}", f"{one / two:.2f}"])
    print(table(["Work", "Seconds on one thread", "On two", "Ratio"], rows))


if __name__ == "__main__":
    main()
