"""How the DSGE path's time and memory grow with the sample, the draws and the states. One thread.

    python benchmarks/dsge_growth.py

The first table times the log posterior with two regimes, beside statsmodels' one-regime filter. The second is
whole fits with a fixed number of draws. Memory is the peak of what Python and NumPy allocate.
"""

import tempfile
import time
import tracemalloc
import warnings
from functools import partial
from pathlib import Path

from likelihood import BATCH, best_times, near_the_mode, statsmodels_filter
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


def evaluation(label: str, model: msdsge.Model, periods: int, shock: str) -> list[str]:
    spec = msdsge.MSDSGE(model, model.solve().simulate(periods), switching=shock, regimes=2)
    target, points = near_the_mode(spec)
    peers = [statsmodels_filter(spec.replace(regimes=1), univariate) for univariate in (False, True)]
    work = {str(k): (peer.loglike, 1) for k, peer in enumerate(peers)}
    times = best_times({"ours": (partial(target.log_density, points[: BATCH // 8]), BATCH // 8), **work})
    tracemalloc.start()
    target.log_density(points)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    figures = (times["ours"], min(times["0"], times["1"]), peak / 1e6)
    return [label, str(len(spec._structure.states)), str(periods), *(f"{x:.0f}" for x in figures)]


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
    with threadpool_limits(1):
        rows = [evaluation("lwz", msdsge.load("lwz"), periods, "housing_demand") for periods in (143, 1430)]
        rows += [evaluation("ten countries", countries, periods, "e1") for periods in (143, 1430)]
    print(
        table(["Model", "States", "Periods", "Microseconds a draw", "statsmodels", "MB for 256 draws"], rows)
    )
    rows = [whole_fit(draws) for draws in (30_000, 300_000)]
    print("\n" + table(["Draws of `nk`", "Evaluations", "CPU seconds", "Microseconds each", "Peak MB"], rows))


if __name__ == "__main__":
    main()
