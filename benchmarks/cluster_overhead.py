"""What a checkpoint and a Dask cluster cost, as ratios to local threads in the same run.

    python benchmarks/cluster_overhead.py [--workers 2] [--quick]

The scheduler and the workers, of one thread each, run on this machine, so a real network adds its latency.
CPU time is that of all the processes together. Every way of running must give the same log MDDs.
"""

import argparse
import tempfile
import time

from distributed import Client, LocalCluster

import mscore
import msdsge
import msvar
from mscore.run.runner import Runner

CALLS = 200


def measure(work, client, /, **options):
    """Return the result, the wall-clock time and the CPU time."""

    def cpu():
        return time.process_time() + sum(client.run(time.process_time).values())

    cpu_before, before = cpu(), time.perf_counter()
    result = work(**options)
    return result, time.perf_counter() - before, cpu() - cpu_before


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--quick", action="store_true", help="time quick fits")
    arguments = parser.parse_args()
    workers = arguments.workers

    housing = mscore.datasets.load("us_housing")[["house_price", "investment"]]
    bvars = [msvar.MSVAR(housing.loc[start:], volatility_regimes=3) for start in ("1975Q1", "1976Q1")]
    dsge = msdsge.MSDSGE(msdsge.load("nk"), "us_monetary", switching=["monetary"], regimes=2)

    def empty_calls(**options):
        with Runner(dsge, {}, **options) as run:
            return [run.map(abs, [(k,) for k in range(workers)]) for _ in range(CALLS)]

    def fits(specs):
        return lambda **options: [f.log_mdd for f in mscore.fit_all(specs, quick=arguments.quick, **options)]

    jobs = {
        f"{CALLS} calls of {workers} empty tasks": empty_calls,
        "Two 3-regime BVARs, one to a worker": fits(bvars),
        "One 3-regime BVAR, chains over workers": fits(bvars[:1]),
        "2-regime `nk`, chains over workers": fits([dsge]),
    }
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=workers, threads_per_worker=1, **loopback) as cluster,
        Client(cluster) as client,
    ):
        for spec in (bvars[0], dsge):  # load the compiled kernels everywhere first
            spec.fit(quick=True)
            spec.fit(quick=True, client=client)
        print(f"| Job | {workers} threads, seconds | With a checkpoint | {workers} Dask workers |")
        print("|---|---|---|---|")
        for name, work in jobs.items():
            expected, wall, cpu = measure(work, client, jobs=workers)
            cells = [name, f"{wall:.3g} wall, {cpu:.3g} CPU"]
            with tempfile.TemporaryDirectory() as folder:
                for options in ({"jobs": workers, "checkpoint": folder}, {"client": client}):
                    result, other_wall, other_cpu = measure(work, client, **options)
                    if result != expected:
                        raise SystemExit(f"{name}: {result} differs from the local {expected}")
                    cells.append(f"{other_wall / wall:.2f} x wall, {other_cpu / cpu:.2f} x CPU")
            print("|", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
