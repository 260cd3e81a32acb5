"""Write filardo.csv: the data of Filardo (1994), and the regime probabilities at the estimates.

The source is the file behind statsmodels' own example and tests (BSD licence).
"""

from pathlib import Path

import pandas as pd
from statsmodels.tsa import regime_switching

source = pd.read_csv(Path(regime_switching.__file__).parent / "tests/results/mar_filardo.csv")
columns = ["dlip", "dmdlleading", "transition_00", "filtered_0", "smoothed_0"]
source[columns].to_csv(Path(__file__).with_name("filardo.csv"), index=False)
