"""Starting points in which shocks are given another chance.

Many local modes of a DSGE posterior have a dead shock. With the wrong persistence it explains nothing, so
its standard deviation shrinks to where the likelihood is flat, and other shocks are bent to do its work. No
gradient leads out of that. A restart makes the shock persistent, and large enough to move the data.
"""

import numpy as np
import pandas as pd

from mscore._types import Bools, Floats, Ints
from mscore.bayes.settings import MOST_MODES
from msdsge.equations.form import SHOCK
from msdsge.estimation.posterior import SwitchingTarget

_REDRAWS, _REDRAWS_CLIMBED = 2048, 3  # The draws cost about as much as one climb in a medium-sized model.


class RestartingTarget(SwitchingTarget):
    """The posterior, with the moves that the search for modes can make in a DSGE model."""

    def other_starts(self, points: Floats, rng: np.random.Generator) -> Floats:
        return self._restart(points, np.ones((len(points), len(self.vector.form.shocks)), dtype=bool), rng)

    def leaps(self, mode: Floats, rng: np.random.Generator) -> Floats:
        shocks = len(self.vector.form.shocks)
        restarted = self._restart(np.tile(mode, (shocks, 1)), np.eye(shocks, dtype=bool), rng)
        return np.vstack([restarted, self.relabelled(mode, rng), self._redrawn(mode, rng.spawn(1)[0])])

    def _redrawn(self, mode: Floats, rng: np.random.Generator) -> Floats:
        """The best few points above ``mode`` that have one regime's parameters and its chain from the prior.

        A regime far from the others can matter through expectations alone, and no climb leads to it.
        """
        found = [np.empty((0, self.dimension))]
        for contests in (own for own in self.contests if own.chain.coefficients.size):
            regimes, fresh = contests.chain.coefficients, np.zeros((_REDRAWS, self.dimension), dtype=bool)
            np.put_along_axis(fresh, regimes[np.arange(_REDRAWS) % len(regimes)], True, axis=1)
            fresh[:, contests.columns] = True
            trials = np.where(fresh, self.sample_prior(_REDRAWS, rng), mode)
            gains = self.log_density(trials) - self.log_density(mode[None])
            best = np.argsort(-gains)[:_REDRAWS_CLIMBED]
            found.append(trials[best[gains[best] > 0]])
        return np.vstack(found)

    def relabelled(self, point: Floats, rng: np.random.Generator) -> Floats:
        """``point`` under each relabeling of the regimes that is no symmetry, or under some of very many."""
        points = point[None]
        for contests in self.contests:
            (own, moves, _), before = contests.regimes, points
            for order in contests.others:
                columns, source = np.arange(self.dimension), moves[np.ix_(order, order)]
                both = (moves >= 0) & (source >= 0)
                columns[own], columns[moves[both]] = own[order], source[both]
                moved = self._exchanged(before, columns) if contests.chain.kinds.any() else before[:, columns]
                points = np.vstack([points, moved])
        return points[1:] if len(points) <= MOST_MODES else rng.choice(points[1:], MOST_MODES, False)

    def _exchanged(self, points: Floats, columns: Ints) -> Floats:
        """``points`` with the values of other ``columns``, each brought within its new prior."""
        values = self.transform.constrain(points)[:, columns]
        for k in np.flatnonzero(columns != np.arange(self.dimension)):
            if prior := self.vector.priors.get(self.names[k]):
                outside = np.isinf(prior.logpdf(values[:, k]))
                values[outside, k] = np.clip(values[outside, k], *prior.ppf([0.02, 0.98]))
        return self.transform.unconstrain(values)

    def related(self, mode: Floats) -> Bools:
        return np.logical_or(*self._shock_parameters(mode))

    def _shock_parameters(self, point: Floats) -> tuple[Bools, Bools]:
        """(shocks, dimension) masks of what enters only a shock's own equation, and of its sizes."""
        vector, form = self.vector, self.vector.form
        nudged = point + 1e-4 * np.vstack([np.zeros(len(point)), np.eye(len(point))])
        jacobian = vector.unpack(self.vectors(nudged)).linearisation.jacobian
        changes = ~np.isclose(jacobian[1:], jacobian[0], rtol=1e-12, atol=0)
        own, sd = [], []
        for k, shock in enumerate(form.shocks):
            home = np.isin(form.rows, form.rows[(form.blocks == SHOCK) & (form.columns == k)])
            own.append(changes[:, home].any(axis=1) & ~changes[:, ~home].any(axis=1))
            name = form.stderr_inputs[shock]
            sd.append(np.isin(self.names, vector.copies.get(name, [name])))
        return np.array(own), np.array(sd)

    def _restart(self, points: Floats, chosen: Bools, rng: np.random.Generator) -> Floats:
        """``points`` (n, d) with the ``chosen`` (n, shocks) shocks started afresh."""
        own, sd = self._shock_parameters(points[0])
        persistent = rng.normal(0.8, 0.7, points.shape)  # On the unit interval, mostly 0.5 to 0.95.
        fresh = np.where(self.transform.is_interval, persistent, self.sample_prior(len(points), rng))
        points = np.where(chosen @ own, fresh, points)

        data = pd.DataFrame(self.likelihood.observations.data)
        news = np.fmin(data.std(), data.diff().std()).to_numpy()
        points = self._revive_measurement_errors(points, news)
        kept, systems = self.likelihood.systems(self.vectors(points))
        impact = (np.abs(systems.impact[:, :, systems.observed]) * systems.shock_sd[:, :, None]).max(axis=1)
        reach = (impact / news[:, None]).max(axis=1)  # Of the observable that it moves most, on impact.
        wanted = np.exp(rng.normal(-0.3, 0.4, reach.shape))
        factor = np.where(chosen[kept] & (reach > 0), wanted / (reach + 1e-300), 1)
        values = self.transform.constrain(points[kept]) * np.exp(np.log(factor) @ sd)
        points[kept] = np.where(chosen[kept] @ sd, self.transform.unconstrain(values), points[kept])
        return points

    def _revive_measurement_errors(self, points: Floats, news: Floats) -> Floats:
        """``points`` with each vanishing measurement error set to half of its observable's ``news``."""
        vector, form = self.vector, self.vector.form
        inputs = form.values + np.vstack([np.zeros(len(form.values)), np.eye(len(form.values))])
        variances = np.einsum("nii->ni", form.linearise(inputs).measurement_cov)
        values, points = self.transform.constrain(points), points.copy()
        for k, observable in np.argwhere(variances[1:] > variances[0]):
            if form.inputs[k] in vector.priors:
                column = self.names.index(form.inputs[k])
                dead = values[:, column] < 0.01 * news[observable]
                values[dead, column] = 0.5 * news[observable]
                points[dead, column] = self.transform.unconstrain(values[dead])[:, column]
        return points
