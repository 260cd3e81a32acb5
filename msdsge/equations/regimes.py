"""A model's first-order equations when parameters switch, by the partition method.

Every regime is expanded around one steady state, that of the parameters' ergodic means (Foerster,
Rubio-Ramirez, Waggoner and Zha, 2016). A switching parameter is *moving* if the steady state does not solve
the equations at its other values. It then keeps its mean in the derivatives, and its departures from the mean
enter a constant, to first order. The other parameters take their regime's value. In a linear model all do,
and the constant is the equations' residual, which is exact.

A parameter without a lead belongs to today's regime, and one with a lead to tomorrow's.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from mscore._types import Bools, Floats, Ints
from mscore.markov.chains import ergodic
from msdsge.equations.form import LEAD, SHOCK, FirstOrderForm, Linearisation
from msdsge.equations.newton import TOLERANCE
from msdsge.equations.tape import Tape

_BY_REGIME = ("parameters", "trend", "shock_corr", "measurement_cov")


class RegimeEquations(NamedTuple):
    """D draws of the equations in each of C regimes. With i today's regime and j tomorrow's, they are

        sum_j P[i, j] lead[i, j] E[y(t+1) | j] + current[i] y(t) + lag[i] y(t-1) + shock[i] e(t) + c[i] = 0.

    ``jacobian`` (D, C, nonzeros) is averaged over j. ``leads`` (D, C, C, nonzeros that are leads) is not.
    The last three are those of a `Linearisation`, with a second axis of length C or one.
    """

    jacobian: Floats
    leads: Floats
    constant: Floats  # (D, C, equations)
    switching: Floats  # (D, C, C)
    trend: Floats
    shock_corr: Floats
    measurement_cov: Floats

    def take(self, draws: int | Ints | Bools) -> "RegimeEquations":
        return RegimeEquations._make(array[draws] for array in self)


class Partition(NamedTuple):
    """How the switching inputs act.

    ``moving`` marks those that move the steady state, and ``departing`` the parameters that follow these.
    They are ``direct`` if they reach nothing but the equations: no implied parameter, trend or correlation.
    """

    moving: Bools  # (inputs,)
    departing: Ints
    direct: bool


@dataclass(frozen=True, eq=False)
class RegimeForm:
    """``tape`` maps the parameters today and tomorrow and the steady state to the Jacobian and residuals.

    ``drift`` takes those, and the departing parameters' departures today and tomorrow, to the constants. A
    linear model has none. ``looks_ahead`` says whether a parameter that switches has a lead.
    """

    form: FirstOrderForm
    partition: Partition
    tape: Tape
    drift: Tape | None
    looks_ahead: bool

    def linearise(self, inputs: Floats, switching: Floats) -> tuple[Linearisation, RegimeEquations]:
        """The linearisation at the mean of ``inputs`` (D, C, inputs), and each regime's equations."""
        form, (draws, count, _), (moving, departing, _) = self.form, inputs.shape, self.partition
        mean = inputs[:, 0] + (ergodic(switching)[:, None] @ (inputs - inputs[:, :1]))[:, 0]
        centre = form.linearise(mean)
        valid, own = self._by_regime(inputs, centre)
        base = own
        if self.drift:
            possible, base = self._by_regime(np.where(moving, mean[:, None], inputs), centre)
            valid &= possible
        shape = draws, count, count if self.looks_ahead else 1
        point = [
            *_pairs(base[0], shape),
            np.broadcast_to(centre.steady[:, None, None], (*shape, centre.steady.shape[1])),
        ]
        nonzeros, constant = len(form.rows), np.zeros((draws, count, len(form.variables)))
        with np.errstate(all="ignore"):
            found = _run(self.tape, point)
            residuals = found[..., nonzeros:]
            residuals -= self.tape(np.hstack([centre.parameters] * 2 + [centre.steady]))[
                :, None, None, nonzeros:
            ]
            if self.drift or not moving.any():
                valid &= (np.abs(residuals) <= TOLERANCE).all(axis=(1, 2, 3))
            if self.drift:
                residuals[:] = _run(self.drift, point + _pairs((own[0] - base[0])[..., departing], shape))
            averaged = (switching[:, :, None] @ found if self.looks_ahead else found)[:, :, 0]
        if moving.any():
            constant[..., : residuals.shape[-1]] = averaged[..., nonzeros:]
        valid &= np.isfinite(averaged).all(axis=(1, 2))
        leads = found[..., np.flatnonzero(form.blocks == LEAD)].repeat(count // shape[2], axis=2)
        equations = RegimeEquations(averaged[..., :nonzeros], leads, constant, switching, *own[1:])
        return replace(centre, valid=valid), equations

    def _by_regime(self, inputs: Floats, centre: Linearisation) -> tuple[Bools, list[Floats]]:
        """Whether they exist, and each regime's parameters, trends, correlations and measurement errors."""
        form, (draws, count, width) = self.form, inputs.shape
        if not self.partition.direct:
            each = form.linearise(inputs.reshape(-1, width))
            arrays = (getattr(each, name) for name in _BY_REGIME)
            valid = centre.valid & each.valid.reshape(draws, count).all(axis=1)
            return valid, [x.reshape(draws, count, *x.shape[1:]) for x in arrays]
        parameters, *rest = (getattr(centre, name)[:, None] for name in _BY_REGIME)
        parameters = parameters.repeat(count, axis=1)
        _, columns, source = np.intersect1d(form.all_parameters, form.inputs, return_indices=True)
        parameters[..., columns] = inputs[..., source]
        return centre.valid.copy(), [parameters, *rest]


def find_partition(
    form: FirstOrderForm, tape: Tape, switching: Ints, points: Floats
) -> tuple[Partition, Bools]:
    """Nudge each of the ``switching`` inputs at generic, valid ``points``, for today, tomorrow and both.

    Also returns which of all parameters follow any of those inputs.
    """
    centre, nonzeros, own = form.linearise(points), len(form.rows), form.blocks != SHOCK
    at_rest = tape(np.hstack([centre.parameters] * 2 + [centre.steady]))[:, nonzeros:]
    terms = np.abs(centre.jacobian[:, own]) * (1 + np.abs(centre.steady[:, form.columns[own]]))
    noise = 1e-11 * terms @ np.eye(len(form.variables))[form.rows[own], : at_rest.shape[1]]
    noise += 10 * np.abs(at_rest).max(axis=1, keepdims=True)
    moving, direct = np.zeros(len(form.inputs), dtype=bool), True
    follows = np.zeros((len(form.inputs), len(form.all_parameters)), dtype=bool)
    for column in switching:
        for step in (0.05, -0.05, 1e-3, -1e-3):  # A large step may leave the region that has a steady state.
            nudged = points.copy()
            nudged[:, column] *= 1 + step
            there = form.linearise(nudged)
            follows[column] |= (
                np.abs(there.parameters - centre.parameters) > 1e-11 * np.abs(centre.parameters)
            ).any(axis=0)
            direct &= all(
                np.allclose(getattr(there, name)[there.valid], getattr(centre, name)[there.valid], 1e-11, 0)
                for name in _BY_REGIME[1:]
            )
            for today, tomorrow in ((there, there), (there, centre), (centre, there)):
                residuals = tape(np.hstack([today.parameters, tomorrow.parameters, centre.steady]))
                moving[column] |= (np.abs(residuals[:, nonzeros:] - at_rest) > noise).any()
    direct &= not follows[:, ~np.isin(form.all_parameters, form.inputs)].any()
    return Partition(moving, np.flatnonzero(follows[moving].any(axis=0)), direct), follows.sum(axis=0) > 0


def _pairs(values: Floats, shape: tuple[int, int, int]) -> list[Floats]:
    """``values`` (D, C, any) in today's regime and in tomorrow's, for each pair."""
    today = values[:, :, None]
    both = today, values[:, None] if shape[2] > 1 else today
    return [np.broadcast_to(x, (*shape, values.shape[-1])) for x in both]


def _run(tape: Tape, parts: list[Floats]) -> Floats:
    inputs = np.concatenate(parts, axis=-1)
    outputs = tape(inputs.reshape(-1, inputs.shape[-1]))
    return outputs.reshape(*inputs.shape[:-1], outputs.shape[-1])
