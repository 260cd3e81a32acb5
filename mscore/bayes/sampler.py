"""Drawing until the log MDD is precise and passes its checks, or the budget is spent.

Sampling runs in stages of growing length. Within a stage the mixture is fixed, and was fitted to earlier
draws only, so the chains are independent and bridge sampling against it is valid. A stage that falls short
serves to refit the mixture for the next. Only the last stage is reported.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mscore._types import Floats
from mscore.bayes import bridge
from mscore.bayes.chains import Population, Trace, proposal_ratios
from mscore.bayes.diagnostics import effective_size, nested_rhat
from mscore.bayes.evidence import MAX_RHAT, Evidence, verdict
from mscore.bayes.mixture import Mixture, refine, split
from mscore.bayes.workbench import Workbench

_KEPT = 64  # Draws kept from each chain in a stage, which bounds the memory.
_MAX_COMPONENTS = 24
_DEFENCE = 0.06  # The weight left on the warm-up's mixture, which covers the minor modes.


@dataclass(frozen=True)
class Goal:
    """The standard error and effective sample size to reach, and the least and most steps of each chain in all."""

    precision: float
    effective: float
    min_steps: int
    max_steps: int


class Sample(NamedTuple):
    """The last stage: its draws (chains, kept, d), their log kernels, its mixture and its evidence."""

    points: Floats
    values: Floats
    mixture: Mixture
    evidence: Evidence


def sample(bench: Workbench, population: Population, defence: Mixture, goal: Goal) -> Sample:
    """Run stages from a warmed-up ``population`` and its mixture."""
    fitted, spent, steps = defence, 0, 32
    mixture = defence
    while True:
        left = goal.max_steps - spent
        last = left < 2.5 * steps
        steps = max(left, 8) if last else steps
        thin, starts = -(-steps // _KEPT), population.points
        trace = population.run(
            mixture, steps // thin, thin, hop=True, stage=f"Sampling, {steps} steps a chain"
        )
        spent += steps
        skip = trace.points.shape[1] // 8  # The mixture was fitted to where the chains stood at first.
        trace = Trace(
            trace.points[:, skip:], trace.values[:, skip:], trace.log_ratios[:, skip * thin :], trace.moves
        )
        sizes = effective_size(trace.points)
        mixing = float(nested_rhat(trace.points, starts).max())
        if last or (spent >= goal.min_steps and mixing <= MAX_RHAT and sizes.min() >= goal.effective):
            evidence = _judge(bench, mixture, trace, mixing, float(sizes.min()))
            if last or (evidence.converged and evidence.std_error <= goal.precision):
                return Sample(trace.points, trace.values, mixture, evidence)
        fitted = _refit(bench, fitted, trace.points, float(np.median(sizes)))
        mixture = Mixture.join([fitted, defence], np.array([1 - _DEFENCE, _DEFENCE]))
        steps *= 2


def _judge(bench: Workbench, mixture: Mixture, trace: Trace, max_rhat: float, min_ess: float) -> Evidence:
    bench.status("Bridge sampling")
    at_proposal = proposal_ratios(bench, mixture, trace.log_ratios.size // 4)
    estimators = {
        bridge.BRIDGE: bridge.bridge_sampling(trace.log_ratios, at_proposal),
        bridge.RECIPROCAL: bridge.reciprocal_importance(trace.log_ratios, at_proposal),
        bridge.IMPORTANCE: bridge.importance_sampling(at_proposal),
    }
    return verdict(
        estimators,
        method=bridge.BRIDGE,
        check=bridge.RECIPROCAL,
        max_rhat=max_rhat,
        min_ess=min_ess,
        draws=trace.log_ratios.size,
        evaluations=bench.evaluations,
    )


def _refit(bench: Workbench, mixture: Mixture, draws: Floats, effective: float) -> Mixture:
    """Refit, with as many components as ``effective`` independent draws can support."""
    bench.status("Fitting the proposal")
    points = draws.reshape(-1, draws.shape[-1])
    supported = min(_MAX_COMPONENTS, int(effective / (0.6 * points.shape[1] ** 2 + 100)))
    mixture = refine(mixture, points, 2, effective)
    for _ in range(min(supported - len(mixture.weights), 4)):
        mixture = refine(split(mixture, points, bench.rng), points, 2, effective)
    return refine(mixture, points, 4, effective)
