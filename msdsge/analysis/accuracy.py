"""How far the Kim filter's likelihood is from the exact one.

The posterior and the MDD are those of the Kim likelihood L. With the exact likelihood L*,

    exact MDD / reported MDD = E[L* / L]

over that posterior. A particle filter estimates L* without bias, so the average of its estimate over L,
across posterior draws, estimates this ratio, and the spread of the terms gives a standard error that covers
both the choice of draws and the particles. Like any reweighting, it cannot see parameters to which the Kim
likelihood gives no mass.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mscore._types import Floats
from mscore.run import Runner
from msdsge.analysis.sample import Sample
from msdsge.filter.kalman import kim
from msdsge.filter.particle import particle_filter
from msdsge.filter.smoother import require_density
from msdsge.filter.statespace import System, build_system


@dataclass(frozen=True, eq=False, repr=False)
class FilterError:
    """The exact log likelihood less the Kim filter's.

    Attributes
    ----------
    correction : what to add to the log MDD or, at a single parameter point, to the log likelihood.
    std_error : the Monte Carlo standard error of ``correction``.
    spread : the standard deviation of the error across posterior draws, net of the particles' noise. An error
        that is the same for all draws leaves the posterior unchanged.
    noise : the standard deviation of one run of the particle filter.
    particles : the number of particles.
    converged : whether the fit behind the draws converged.
    table : for each draw, the log likelihoods ``kim`` and ``particle``, and their difference ``error``.
    """

    correction: float
    std_error: float
    spread: float
    noise: float
    particles: int
    converged: bool
    table: pd.DataFrame

    def __repr__(self) -> str:
        lines = [
            f"Exact less Kim filter: {self.correction:+.4f} with standard error {self.std_error:.4f}",
            f"Spread across draws {self.spread:.4f}; noise of one run {self.noise:.4f}; "
            f"{len(self.table)} pairs of runs with {self.particles} particles.",
        ]
        ratios = np.exp(self.table.error - self.table.error.max())
        if max(self.noise, self.spread) > 1 or ratios.max() > max(0.1, 3 / len(ratios)) * ratios.sum():
            lines.append(
                "The terms vary too much for that standard error to hold; use more particles and draws."
            )
        if not self.converged:
            lines.append("The fit has NOT CONVERGED.")
        return "\n  ".join(lines)


def measure(sample: Sample, draws: int, particles: int, jobs: int | None, converged: bool) -> FilterError:
    """Run both filters on each of the sample's draws, or ``draws`` times on its only one."""
    solved, setup = sample.solved, sample.setup
    source = range(len(solved)) if len(solved) > 1 else [0] * draws
    with Runner(sample.spec, {}, jobs=jobs) as run:
        tasks = [
            (
                build_system(solved, draw, setup)[0],
                setup.deviations(solved, draw),
                setup.presample,
                particles,
                seed,
            )
            for draw, seed in zip(source, np.random.SeedSequence([sample.seed, 4]).spawn(draws), strict=False)
        ]
        logliks = np.array(run.map(_log_likelihoods, tasks))
    errors = logliks[:, 1:] - logliks[:, :1]
    ratios = np.exp(errors - errors.max()).mean(axis=1)
    each = np.logaddexp(errors[:, 0], errors[:, 1]) - np.log(2)
    table = pd.DataFrame({"kim": logliks[:, 0], "particle": logliks[:, 0] + each, "error": each})
    return FilterError(
        correction=float(errors.max() + np.log(ratios.mean())),
        std_error=float(ratios.std(ddof=1) / ratios.mean() / np.sqrt(len(ratios))),
        # The two runs share nothing but the draw, so their covariance is the variance of the true error.
        spread=float(np.sqrt(max(np.cov(errors.T)[0, 1], 0))) if len(solved) > 1 else 0.0,
        noise=float(np.sqrt(np.mean(np.diff(errors) ** 2) / 2)),
        particles=particles,
        converged=converged,
        table=table.rename_axis("draw"),
    )


def _log_likelihoods(
    system: System, data: Floats, presample: int, particles: int, seed: np.random.SeedSequence
) -> Floats:
    """By the Kim filter, then by two runs of the particle filter."""
    terms = kim(*system, data)[0]
    require_density(terms)
    runs = [
        particle_filter(*system, data, particles, u)[0]
        for u in np.random.default_rng(seed).random((2, len(data) + 1))
    ]
    return np.array([terms, *runs])[:, presample:].sum(axis=1)
