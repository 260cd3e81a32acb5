"""Write the data and dynare.json for trends.mod, with Dynare 5.3 on Octave."""

import json
import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np

HERE = Path(__file__).parent
CASES = [
    "cointegrated", "two_trends", "integrated_twice", "differences", "late_start", "presample", "episodes",
    "diffuse_episodes",
]  # fmt: skip
ANSWER = """
x = get_all_parameters(estim_params_, M_); b = bayestopt_; options_.riccati_tol = -1;
options_.qz_criterium = 1 + 1e-6 * (2 * options_.diffuse_filter - 1);
bounds = struct('lb', -Inf(size(x)), 'ub', Inf(size(x)));
cost = dsge_likelihood(x, dataset_, dataset_info, options_, M_, estim_params_, b, bounds, oo_);
answer = struct('loglik', -cost - priordens(x, b.pshape, b.p6, b.p7, b.p3, b.p4, 1));
answer.gap = oo_.SmoothedVariables.gap; answer.e_gap = oo_.SmoothedShocks.e_gap;
file = fopen('{}.json', 'w'); fputs(file, jsonencode(answer)); fclose(file); clear -all;
"""


def write_data():
    steps = np.random.default_rng(0).standard_normal((4, 40))
    output = 50 + steps[0].cumsum()
    series = {"output": output, "consumption": 0.6 * output + 0.3 * steps[1], "change": steps[0]}
    series |= {"inflation": 0.4 * steps[2], "prices": 20 + 0.4 * steps[2].cumsum()}
    for name in ("observed", "late"):
        lines = (f"{key} = {values.round(3).tolist()}';\n" for key, values in series.items())
        (HERE / f"{name}.m").write_text("".join(lines).replace("nan", "NaN"))
        series["prices"][:5] = series["output"][0] = np.nan


def main():
    write_data()
    with tempfile.TemporaryDirectory() as scratch:
        folder, script = Path(shutil.copytree(HERE, Path(scratch, "m"))), ["addpath /usr/lib/dynare/matlab"]
        for case in CASES:
            (folder / f"case_{case}.mod").write_text(f'@#define CASE = "{case}"\n@#include "trends.mod"\n')
            script += [f"dynare case_{case} nolog", ANSWER.format(case)]
        (folder / "main.m").write_text("\n".join(script))
        subprocess.run(["octave-cli", "main.m"], cwd=folder, check=True)
        cases = {case: json.loads((folder / f"{case}.json").read_text()) for case in CASES}
    reference = {"source": "Dynare 5.3 on Octave, by make.py", "cases": cases}
    (HERE / "dynare.json").write_text(json.dumps(reference) + "\n")


if __name__ == "__main__":
    main()
