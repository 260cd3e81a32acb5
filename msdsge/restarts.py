"""Starting points in which shocks are given another chance.

Many local modes of a DSGE posterior have a dead shock. With the wrong persistence it explains nothing, so
its standard deviation shrinks to where the likelihood is flat, and other shocks are bent to do its work. No
gradient leads out of that. A restart makes the shock persistent, and large enough to move the data.
"""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from mscore._types import Bools, Floats
from msdsge.solve.structure import SHOCK

if TYPE_CHECKING:
    from msdsge.posterior import SwitchingTarget


def shock_parameters(target: "SwitchingTarget", point: Floats) -> tuple[Bools, Bools]:
    """Two (shocks, dimension) masks: what enters only a shock's own equation, and its standard deviations."""
    vector, form = target.vector, target.vector.form
    nudged = point + 1e-4 * np.vstack([np.zeros(len(point)), np.eye(len(point))])
    jacobian = vector.unpack(target.vectors(nudged)).linearisation.jacobian
    changes = ~np.isclose(jacobian[1:], jacobian[0], rtol=1e-12, atol=0)
    own, sd = [], []
    for k, shock in enumerate(form.shocks):
        home = np.isin(form.rows, form.rows[(form.blocks == SHOCK) & (form.columns == k)])
        own.append(changes[:, home].any(axis=1) & ~changes[:, ~home].any(axis=1))
        name = form.stderr_inputs[shock]
        sd.append(np.isin(target.names, vector.copies.get(name, [name])))
    return np.array(own), np.array(sd)


def restart(target: "SwitchingTarget", points: Floats, chosen: Bools, rng: np.random.Generator) -> Floats:
    """``points`` (n, d) with the ``chosen`` (n, shocks) shocks started afresh."""
    own, sd = shock_parameters(target, points[0])
    persistent = rng.normal(0.8, 0.7, points.shape)  # On the unit interval, mostly 0.5 to 0.95.
    fresh = np.where(target.transform.is_interval, persistent, target.sample_prior(len(points), rng))
    points = np.where(chosen @ own, fresh, points)

    data = pd.DataFrame(target.likelihood.setup.data)
    news = np.fmin(data.std(), data.diff().std()).to_numpy()
    points = _revive_measurement_errors(target, points, news)
    kept, systems = target.likelihood.systems(target.vectors(points))
    impact = np.abs(systems.impact[:, : len(news)]) * systems.shock_sd.max(axis=1)[:, None]
    reach = (impact / news[:, None]).max(axis=1)  # Of the observable that it moves most, on impact.
    factor = np.where(
        chosen[kept] & (reach > 0), np.exp(rng.normal(-0.3, 0.4, reach.shape)) / (reach + 1e-300), 1
    )
    values = target.transform.constrain(points[kept]) * np.exp(np.log(factor) @ sd)
    points[kept] = np.where(chosen[kept] @ sd, target.transform.unconstrain(values), points[kept])
    return points


def _revive_measurement_errors(target: "SwitchingTarget", points: Floats, news: Floats) -> Floats:
    """``points`` with each vanishing measurement error set to half of its observable's ``news``."""
    vector, form = target.vector, target.vector.form
    inputs = form.values + np.vstack([np.zeros(len(form.values)), np.eye(len(form.values))])
    variances = np.einsum("nii->ni", form.linearise(inputs).measurement_cov)
    values, points = target.transform.constrain(points), points.copy()
    for k, observable in np.argwhere(variances[1:] > variances[0]):
        if form.inputs[k] in vector.priors:
            column = target.names.index(form.inputs[k])
            dead = values[:, column] < 0.01 * news[observable]
            values[dead, column] = 0.5 * news[observable]
            points[dead, column] = target.transform.unconstrain(values[dead])[:, column]
    return points
