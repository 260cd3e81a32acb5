"""Is the DSGE model's reported standard error true? Fit `lwz` under many seeds and compare with the spread.

    python benchmarks/dsge_calibration.py [--seeds 10] [--data public authors] [--init stationary wide]
                                          [--regimes 1 2] [--quick] [--precision X] [--keep FOLDER] [--jobs N]

The wide start has a presample of 3. With --keep, fits are saved there and an interrupted run goes on. The
second table is each estimator's mean gap from the pooled value, and its spread over the seeds.
"""

import argparse
import itertools
import warnings

import numpy as np
from seed_spread import COLUMNS, cells, table

import mscore
from msdsge import MSDSGE

SOURCES = {"public": "us_lwz", "authors": "lwz"}
PRESAMPLES = {"stationary": 0, "wide": 3}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--data", nargs="+", choices=SOURCES, default=list(SOURCES))
    parser.add_argument("--init", nargs="+", choices=PRESAMPLES, default=list(PRESAMPLES))
    parser.add_argument("--regimes", nargs="+", type=int, default=[1, 2])
    parser.add_argument("--quick", action="store_true")
    parser.add_argument("--precision", type=float)
    parser.add_argument("--keep")
    parser.add_argument("--jobs", type=int)
    options = parser.parse_args()
    warnings.simplefilter("ignore", mscore.EstimationWarning)

    errors, gaps = [], []
    for source, init, regimes in itertools.product(options.data, options.init, options.regimes):
        spec = MSDSGE("lwz", SOURCES[source], regimes=regimes, init=init, presample=PRESAMPLES[init])
        fitting = {"folder": options.keep} | {
            name: getattr(options, name) for name in ("quick", "precision", "jobs")
        }
        found = [mscore.fit_all([spec], seed=seed, **fitting)[0].evidence for seed in range(options.seeds)]
        case, pooled = [source, init, str(regimes)], np.mean([e.log_mdd for e in found])
        errors.append([*case, *cells(found), f"{np.mean([e.evaluations for e in found]) / 1000:.0f}"])
        others = list(found[0].estimators)[1:]
        values = np.array([[e.estimators[name].log_mdd - pooled for e in found] for name in others])
        gaps.append([*case, *(f"{np.nanmean(v):+.2f} ({np.nanstd(v, ddof=1):.2f})" for v in values)])
    print(table(["Data", "Start", "Regimes", *COLUMNS, "Evaluations (thousands)"], errors), end="\n\n")
    print(table(["Data", "Start", "Regimes", *others], gaps))


if __name__ == "__main__":
    main()
