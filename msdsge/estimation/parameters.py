"""The vector of estimated parameters: its names and priors, and what it means for the state-space system."""

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from mscore._types import Floats, Ints
from mscore.bayes.priors import Prior
from mscore.errors import InputError
from mscore.markov.chains import ergodic, joint, members
from mscore.markov.specification import ChainLaw
from msdsge.equations.form import FirstOrderForm
from msdsge.equations.regimes import RegimeForm
from msdsge.estimation.adaptive import AdaptivePrior, marginal
from msdsge.estimation.transitions import ChainColumns
from msdsge.solve.solver import Linearised


class ParameterVector:
    """The estimated inputs of the model, then those that each chain switches, then the transition matrices.

    A switching input "sigma" becomes "sigma[1]", "sigma[2]", ..., each with its own entry of ``priors`` or
    else that of "sigma". A calibrated standard deviation gets an inverse gamma prior with shape 2 whose mean
    is its value. Any other input that has none is listed in ``without_prior``, and can only be given values.
    Under the ``adaptive`` prior a chain's inputs have a joint one, in ``joint_priors``, and ``priors`` only
    approximates its marginals. ``first_period`` is the number that the observables' trends give to the
    sample's first period. ``regime_form`` is needed if parameters switch.
    """

    def __init__(
        self,
        form: FirstOrderForm,
        priors: Mapping[str, Prior],
        laws: Sequence[ChainLaw],
        first_period: float | Floats,
        adaptive: bool = False,
        regime_form: RegimeForm | None = None,
    ) -> None:
        self.form, self._first_period, self.regime_form = form, first_period, regime_form
        self.defaults = dict(zip(form.inputs, form.values.tolist(), strict=True))
        sizes = [[form.stderr_inputs[form.shocks[j]] for j in law.variances] for law in laws]
        inputs = [
            own + [form.inputs[j] for j in law.coefficients] for law, own in zip(laws, sizes, strict=True)
        ]
        self.copies = {
            name: [f"{name}[{k + 1}]" for k in range(law.size)]
            for law, names in zip(laws, inputs, strict=True)
            for name in names
        }
        self.priors = {
            name: prior for name, prior in priors.items() if name in {*form.inputs} - {*self.copies}
        }
        self._shared = [form.inputs.index(name) for name in self.priors]
        self._usual: dict[str, Prior] = {}
        self.without_prior: list[str] = []
        together = []
        for law, names in zip(laws, inputs, strict=True):
            own = {copy: self._prior(name, copy, priors) for name in names for copy in self.copies[name]}
            self._usual |= {name: own[self.copies[name][0]] for name in names}
            together.append(adaptive and all(own[c] == self._usual[x] for x in names for c in self.copies[x]))
            for name in names[: len(law.variances) * together[-1]]:
                own |= dict.fromkeys(self.copies[name], marginal(self._usual[name], law.size))
            self.priors |= own
        self.defaults |= {
            copy: self.defaults[name] for name, copies in self.copies.items() for copy in copies
        }
        self.chains: list[ChainColumns] = []
        for number, (law, names) in enumerate(zip(laws, inputs, strict=True), 1):
            columns = np.array([[*map(list(self.priors).index, self.copies[name])] for name in names]).T
            label = f"p{number if number > 1 else ''}"
            self.chains.append(ChainColumns(law, label, columns, list(self.priors.values())))
            self.priors |= self.chains[-1].priors
        self.joint_priors = [
            AdaptivePrior(chain, [self._usual[name] for name in names])
            for chain, names, jointly in zip(self.chains, inputs, together, strict=True)
            if jointly
        ]
        self.names, self.members = tuple(self.priors), members([law.size for law in laws])

    def _prior(self, name: str, copy: str, priors: Mapping[str, Prior]) -> Prior:
        prior, value = priors.get(copy, priors.get(name)), self.defaults[name]
        if name not in self.form.stderr_inputs.values():
            self.without_prior += [copy] * (prior is None)
            return prior or Prior("normal", value, abs(value) / 4 or 1.0)
        if prior:
            return prior if prior.support[0] >= 0 else Prior.from_dict({**prior.to_dict(), "lower": 0.0})
        if not value > 0:
            raise InputError(
                f"{name} cannot switch: it has neither a prior nor a positive value in the shocks block."
            )
        return Prior("inverse_gamma", 2.0, value)

    @cached_property
    def member(self) -> Ints:
        """(K,): each joint regime's number among the joint regimes of the chains that have coefficients."""
        member = np.zeros(self.members.shape[1], dtype=np.int64)
        for chain, regime in zip(self.chains, self.members, strict=True):
            member = member * chain.law.size + regime if chain.law.coefficients else member
        return member

    @property
    def lone_shock(self) -> int:
        """The only shock that switches on a chain without coefficients, if uncorrelated; otherwise -1."""
        switching = [j for chain in self.chains for j in chain.law.variances if not chain.law.coefficients]
        if len(switching) != 1 or any(self.form.shocks[switching[0]] in pair[1:] for pair in self.form.pairs):
            return -1
        return switching[0]

    def without_regimes(self) -> "ParameterVector":
        """The vector with one value in place of each switching input's several, under the first's prior."""
        shared = {name: self.priors[name] for name in self.names[: len(self._shared)]}
        return ParameterVector(self.form, shared | self._usual, (), self._first_period)

    def sample(self, count: int, rng: np.random.Generator) -> Floats:
        """Up to ``count`` draws from the prior, before any known dates."""
        theta = np.column_stack([prior.ppf(rng.random(count)) for prior in self.priors.values()])
        for chain in self.chains:
            theta[:, chain.entries] = chain.law.draw(count, rng)[:, chain.free]
        for prior in self.joint_priors:
            for column, drawn in prior.sample(count, rng).items():
                theta = theta[: len(drawn)]
                theta[:, column] = drawn[: len(theta)]
        return theta

    def log_dependence(self, theta: Floats) -> Floats:
        """The log density of ``joint_priors``, less that of the marginals which stand in for them."""
        total = np.zeros(len(theta))
        for prior in self.joint_priors:
            apart = sum(self.priors[self.names[k]].logpdf(theta[:, k]) for k in prior.columns)
            total += prior.log_density(theta) - np.where(np.isfinite(apart), apart, 0)
        return total

    def merged(self, theta: Floats, chain: int, weights: Floats) -> Floats:
        """``theta`` in which a chain's regime k has the mean of its regimes under ``weights[:, k]``."""
        theta, sd, coefficients = theta.copy(), self.chains[chain].sd, self.chains[chain].coefficients
        theta[:, coefficients] = weights @ theta[:, coefficients]
        theta[:, sd] = np.sqrt(weights @ theta[:, sd] ** 2)
        return theta

    def inputs(self, theta: Floats) -> Floats:
        """The model's inputs (batch, C, inputs) in each regime of the coefficients."""
        form, first = self.form, np.unique(self.member, return_index=True)[1]
        inputs = np.tile(form.values, (len(theta), len(first), 1))
        inputs[:, :, self._shared] = theta[:, None, : len(self._shared)]
        for name, copies in self.copies.items():
            inputs[:, :, form.inputs.index(name)] = theta[:, self.names.index(copies[0]), None]
        for chain, regime in zip(self.chains, self.members, strict=True):
            inputs[:, :, list(chain.law.coefficients)] = theta[:, chain.coefficients[regime[first]]]
        return inputs

    def mean_inputs(self, theta: Floats) -> Floats:
        """The inputs of one vector, with the parameters that switch at their ergodic means."""
        inputs = self.inputs(theta[None])[0]
        return inputs[0] + ergodic(self._coefficient_chain(theta[None])[0]) @ (inputs - inputs[0])

    def _coefficient_chain(self, theta: Floats) -> Floats:
        own = [chain.matrices(theta) for chain in self.chains if chain.law.coefficients]
        return joint([np.ones((len(theta), 1, 1)), *own])

    def unpack(self, theta: Floats) -> Linearised:
        """The equations and volatilities at ``theta`` (batch, names)."""
        inputs, matrices = self.inputs(theta), [chain.matrices(theta) for chain in self.chains]
        if self.regime_form:
            linear, equations = self.regime_form.linearise(inputs, self._coefficient_chain(theta))
        else:
            linear, equations = self.form.linearise(inputs[:, 0]), None
        shock_sd = np.repeat(linear.shock_sd[:, None], self.members.shape[1], axis=1)
        initial = np.ones(shock_sd.shape[:2])
        for chain, regime, matrix in zip(self.chains, self.members, matrices, strict=True):
            shock_sd[:, :, list(chain.law.variances)] = theta[:, chain.sd[regime]]
            initial *= chain.start(matrix)[:, regime]
        switching = joint([np.ones((len(theta), 1, 1)), *matrices])
        return Linearised(linear, shock_sd, switching, initial, self._first_period, equations, self.member)

    def complete(self, values: Mapping[str, float]) -> Floats:
        """The vector with ``values`` and, for the rest, the model's own.

        A switching input's plain name sets every regime. What is left of a row of a transition matrix is
        shared among the entries that were not given, in the proportions of their prior means.
        """
        given = dict(self.defaults)
        for name in sorted(values, key=lambda name: name not in self.copies):
            given |= dict.fromkeys(self.copies.get(name, [name]), values[name])
        theta = np.array([given.get(name, np.nan) for name in self.names], dtype=float)
        for chain in self.chains:
            chain.complete(theta)
        return theta
