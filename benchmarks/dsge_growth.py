"""How the DSGE path's time and memory grow with the sample, the draws and the states. One thread.

    python benchmarks/dsge_growth.py

The first table times the log posterior beside statsmodels' one-regime filter. The second has the cost of a
steady-state file and of the diffuse start. The third is whole fits with a fixed number of draws. Memory is
the peak of what Python and NumPy allocate.
"""

import re
import tempfile
import time
import tracemalloc
import warnings
from functools import partial
from pathlib import Path

import numpy as np
from likelihood import BATCH, DATA, best_times, near_the_mode, statsmodels_filter
from seed_spread import table
from threadpoolctl import threadpool_limits

import mscore
import msdsge

OUT_OF_REACH = 1e-6  # a precision that makes a fit spend its whole budget

# Ten linked economies, each with four predetermined variables. Seven series are observed.
TEN_COUNTRIES = """
@#for i in 1:10
var y@{i} p@{i} r@{i} d@{i}; varexo e@{i};
@#endfor
parameters habit slope response rho; habit = 0.5; slope = 0.05; response = 1.8; rho = 0.8;
model(linear);
@#for i in 1:10
@#define next = mod(i, 10) + 1
y@{i} = habit*y@{i}(-1) + (0.95 - habit)*y@{i}(+1) - 0.2*(r@{i} - p@{i}(+1)) + 0.04*y@{next} + d@{i};
p@{i} = 0.3*p@{i}(-1) + 0.69*p@{i}(+1) + slope*y@{i};
r@{i} = 0.7*r@{i}(-1) + 0.3*(response*p@{i} + 0.2*y@{i});
d@{i} = rho*d@{i}(-1) + e@{i};
@#endfor
end;
shocks;
@#for i in 1:10
var e@{i}; stderr 1;
@#endfor
end;
varobs y1 y2 y3 y4 y5 y6 y7;
estimated_params;
habit, beta_pdf, 0.5, 0.1; slope, gamma_pdf, 0.05, 0.02;
response, normal_pdf, 1.8, 0.2; rho, beta_pdf, 0.7, 0.1;
stderr e1, inv_gamma_pdf, 1, 2;
end;
"""
STEADY_STATE_FILE = """function [ys, params, check] = moved_steadystate(ys, exo, M_, options_)
for ii = 1:M_.param_nbr, eval([M_.param_names{ii} ' = M_.params(ii);']); end
BLOCK
check = 0; params = M_.params;
for ii = 1:M_.param_nbr, params(ii) = eval(M_.param_names{ii}); end
for ii = 1:M_.orig_endo_nbr
  if exist(M_.endo_names{ii}, 'var'), ys(ii) = eval(M_.endo_names{ii}); else, ys(ii) = 0; end
end
"""


def evaluation(label: str, model: msdsge.Model, periods: int, shock: str, regimes: int) -> list[str]:
    spec = msdsge.MSDSGE(model, model.solve().simulate(periods), switching=shock, regimes=regimes)
    target, points = near_the_mode(spec)
    peers = [statsmodels_filter(spec.replace(regimes=1), univariate) for univariate in (False, True)]
    work = {str(k): (peer.loglike, 1) for k, peer in enumerate(peers)}
    times = best_times({"ours": (partial(target.log_density, points[: BATCH // 8]), BATCH // 8), **work})
    tracemalloc.start()
    target.log_density(points)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    figures = (times["ours"], min(times["0"], times["1"]), peak / 1e6)
    return [
        label,
        str(len(spec.specification.structure.states)),
        str(periods),
        str(regimes),
        *(f"{x:.0f}" for x in figures),
    ]


def with_steady_state_file(folder: Path) -> msdsge.Model:
    """`lwz` with its steady_state_model block moved into a file, in Dynare's usual form."""
    text = msdsge.load("lwz").definition.compiled.source.text
    block = re.search(r"^steady_state_model;(.*?)^end;", text, re.DOTALL | re.MULTILINE)
    (folder / "moved.mod").write_text(text.replace(block[0], ""))
    (folder / "moved.toml").write_text((Path(msdsge.__file__).parent / "gallery/lwz.toml").read_text())
    (folder / "moved_steadystate.m").write_text(
        STEADY_STATE_FILE.replace("BLOCK", re.sub(r"//.*|\n\s*(?=[-+*/])", "", block[1]))
    )
    return msdsge.load(folder / "moved.mod")


def other_paths(moved: msdsge.Model) -> list[list[str]]:
    usual = msdsge.MSDSGE("lwz", DATA)
    specs = {"`lwz`": usual, "with a `_steadystate.m`": usual.replace(model=moved)}
    specs["with the diffuse start"] = usual.replace(init="diffuse")
    np.testing.assert_allclose([spec.loglik() for spec in specs.values()], usual.loglik())
    batches = {name: near_the_mode(spec) for name, spec in specs.items()}
    work = {name: (partial(target.log_density, points), BATCH) for name, (target, points) in batches.items()}
    times = best_times(work | {"one call of `loglik()`": (usual.loglik, 1)})
    return [[name, f"{value:.0f}", f"{value / times['`lwz`']:.2f}"] for name, value in times.items()]


def whole_fit(draws: int) -> list[str]:
    spec = msdsge.MSDSGE("nk", regimes=2)
    fitting = partial(spec.fit, jobs=1, quick=True, max_draws=draws, precision=OUT_OF_REACH)
    began = time.process_time()
    evaluations = fitting().evidence.evaluations
    seconds = time.process_time() - began
    tracemalloc.start()
    fitting()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return [
        f"{draws:,}",
        f"{evaluations:,}",
        f"{seconds:.1f}",
        f"{seconds / evaluations * 1e6:.0f}",
        f"{peak / 1e6:.0f}",
    ]


def main() -> None:
    warnings.simplefilter("ignore", mscore.EstimationWarning)
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "countries.mod").write_text(TEN_COUNTRIES)
        countries = msdsge.load(Path(folder, "countries.mod"))
        moved = with_steady_state_file(Path(folder))
    models = {"lwz": (msdsge.load("lwz"), "housing_demand"), "ten countries": (countries, "e1")}
    with threadpool_limits(1):
        rows = [
            evaluation(name, model, periods, shock, regimes)
            for name, (model, shock) in models.items()
            for periods in (143, 1430)
            for regimes in (1, 2)
        ]
        header = [
            "Model",
            "States",
            "Periods",
            "Regimes",
            "Microseconds a draw",
            "statsmodels",
            "MB for 256 draws",
        ]
        print(table(header, rows), end="\n\n")
        print(table(["One regime", "Microseconds", "Ratio"], other_paths(moved)), flush=True)
    rows = [whole_fit(draws) for draws in (30_000, 300_000)]
    print("\n" + table(["Draws of `nk`", "Evaluations", "CPU seconds", "Microseconds each", "Peak MB"], rows))


if __name__ == "__main__":
    main()
