"""Write variants.json: Dynare's steady state and responses for each variant of the gallery's lwz.mod.

Needs Octave and Dynare, and uses nothing of msmacro but the two gallery files:

    python tests/reference/lwz/make_variants.py DYNARE_MATLAB_FOLDER
"""

import json
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

HERE = Path(__file__).parent
GALLERY = HERE.parents[2] / "msdsge" / "gallery"
HORIZONS = [1, 2, 4, 8, 24]
VARIABLES = [
    *("dlog_land_price", "dlog_inverse_investment_price", "dlog_consumption", "dlog_investment"),
    *("dlog_debt", "log_hours", "y", "q_k", "r"),
]
SAVE = """
stoch_simul(order=1, irf=24, nograph, noprint, nomoments);
verbatim;
out = fopen('out.txt', 'w');
for j = 1:M_.orig_endo_nbr, fprintf(out, '%s %.17g\\n', M_.endo_names{j}, oo_.dr.ys(j)); end
for name = fieldnames(oo_.irfs)'
    fprintf(out, '%s %s\\n', name{1}, sprintf('%.17g ', oo_.irfs.(name{1})));
end
fclose(out);
end;
"""


def dynare(folder, text, defines, values, stderr_names):
    """Steady-state values by variable, and responses by `variable_shock`, each as a list."""
    shocks = {name: shock for shock, name in stderr_names.items()}
    lines = [f"@#define {name} = {value}" for name, value in defines.items()] + [text]
    for name, value in values.items():
        deviation = f"shocks; var {shocks.get(name)}; stderr {value}; end;"
        lines.append(deviation if name in shocks else f"{name} = {value};")
    with tempfile.TemporaryDirectory() as scratch:
        Path(scratch, "variant.mod").write_text("\n".join([*lines, SAVE]))
        command = ["octave", "--no-gui", "-q", "--eval", f"addpath('{folder}'); dynare variant"]
        done = subprocess.run(command, cwd=scratch, capture_output=True, text=True, check=False)
        if not Path(scratch, "out.txt").exists():
            sys.exit(done.stdout + done.stderr)
        rows = [line.split() for line in Path(scratch, "out.txt").read_text().splitlines()]
    return {row[0]: [float(x) for x in row[1:]] for row in rows}


def main(folder):
    sidecar = tomllib.loads((GALLERY / "lwz.toml").read_text())
    text, names = (GALLERY / "lwz.mod").read_text(), sidecar["stderr_names"]
    lines = []
    for name, variant in sidecar["variants"].items():
        values = sidecar["parameters"].get(variant.get("parameters"), {})
        found = dynare(folder, text, variant.get("defines", {}), values, names)
        irf = {
            shock: {v: [round(found[f"{v}_{shock}"][h - 1], 12) for h in HORIZONS] for v in VARIABLES}
            for shock in names
            if shock not in variant.get("drop", [])
        }
        steady = {key: value[0] for key, value in found.items() if len(value) == 1}
        lines.append(f"{json.dumps(name)}: {json.dumps({'steady_state': steady, 'irf': irf})}")
    head = f'{{"source": "Dynare 5.3, by make_variants.py", "horizons": {HORIZONS}, "variants": {{\n'
    (HERE / "variants.json").write_text(head + ",\n".join(lines) + "\n}}\n")


if __name__ == "__main__":
    main(sys.argv[1])
