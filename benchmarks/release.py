"""The time to an answer, against an earlier release in the same run. Run it on an idle machine.

    git worktree add ../release cbc7e7f      # version 0.2.0
    python benchmarks/release.py ../release

Each release starts from an empty cache of kernels, as after an install. Times are wall-clock, for a new
process on every core. `msdsge replicate` is timed last, after its kernels have been compiled.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd
from seed_spread import table

NK = "import msdsge; fit = msdsge.MSDSGE('nk', 'us_monetary', regimes=2).fit(quick=True)"
BVAR = "import msvar; fit = msvar.MSVAR('us_monetary', lags=4, volatility_regimes=2).fit(quick=True)"
ANALYSIS = "; fit.regime_probabilities(draws=4); fit.irf(4, draws=4)"
WORK = {
    "The first `nk` fit": ["-c", NK],
    "The first BVAR fit": ["-c", BVAR],
    "": ["-c", f"{NK}{ANALYSIS}; {BVAR}; fit.irf(4)"],  # compiles what the report needs
    "`msdsge replicate`": ["-m", "msdsge", "replicate"],
}


def seconds(arguments: list[str], source: Path, scratch: Path) -> float:
    environment = os.environ | {"PYTHONPATH": str(source), "NUMBA_CACHE_DIR": str(scratch / "kernels")}
    began = time.perf_counter()
    subprocess.run(
        [sys.executable, *arguments], cwd=scratch, env=environment, check=True, capture_output=True
    )
    return time.perf_counter() - began


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("release", type=Path, help="a checkout of the earlier release")
    sources, rows = [parser.parse_args().release.resolve(), Path(__file__).resolve().parents[1]], []
    with tempfile.TemporaryDirectory() as theirs, tempfile.TemporaryDirectory() as ours:
        folders = [Path(theirs), Path(ours)]
        for name, arguments in WORK.items():
            before, now = (seconds(arguments, *each) for each in zip(sources, folders, strict=True))
            rows += [[name, f"{before:.0f}", f"{now:.0f}", f"{before / now:.2f}"]] * bool(name)
        print(table(["Work", "Seconds in the release", "Now", "Times faster"], rows))
        for folder in folders:
            print(pd.read_csv(folder / "msdsge-replicate" / "mdd.csv").to_string(), end="\n\n")


if __name__ == "__main__":
    main()
