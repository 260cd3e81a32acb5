"""Is the BVAR's reported standard error true? Fit each model under many seeds and compare with the spread.

python benchmarks/bvar_calibration.py [--seeds 20] [--data public authors] [--jobs 1]
"""

import argparse
import time
import warnings

from seed_spread import COLUMNS, cells, table

import mscore
from mscore.errors import EstimationWarning
from msvar import MSVAR

SOURCES = {"public": "us_housing", "authors": "lwz_levels"}
MODELS = {"2 regimes": (2, 1), "4 regimes": (4, 1), "3 x 2": (3, 2)}


def calibrate(model: MSVAR, seeds: int, jobs: int) -> list[str]:
    """The cells of one row of the table."""
    model.fit(jobs=jobs, max_draws=1)  # compiles the sampler
    begin = time.process_time()
    found = [model.fit(seed=seed, jobs=jobs).evidence for seed in range(seeds)]
    seconds = (time.process_time() - begin) / seeds
    return [*cells(found), f"{seconds:.1f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--data", nargs="+", choices=SOURCES, default=list(SOURCES))
    parser.add_argument("--jobs", type=int, default=1)
    options = parser.parse_args()
    warnings.simplefilter("ignore", EstimationWarning)
    rows = []
    for source in options.data:
        data = mscore.datasets.load(SOURCES[source]).iloc[:, :2]
        for name, (volatility, coefficients) in MODELS.items():
            model = MSVAR(
                data,
                volatility_regimes=volatility,
                coefficient_regimes=coefficients,
                switch_coefficients=data.columns[0],
            )
            rows.append([source, name, *calibrate(model, options.seeds, options.jobs)])
    print(table(["Data", "BVAR", *COLUMNS, "CPU seconds a fit"], rows))


if __name__ == "__main__":
    main()
