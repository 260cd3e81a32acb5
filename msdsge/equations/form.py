"""A compiled model, as the solvers and filters see it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mscore._types import Bools, Floats, Ints
from msdsge.equations.newton import TOLERANCE
from msdsge.equations.steady import Search
from msdsge.equations.tape import Tape

LAG, CURRENT, LEAD, SHOCK = range(4)


@dataclass(frozen=True, eq=False)
class Linearisation:
    """A batch of first-order systems. Where ``valid`` is false, the other fields may hold anything."""

    valid: Bools  # (batch,)
    steady: Floats  # (batch, variables); its log under loglinear
    jacobian: Floats  # (batch, nonzeros)
    trend: Floats  # (batch, observed)
    parameters: Floats  # (batch, all_parameters), after steady_state_model
    shock_sd: Floats  # (batch, shocks)
    shock_corr: Floats  # (batch, shocks, shocks)
    measurement_cov: Floats  # (batch, observed, observed)


@dataclass(frozen=True, eq=False)
class FirstOrderForm:
    """``lead @ E y(t+1) + current @ y(t) + lag @ y(t-1) + shock @ e(t) = 0``, around the steady state.

    Nonzero k of the Jacobian is in row ``rows[k]`` and column ``columns[k]`` of the matrix ``blocks[k]``:
    0 lag, 1 current, 2 lead, 3 shock. ``variables`` lists the declared ones first, then the auxiliary ones;
    ``equations`` names each row for messages.

    One ``tape`` gives a row of numbers for each draw, whose columns ``parts`` names. First come those that
    must be finite: the steady state in ``levels`` and in the model's units (``steady``), ``jacobian``,
    ``trend``, ``sd`` and ``correlation`` (of the targets ``sds`` and ``pairs``) and the static ``residuals``.
    Then each step of the steady state's closed form (``assigned``) and all ``parameters``. ``needed`` names
    the inputs that any but the last depend on.

    Under discretion, ``policy`` makes the nonzeros from the tape's ``jacobian`` and ``objective``.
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
    checks_residuals: bool
    search: Search | None
    tape: Tape
    parts: dict[str, slice]
    sds: list[tuple[str, ...]]
    pairs: list[tuple[str, ...]]
    needed: set[str]
    policy: Callable[[Floats, Floats, Bools], Floats] | None = None

    def evaluate(self, inputs: Floats) -> tuple[Floats, Bools]:
        """The tape's outputs, and whether the search for the steady state (if there is one) succeeded."""
        inputs, solved = self.search.complete(inputs) if self.search else (inputs, np.ones(len(inputs), bool))
        return self.tape(inputs), solved

    def linearise(self, inputs: Floats) -> Linearisation:
        """Linearise at each row of ``inputs``, (batch, inputs). Rows do not affect each other.

        A row is valid if its steady state is real, finite and solves the static equations, its derivatives
        are finite, and its correlations are possible.
        """
        outputs, valid = self.evaluate(np.asarray(inputs, dtype=float))
        part = {name: outputs[:, columns] for name, columns in self.parts.items()}
        valid &= np.isfinite(outputs[:, : self.parts["residuals"].stop]).all(axis=1)
        valid &= ~np.isnan(part["assigned"]).any(axis=1)
        if self.checks_residuals:
            valid &= (np.abs(part["residuals"]) <= TOLERANCE).all(axis=1)
        if self.policy:
            part["jacobian"] = self.policy(part["jacobian"], part["objective"], valid)
        sd, correlation = part["sd"], part["correlation"]
        observables = [self.variables[k] for k in self.observed]
        shock_corr = self._correlations(self.shocks, correlation, valid)
        measurement_cov = self._correlations(observables, correlation, valid)
        noise = np.zeros((len(outputs), len(observables)))
        for k, (_, name) in enumerate(self.sds[len(self.shocks) :], len(self.shocks)):
            noise[:, observables.index(name)] = sd[:, k]
        with np.errstate(all="ignore"):
            measurement_cov *= noise[:, :, None] * noise[:, None, :]
        shocks = sd[:, : len(self.shocks)], shock_corr, measurement_cov
        return Linearisation(
            valid, part["steady"], part["jacobian"], part["trend"], part["parameters"], *shocks
        )

    def _correlations(self, names: tuple[str, ...] | list[str], given: Floats, valid: Bools) -> Floats:
        """The correlation matrices of ``names``; ``valid`` is cleared where one is not semidefinite."""
        matrices = np.tile(np.eye(len(names)), (len(given), 1, 1))
        pairs = [(k, pair) for k, pair in enumerate(self.pairs) if pair[1] in names]
        for k, (_, first, second) in pairs:
            i, j = names.index(first), names.index(second)
            matrices[:, i, j] = matrices[:, j, i] = np.where(valid, given[:, k].clip(-2, 2), 0.0)
        if pairs:
            valid &= np.linalg.eigvalsh(matrices)[:, 0] > -1e-12
        return matrices
