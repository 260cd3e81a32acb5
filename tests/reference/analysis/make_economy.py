"""Write economy.json: Dynare's responses, moments and smoother for economy.mod, on made-up data.

Needs Octave and Dynare, and uses nothing of msmacro:

    python tests/reference/analysis/make_economy.py DYNARE_MATLAB_FOLDER
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from scipy.io import loadmat, savemat

HERE = Path(__file__).parent
COMMANDS = """
calib_smoother(datafile='sample.mat');
shock_decomposition(parameter_set=calibration, nograph);
out.smoothed = oo_.SmoothedVariables; out.shocks = oo_.SmoothedShocks;
out.decomposition = oo_.shock_decomposition(1:7, 1:4, :);
M_.H = 0 * M_.H;
stoch_simul(order=1, irf=8, ar=3, nograph, conditional_variance_decomposition=[1 8]);
out.irf = oo_.irfs; out.fevd = oo_.conditional_variance_decomposition; out.roots = sort(abs(oo_.dr.eigval));
out.plain = struct('cov', oo_.var, 'lag3', diag(oo_.autocorr{3}), 'share', oo_.variance_decomposition);
stoch_simul(order=1, irf=0, ar=3, nograph, hp_filter=1600);
out.hp = struct('cov', oo_.var, 'lag3', diag(oo_.autocorr{3}), 'share', oo_.variance_decomposition);
save('-v6', 'out.mat', 'out');
"""


def plain(value):
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    return np.round(value, 11).tolist()


def main(folder):
    values = np.random.default_rng(0).normal([2, 4, 5], 1, (12, 3)).round(2)
    values[:, 2] += 0.3 * np.arange(1, 13)
    values[4, 1] = np.nan
    data = dict(zip(["inflation", "rate", "output"], values.T, strict=True))
    with tempfile.TemporaryDirectory() as scratch:
        savemat(Path(scratch, "sample.mat"), data, oned_as="column")
        Path(scratch, "economy.mod").write_text((HERE / "economy.mod").read_text() + COMMANDS)
        command = ["octave", "--no-gui", "-q", "--eval", f"addpath('{folder}'); dynare economy"]
        subprocess.run(command, cwd=scratch, check=True)
        found = loadmat(Path(scratch, "out.mat"), simplify_cells=True)["out"]
    result = {"source": "Dynare 5.3, by make_economy.py", **plain({"data": data, **found})}
    lines = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in result.items()]
    (HERE / "economy.json").write_text("{" + ",\n".join(lines) + "}\n")


if __name__ == "__main__":
    main(sys.argv[1])
