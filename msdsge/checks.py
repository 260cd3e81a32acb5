"""Why a model has no likelihood, said before any sampling starts."""

from typing import TYPE_CHECKING

import numpy as np

from mscore._types import Floats, Ints
from mscore.errors import InputError
from msdsge.filter.kernel import Draws

if TYPE_CHECKING:
    from msdsge.model import MSDSGE

_ON_THE_CIRCLE = np.exp(0.7j)  # Any frequency but zero shows the rank of the spectrum.


def explain_failure(spec: "MSDSGE", theta: Floats) -> InputError:
    """The reason why ``theta`` has no likelihood. The model's own errors are raised as they come."""
    own = {name: value for name, value in zip(spec.parameter_names, theta, strict=True) if "[" not in name}
    spec.model._with(own).solve()
    kept, draws = spec._likelihood.systems(theta[None])
    problem = structural_problem(spec, draws) if kept.size else None
    return InputError(
        problem or "The filter broke down at these parameter values: a forecast variance is not positive."
    )


def structural_problem(spec: "MSDSGE", draws: Draws) -> str | None:
    """A message if each of the first few systems is stochastically singular, or needs the wide start."""
    draws = Draws(*(part[:8] for part in draws))
    p = len(spec.model.observables)
    ties = [_tied_observables(Draws(*(part[k] for part in draws)), p) for k in range(len(draws.start))]
    if all(tie.size for tie in ties):
        names = ", ".join(spec.model.observables[k] for k in ties[0])
        shocks = int((draws.shock_sd[0].max(axis=0) > 0).sum())
        errors = int((np.diag(draws.measurement_cov[0]) > 0).sum())
        return (
            f"{spec.model.name} is stochastically singular: {shocks} shock(s) and {errors} measurement "
            f"error(s) do not move its {p} observables independently. The model implies an exact relation in "
            f"{names}. Add a shock or a measurement error, or observe one series fewer."
        )
    own = draws.transition[:, p:]
    if (
        spec.init == "stationary"
        and own.size
        and (np.abs(np.linalg.eigvals(own)).max(axis=1) > 1 - 2e-9).all()
    ):
        roots, vectors = np.linalg.eig(own[0])
        weight = np.abs(vectors[:, np.abs(roots).argmax()])
        states = spec._likelihood.solver.variables[p:][weight > 1e-6 * weight.max()]
        names = ", ".join(spec.model._form.variables[k] for k in states)
        return (
            f"{spec.model.name} has a unit root in {names}, so there is no stationary distribution to start "
            'the filter from. Use init="wide" (--init wide), with a presample of a few periods.'
        )
    return None


def _tied_observables(system: Draws, p: int) -> Ints:
    """The observables in a combination that nothing moves, or none if the spectrum has full rank."""
    impact = system.impact * system.shock_sd.max(axis=0) @ _root(system.shock_corr)
    own = system.transition[p:]
    states = np.linalg.solve(_ON_THE_CIRCLE * np.eye(len(own)) - own, impact[p:])
    response = np.hstack([impact[:p] + system.transition[:p] @ states, _root(system.measurement_cov)])
    size = np.linalg.norm(response, axis=1, keepdims=True)
    left, singular, _ = np.linalg.svd(response / np.where(size > 0, size, 1))
    return np.flatnonzero((np.abs(left[:, -1]) > 1e-5) & (singular[-1] < 1e-9))


def _root(covariance: Floats) -> Floats:
    values, vectors = np.linalg.eigh(covariance)
    return vectors * np.sqrt(np.where(values > 1e-14 * values.max(), values, 0))
