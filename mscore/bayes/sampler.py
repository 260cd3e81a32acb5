"""Drawing until the log MDD is precise and passes its checks, or the budget is spent.

Sampling runs in stages of growing length. Within a stage the mixture is fixed, and was fitted to earlier
draws only, so the chains are independent and bridge sampling against it is valid. A stage that falls short
serves to refit the mixture for the next. Only the last stage is reported.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mscore._types import Floats, Ints
from mscore.bayes import bridge
from mscore.bayes.chains import Population, Proposal, Trace, proposal_ratios
from mscore.bayes.diagnostics import effective_size, nested_rhat
from mscore.bayes.evidence import MAX_GAP_IN_ERRORS, MAX_RHAT, Evidence, verdict
from mscore.bayes.mixture import Mixture, refine, split
from mscore.bayes.warp import Warp
from mscore.bayes.workbench import Workbench

_KEPT = 64  # Draws kept from each chain in a stage, which bounds the memory.
_MAX_COMPONENTS = 24
_RESERVE = 0.09


@dataclass(frozen=True)
class Goal:
    """The standard error and effective size to reach, and each chain's least and most steps in all."""

    precision: float
    effective: float
    min_steps: int
    max_steps: int


class Sample(NamedTuple):
    """The last stage: its draws (chains, kept, d), their log kernels and modes, and its evidence."""

    points: Floats
    values: Floats
    modes: Ints
    evidence: Evidence


def sample(bench: Workbench, population: Population, warm: Mixture, at_modes: Mixture, goal: Goal) -> Sample:
    """Run stages from a ``population`` and the ``warm`` mixture that was fitted with it.

    That mixture and the approximations ``at_modes`` keep a little weight throughout, so that a mode which
    has no chains can still be reached, and shows in the checks if it should have had some.
    """
    plain = Warp.none(bench.target.dimension)
    fitted, reserve = Proposal(warm, plain), Mixture.join([warm, at_modes], np.array([2.0, 1.0]))
    spent, steps = 0, 32
    while True:
        parts = [fitted.mixture, fitted.warp.carry(reserve, plain, bench.rng)]
        proposal = Proposal(Mixture.join(parts, np.array([1 - _RESERVE, _RESERVE])), fitted.warp)
        last = goal.max_steps - spent < 2.5 * steps
        steps = max(goal.max_steps - spent, 2) if last else steps
        spent, starts = spent + steps, population.points
        trace = _stage(population, proposal, steps)
        points = trace.points.reshape(-1, bench.target.dimension)
        member = proposal.mixture.modes(proposal.warp.forward(points))
        sizes, mixing = effective_size(trace.points), float(nested_rhat(trace.points, starts).max())
        if last or (spent >= goal.min_steps and mixing <= MAX_RHAT and sizes.min() >= goal.effective):
            evidence = _judge(bench, proposal, trace, goal.precision, mixing, float(sizes.min()))
            if last or (evidence.converged and evidence.std_error <= goal.precision):
                return Sample(trace.points, trace.values, member, evidence)
        bench.status("Fitting the proposal")
        warp = Warp.fit(points[member == 0])
        mixture = warp.carry(fitted.mixture, fitted.warp, bench.rng)
        fitted = Proposal(_refit(mixture, warp.forward(points), float(np.median(sizes)), bench.rng), warp)
        steps *= 2


def _stage(population: Population, proposal: Proposal, steps: int) -> Trace:
    """Run the chains, and drop the first eighth: the proposal was fitted to where they stood then."""
    thin = -(-steps // _KEPT)
    trace = population.run(proposal, steps // thin, thin, hop=True, stage=f"Sampling, {steps} steps a chain")
    skip = trace.points.shape[1] // 8
    return Trace(
        trace.points[:, skip:], trace.values[:, skip:], trace.log_ratios[:, skip * thin :], trace.moves
    )


def _judge(
    bench: Workbench, proposal: Proposal, trace: Trace, precision: float, max_rhat: float, min_ess: float
) -> Evidence:
    """Bridge sampling, with as many draws from the proposal as ``precision`` calls for."""
    bench.status("Bridge sampling")
    most = max(trace.log_ratios.size // 2, 256)
    at_proposal = proposal_ratios(bench, proposal, int(np.clip(20 / precision**2, min(1024, most), most)))
    while (
        len(at_proposal) < most
        and bridge.bridge_sampling(trace.log_ratios, at_proposal).std_error > precision
    ):
        at_proposal = np.r_[at_proposal, proposal_ratios(bench, proposal, len(at_proposal))]
    estimators = {
        bridge.BRIDGE: bridge.bridge_sampling(trace.log_ratios, at_proposal),
        bridge.RECIPROCAL: bridge.reciprocal_importance(trace.log_ratios, at_proposal),
        bridge.IMPORTANCE: bridge.importance_sampling(at_proposal),
    }
    main, importance = estimators[bridge.BRIDGE], estimators[bridge.IMPORTANCE]
    # A few huge ratios give importance sampling a huge error too, so their size alone is the alarm.
    missed = importance.log_mdd > main.log_mdd + 1 + MAX_GAP_IN_ERRORS * main.std_error
    return verdict(
        estimators,
        method=bridge.BRIDGE,
        check=bridge.RECIPROCAL,
        max_rhat=max_rhat,
        min_ess=min_ess,
        draws=trace.log_ratios.size,
        evaluations=bench.evaluations,
        problems=["importance sampling found mass that the chains have not reached"] if missed else [],
    )


def _refit(mixture: Mixture, points: Floats, effective: float, rng: np.random.Generator) -> Mixture:
    """Refit, with as many components as ``effective`` independent draws can support."""
    supported = min(_MAX_COMPONENTS, int(effective / (0.6 * points.shape[1] ** 2 + 100)))
    mixture = refine(mixture, points, 2, effective)
    for _ in range(min(supported - len(mixture.weights), 4)):
        mixture = refine(split(mixture, points, rng), points, 2, effective)
    return refine(mixture, points, 4, effective)
