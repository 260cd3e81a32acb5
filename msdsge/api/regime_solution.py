"""A model's first-order solution when its parameters or volatilities switch."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from mscore._types import Floats
from mscore.markov import chains as markov
from mscore.markov.specification import Chain
from mscore.options import listed
from msdsge.api.solution import Dynamics
from msdsge.estimation.chains import from_chains
from msdsge.estimation.checks import check_steady_state
from msdsge.estimation.data import Sample
from msdsge.estimation.specification import Specification
from msdsge.solve.switching import PlainSwitchingSolver


class RegimeSolution(Dynamics):
    """y(t) = constant[s] + transition[s] y(t-1) + impact[s] e(t), around the steady state.

    ``Model.solve_switching`` makes one. It has the ``irf``, ``fevd``, ``moments`` and ``simulate`` of a
    `Solution`. The regimes of several chains are labelled "1,1", "1,2", ...

    Attributes
    ----------
    model : Model
        The model that was solved.
    steady_state : pandas.Series
        Over the declared variables, at the ergodic means of the parameters that switch.
    parameters : pandas.Series
        Every value, with those of the regimes and the transition probabilities.

    Examples
    --------
    >>> import mscore, msdsge
    >>> policy = mscore.Chain(2, coefficients="psi_pi")
    >>> values = {"psi_pi[1]": 0.9, "psi_pi[2]": 2.4, "p[1,1]": 0.8, "p[2,2]": 0.95}
    >>> solution = msdsge.load("nk", parameters="estimated").solve_switching([policy], values)
    >>> solution.irf(12).dims
    ('regime', 'shock', 'variable', 'horizon')
    """

    def __init__(self, model: Any, chains: Sequence[Chain], values: Mapping[str, float]) -> None:
        definition, no_data = model.definition, Sample(pd.DataFrame(), model.definition.options.first_obs)
        undated = [
            replace(chain, known=None) if isinstance(chain, Chain) else chain for chain in listed(chains)
        ]
        saved = from_chains(undated, definition, no_data.frame.index, "default")
        spec, theta = Specification(definition, no_data, saved, "stationary", 0, None).locate(values)
        draw, vector = check_steady_state(spec.model, spec.vector, theta), spec.vector
        solver, self._notes = PlainSwitchingSolver(vector.form), spec.partition_notes
        self._rule = solver.rule_by_regime(draw)
        system = solver.assemble(draw, np.arange(1), solver.stacked(self._rule)[None])
        mean = type(model)(replace(spec.model, values=vector.mean_inputs(theta)))
        super().__init__(
            model, system, mean.steady_state(), markov.labels([law.size for law in spec.laws] or [1])
        )
        named = pd.Series(vector.defaults | dict(zip(vector.names, theta, strict=True)), name="value")
        self.parameters: pd.Series = named.drop(list(vector.copies))

    @property
    def transition(self) -> pd.DataFrame:
        """The coefficients (regime and variable x lagged state) on last period's states.

        Examples
        --------
        >>> import mscore, msdsge
        >>> policy = mscore.Chain(2, coefficients="psi_pi")
        >>> values = {"psi_pi[1]": 0.9, "psi_pi[2]": 2.4, "p[1,1]": 0.8, "p[2,2]": 0.95}
        >>> solution = msdsge.load("nk", parameters="estimated").solve_switching([policy], values)
        >>> solution.transition.loc[[(1, "r"), (2, "r")], "r"].round(3).tolist()
        [0.671, 0.592]
        """
        lagged = pd.Index(self._definition.form.variables, name="lagged")[self._system.states]
        return self._by_regime(self._system.transition[0], lagged)

    @property
    def impact(self) -> pd.DataFrame:
        """The coefficients (regime and variable x shock) on this period's shocks, per unit of the shock.

        Examples
        --------
        >>> import mscore, msdsge
        >>> policy = mscore.Chain(2, coefficients="psi_pi")
        >>> values = {"psi_pi[1]": 0.9, "psi_pi[2]": 2.4, "p[1,1]": 0.8, "p[2,2]": 0.95}
        >>> solution = msdsge.load("nk", parameters="estimated").solve_switching([policy], values)
        >>> solution.impact.columns.tolist()
        ['demand', 'technology', 'monetary']
        """
        return self._by_regime(self._system.impact[0], pd.Index(self._definition.form.shocks, name="shock"))

    @property
    def constant(self) -> pd.Series:
        """The constants by regime and variable. They are zero unless the regimes move the steady state.

        Examples
        --------
        >>> import mscore, msdsge
        >>> policy = mscore.Chain(2, coefficients="psi_pi")
        >>> values = {"psi_pi[1]": 0.9, "psi_pi[2]": 2.4, "p[1,1]": 0.8, "p[2,2]": 0.95}
        >>> solution = msdsge.load("nk", parameters="estimated").solve_switching([policy], values)
        >>> bool((solution.constant.abs() < 1e-10).all())
        True
        """
        return self._by_regime(self._system.constant[0, ..., None], pd.Index(["constant"]))["constant"]

    @property
    def radii(self) -> pd.Series:
        """Cho's spectral radii, which must be below one for the solution to be ``stable`` and ``unique``.

        Examples
        --------
        >>> import mscore, msdsge
        >>> policy = mscore.Chain(2, coefficients="psi_pi")
        >>> values = {"psi_pi[1]": 0.9, "psi_pi[2]": 2.4, "p[1,1]": 0.8, "p[2,2]": 0.95}
        >>> solution = msdsge.load("nk", parameters="estimated").solve_switching([policy], values)
        >>> solution.radii.round(3).to_dict()
        {'stable': 0.968, 'unique': 0.908}
        """
        return pd.Series(self._rule.radii, ["stable", "unique"], name="radius")

    def _by_regime(self, values: Floats, columns: pd.Index) -> pd.DataFrame:
        labels = self._regimes or [1], self._definition.form.variables
        index = pd.MultiIndex.from_product(labels, names=["regime", "variable"])
        each = values[np.arange(self._system.regimes) % len(values)]
        return pd.DataFrame(each.reshape(len(index), len(columns)), index, columns)

    def _description(self) -> list[str]:
        stable, unique = self._rule.radii
        return [
            f"{super()._description()[0]} Regimes: {self._system.regimes}.",
            f"Determinate: the solution is stable in mean square (radius {stable:.6g}), and no other is "
            f"(radius {unique:.6g}).",
            *self._notes,
        ]
