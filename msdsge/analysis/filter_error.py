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
from mscore.run.runner import Runner
from msdsge.analysis.draws import Draws
from msdsge.filter.kalman import Steps, prepare, require_density
from msdsge.filter.particle import particle_filter


@dataclass(frozen=True, eq=False, repr=False)
class FilterError:
    """The exact log likelihood less the Kim filter's.

    Attributes
    ----------
    correction : float
        What to add to the log MDD or, at a single parameter point, to the log likelihood.
    std_error : float
        The Monte Carlo standard error of ``correction``.
    spread : float
        The standard deviation of the error across posterior draws, net of the particles' noise. An error that
        is the same for all draws leaves the posterior unchanged.
    noise : float
        The standard deviation of one run of the particle filter.
    particles : int
        The number of particles.
    converged : bool
        Whether the fit behind the draws converged.
    table : pandas.DataFrame
        For each draw, the log likelihoods ``kim`` and ``particle``, and their difference ``error``.
    """

    correction: float
    std_error: float
    spread: float
    noise: float
    particles: int
    converged: bool
    table: pd.DataFrame

    @property
    def reliable(self) -> bool:
        """Whether the terms are even enough for ``std_error`` to hold."""
        ratios = np.exp(self.table.error - self.table.error.max())
        return bool(
            max(self.noise, self.spread) <= 1 and ratios.max() <= max(0.1, 3 / len(ratios)) * ratios.sum()
        )

    def __repr__(self) -> str:
        lines = [
            f"Exact less Kim filter: {self.correction:+.4f} with standard error {self.std_error:.4f}",
            f"Spread across draws {self.spread:.4f}; noise of one run {self.noise:.4f}; "
            f"{len(self.table)} pairs of runs with {self.particles} particles.",
        ]
        if not self.reliable:
            lines.append(
                "The terms vary too much for that standard error to hold; use more particles and draws."
            )
        if not self.converged:
            lines.append("The fit has NOT CONVERGED.")
        return "\n  ".join(lines)


def measure(sample: Draws, kim: Floats, particles: int, run: Runner, converged: bool) -> FilterError:
    """Run the particle filter on each draw, or many times on the only one, against the ``kim`` values."""
    system, observations = sample.system, sample.observations
    source = np.arange(system.draws) if system.draws > 1 else np.zeros(sample.count, dtype=int)
    seeds = np.random.SeedSequence([sample.seed, 4]).spawn(len(source))
    steps = [prepare(system.take(draw), observations)[0] for draw in range(system.draws)]
    tasks = [(steps[draw], observations.presample, particles, seeds[k]) for k, draw in enumerate(source)]
    errors = np.array(run.map(_two_runs, tasks)) - kim[source, None]
    ratios = np.exp(errors - errors.max()).mean(axis=1)
    each = np.logaddexp(errors[:, 0], errors[:, 1]) - np.log(2)
    table = pd.DataFrame({"kim": kim[source], "particle": kim[source] + each, "error": each})
    return FilterError(
        correction=float(errors.max() + np.log(ratios.mean())),
        std_error=float(ratios.std(ddof=1) / ratios.mean() / np.sqrt(len(ratios))),
        # The two runs share nothing but the draw, so their covariance is the variance of the true error.
        spread=float(np.sqrt(max(np.cov(errors.T)[0, 1], 0))) if system.draws > 1 else 0.0,
        noise=float(np.sqrt(np.mean(np.diff(errors) ** 2) / 2)),
        particles=particles,
        converged=converged,
        table=table.rename_axis("draw"),
    )


def _two_runs(steps: Steps, presample: int, particles: int, seed: np.random.SeedSequence) -> Floats:
    uniforms = np.random.default_rng(seed).random((2, len(steps.data) + 1))
    runs = np.array([particle_filter(steps, particles, u)[0] for u in uniforms])
    require_density(runs[0])
    return runs[:, presample:].sum(axis=1)
