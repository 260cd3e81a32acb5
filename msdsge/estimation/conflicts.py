"""Where the data and the prior are at odds. Such a fit can converge, and still answer another question.

Each kind of conflict gets one caution, which names the parameters or series and the likely cause.
"""

from dataclasses import replace

import numpy as np

from mscore._types import Floats
from mscore.bayes.priors import Prior
from mscore.markov import chains
from mscore.text import words
from msdsge.estimation.specification import Specification
from msdsge.statespace import StateSpace, in_regime, lower_root
from msdsge.unit_roots import stable_projector

# The prior's mass beyond nearly all of a posterior. Persistent shocks often leave 1e-4 of a beta prior.
_TAIL = 1e-6
# An inverse gamma keeps more than that beyond 100 times its median. So a tenfold in a milder tail counts too.
_MILD_TAIL, _FOLD = 1e-3, 10.0
_PRESSED = 1.4  # A half-normal's mean is 1.32 standard deviations from its end, and a flat density's 1.73.
_FAR = 3.0  # How many times a series' spread, or that of simulated samples, it must be off by.
_SIMULATED = 400


def cautions(spec: Specification, theta: Floats, seed: int) -> list[str]:
    """What is amiss in the posterior's draws ``theta``."""
    rng, vector = np.random.default_rng([seed, 8]), spec.vector
    transitions = {column for chain in vector.chains for column in chain.entries}
    sizes = {copy for name in vector.form.stderr_inputs.values() for copy in vector.copies.get(name, [name])}
    tails, bounds = {}, {}
    for column, (name, prior) in enumerate(vector.priors.items()):
        if column in transitions:
            continue
        values = theta[:, column]
        if _in_tail(prior, values):
            usual = "{:.3g} to {:.3g}".format(*prior.ppf([0.05, 0.95]))
            tails[name] = f"{name} ({np.median(values):.3g}, where 90% of the prior is from {usual})"
        for side, bound in enumerate(prior.support):
            if _presses(prior, values, side) and not (name in sizes and bound == 0):
                bounds[name] = f"{name} on its {('lower', 'upper')[side]} bound of {bound:.4g}"
    series = _series(spec, theta[rng.choice(len(theta), _SIMULATED)], bool(sizes & {*tails, *bounds}), rng)

    found = []
    if series:
        found.append(
            f"the data are far from the model: {'; '.join(series)}. The likely cause is their units, such as "
            "percent for a fraction or an annual rate for a quarterly one, or a mean that only one side has"
        )
    if tails:
        found.append(
            f"the posterior lies far in the prior's tail for {words.listing([*tails.values()], 4)}. The "
            "likely cause is data in other units than the prior's, a mean or a trend that the model lacks, "
            "or too tight a prior"
        )
    if bounds:
        found.append(
            "the posterior presses on a bound of the prior, which then decides the estimate and the log MDD: "
            f"{words.listing([*bounds.values()], 4)}. Check the data's units, or widen the bound. Dynare's "
            'sampler ignores those in estimated_params, and so does load(..., bounds="dynare") or --bounds '
            "dynare"
        )
    return found


def _in_tail(prior: Prior, values: Floats) -> bool:
    low, high = prior.cdf(np.quantile(values, [0.05, 0.95]))
    beyond = min(high, 1 - low)
    if prior.support[0] >= 0 and abs(np.log(np.median(values) / prior.ppf(0.5))) > np.log(_FOLD):
        return beyond < _MILD_TAIL
    return beyond < _TAIL


def _presses(prior: Prior, values: Floats, side: int) -> bool:
    """Whether the draws pile up at the lower (0) or upper (1) end of a prior that is cut off there."""
    bound = prior.support[side]
    if prior.shape != "uniform" and bound == replace(prior, lower=-np.inf, upper=np.inf).support[side]:
        return False
    # On the prior's own scale of probabilities, only the likelihood can pile them up.
    gaps = np.abs(values - bound), np.abs(prior.cdf(values) - side)
    return all(gap.mean() < _PRESSED * gap.std() for gap in gaps)


