"""Compare impulse responses with Dynare's for every .mod file under a folder.

    python benchmarks/dynare_conformance.py FOLDER [--cache DIR]

Needs Dynare and Octave. Dynare runs a copy of each file, MATLAB lines included, so use files that you trust.
It stops at the file's first stoch_simul, discretionary_policy or estimation and solves the model there at
first order. Shocks that are switched off at that point get a standard deviation of 0.01 on both sides.
A file counts if it asks for first order and Dynare, with nostrict, gets that far. A steady-state file written
for Dynare 4 is called through a small adapter, since Dynare 5 no longer accepts one.
"""

import argparse
import hashlib
import json
import re
import shutil
import subprocess
import tempfile
import time
import warnings
from collections import Counter
from pathlib import Path

import numpy as np

import msdsge
from mscore.errors import InputError, InputNotice

HORIZON = 40
TOLERANCE = 1e-6
SECONDS_PER_FILE = 60
SOLVES = re.compile(
    r"^\[info, oo_, options_, M_\] = (stoch_simul|discretionary_policy).*|^oo_recursive_ ?=.*", re.M
)

# Stands in the driver that Dynare's preprocessor writes, in place of each command that solves the model.
ENDING = """
asked_ = {order};
if ~isempty(estim_params_)
  for row_ = estim_params_.param_vals'
    start_ = [M_.params(row_(1)), row_(2), row_(6)];
    M_.params(row_(1)) = [start_(~isnan(start_)), NaN](1);
  end
end
off_ = find(diag(M_.Sigma_e) == 0);
for k_ = off_', M_.Sigma_e(k_, k_) = 1e-4; end
options_.order = 1; options_.irf = {horizon}; options_.periods = 0; options_.k_order_solver = false;
options_.noprint = true; options_.nograph = true; options_.nomoments = true; options_.TeX = false;
options_.relative_irf = false; options_.pruning = false; options_.irf_shocks = char(M_.exo_names);
options_.discretionary_tol = 1e-13;
if ~options_.steadystate_flag && ~options_.discretionary_policy
  tight_ = options_; tight_.solve_tolf = 1e-12; tight_.dynatol.f = 1e-12;
  [level_, ~, failed_] = evaluate_steady_state(oo_.steady_state, M_, tight_, oo_, true);
  if ~failed_(1), oo_.steady_state = level_; end
end
[info, oo_, options_, M_] = {command}(M_, options_, oo_, {{}});
assert(info(1) == 0);
answer_ = struct('order', asked_, 'off', {{M_.exo_names(off_)}}, 'irfs', oo_.irfs);
return
"""

OLD_STEADY_STATE = re.compile(r"^\s*function\s*\[\s*\w+[\s,]+\w+\s*\]", re.M)
ADAPTER = """function [ys, params, check] = {name}_steadystate(ys, exo, M, options)
  global M_
  M_ = M;
  for names = {{'param_names', 'endo_names', 'exo_names'}}, M_.(names{{1}}) = char(M.(names{{1}})); end
  [ys, check] = {name}_dynare4(ys, exo);
  ys = ys(:); ys(end + 1:M.endo_nbr) = 0; params = M_.params; M_ = M;
end
"""

RUN_ONE = """function run_one(folder, name, target)
  cd(folder); clear -global; evalin('base', 'clear -v');
  try
    evalin('base', [name '.driver']);
    answer = evalin('base', 'answer_');
  catch problem
    answer = struct('error', problem.message);
  end
  file = fopen([target '.part'], 'w'); fputs(file, jsonencode(answer)); fclose(file);
  rename([target '.part'], target);
end
"""


def prepare(copy: Path, dynare: Path) -> str:
    """Write the shortened driver beside ``copy``; return why not, if that fails."""
    preprocessor = dynare.parent / "preprocessor" / "dynare-preprocessor"
    done = subprocess.run(
        [preprocessor, copy.name, "nostrict"], cwd=copy.parent, capture_output=True, timeout=SECONDS_PER_FILE
    )
    if done.returncode:
        return (done.stdout + done.stderr).decode(errors="replace").strip().splitlines()[-1]
    driver = copy.parent / f"+{copy.stem}" / "driver.m"
    text = driver.read_text(errors="replace")
    if not SOLVES.search(text):
        return "no stochastic solution is asked for"
    copy.with_suffix(".m").unlink(missing_ok=True)  # an old driver, which the dynare command deletes too
    helper = copy.with_name(f"{copy.stem}_steadystate.m")
    if helper.exists() and OLD_STEADY_STATE.match(
        re.sub("%.*", "", helper.read_text(errors="replace")).lstrip()
    ):
        helper.rename(copy.with_name(f"{copy.stem}_dynare4.m"))
        helper.write_text(ADAPTER.format(name=copy.stem))

    def ending(command: re.Match) -> str:
        order = "merge(options_.linear, 1, options_.order)" if command[1] == "stoch_simul" else 1
        return ENDING.format(order=order, horizon=HORIZON, command=command[1] or "stoch_simul")

    driver.write_text(SOLVES.sub(ending, re.sub(r"(M_\.param_names)\((\w+),:\)", r"\1{\2}", text)))
    return ""


