"""Why a model has no likelihood, said before any sampling starts."""

from dataclasses import replace

import numpy as np
import pandas as pd

from mscore._types import Floats, Ints
from mscore.errors import EstimationWarning, InputError
from mscore.messages import notice
from msdsge.estimation.likelihood import Likelihood
from msdsge.estimation.parameters import ParameterVector
from msdsge.filter.diffuse import is_clear, unit_directions
from msdsge.language.definition import Definition
from msdsge.solve.solver import Linearised, PlainSolver
from msdsge.solve.switching import PlainSwitchingSolver
from msdsge.statespace import Observations, StateSpace
from msdsge.unit_roots import moduli

_ON_THE_CIRCLE = np.exp(0.7j)  # Any frequency but zero shows the rank of the spectrum.


def check_steady_state(model: Definition, vector: ParameterVector, theta: Floats) -> Linearised:
    """The equations at ``theta``, as a batch of one, or an error that says where the steady state fails."""
    draw, inputs = vector.unpack(theta[None]), vector.inputs(theta[None])[0]
    if not draw.linearisation.valid[0]:
        replace(model, values=vector.mean_inputs(theta)).linearise()
        assert vector.regime_form is not None
        for k, own in enumerate([] if vector.regime_form.partition.direct else inputs, 1):
            try:
                replace(model, values=own).linearise()
            except InputError as error:
                raise InputError(f"In regime {k} of the switching parameters: {error}") from None
        raise InputError(
            "The steady state at the switching parameters' means does not solve every regime's equations, "
            "or a derivative is not finite in one of them."
        )
    return draw


def explain_failure(model: Definition, likelihood: Likelihood, theta: Floats) -> InputError:
    """The reason why ``theta`` has no likelihood."""
    try:
        draw = check_steady_state(model, likelihood.vector, theta)
        if draw.equations:
            PlainSwitchingSolver(model.form).rule_by_regime(draw)
        else:
            PlainSolver(model.form).rule(draw.linearisation.jacobian[0])
        check_structure(model, likelihood, theta[None])
    except InputError as error:
        return error
    return InputError("The filter broke down at these parameter values: a forecast variance is not positive.")


def check_structure(model: Definition, likelihood: Likelihood, theta: Floats) -> None:
    """Raise if each of the first few systems is stochastically singular, or needs another start."""
    whole = likelihood.systems(theta)[1].take(slice(8))
    system, p = whole.reduced(), len(model.observables)
    ties = [_tied_observables(system.take(draw)) for draw in range(system.draws)]
    if ties and all(tie.size for tie in ties):
        names = ", ".join(model.observables[k] for k in ties[0])
        shocks = int((system.shock_sd[0].max(axis=0) > 0).sum())
        errors = int((np.diag(system.measurement_cov[0, 0]) > 0).sum())
        raise InputError(
            f"{model.name} is stochastically singular: {shocks} shock(s) and {errors} measurement "
            f"error(s) do not move its {p} observables independently. The model implies an exact relation in "
            f"{names}. Add a shock or a measurement error, or observe one series fewer."
        )
    own, start = system.transition[:, :, p:], likelihood.observations
    if not own.size or start.wide:
        return
    if start.diffuse:
        unit = unit_directions(system)
        left = own - unit[:, None] @ own
        if np.isnan(unit).any(axis=(1, 2)).all() or _has_unit_roots(np.nan_to_num(left)):
            raise InputError(
                f"In {model.name}, a parameter that switches changes the unit roots or the loadings "
                'on them, so the regimes share no diffuse start. Use init="wide" (--init wide), with a '
                "presample of a few periods."
            )
        if not is_clear(system, start.data):
            notice(
                f"In {model.name}, a unit root reaches an observable with a weight that is too small to tell "
                "from rounding error, and the diffuse start leaves it out. If it is real, the likelihood is "
                "wrong: write the variables in units of more similar size.",
                EstimationWarning,
            )
    elif _has_unit_roots(own):
        roots, vectors = np.linalg.eig(own[0, 0])
        weight = np.abs(vectors[:, np.abs(roots).argmax()])
        states = likelihood.solver.states[whole.relevant][weight > 1e-6 * weight.max()]
        names = ", ".join(model.form.variables[k] for k in states)
        raise InputError(
            f"{model.name} has a unit root in {names}, so there is no stationary distribution to start "
            'the filter from. Use init="diffuse" (--init diffuse), or init="wide" with a presample.'
        )


def check_periods(model: Definition, likelihood: Likelihood, theta: Floats, dates: pd.Index) -> None:
    """Raise if ``heteroskedastic_shocks`` leaves the first few systems singular in some period."""
    observations = likelihood.observations
    if observations.resized is None:
        return
    system = likelihood.systems(theta)[1].take(slice(8)).reduced()
    found = [_first_certainty(system.take(draw), observations) for draw in range(system.draws)]
    if found and found[0] and all(found):
        t, observable = found[0]
        row = f"{dates[t]}" if isinstance(dates, pd.PeriodIndex) else f"period {t + model.options.first_obs}"
        raise InputError(
            f"{model.name} is stochastically singular in {row}: with the sizes that heteroskedastic_shocks "
            f"gives the shocks, the model predicts {model.observables[observable]} exactly. Give a shock a "
            "size above zero there, add a measurement error, or mark that observation as missing."
        )


def _first_certainty(system: StateSpace, observations: Observations) -> tuple[int, int] | None:
    """The first period and observable with no forecast error, by the Kalman filter's covariances alone.

    They are averaged over the regimes, so it has none in any of them.
    """
    p, step = len(system.observed), system.transition

    def predict(cov: Floats, own: StateSpace) -> Floats:
        shocks = own.impact @ own.shock_root
        total = (step @ cov[p:, p:] @ step.mT + shocks @ shocks.mT).mean(axis=0)
        total[:p, :p] += own.measurement_cov.mean(axis=0)
        return total

    cov: Floats = np.zeros((step.shape[1],) * 2)
    for _ in range(len(cov)):  # long enough for the shocks to reach every state
        cov = predict(cov, system)
    rounding = 1e-14 * np.diag(cov)
    for t, row in enumerate(observations.data):
        if t:
            cov = predict(cov, observations.in_period(system, t))
        for j in np.flatnonzero(~np.isnan(row)):
            if t and cov[j, j] <= rounding[j]:
                return t, int(j)
            if cov[j, j] > rounding[j]:
                cov = cov - np.outer(cov[j], cov[j]) / cov[j, j]
    return None


def _has_unit_roots(steps: Floats) -> bool:
    return all(moduli(step).max() > 1 - 2e-9 for step in steps.reshape(-1, *steps.shape[-2:]))


def _tied_observables(system: StateSpace) -> Ints:
    """The observables in a combination that nothing moves in the first regime's rule, if there is one."""
    p, step = len(system.observed), system.transition[0]
    impact = system.impact[0] * system.shock_sd.max(axis=0) @ _root(system.shock_corr[0])
    states = np.linalg.solve(_ON_THE_CIRCLE * np.eye(len(step) - p) - step[p:], impact[p:])
    response = np.hstack([impact[:p] + step[:p] @ states, _root(system.measurement_cov[0])])
    size = np.linalg.norm(response, axis=1, keepdims=True)
    left, singular, _ = np.linalg.svd(response / np.where(size > 0, size, 1))
    return np.flatnonzero((np.abs(left[:, -1]) > 1e-5) & (singular[-1] < 1e-9))


def _root(covariance: Floats) -> Floats:
    values, vectors = np.linalg.eigh(covariance)
    return vectors * np.sqrt(np.where(values > 1e-14 * values.max(), values, 0))
