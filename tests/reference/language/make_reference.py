"""Write dynare.json from the .mod files in this folder, with Dynare 5.3 on Octave."""

import json
import shutil
import subprocess
import tempfile
from pathlib import Path

HERE = Path(__file__).parent
DYNARE = Path("/usr/lib/dynare")
SOLVED = ["timing", "operators", "growth", "unit_root", "planner", "growing", "discretion", "labour"]
CASES = ["plain", "trends", "prefilter", "wide", "loglinear", "logdata", "covariances"]

SOLUTION = """
steady = oo_.dr.ys(1:M_.orig_endo_nbr);
if options_.loglinear, steady = exp(steady); end
answer = struct('irfs', oo_.irfs, 'steady', cell2struct(num2cell(steady), M_.endo_names(1:numel(steady))));
"""
POSTERIOR = """
x = get_all_parameters(estim_params_, M_);
b = bayestopt_;
answer = struct('log_prior', priordens(x, b.pshape, b.p6, b.p7, b.p3, b.p4, 1));
bounds = struct('lb', -Inf(size(x)), 'ub', Inf(size(x)));
options_.qz_criterium = 1 - 1e-6;
cost = dsge_likelihood(x, dataset_, dataset_info, options_, M_, estim_params_, b, bounds, oo_);
answer.log_posterior = -cost;
"""
SAVE = "file = fopen('{}.json', 'w'); fputs(file, jsonencode(answer)); fclose(file); clear -all;"


def main():
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(shutil.copytree(HERE, Path(scratch, "models")))
        # Dynare 5.3 adds an inverse gamma's shift to its mean, so it is given the mean without the shift.
        posterior = folder / "posterior.mod"
        posterior.write_text(posterior.read_text().replace("0.12, 0.05, 0.02", "0.1, 0.05, 0.02"))
        script = [f"addpath('{DYNARE / 'matlab'}');"]
        for name in SOLVED:
            script += [f"dynare {name} nolog", SOLUTION, SAVE.format(name)]
        for case in CASES:
            (folder / f"case_{case}.mod").write_text(f'@#define CASE = "{case}"\n@#include "posterior.mod"\n')
            script += [f"dynare case_{case} nolog", POSTERIOR, SAVE.format(case)]
        (folder / "main.m").write_text("\n".join(script))
        subprocess.run(["octave-cli", "main.m"], cwd=folder, check=True)
        expand = [
            DYNARE / "preprocessor" / "dynare-preprocessor",
            "macros.mod",
            "onlymacro",
            "savemacro=out.txt",
        ]
        subprocess.run(expand, cwd=folder, check=True)
        lines = (folder / "out.txt").read_text().splitlines()
        reference = {
            "source": "Dynare 5.3 on Octave, by make_reference.py",
            "solutions": {name: json.loads((folder / f"{name}.json").read_text()) for name in SOLVED},
            "posteriors": {case: json.loads((folder / f"{case}.json").read_text()) for case in CASES},
            "macros": [line for line in lines if line.strip() and not line.startswith("@#line")],
        }
    (HERE / "dynare.json").write_text(json.dumps(reference) + "\n")


if __name__ == "__main__":
    main()
