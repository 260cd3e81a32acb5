"""The BVAR against Dynare's MS-SBVAR, in CPU seconds on one thread. Needs Debian's dynare and octave.

    python benchmarks/bvar_dynare.py [--data public|authors] [--regimes 2 3 4]

Evidence: our whole default fit, to a standard error of at most 0.05, against Dynare's ms_estimation,
ms_simulation and ms_compute_mdd with their defaults. Octave's start and our compilation are not counted.

Sampling: one chain of 50,000 draws each. The figure is the least effective sample size over the log
posterior and all parameters, per CPU second. Burn-in is not charged to either, nor is Dynare's tuning: its
time is prorated by the number of draws.
"""

import argparse
import os
import re
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import mscore
from mscore.bayes.diagnostics import effective_size
from msvar import MSVAR
from msvar.sampler import gibbs, normalise
from msvar.sampler.layout import build
from msvar.sampler.starts import starting_points

DRAWS, BURN_IN, DYNARE_TUNING = 50_000, 5_000, 30_000
MODEL = """
var price investment; varobs price investment;
svar_identification; lower_cholesky; end;
markov_switching(chain=1, number_of_regimes={regimes}, duration=6.666666666666667);
svar(variances, chain=1);
began = cputime;
ms_estimation(datafile=levels, freq=4, nlags=4, initial_year=1, final_year={years}, final_subperiod={last});
ms_simulation;
ms_compute_mdd;
whole = cputime - began;
began = cputime;
ms_simulation(mh_replic={draws}, drop={burn_in}, output_file_tag=long);
printf('RESULT %f %f\\n', whole, cputime - began);
"""


def least_size(draws: np.ndarray) -> float:
    """The least effective sample size among the columns that vary."""
    return float(effective_size(draws[None, :, np.ptp(draws, axis=0) > 0]).min())


def dynare(data: pd.DataFrame, regimes: int, where: str) -> tuple[float, float, float]:
    """Its bridge estimate of the log MDD, the CPU seconds behind it, and effective draws per CPU second."""
    years, last = divmod(len(data) + 3, 4)
    with tempfile.TemporaryDirectory() as name:
        folder, series = Path(name), zip(("price", "investment"), data.to_numpy().T, strict=True)
        (folder / "levels.m").write_text("".join(f"{key} = {values.tolist()}';\n" for key, values in series))
        text = MODEL.format(regimes=regimes, years=years, last=last + 1, draws=DRAWS, burn_in=BURN_IN)
        (folder / "peer.mod").write_text(text)
        output = subprocess.run(
            ["octave", "--no-gui", "-q", "--eval", f"addpath('{where}'); dynare peer"],
            cwd=folder,
            env=os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"},
            capture_output=True,
            text=True,
            check=False,
        )
        if not (found := re.search(r"RESULT (\S+) (\S+)", output.stdout)):
            raise SystemExit(f"Dynare failed:\n{output.stdout[-1000:]}\n{output.stderr[-1000:]}")
        bridged = re.findall(r"Bridge \w+\(\w+\) = (\S+)", (folder / "mdd_t3_peer.out").read_text())
        size = least_size(np.loadtxt(folder / "simulation_long.out"))
    sampling = float(found[2]) * DRAWS / (DRAWS + BURN_IN + DYNARE_TUNING)
    return float(bridged[-1]), float(found[1]), size / sampling


def ours(data: pd.DataFrame, regimes: int) -> tuple[mscore.Fit, float, float]:
    """The fit, its CPU seconds, and the plain Gibbs sampler's effective draws per CPU second."""
    model, rng = MSVAR(data, volatility_regimes=regimes), np.random.default_rng(0)
    model.fit(jobs=1, quick=True)  # compiles the sampler
    began = time.process_time()
    fit = model.fit(jobs=1, precision=0.05)
    seconds, system = time.process_time() - began, build(model.specification)

    start = gibbs.run(system, starting_points(model.specification, system, 1, rng), 1, BURN_IN, rng)[0]
    began = time.process_time()
    state = system.view(gibbs.run(system, start, DRAWS, 1, rng)[0])
    normalise.flip(system, state, normalise.signs(system, state, np.eye(2)))
    kernel = gibbs.log_kernel(system, state.flat)
    sampling = time.process_time() - began
    coefficients = (state.weights @ system.basis).reshape(DRAWS, -1)
    columns = [kernel, coefficients, state.zeta.reshape(DRAWS, -1), state.transition.reshape(DRAWS, -1)]
    return fit, seconds, least_size(np.column_stack(columns)) / sampling


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--data", choices=("public", "authors"), default="public")
    parser.add_argument("--regimes", type=int, nargs="+", default=[2, 3, 4])
    parser.add_argument("--dynare", default="/usr/lib/dynare/matlab", help="the folder that holds dynare.m")
    options = parser.parse_args()
    data = mscore.datasets.load("us_housing" if options.data == "public" else "lwz_levels").iloc[:, :2]
    print(
        "| Regimes | Log MDD (error) | Dynare's | CPU s | Dynare's | Ratio "
        "| Least ESS per CPU s | Dynare's | Ratio |\n|" + "---:|" * 9
    )
    for regimes in options.regimes:
        value, their_seconds, their_rate = dynare(data, regimes, options.dynare)
        fit, seconds, rate = ours(data, regimes)
        flag = "" if fit.converged else ", not converged"
        print(
            f"| {regimes} | {fit.log_mdd:.2f} ({fit.std_error:.3f}){flag} "
            f"| {value:.2f} | {seconds:.1f} | {their_seconds:.0f} | {their_seconds / seconds:.1f} "
            f"| {rate:.0f} | {their_rate:.0f} | {rate / their_rate:.1f} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
