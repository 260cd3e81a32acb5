"""Write dynare.json: a posterior draw of Dynare's MS-SBVAR, with its log likelihood and log prior there.

Needs Dynare 5.3 on Octave (Debian's packages). The mode search is cut short, since any point will do.
"""

import json
import re
import subprocess
import tempfile
from pathlib import Path

import numpy as np

import mscore

VOLATILITY = "markov_switching(chain=1, number_of_regimes={}, duration=6.5); svar(variances, chain=1);"
COEFFICIENTS = "markov_switching(chain=2, number_of_regimes=2, duration=6.5); svar(coefficients, chain=2);"
RECURSIVE = "svar_identification; lower_cholesky; end;"
SIMULTANEOUS = """svar_identification;
exclusion lag 0; equation 1, inflation; equation 2, interest_rate; equation 3, output_growth;
exclusion lag 1; equation 1, inflation;
exclusion lag 2; equation 2, output_growth; end;"""
CASES = {  # name: the number of variables, the model, and options of ms_estimation
    "non_recursive": (3, SIMULTANEOUS + VOLATILITY.format(2), "nlags=2"),
    "two_chains": (2, RECURSIVE + VOLATILITY.format(3) + COEFFICIENTS, "nlags=1"),
    "sims_zha": (2, RECURSIVE + VOLATILITY.format(2) + COEFFICIENTS, "nlags=2, specification=sims_zha"),
    "monthly": (2, RECURSIVE + VOLATILITY.format(2), "nlags=5"),
}
SHORT_SEARCH = (
    "max_number_of_stages=1, max_repeated_optimization_runs=1, number_of_large_perturbations=1, "
    "number_of_small_perturbations=1, convergence_ending_value=0.01, max_block_iterations=1"
)


def run(name, size, model, options):
    data = mscore.datasets.load("us_monetary").loc["1965":"1988"].iloc[:, :size]
    frequency = 12 if name == "monthly" else 4  # the same rows, read as months
    sample = f"freq={frequency}, initial_year=1, final_year={len(data) // frequency}"
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "usdata.m").write_text("".join(f"{c} = {data[c].tolist()}';\n" for c in data))
        Path(folder, "m.mod").write_text(
            f"var {' '.join(data)}; varobs {' '.join(data)};\n{model}\n"
            f"ms_estimation(datafile=usdata, {sample}, {options}, {SHORT_SEARCH});\n"
            "ms_simulation(mh_replic=20, drop=200, adaptive_mh_draws=500, save_draws);\n"
        )
        command = ["octave", "--no-gui", "-q", "--eval", "addpath /usr/lib/dynare/matlab; dynare m"]
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
        names = Path(folder, "draws_header_m.out").read_text().split()
        values = np.loadtxt(Path(folder, "draws_m.out"))[-1]
        kernel, likelihood = np.loadtxt(Path(folder, "simulation_m.out"))[-1, :2]

    entries = {}  # the columns have names such as A0[2](1,3)
    for column, value in zip(names, values, strict=True):
        key, regime, i, j = re.fullmatch(r"(\w+)(.*)\((\d+),(\d+)\)", column).groups()
        entries.setdefault(key, {}).setdefault(regime, {})[int(i) - 1, int(j) - 1] = float(value)
    parameters = {key: [matrix(cells) for cells in each.values()] for key, each in entries.items()}
    return parameters | {"log_likelihood": likelihood, "log_prior": round(kernel - likelihood, 6)}


def matrix(cells):
    rows, columns = max(cells)
    return [[cells.get((i, j), 0.0) for j in range(columns + 1)] for i in range(rows + 1)]


if __name__ == "__main__":
    results = {name: run(name, *case) for name, case in CASES.items()}
    Path(__file__).with_name("dynare.json").write_text(json.dumps(results) + "\n")
