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

A small separate mode fills by rare hops, so one quiet stage may be a pause. The drift of such a posterior
also holds a third of the change over two stages, which is another measure of the bias that is left.
A run goes on while it drifts, and has not converged if its budget stops it with the estimate still rising.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mscore._types import Floats, Ints
from mscore.bayes import bridge, settings
from mscore.bayes.diagnostics import effective_size, nested_rhat
from mscore.bayes.evaluator import Evaluator
from mscore.bayes.evidence import Estimate, Evidence, Stage, still_rising, verdict
from mscore.bayes.metropolis import Population, Trace
from mscore.bayes.proposal import Proposal
from mscore.bayes.settings import MAX_GAP_IN_ERRORS, MIN_ESS, Goal


class Sample(NamedTuple):
    """The last stage: its draws (chains, kept, d), their log kernels and modes, and what judged them."""

    points: Floats
    values: Floats
    modes: Ints
    proposal: Proposal
    rhat: Floats
    sizes: Floats
    evidence: Evidence


def sample(evaluator: Evaluator, population: Population, warm: Proposal, goal: Goal) -> Sample:
    """Run stages from a ``population`` and the ``warm`` proposal that was fitted with it.

    That proposal keeps a little weight throughout, so that a mode which has no chains can still be reached,
    and shows in the checks if it should have had some.
    """
    fitted, spent, before = warm, 0, bridge.FAILED
    history: list[Stage] = []
    estimates: list[Estimate] = []
    while True:
        reserve = fitted.warp.carry(warm.mixture, warm.warp, evaluator.rng)
        proposal = fitted._replace(mixture=fitted.mixture.joined(reserve, settings.RESERVE))
        steps = max(spent, settings.FIRST_STEPS)
        last = goal.max_steps - spent < 2.5 * steps  # No longer stage could follow.
        steps = max(goal.max_steps - spent, 2) if last else steps
        spent, starts = spent + steps, proposal.locate(population.points).points
        trace = _stage(population, proposal, steps)
        points = trace.points.reshape(-1, evaluator.target.dimension)
        sizes, rhat = effective_size(trace.points), nested_rhat(trace.points, starts)
        now = bridge.bridge_sampling(trace.log_ratios, trace.fresh_ratios)
        drift, member = _drift(before, now), proposal.modes(points)
        separate = len(history) > 1 and np.mean(member > 0) >= settings.MODE_MATTERS
        filling = (now.log_mdd - history[-2].log_mdd) / 3 if separate else 0.0
        drift = math.hypot(drift, np.nan_to_num(filling))
        evidence = _judge(trace, now, drift, rhat.max(), sizes.min())
        shortfalls = _shortfalls(evidence, drift, spent, goal)
        estimates.append(now)
        if last and shortfalls:
            evidence = replace(evidence, problems=(*evidence.problems, *still_rising(estimates)))
        history.append(Stage.of(evidence, shortfalls, last))
        if last or not shortfalls:
            evidence = replace(evidence, history=tuple(history))
            return Sample(trace.points, trace.values, member, proposal, rhat, sizes, evidence)
        evaluator.status("Fitting the proposal")
        fitted, before = fitted.refitted(points, float(np.median(sizes)), evaluator.rng), now


def _stage(population: Population, proposal: Proposal, steps: int) -> Trace:
    """Run the chains for a stage, and drop its burn-in."""
    thin = -(-steps // settings.KEPT)
    trace = population.run(proposal, steps // thin, thin, hop=True, stage=f"Sampling, {steps} steps a chain")
    skip = int(trace.points.shape[1] * settings.BURN_IN)
    points, values, ratios = (
        trace.points[:, skip:],
        trace.values[:, skip:],
        trace.log_ratios[:, skip * thin :],
    )
    return trace._replace(points=points, values=values, log_ratios=ratios)


def _judge(trace: Trace, estimate: Estimate, drift: float, max_rhat: float, min_ess: float) -> Evidence:
    """The ``estimate``, its error widened by ``drift`` and the stranded share, and the verdict on it."""
    stranded = np.mean(trace.log_ratios > estimate.log_mdd + math.log(trace.fresh_ratios.shape[1] + 1))
    main = Estimate(estimate.log_mdd, math.hypot(estimate.std_error, drift, stranded))
    check = bridge.reciprocal_importance(trace.log_ratios, trace.fresh_ratios)
    importance = bridge.importance_sampling(trace.fresh_ratios)
    # A few huge ratios give importance sampling a huge error too, so their size alone is the alarm.
    missed = importance.log_mdd > main.log_mdd + 1 + MAX_GAP_IN_ERRORS * main.std_error
    return verdict(
        {bridge.BRIDGE: main, bridge.RECIPROCAL: check, bridge.IMPORTANCE: importance},
        method=bridge.BRIDGE,
        check=bridge.RECIPROCAL,
        max_rhat=max_rhat,
        min_ess=min_ess,
        draws=trace.log_ratios.size,
        problems=["importance sampling found mass that the chains have not reached"] * missed,
    )


def _shortfalls(evidence: Evidence, drift: float, spent: int, goal: Goal) -> list[str]:
    """The reasons to go on, after each chain has ``spent`` so many steps."""
    found, size = evidence.shortfalls(goal.precision), evidence.min_ess
    if MIN_ESS <= size < goal.effective:
        found.append(f"the effective sample size is {size:.0f}, and the aim is {goal.effective:.0f}")
    if drift > settings.DRIFT_ALLOWED * goal.precision:
        found.append(f"the estimate is still moving (by {drift:.3f} more than chance explains)")
    if spent < goal.min_steps:
        found.append(f"each chain has taken {spent} steps of at least {goal.min_steps}")
    return found


def _drift(before: Estimate, now: Estimate) -> float:
    """What chance does not explain of the change between two stages; zero if either has no estimate."""
    chance = settings.CHANCE * math.hypot(now.std_error, before.std_error)
    excess = (now.log_mdd - before.log_mdd) ** 2 - chance**2
    return math.sqrt(excess) if excess > 0 else 0.0
