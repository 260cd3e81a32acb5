"""A model solved at a batch of parameter draws, and the recursion that every analysis runs on it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, fields, replace
from typing import TYPE_CHECKING

import numpy as np

from mscore._types import Floats, Ints
from msdsge.solve.qz import DecisionRule, solve_qz
from msdsge.solve.structure import LAG, SHOCK

if TYPE_CHECKING:
    from msdsge.language.form import FirstOrderForm, Linearisation


@dataclass(frozen=True)
class Solved:
    """y(t) = response y(t-1)[states] + impact e(t), in deviations, for D draws and K joint regimes.

    Attributes:
        states, observed: indices of the m predetermined and the p observed variables among all n.
        response: (D, n, m).
        impact: (D, n, k).
        shock_sd: (D, K, k).
        correlation_root: (D, k, k), the lower Cholesky factor of the shocks' correlation matrix.
        switching: (D, K, K), the transition matrix of the joint regime.
        measurement_cov: (D, p, p).
        mean, trend: (D, n). The mean of the variables in period t = 0, 1, ... is mean + trend t.
    """

    states: Ints
    observed: Ints
    response: Floats
    impact: Floats
    shock_sd: Floats
    correlation_root: Floats
    switching: Floats
    measurement_cov: Floats
    mean: Floats
    trend: Floats

    def __len__(self) -> int:
        return len(self.impact)

    def take(self, draws: Ints) -> Solved:
        """The same for some of the draws."""
        return replace(self, **{field.name: getattr(self, field.name)[draws] for field in fields(self)[2:]})

    def shock_root(self, draw: int | slice = slice(None)) -> Floats:
        """(..., K, k, k): in each regime e = root u, for independent standard normal u."""
        return self.shock_sd[draw][..., None] * self.correlation_root[draw][..., None, :, :]

    def walk(self, shocks: Iterable[Floats], carried: Floats | float = 0.0) -> Iterator[Floats]:
        """Yield y(t) (D, n, c) for each period's shocks (D, k, c); the c columns are separate paths.

        ``carried`` is what earlier periods contribute to the first. One period at a time is in memory.
        """
        for shock in shocks:
            values = carried + self.impact @ shock
            yield values
            carried = self.response @ values[:, self.states]


def decision_rule(form: FirstOrderForm, jacobian: Floats) -> DecisionRule:
    """Solve the model whose structural nonzeros are ``jacobian``, or raise a ``SolutionError``."""
    n, k = len(form.variables), len(form.shocks)
    dense = np.zeros((4, n, max(n, k)))
    np.add.at(dense, (form.blocks, form.rows, form.columns), jacobian)
    lag, current, lead = dense[:SHOCK, :, :n]
    return solve_qz(
        lag, current, lead, dense[SHOCK, :, :k], variables=form.variables, equations=form.equations
    )


def assemble(
    form: FirstOrderForm,
    linearisation: Linearisation,
    rules: Iterable[DecisionRule],
    *,
    shock_sd: Floats,
    switching: Floats,
    observed_mean: Floats,
) -> Solved:
    """Gather one rule for each draw of ``linearisation``. ``observed_mean`` (D, p) is that of period 0."""
    states, observed = np.unique(form.columns[form.blocks == LAG]), np.asarray(form.observed, dtype=int)
    response, impact = zip(*((rule.transition[:, states], rule.impact) for rule in rules), strict=True)
    mean, trend = linearisation.steady.copy(), np.zeros_like(linearisation.steady)
    mean[:, observed], trend[:, observed] = observed_mean, linearisation.trend
    return Solved(
        states=states,
        observed=observed,
        response=np.array(response),
        impact=np.array(impact),
        shock_sd=shock_sd,
        correlation_root=lower_root(linearisation.shock_corr),
        switching=switching,
        measurement_cov=linearisation.measurement_cov,
        mean=mean,
        trend=trend,
    )


def lower_root(covariance: Floats) -> Floats:
    """Lower triangular L with L L' = covariance (..., n, n), which may be singular.

    A variable that earlier ones explain fully gets a column of zeros.
    """
    rest, root = covariance.copy(), np.zeros_like(covariance)
    for j in range(covariance.shape[-1]):
        pivot = rest[..., j, j]
        usable = pivot > 1e-13 * covariance[..., j, j]
        root[..., j:, j] = rest[..., j:, j] / np.sqrt(np.where(usable, pivot, np.inf))[..., None]
        rest -= root[..., :, j, None] * root[..., None, :, j]
    return root
