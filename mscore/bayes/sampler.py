"""Drawing until the log MDD is precise and passes its checks, or the budget is spent.

Sampling runs in stages of growing length. Within a stage the mixture is fixed, and was fitted to earlier
draws only, so the chains are independent and bridge sampling against it is valid. A stage that falls short
serves to refit the mixture for the next. Only the last stage is reported.

Bridge sampling's own standard error assumes that the chains are spread as the posterior is. Two terms are
added to it in quadrature, because they may not be:

- Drift. Until chains that start at a mode have filled the posterior's far reaches, the estimate is too low.
  That bias roughly halves as the stages double, so it is about the change since the stage before.
- The stranded share. A chain where r = kernel / mixture is far above the MDD waits about r / MDD fresh draws
  to leave. Where that is longer than the stage, the mass is known only to about its own size.

A small separate mode fills by rare hops, so one quiet stage may be a pause. Such a posterior must also show
little drift over two stages, across which the change is about three times the bias that is left.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mscore._types import Bools, Floats, Ints
from mscore.bayes import bridge
from mscore.bayes.chains import Population, Proposal, Trace, proposal_ratios
from mscore.bayes.diagnostics import effective_size, nested_rhat
from mscore.bayes.evidence import MAX_GAP_IN_ERRORS, MAX_RHAT, Estimate, Evidence, verdict
from mscore.bayes.mixture import Mixture, refine, split
from mscore.bayes.peaks import MODE_MATTERS
from mscore.bayes.shrinkage import denoise
from mscore.bayes.warp import Warp
from mscore.bayes.workbench import Workbench

_KEPT = 64  # Draws kept from each chain in a stage, which bounds the memory.
_FIRST_STEPS = 32
_MAX_COMPONENTS = 12
_RESERVE = 0.09
_DEGREES = 24.0  # Warped coordinates need less heavy tails than the warm-up's.
_FRESH_SHARE = 1 / 3  # About this many of a chain's steps are fresh draws.
_WIDENING = 1.04  # A proposal loses more by being too narrow than too wide.
_NOISE = 1.5  # Changes between stages of up to this many standard errors are put down to chance.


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
    fitted = Proposal(replace(warm, degrees=_DEGREES), plain)
    reserve = Mixture.join([warm, at_modes], np.array([2.0, 1.0]))
    spent = 0
    earlier: list[_Bridge] = []
    while True:
        parts = [fitted.mixture, fitted.warp.carry(reserve, plain, bench.rng)]
        proposal = Proposal(Mixture.join(parts, np.array([1 - _RESERVE, _RESERVE])), fitted.warp)
        steps = max(spent, _FIRST_STEPS)
        last = goal.max_steps - spent < 2.5 * steps
        steps = max(goal.max_steps - spent, 2) if last else steps
        spent, starts = spent + steps, population.points
        trace = _stage(population, proposal, steps)
        points = trace.points.reshape(-1, bench.target.dimension)
        member = proposal.mixture.modes(proposal.warp.forward(points))
        sizes, mixing = effective_size(trace.points), float(nested_rhat(trace.points, starts).max())
        stage = _Bridge(bench, proposal, trace.log_ratios, goal.precision)
        if last or (spent >= goal.min_steps and mixing <= MAX_RHAT and sizes.min() >= goal.effective):
            bench.status("Bridge sampling")
            drift = _drift(earlier[-1].estimate, stage.estimate) if earlier else 0.0
            evidence = stage.judge(drift, mixing, float(sizes.min()))
            settled = evidence.converged and evidence.std_error <= goal.precision
            settled = settled and drift <= goal.precision / 2
            if settled and len(earlier) == 2 and np.mean(member > 0) >= MODE_MATTERS:
                settled = _drift(earlier[0].estimate, stage.estimate) / 3 <= goal.precision / 2
            if last or settled:
                return Sample(trace.points, trace.values, member, evidence)
        bench.status("Fitting the proposal")
        earlier = [*earlier[-1:], stage]
        fitted = _refit(fitted, points, member == 0, float(np.median(sizes)), bench.rng)


def _stage(population: Population, proposal: Proposal, steps: int) -> Trace:
    """Run the chains, and drop the first eighth: the proposal was fitted to where they stood then."""
    thin = -(-steps // _KEPT)
    trace = population.run(proposal, steps // thin, thin, hop=True, stage=f"Sampling, {steps} steps a chain")
    skip = trace.points.shape[1] // 8
    return Trace(
        trace.points[:, skip:], trace.values[:, skip:], trace.log_ratios[:, skip * thin :], trace.moves
    )


@dataclass(frozen=True)
class _Bridge:
    """One stage's log r at the chains. The proposal's own draws are made when they are first needed."""

    bench: Workbench
    proposal: Proposal
    at_chains: Floats
    precision: float

    @cached_property
    def _at_proposal(self) -> Floats:
        """log r at as many draws as the precision calls for."""
        most = max(self.at_chains.size // 2, 256)
        count = int(np.clip(40 / self.precision**2, min(2048, most), most))
        ratios = proposal_ratios(self.bench, self.proposal, count)
        while (
            len(ratios) < most and bridge.bridge_sampling(self.at_chains, ratios).std_error > self.precision
        ):
            ratios = np.r_[ratios, proposal_ratios(self.bench, self.proposal, len(ratios))]
        return ratios

    @cached_property
    def estimate(self) -> Estimate:
        return bridge.bridge_sampling(self.at_chains, self._at_proposal)

    def judge(self, drift: float, max_rhat: float, min_ess: float) -> Evidence:
        """The estimate, its error widened by ``drift`` and the stranded share, and the verdict on it."""
        fresh_draws = _FRESH_SHARE * self.at_chains.shape[1]
        stranded = np.mean(self.at_chains > self.estimate.log_mdd + math.log(1 + fresh_draws))
        main = Estimate(self.estimate.log_mdd, math.hypot(self.estimate.std_error, drift, stranded))
        importance = bridge.importance_sampling(self._at_proposal)
        # A few huge ratios give importance sampling a huge error too, so their size alone is the alarm.
        missed = importance.log_mdd > main.log_mdd + 1 + MAX_GAP_IN_ERRORS * main.std_error
        return verdict(
            {
                bridge.BRIDGE: main,
                bridge.RECIPROCAL: bridge.reciprocal_importance(self.at_chains, self._at_proposal),
                bridge.IMPORTANCE: importance,
            },
            method=bridge.BRIDGE,
            check=bridge.RECIPROCAL,
            max_rhat=max_rhat,
            min_ess=min_ess,
            draws=self.at_chains.size,
            evaluations=self.bench.evaluations,
            problems=["importance sampling found mass that the chains have not reached"] if missed else [],
        )


def _drift(before: Estimate, now: Estimate) -> float:
    """What chance does not explain of the change between two stages; zero if either has no estimate."""
    excess = (now.log_mdd - before.log_mdd) ** 2 - _NOISE**2 * (now.std_error**2 + before.std_error**2)
    return math.sqrt(excess) if excess > 0 else 0.0


def _refit(
    former: Proposal, points: Floats, in_main: Bools, effective: float, rng: np.random.Generator
) -> Proposal:
    """Refit, with as many components as ``effective`` independent draws can support."""
    warp = Warp.fit(points[in_main], effective)
    warped = warp.forward(points)

    def fit(mixture: Mixture) -> Mixture:
        return denoise(refine(mixture, warped, 2, effective), warped, effective)

    mixture = fit(fit(warp.carry(former.mixture, former.warp, rng)))
    supported = min(_MAX_COMPONENTS, int(effective / (6 * points.shape[1] + 60)))
    for _ in range(min(supported - len(mixture.weights), 4)):
        mixture = fit(split(mixture, warped, rng))
    mixture = fit(fit(mixture))
    return Proposal(replace(mixture, roots=_WIDENING * mixture.roots), warp)
