"""Why the Ljung-Box test is our own: its CPU time against that of statsmodels, on the same shocks.

    python benchmarks/libraries.py [--draws 1000]

A VAR's residual checks test each shock and its square at every posterior draw. statsmodels takes one series
at a time.
"""

import argparse
import time

import numpy as np
from seed_spread import table
from statsmodels.stats.diagnostic import acorr_ljungbox
from threadpoolctl import threadpool_limits

from msvar.analysis.residuals import _ljung_box

PERIODS, VARIABLES, LAGS = 200, 3, 8


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--draws", type=int, default=1000)
    shocks = np.random.default_rng(0).standard_normal((parser.parse_args().draws, PERIODS, VARIABLES))
    series = np.concatenate([shocks, shocks**2], axis=2)
    with threadpool_limits(1):
        began = time.process_time()
        ours = _ljung_box(series, LAGS)
        between = time.process_time()
        theirs = [[acorr_ljungbox(one, [LAGS])["lb_stat"].item() for one in draw.T] for draw in series]
        own, peer = between - began, time.process_time() - between
    np.testing.assert_allclose(ours, theirs)
    row = [f"Ljung-Box, {ours.size:,} series", f"{own:.3f}", f"{peer:.2f}", f"{peer / own:.0f}"]
    print(table(["Work", "Our CPU seconds", "statsmodels'", "Ratio"], [row]))


if __name__ == "__main__":
    main()
