"""The batched log posterior of `lwz` against statsmodels' and Dynare's likelihoods, in one run.

    python benchmarks/likelihood.py [--json] [--brief]

Everything runs on one thread, except the line that says two, where a plain matrix product shows what the
machine allows. Our time is for the whole log posterior of a draw:
prior, steady state, solution and filter. statsmodels gets the solved one-regime system ready-made, in
whichever of its two filters is faster. The contenders take turns and each keeps its best time, so that a busy
machine slows them alike. The sample is 143 quarters of the public series. Dynare is timed if Octave and
Dynare are installed (DYNARE_MATLAB names Dynare's matlab folder). --brief leaves out Dynare and AVX2.

Two regimes of a parameter, their solution included, are set against two volatility regimes. The regimes are
far apart, since Newton's method starts from their mean.
"""

import argparse
import json
import os
import platform
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from statsmodels.tsa.statespace.kalman_filter import KalmanFilter
from threadpoolctl import threadpool_limits

import mscore
import msdsge
from msdsge.estimation.posterior import SwitchingTarget
from msdsge.lanes.vector import HAS_AVX512, WIDTH

BATCH, PERIODS, TURNS = 256, 143, 15
DATA = mscore.datasets.load("us_lwz").iloc[:PERIODS]
AVX2 = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx,+avx2,+fma", "OPENBLAS_CORETYPE": "Haswell"}


SWITCHING = {
    "Omega": {"Omega[2]": 0.7},
    "xi": {"xi[2]": 0.3},
    "all": {"Omega[2]": 0.7, "xi[2]": 0.3, "gamma_h[2]": 0.3, "rho_theta[2]": 0.9, "growth_rate[2]": 0.3},
}


def near_the_mode(
    spec: msdsge.MSDSGE, values: dict[str, float] | None = None
) -> tuple[SwitchingTarget, np.ndarray]:
    """The posterior, and a batch of distinct draws that all have a likelihood."""
    target = SwitchingTarget(spec.specification.likelihood)
    points = target.points(spec.specification.vector.complete(values or {})[None])
    points = points + 0.03 * np.random.default_rng(0).standard_normal((BATCH, target.dimension))
    if not np.isfinite(target.log_density(points)).all():
        raise RuntimeError("a draw without a likelihood would flatter the timing")
    return target, points


def statsmodels_filter(spec: msdsge.MSDSGE, univariate: bool) -> KalmanFilter:
    """statsmodels on the same observables and predetermined variables, checked to give the same value."""
    system = (
        spec.specification.likelihood.systems(spec.specification.vector.complete({})[None])[1]
        .reduced()
        .take(0)
    )
    p, (m, shocks) = spec.data.shape[1], system.impact.shape[1:]
    peer = KalmanFilter(p, m, shocks, filter_univariate=univariate)
    peer.bind(np.ascontiguousarray(spec.data.to_numpy() - system.mean[0, :p]))
    peer["design"], peer["selection"] = np.eye(p, m), system.impact[0]
    peer["transition"] = np.hstack([np.zeros((m, p)), system.transition[0]])
    peer["state_cov"] = np.diag(system.shock_sd[0] ** 2)
    peer.initialize_stationary()
    np.testing.assert_allclose(peer.loglike(), spec.loglik(), rtol=1e-7)
    return peer


def best_times(work: dict[str, tuple[Callable[[], Any], int]]) -> dict[str, float]:
    """Microseconds per evaluation, for {name: (function, evaluations in one call)}."""
    best = dict.fromkeys(work, np.inf)
    for _ in range(TURNS):
        for name, (function, count) in work.items():
            began = time.perf_counter()
            function()
            best[name] = min(best[name], (time.perf_counter() - began) / count * 1e6)
    return best


def filter_flops(spec: msdsge.MSDSGE, regimes: int) -> float:
    """Floating-point operations that one draw's filter needs, counting only structural nonzeros."""
    states, observed = spec.specification.likelihood.solver.states, spec.model.definition.form.observed
    pattern = spec.specification.structure.responds[np.ix_([*observed, *states], states)]
    (m, n), p = pattern.shape, spec.data.shape[1]
    predict = pattern.sum() * (n + 1) + pattern.sum(axis=1) @ np.arange(1, m + 1)
    update = sum((m - k) * (k + 1) for k in range(p)) + n * p + n * (n + 1) / 2 * (p + 1 + (regimes > 1))
    return 2.0 * PERIODS * (regimes * predict + regimes**2 * update)


