"""Date the fall in volatility that Iacoviello and Neri (2008) find by splitting their sample.

    python examples/iacoviello_neri_regimes.py FOLDER

Fits the model to the authors' data with one regime, and with two in all nine shocks. The fits and a report go
to FOLDER; the same command resumes an interrupted run, or reuses a finished one.
"""

import sys
from itertools import groupby
from pathlib import Path

import pandas as pd

import mscore
import msdsge

# Table 6: posterior medians for 1989-2006 and for 1965-1982, when every parameter may differ.
PRINTED_6 = {
    "sigma_AC": (0.0083, 0.0113),
    "sigma_AH": (0.0140, 0.0250),
    "sigma_AK": (0.0109, 0.0090),
    "sigma_j": (0.0561, 0.1028),
    "sigma_R": (0.0015, 0.0047),
    "sigma_z": (0.0112, 0.0263),
    "sigma_tau": (0.0184, 0.0327),
    "sigma_p": (0.0038, 0.0065),
    "sigma_s": (0.00004, 0.0006),
}


def spells(probability: pd.Series) -> list[tuple[pd.Period, pd.Period]]:
    """The first and last dates of each run of probabilities above one half."""
    runs = [
        list(dates) for above, dates in groupby(probability.index, lambda t: probability[t] > 0.5) if above
    ]
    return [(run[0], run[-1]) for run in runs]


def table_2(constant: msdsge.MSDSGEFit) -> pd.DataFrame:
    """Our posterior beside the printed medians, with the gap in posterior standard deviations."""
    ours = constant.summary()
    printed = msdsge.load("iacoviello-neri", parameters="table-2").parameters[ours.index]
    return ours[["q05", "median", "q95"]].assign(printed=printed, gap=(printed - ours["median"]) / ours["sd"])


def table_6(switching: msdsge.MSDSGEFit) -> pd.DataFrame:
    """Posterior medians in each regime beside the printed ones for each subsample."""
    median = switching.summary()["median"]
    rows = {name: [median[f"{name}[1]"], median[f"{name}[2]"], *pair] for name, pair in PRINTED_6.items()}
    return pd.DataFrame(rows, index=["calm", "volatile", "printed 1989-2006", "printed 1965-1982"]).T


def main(folder: Path) -> None:
    data = mscore.datasets.load("iacoviello_neri")
    specs = [msdsge.MSDSGE("iacoviello-neri", data, regimes=k) for k in (1, 2)]
    constant, switching = mscore.fit_all(specs, folder=folder / "fits", seed=0, progress=True)
    comparison = mscore.compare([constant, switching])
    comparison.report(folder)
    print(comparison, constant, table_2(constant).round(5).to_string(), sep="\n\n", end="\n\n")
    print(switching, table_6(switching).round(5).to_string(), sep="\n\n")
    print("\nVolatile:", ", ".join(f"{a}-{b}" for a, b in spells(switching.regime_probabilities()[2])))


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