def _series(spec: Specification, theta: Floats, strained: bool, rng: np.random.Generator) -> list[str]:
    """How each series departs from the steady state, and from samples of the prior.

    A vague prior also expects far larger moves than the data's. So those are named only if the shocks' sizes
    are ``strained``, or if samples of the posterior's draws ``theta`` miss them too.
    """
    likelihood, found = spec.likelihood, []
    data, fitted = likelihood.observations.data, likelihood.systems(theta)[1].reduced()
    drawn = likelihood.systems(spec.vector.sample(_SIMULATED, rng))[1].reduced()
    if drawn.draws < _SIMULATED / 10:  # Too little of the prior has a solution to tell what it expects.
        drawn = fitted
    before, after = (_simulate(system, len(data), rng) for system in (drawn, fitted))
    typical = fitted.take(0)._replace(mean=np.median(fitted.mean, 0), trend=np.median(fitted.trend, 0))
    for j, name in enumerate(spec.model.observables):
        seen, faults = ~np.isnan(data[:, j]), []
        if seen.sum() < 8:
            continue
        actual, gaps = data[seen, j], typical.deviations(data)[seen, :, j]
        aloof = (np.abs(gaps.mean(axis=0)) > _FAR * gaps.std(axis=0)).all()  # from every regime's mean
        if _has_level(typical, j) and (aloof or _is_outside(actual.mean(), before[seen, :, j].mean(axis=0))):
            steady = actual.mean() - gaps.mean()
            faults.append(f"averages {actual.mean():.3g}, far from the model's steady state of {steady:.3g}")
        moves, expected, fit = (
            np.diff(x, axis=0).std(axis=0) for x in (actual, before[seen, :, j], after[seen, :, j])
        )
        if _is_off_scale(moves, expected, _FAR) and (strained or _is_off_scale(moves, fit, _FOLD)):
            faults.append(f"moves {moves / np.median(expected):.3g} times as much as the prior expects")
        if faults:
            found.append(f"{name} {', and '.join(faults)}")
    return found


def _is_outside(value: float, simulated: Floats) -> bool:
    low, median, high = np.quantile(simulated, [0.01, 0.5, 0.99])
    return not _FAR * (low - median) <= value - median <= _FAR * (high - median)


def _is_off_scale(size: float, simulated: Floats, factor: float) -> bool:
    low, high = np.quantile(simulated, [0.01, 0.99])
    return not low / factor <= size <= factor * high


def _has_level(system: StateSpace, observable: int) -> bool:
    """Whether an observable returns to its steady state. With a unit root its level is arbitrary."""
    loading = system.transition[:, observable]
    wandering = loading - loading @ stable_projector(system.transition[:, system.states])
    return not np.abs(wandering).max(initial=0) > 1e-7 * np.abs(loading).max(initial=0)


def _simulate(system: StateSpace, periods: int, rng: np.random.Generator) -> Floats:
    """One sample (periods, draws, observables) of each `StateSpace.reduced` system, from rest."""
    (draws, _, rows, shocks), p = system.impact.shape, len(system.observed)
    paths = chains.simulate(system.switching, system.initial, periods, rng).T[..., None]
    roots, errors = system.shock_root, lower_root(system.measurement_cov)
    pushes = (in_regime(roots @ rng.standard_normal((draws, 1, shocks, 1)), regime) for regime in paths)
    samples = []
    for t, values in enumerate(system.walk(pushes, paths, np.zeros((draws, 1, rows, 1)))):
        rest = (system.mean + t * system.trend)[..., :p, None] + errors @ rng.standard_normal(
            (draws, 1, p, 1)
        )
        samples.append((values[:, :p] + in_regime(rest, paths[t]))[..., 0])
    return np.array(samples)