def dynare_microseconds() -> float | None:
    """The mean CPU time of Dynare's own log posterior on the same file and data."""
    folder = Path(os.environ.get("DYNARE_MATLAB", "/usr/lib/dynare/matlab"))
    if not shutil.which("octave-cli") or not folder.is_dir():
        return None
    commands = """
estimated_params_init(use_calibration); end;
estimation(datafile=observed, mode_compute=0, mh_replic=0, plot_priors=0, nograph, prior_trunc=0);
verbatim;
options_.qz_criterium = 1 - 1e-6;
x = get_all_parameters(estim_params_, M_); bounds = prior_bounds(bayestopt_, 0); began = cputime;
for k = 1:100
  value = dsge_likelihood(x, dataset_, dataset_info, options_, M_, estim_params_, bayestopt_, bounds, oo_);
end
printf('TIMED %g %.8f\\n', (cputime - began) / 100 * 1e6, -value - priordens(x, bayestopt_.pshape, ...
  bayestopt_.p6, bayestopt_.p7, bayestopt_.p3, bayestopt_.p4));
end;
"""
    with tempfile.TemporaryDirectory() as scratch:
        model = (Path(msdsge.__file__).parent / "gallery" / "lwz.mod").read_text()
        Path(scratch, "timed.mod").write_text(model + commands)
        Path(scratch, "observed.m").write_text("".join(f"{n} = {DATA[n].tolist()}';\n" for n in DATA))
        command = ["octave-cli", "-q", "--eval", f"addpath {folder}; dynare timed"]
        threads = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
        run = subprocess.run(command, cwd=scratch, capture_output=True, text=True, env=os.environ | threads)
    if "TIMED" not in run.stdout:
        raise RuntimeError(f"Dynare failed:\n{run.stdout[-1500:]}{run.stderr[-1500:]}")
    microseconds, loglik = map(float, run.stdout.partition("TIMED")[2].split()[:2])
    np.testing.assert_allclose(loglik, msdsge.MSDSGE("lwz", DATA).loglik(), rtol=1e-5)
    return microseconds


def measure(brief: bool) -> dict[str, Any]:
    specs = {str(k): msdsge.MSDSGE("lwz", DATA, regimes=k) for k in (1, 2, 3)}
    square = np.ones((700, 700))
    work: dict[str, tuple[Callable[[], Any], int]] = {"matmul": (lambda: square @ square, 1)}
    for name, univariate in (("conventional", False), ("univariate", True)):
        peer = statsmodels_filter(specs["1"], univariate)
        work[name] = (lambda peer=peer: [peer.loglike() for _ in range(30)], 30)
    with ThreadPoolExecutor(2) as pool:
        for k, spec in specs.items():
            target, points = near_the_mode(spec)
            systems = spec.specification.likelihood.systems(target.vectors(points))[1]
            work[k] = (partial(target.log_density, points), BATCH)
            work[f"filter {k}"] = (partial(spec.specification.likelihood.filter, systems), BATCH)
            work[f"two {k}"] = (lambda t=target, x=points: list(pool.map(t.log_density, [x, x])), 2 * BATCH)
        for name, values in SWITCHING.items():
            model = msdsge.load("lwz", variant=None if name == "Omega" else "credit-channel")
            spec = msdsge.MSDSGE(model, DATA, chains=[mscore.Chain(2, coefficients=name)])
            target, points = near_the_mode(spec, values)
            work[name] = (partial(target.log_density, points), BATCH)
        work["two matmul"] = (lambda: list(pool.map(np.matmul, [square] * 2, [square] * 2)), 2)
        times = best_times(work)

    peer_time = min(times["conventional"], times["univariate"])
    peak = 2 * len(square) ** 3 / times["matmul"]
    result = {
        "vs_statsmodels": {k: peer_time / times[k] for k in specs},
        "microseconds": {k: times[k] for k in specs},
        "filter_microseconds": {k: times[f"filter {k}"] for k in specs},
        "switching_microseconds": {name: times[name] for name in SWITCHING},
        "switching_vs_volatility": {name: times[name] / times["2"] for name in SWITCHING},
        "statsmodels_microseconds": peer_time,
        "two_threads_vs_one": {k: times[k] / times[f"two {k}"] for k in (*specs, "matmul")},
        "filter_share_of_peak": {
            k: filter_flops(s, int(k)) / times[f"filter {k}"] / peak for k, s in specs.items()
        },
        "peak_gflops": peak / 1e3,
        "lanes": WIDTH,
        "threads": 1,
        "machine": platform.machine(),
    }
    if not brief and (dynare := dynare_microseconds()):
        result |= {"vs_dynare": {k: dynare / times[k] for k in specs}, "dynare_microseconds": dynare}
    if not brief and HAS_AVX512:
        command = [sys.executable, __file__, "--json", "--brief"]
        result["avx2"] = json.loads(subprocess.check_output(command, env=os.environ | AVX2))
    return result


def show(result: dict[str, Any], indent: str = "") -> None:
    for name, value in result.items():
        if name == "avx2":
            print("with AVX2 only")
            show(value, "  ")
        elif isinstance(value, dict):
            print(f"{indent}{name:26}" + "".join(f"  {k}: {x:7.2f}" for k, x in value.items()))
        else:
            print(f"{indent}{name:26}  {round(value, 1) if isinstance(value, float) else value}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--json", action="store_true")
    parser.add_argument("--brief", action="store_true")
    options = parser.parse_args()
    with threadpool_limits(1):
        result = measure(options.brief)
    print(json.dumps(result)) if options.json else show(result)


if __name__ == "__main__":
    main()
