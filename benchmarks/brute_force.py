"""Is the default log MDD right? Fit small random switching models, and integrate each by brute force too.

    python benchmarks/brute_force.py [--seed 0] [--count 56] [--family var dsge] [--only dsge-3 var-7]
                                     [--keep FOLDER] [--jobs N] [--no-fit]

Half of the models are VARs and half DSGE models. The seed decides their data and seeds both estimates. The
reference has its own likelihood, prior and sampler, and counts every numbering of the regimes;
brute_force_checks.py tests it on known answers. With --keep, references are saved there and used again.

A gap is the fit less the reference, in combined standard errors. A reference marked "?" has uneven weights,
or two runs that disagree, so that its error may be understated. The exit status is 1 if a converged fit is
off by more than 4 errors, or if fewer than 90% of the fits converge.
"""

import argparse
import hashlib
import json
import math
import sys
import warnings
from pathlib import Path

import pandas as pd
from brute_force_cases import KINDS, Case, draw_case
from brute_force_integral import Reference
from seed_spread import table
from threadpoolctl import threadpool_limits

import mscore

LARGEST_GAP, LEAST_CONVERGED = 4, 0.9


def reference(case: Case, seed: int, folder: Path | None) -> Reference:
    identity = repr(
        [seed, case.values.round(9).tolist(), *(v for k, v in vars(case).items() if k != "values")]
    )
    path = folder and folder / f"{hashlib.sha256(identity.encode()).hexdigest()[:16]}.json"
    if path and path.exists():
        return Reference(**json.loads(path.read_text()))
    with threadpool_limits(1):
        found = case.reference(seed)
    if path:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(found._asdict()))
    return found


def summary(results: pd.DataFrame) -> str:
    groups = [*results.groupby(["family", "kind"], sort=False), (("all", ""), results)]
    rows = []
    for names, group in groups:
        good = group[group["converged"]]
        figures = [f"{good['gap'].abs().max():.1f}", f"{math.sqrt((good['gap'] ** 2).mean()):.1f}"]
        errors = [f"{group[column].median():.3f}" for column in ("error", "reference_error")]
        rows.append([*names, str(len(group)), str(len(good)), *figures, *errors])
    header = ["Family", "Kind", "Models", "Converged", "Largest gap", "RMS gap"]
    return table([*header, "Median error", "That of the reference"], rows)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--count", type=int, default=56, help="models of both families together")
    parser.add_argument("--family", nargs="+", choices=KINDS, default=list(KINDS))
    parser.add_argument("--only", nargs="+", metavar="MODEL", help="names from the first column")
    parser.add_argument("--keep", type=Path, metavar="FOLDER")
    parser.add_argument("--jobs", type=int, help="threads for each fit")
    parser.add_argument("--no-fit", action="store_true", help="only compute the references")
    options = parser.parse_args()
    warnings.simplefilter("ignore", mscore.EstimationWarning)
    warnings.simplefilter("ignore", mscore.InputNotice)

    drawn = [(list(KINDS)[i % 2], i // 2) for i in range(options.count)]
    models = {f"{family}-{n}": (family, n) for family, n in drawn if family in options.family}
    if unknown := [name for name in options.only or () if name not in models]:
        parser.error(f"--only names {', '.join(unknown)}, but the models are {', '.join(models)}")
    if not models:
        parser.error("--count leaves no model")

    results = []
    for name in options.only or models:
        family, number = models[name]
        kind, case = draw_case(family, number, options.seed)
        truth = reference(case, options.seed, options.keep)
        row = f"{name:8} {kind:15} reference {truth.log_mdd:9.3f} +- {truth.std_error:.3f}{'? '[truth.sound]}"
        if not options.no_fit:
            fit = case.specification().fit(seed=options.seed, jobs=options.jobs)
            gap = (fit.log_mdd - truth.log_mdd) / math.hypot(fit.std_error, truth.std_error)
            verdict = "not converged" if not fit.converged else "" if abs(gap) <= LARGEST_GAP else "WRONG"
            row += f" fit {fit.log_mdd:9.3f} +- {fit.std_error:.3f}  gap {gap:+5.1f}  {verdict}"
            results.append((family, kind, fit.converged, gap, fit.std_error, truth.std_error, verdict))
        print(row.rstrip(), flush=True)
    if not results:
        return 0
    columns = ["family", "kind", "converged", "gap", "error", "reference_error", "verdict"]
    frame = pd.DataFrame(results, columns=columns).sort_values("family", ascending=False, kind="stable")
    print(f"\n{summary(frame)}")
    return int((frame["verdict"] == "WRONG").any() or frame["converged"].mean() < LEAST_CONVERGED)


if __name__ == "__main__":
    sys.exit(main())
