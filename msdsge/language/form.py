"""A compiled model, as the solvers and filters see it."""

from dataclasses import dataclass, field

import numpy as np

from mscore._types import Bools, Floats, Ints
from msdsge.language.newton import TOLERANCE
from msdsge.language.program import Program


@dataclass(frozen=True, eq=False)
class Linearisation:
    """A batch of first-order systems. Where ``valid`` is false, the other fields may hold anything."""

    valid: Bools  # (batch,)
    steady: Floats  # (batch, variables); its log under loglinear
    jacobian: Floats  # (batch, nonzeros)
    shock_sd: Floats  # (batch, shocks)
    shock_corr: Floats  # (batch, shocks, shocks)
    measurement_cov: Floats  # (batch, observed, observed)
    trend: Floats  # (batch, observed)
    parameters: Floats  # (batch, all_parameters), after steady_state_model


@dataclass(frozen=True, eq=False)
class FirstOrderForm:
    """``lead @ E y(t+1) + current @ y(t) + lag @ y(t-1) + shock @ e(t) = 0``, around the steady state.

    Nonzero k of the Jacobian is in row ``rows[k]`` and column ``columns[k]`` of the matrix ``blocks[k]``:
    0 lag, 1 current, 2 lead, 3 shock. ``variables`` lists the declared ones first, then the auxiliary ones;
    ``equations`` names each row for messages.
    """

    variables: tuple[str, ...]
    equations: tuple[str, ...]
    shocks: tuple[str, ...]
    observed: Ints
    inputs: tuple[str, ...]
    values: Floats
    all_parameters: tuple[str, ...]
    rows: Ints
    columns: Ints
    blocks: Ints
    stderr_inputs: dict[str, str]
    program: Program = field(repr=False)
    checks_residuals: bool = True

    def linearise(self, inputs: Floats) -> Linearisation:
        """Linearise at each row of ``inputs``, (batch, inputs). Rows do not affect each other.

        A row is valid if its steady state is real, finite and solves the static equations, its derivatives
        are finite, and its correlations are possible.
        """
        outputs, valid = self.program.run(np.asarray(inputs, dtype=float))
        parts = self.program.parts

        def part(name: str) -> Floats:
            return outputs[:, parts[name]].copy()

        valid &= np.isfinite(outputs[:, : parts["residuals"].stop]).all(axis=1)
        valid &= ~np.isnan(outputs[:, parts["assigned"]]).any(axis=1)
        if self.checks_residuals:
            valid &= (np.abs(outputs[:, parts["residuals"]]) <= TOLERANCE).all(axis=1)
        sd, correlation = part("sd"), part("correlation")
        observables = [self.variables[k] for k in self.observed]
        shock_corr = self._correlations(self.shocks, correlation, valid)
        measurement_cov = self._correlations(observables, correlation, valid)
        noise = np.zeros((len(outputs), len(observables)))
        for k, (_, name) in enumerate(self.program.sds[len(self.shocks) :], len(self.shocks)):
            noise[:, observables.index(name)] = sd[:, k]
        with np.errstate(all="ignore"):
            measurement_cov *= noise[:, :, None] * noise[:, None, :]
        shock_sd = sd[:, : len(self.shocks)].copy()
        return Linearisation(
            valid,
            part("steady"),
            part("jacobian"),
            shock_sd,
            shock_corr,
            measurement_cov,
            part("trend"),
            part("parameters"),
        )

    def _correlations(self, names: tuple[str, ...] | list[str], given: Floats, valid: Bools) -> Floats:
        """The correlation matrices of ``names``; ``valid`` is cleared where one is not semidefinite."""
        matrices = np.tile(np.eye(len(names)), (len(given), 1, 1))
        pairs = [(k, pair) for k, pair in enumerate(self.program.pairs) if pair[1] in names]
        for k, (_, first, second) in pairs:
            i, j = names.index(first), names.index(second)
            matrices[:, i, j] = matrices[:, j, i] = np.where(valid, given[:, k].clip(-2, 2), 0.0)
        if pairs:
            valid &= np.linalg.eigvalsh(matrices)[:, 0] > -1e-12
        return matrices