def quoted(*texts: object) -> str:
    """Octave's string literals, with commas between."""
    return ", ".join("'" + str(text).replace("'", "''") + "'" for text in texts)


def run_dynare(folder: Path, answers: dict[Path, Path], dynare: Path) -> None:
    """Fill in the missing answers, with one Octave process for as long as no file runs out of time."""
    with tempfile.TemporaryDirectory() as scratch:
        shutil.copytree(folder, Path(scratch, "models"))
        Path(scratch, "run_one.m").write_text(RUN_ONE)
        waiting = []
        for path, answer in answers.items():
            copy = Path(scratch, "models", path.relative_to(folder))
            if not answer.exists() and (problem := prepare(copy, dynare)):
                answer.write_text(json.dumps({"error": problem}))
            if not answer.exists():
                waiting.append((copy, answer))
        while waiting:
            calls = [f"run_one({quoted(copy.parent, copy.stem, answer)});" for copy, answer in waiting]
            Path(scratch, "main.m").write_text(
                "\n".join([f"addpath({quoted(dynare, scratch)}); dynare_config;", *calls])
            )
            quiet = subprocess.DEVNULL
            with subprocess.Popen(
                ["octave-cli", "main.m"], cwd=scratch, stdin=quiet, stdout=quiet, stderr=quiet
            ) as octave:
                while waiting:
                    answer, deadline = waiting.pop(0)[1], time.monotonic() + SECONDS_PER_FILE
                    while not answer.exists() and octave.poll() is None and time.monotonic() < deadline:
                        time.sleep(0.2)
                    if not answer.exists():
                        answer.write_text(json.dumps({"error": "Octave stopped or ran out of time"}))
                        break
                octave.kill()


def compare(path: Path, answer: dict) -> tuple[str, str]:
    """The outcome, and the largest gap or the refusal."""
    try:
        model = msdsge.load(path)
        model = model.set({model.definition.form.stderr_inputs[shock]: 0.01 for shock in answer["off"]})
        ours = model.solve().irf(HORIZON, variables=model.variables)
    except InputError as error:
        return "refused", str(error).splitlines()[0].rpartition("/")[2][:110]
    gaps = [
        np.abs(
            ours.sel(shock=shock, variable=variable).to_numpy() - answer["irfs"][f"{variable}_{shock}"]
        ).max()
        for shock in model.shocks
        for variable in model.variables
        if f"{variable}_{shock}" in answer["irfs"]
    ]
    return "matches" if np.max(gaps) <= TOLERANCE else "DIFFERS", f"{np.max(gaps):.1e}"


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    parser.add_argument(
        "--cache", type=Path, default=Path("dynare-answers"), help="where Dynare's answers are kept"
    )
    parser.add_argument("--dynare", type=Path, default=Path("/usr/lib/dynare/matlab"))
    options = parser.parse_args()
    warnings.simplefilter("ignore", InputNotice)
    options.cache.mkdir(parents=True, exist_ok=True)
    files = sorted(options.folder.rglob("*.mod"))
    answers = {
        path: options.cache.resolve()
        / f"{path.stem}-{hashlib.sha256(path.read_bytes()).hexdigest()[:12]}.json"
        for path in files
    }
    run_dynare(options.folder, answers, options.dynare)
    counts: Counter[str] = Counter()
    for path in files:
        answer = json.loads(answers[path].read_text())
        outcome, detail = (
            ("not run", answer["error"].splitlines()[0][:110]) if "error" in answer else compare(path, answer)
        )
        if answer.get("order", 1) > 1:
            outcome += ", higher order"
        counts[outcome] += 1
        print(f"{path.stem:42}{outcome:24}{detail}")
    counted = counts["matches"] + counts["refused"] + counts["DIFFERS"]
    print(
        f"\n{counts['matches']} of {counted} first-order models match to {TOLERANCE:g}. All: {dict(counts)}"
    )


if __name__ == "__main__":
    main()
