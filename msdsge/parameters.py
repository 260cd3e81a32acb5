"""The vector of estimated parameters: its names and priors, and what it means for the state-space system."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from mscore._types import Floats, Ints
from mscore.bayes.priors import Prior
from mscore.errors import InputError
from mscore.markov.chains import joint, members
from msdsge.regimes import VolatilityChain, entry_prior

if TYPE_CHECKING:
    from msdsge.language.form import FirstOrderForm, Linearisation


class Unpacked(NamedTuple):
    """A batch of systems. ``shock_sd`` is (batch, K, shocks) and ``transition`` (batch, K, K), over joint
    regimes. The observables' mean in period t = 0, 1, ... is ``mean + trend * t``, each (batch, p)."""

    linearisation: "Linearisation"
    shock_sd: Floats
    transition: Floats
    mean: Floats
    trend: Floats


class ChainColumns(NamedTuple):
    """Where a chain's standard deviations (K, its shocks) and transition matrix (K, K) are in the vector."""

    sd: Ints
    transition: Ints


class ParameterVector:
    """The estimated inputs of the model, then each chain's standard deviations, then its transition matrix.

    A switching shock's input "sigma" becomes "sigma[1]", "sigma[2]", ..., each with the prior of "sigma". If
    that is calibrated, each gets an inverse gamma prior with shape 2 whose mean is the calibrated value.
    ``first_period`` is the number that the observables' trends give to the sample's first period.
    """

    def __init__(
        self,
        form: "FirstOrderForm",
        priors: Mapping[str, Prior],
        chains: tuple[VolatilityChain, ...],
        first_period: float,
    ) -> None:
        self.form, self._chains, self._first_period = form, chains, first_period
        inputs = {name: position for position, name in enumerate(form.inputs)}
        switched = [form.stderr_inputs[shock] for chain in chains for shock in chain.shocks]
        self.priors = {name: prior for name, prior in priors.items() if name not in switched}
        self.defaults = {name: float(form.values[inputs[name]]) for name in self.priors}
        self.calibrated = [name for name in switched if name not in priors]
        self.copies: dict[str, list[str]] = {}
        self._shared = np.array([inputs[name] for name in self.priors], dtype=int)

        for chain in chains:
            for name in (form.stderr_inputs[shock] for shock in chain.shocks):
                value = float(form.values[inputs[name]])
                self.copies[name] = [f"{name}[{k + 1}]" for k in range(chain.regimes)]
                self.priors |= dict.fromkeys(self.copies[name], _sd_prior(name, value, priors))
                self.defaults |= dict.fromkeys(self.copies[name], value)
        entries: list[list[str]] = []
        for number, chain in enumerate(chains, start=1):
            entries.append([])
            for i, j in np.ndindex(chain.regimes, chain.regimes):
                name = f"p{number if number > 1 else ''}[{i + 1},{j + 1}]"
                self.priors[name] = entry_prior(chain.regimes, diagonal=i == j)
                entries[-1].append(name)

        self.names = tuple(self.priors)
        column = {name: position for position, name in enumerate(self.names)}
        self.columns = [
            ChainColumns(
                np.array([[column[n] for n in self.copies[form.stderr_inputs[s]]] for s in chain.shocks]).T,
                np.array([column[name] for name in names]).reshape(chain.regimes, chain.regimes),
            )
            for chain, names in zip(chains, entries, strict=True)
        ]
        self._members = members([chain.regimes for chain in chains])

    @property
    def lone_shock(self) -> int:
        """The position of the only shock that switches, if it is uncorrelated with the rest; otherwise -1."""
        switching = [shock for chain in self._chains for shock in chain.shocks]
        if len(switching) != 1 or any(switching[0] in pair[1:] for pair in self.form.program.pairs):
            return -1
        return self.form.shocks.index(switching[0])

    def without_regimes(self) -> "ParameterVector":
        """The vector with one standard deviation in place of each switching shock's several."""
        shared = {name: self.priors[name] for name in self.names[: len(self._shared)]}
        single = {name: self.priors[copies[0]] for name, copies in self.copies.items()}
        return ParameterVector(self.form, shared | single, (), self._first_period)

    def unpack(self, theta: Floats) -> Unpacked:
        """The systems at ``theta`` (batch, names)."""
        form = self.form
        inputs = np.tile(np.asarray(form.values, dtype=float), (len(theta), 1))
        inputs[:, self._shared] = theta[:, : len(self._shared)]
        for name, copies in self.copies.items():
            inputs[:, form.inputs.index(name)] = theta[:, self.names.index(copies[0])]
        linear = form.linearise(inputs)
        shock_sd = np.repeat(linear.shock_sd[:, None], self._members.shape[1], axis=1)
        for chain, columns, regime in zip(self._chains, self.columns, self._members, strict=True):
            shock_sd[:, :, [form.shocks.index(shock) for shock in chain.shocks]] = theta[
                :, columns.sd[regime]
            ]
        transition = np.ones((len(theta), 1, 1)) * joint([theta[:, c.transition] for c in self.columns])
        mean = linear.trend * self._first_period + linear.steady[:, form.observed]
        return Unpacked(linear, shock_sd, transition, mean, linear.trend)

    def complete(self, values: Mapping[str, float]) -> Floats:
        """The vector with ``values`` and, for the rest, the model's own.

        A switching shock's plain name sets every regime. What is left of a row of a transition matrix is
        shared among the entries that were not given, in the proportions of their prior means.
        """
        given = dict(self.defaults)
        for name in sorted(values, key=lambda name: name not in self.copies):
            given |= dict.fromkeys(self.copies.get(name, [name]), values[name])
        theta = np.array([given.get(name, np.nan) for name in self.names], dtype=float)
        for row in (row for columns in self.columns for row in columns.transition):
            missing = row[np.isnan(theta[row])]
            left = 1 - np.nansum(theta[row])
            if (theta[row] < 0).any() or left < -1e-9 or (not missing.size and left > 1e-9):
                names = ", ".join(self.names[column] for column in row)
                raise InputError(f"{names} must be probabilities that sum to one.")
            weights = np.array([self.priors[self.names[column]].a for column in missing])
            theta[missing] = max(left, 0) * weights / weights.sum()
        return theta


def _sd_prior(name: str, value: float, priors: Mapping[str, Prior]) -> Prior:
    if name in priors:
        prior = priors[name]
        return prior if prior.support[0] >= 0 else Prior.from_dict({**prior.to_dict(), "lower": 0.0})
    if not value > 0:
        raise InputError(
            f"{name} cannot switch: it has neither a prior nor a positive value in the shocks block."
        )
    return Prior("inverse_gamma", 2.0, value)
