"""Is the reference of `brute_force.py` right, and its error honest?

    python benchmarks/brute_force_checks.py [--spread var-1 dsge-3] [--runs 6]

It is compared with the closed form of a constant VAR, and with the plain mean of the likelihood over the
prior for each model of seed 0 in its first turn, cut to a few periods. That mean uses no Jacobian, proposal
or renumbering. --spread instead integrates the named models several times, and compares their spread with
the reported errors. The exit status is 1 if a gap exceeds 4 errors.
"""

import argparse
import math
import sys
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from brute_force_cases import KINDS, draw_case
from brute_force_chains import Switching
from brute_force_integral import effective, integrate, log_mean
from brute_force_models import Var
from threadpoolctl import threadpool_limits


def conjugate(model: Var) -> float:
    """Each equation's integral is a normal constant times an absolute moment of its diagonal entry."""
    periods, total = model.series.shape[1], 0.0
    for block, _ in model.blocks:
        prior, series = model.prior.precision[: block.size, : block.size], model.series[: block.size]
        posterior = prior + series @ series.T
        total += (np.linalg.slogdet(prior)[1] - np.linalg.slogdet(posterior)[1] - math.log(math.pi)) / 2
        total += periods / 2 * math.log(np.linalg.inv(posterior)[-1, -1] / math.pi)
        total += math.lgamma((periods + 1) / 2)
    return total


def known_answers() -> Iterator[tuple[str, Switching, float, float]]:
    constant = replace(draw_case("var", 0, 0)[1], chains=[], lags=2).plain()
    yield "constant VAR", constant, conjugate(constant), 0.0
    rng = np.random.default_rng(0)
    for family, kinds in KINDS.items():
        for number in range(len(kinds)):
            kind, case = draw_case(family, number, 0)
            if kind == "many modes":  # Its reference is a quadrature.
                continue
            model = case.plain()
            model.hints = ()
            model.series = model.series[:, :3].copy()
            with np.errstate(all="ignore"):
                logs = np.concatenate(
                    [model.log_likelihood(model.sample_prior(20_000, rng)) for _ in range(20)]
                )
            logs[np.isnan(logs)] = -np.inf
            yield f"{family}, {kind}", model, log_mean(logs), effective(logs) ** -0.5


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--spread", nargs="+", metavar="MODEL", default=[])
    parser.add_argument("--runs", type=int, default=6)
    options, gaps = parser.parse_args(), []
    for name in options.spread:
        family, number = name.split("-")
        model = draw_case(family, int(number), 0)[1].plain()
        values, errors = np.array([integrate(model, seed)[:2] for seed in range(options.runs)]).T
        gaps += list((values - values.mean()) / errors)
        print(
            f"{name:8} {values.mean():9.3f}  spread {values.std(ddof=1):.4f}  mean error {errors.mean():.4f}"
        )
    for name, model, value, error in () if options.spread else known_answers():
        found = integrate(model, 0)
        gaps.append((found.log_mdd - value) / math.hypot(error, found.std_error))
        known, ours = f"{value:9.3f} +- {error:.3f}", f"{found.log_mdd:9.3f} +- {found.std_error:.3f}"
        print(f"{name:22} known {known}  reference {ours}  gap {gaps[-1]:+.1f}", flush=True)
    return int(not np.abs(gaps).max() <= 4)


if __name__ == "__main__":
    with threadpool_limits(1):
        sys.exit(main())
