"""Do the two studies with switching parameters give the same log MDDs on other seeds?

    python benchmarks/switching_studies.py STUDY [--seeds 0 1 2 3 4] [--jobs N] [--out FOLDER]

STUDY is "policy", or a model of `msdsge replicate --full` such as "switching credit channel". Fits are
default ones. They are kept in FOLDER, so a run can be split or resumed.
"""

import argparse
import resource
import time

import numpy as np

import mscore
from msdsge.replicate import policy
from msdsge.replicate.study import SWITCHING, Sample


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("study", choices=["policy", *SWITCHING])
    parser.add_argument("--seeds", type=int, nargs="+", default=range(5))
    parser.add_argument("--jobs", type=int)
    parser.add_argument("--out", default="switching-studies")
    options = parser.parse_args()
    name = options.study
    specs = policy.specs("default") if name == "policy" else {name: Sample.named("us").switching(name)}
    print("| Model | Log MDDs | Largest standard error | Worst run, in errors | Converged | CPU minutes |")
    for name, spec in specs.items():
        fits, began = [], time.process_time()
        for seed in options.seeds:
            fits += mscore.fit_all([spec], folder=options.out, seed=seed, jobs=options.jobs, progress=True)
        values, errors = np.array([(fit.log_mdd, fit.std_error) for fit in fits]).T
        worst = np.abs((values - np.average(values, weights=errors**-2)) / errors).max()
        print(
            f"| {name} | {values.min():.2f} to {values.max():.2f} | {errors.max():.3f} | {worst:.1f} | "
            f"{sum(fit.converged for fit in fits)} of {len(fits)} | "
            f"{(time.process_time() - began) / 60 / len(fits):.1f} |",
            flush=True,
        )
    print(f"Peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20:.1f} GB")


if __name__ == "__main__":
    main()
