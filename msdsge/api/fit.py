"""An estimated DSGE model, and the same analysis at a single parameter point."""

import itertools
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mscore._types import Floats, Recessions
from mscore.bayes.evidence import Evidence
from mscore.errors import InputError
from mscore.markov import chains, counting
from mscore.report.parts import Section
from mscore.results.fit import Fit
from mscore.results.outline import Correction, FlatStart, Outline
from mscore.text import words
from msdsge.analysis import responses
from msdsge.analysis.series import Names, choose
from msdsge.api.analysis import Analysis

_PRIOR_DRAWS = 40_000
_FILTER_EFFORTS = (64, 64), (256, 128)  # draws and particles


class MSDSGEPoint(Analysis):
    """A specification at one parameter point, with the analysis methods of a fit. ``MSDSGE.at`` makes one.

    Responses, variance shares and moments are single values, in each result's ``mean``. The bands of
    histories and forecasts show the uncertainty about regimes, states and future shocks.

    Attributes
    ----------
    model : MSDSGE
        The specification.
    parameters : pandas.Series
        The estimated parameters' values.

    Examples
    --------
    >>> import msdsge
    >>> spec = msdsge.MSDSGE(msdsge.load("nk", parameters="estimated"), regimes=2)
    >>> point = spec.at({"sigma_monetary[1]": 0.12, "sigma_monetary[2]": 0.48, "p[1,1]": 0.95})
    >>> point.irf(12).mean.dims
    ('regime', 'shock', 'variable', 'horizon')
    """

    def __init__(self, spec: Any, theta: Floats) -> None:
        super().__init__(spec, np.array(theta, dtype=float)[None])
        self.parameters = pd.Series(self._theta[0], list(spec.parameter_names), name="value", copy=True)

    def __repr__(self) -> str:
        return f"MSDSGEPoint: {self.model.name}\n  Sample: {words.sample(self.observations)}."


class MSDSGEFit(Analysis, Fit):
    """The posterior of a DSGE model with regimes. ``MSDSGE.fit`` makes one.

    Analysis methods return ``Bands``. Their ``draws`` option is the number of posterior draws to use
    (default 400). Their ``variables`` option takes names of variables and levels, or ``"all"``; the default
    is the observables with the sidecar's ``report`` list and levels.

    Examples
    --------
    >>> import msdsge
    >>> fit = msdsge.MSDSGE("nk", "us_monetary", regimes=2).fit(quick=True)
    >>> fit.volatilities().median.dims
    ('regime', 'shock')
    """

    def __init__(
        self,
        spec: Any,
        posterior: xr.Dataset,
        evidence: Evidence,
        settings: dict[str, Any],
        extras: xr.Dataset,
    ) -> None:
        Fit.__init__(self, spec, posterior, evidence, settings, extras)
        draws = self.posterior[spec.parameter_names].transpose("chain", "draw")
        theta = np.column_stack([column.to_numpy().ravel() for column in draws.values()])
        super().__init__(spec, theta, int(self.settings["seed"]), self.converged)

    @property
    def mode(self) -> pd.Series:
        """The peak of the mode that holds the most mass. ``fit.model.at(fit.mode)`` analyses it.

        Examples
        --------
        >>> import msdsge
        >>> fit = msdsge.MSDSGE("nk", "us_monetary", regimes=2).fit(quick=True)
        >>> bool(fit.mode["sigma_monetary[2]"] > fit.mode["sigma_monetary[1]"])
        True
        """
        names = pd.Index(self.model.parameter_names, name="parameter")
        return pd.Series(self.extras["mode"].to_numpy(), names, name="mode", copy=True)

    @property
    def log_kernel(self) -> float:
        """The log likelihood plus the log prior at ``mode``.

        Examples
        --------
        >>> import msdsge
        >>> fit = msdsge.MSDSGE("nk", "us_monetary", regimes=2).fit(quick=True)
        >>> round(fit.log_kernel - fit.model.loglik(fit.mode) - fit.model.log_prior(fit.mode), 4) == 0
        True
        """
        return float(self.extras["log_kernel"])

    def prior_posterior(self) -> pd.DataFrame:
        """Each parameter's prior with its 5, 50 and 95% quantiles, then its mode and its posterior.

        Returns
        -------
        pandas.DataFrame
            A row for each parameter. Those whose prior is "implied" are set by ``steady_state_model`` from
            the others.

        Examples
        --------
        >>> import msdsge
        >>> fit = msdsge.MSDSGE("nk", "us_monetary", regimes=2).fit(quick=True)
        >>> fit.prior_posterior().columns[:-1].tolist()
        ['prior', 'prior_q05', 'prior_median', 'prior_q95', 'mode', 'mean', 'q05', 'median', 'q95']
        """
        from msdsge.analysis.prior_posterior import table

        return table(self._marginals, self.converged)

    def plot_prior_posterior(self, ax: Any = None, *, parameters: Names | None = None) -> Any:
        """Draw prior and posterior densities, implied parameters included, a panel for each.

        Parameters
        ----------
        ax : Axes or sequence of Axes, optional
            One for each panel. By default a new figure is made.
        parameters : str or list of str, optional
            Those to draw. By default all.

        Returns
        -------
        Axes or array of Axes
            An array if there are several panels.

        Examples
        --------
        >>> import msdsge
        >>> fit = msdsge.MSDSGE("nk", "us_monetary", regimes=2).fit(quick=True)
        >>> fit.plot_prior_posterior(parameters=["psi_pi", "rho_r"]).size
        2
        """
        from msdsge.analysis.prior_posterior import plot

        known = list(self._marginals)
        names = known if parameters is None else choose("estimated or implied parameter", parameters, known)
        if not names:
            raise InputError("parameters is empty; name at least one.")
        axes = plot({name: self._marginals[name] for name in names}, self.converged, ax, pyplot=True)
        return axes[0] if len(axes) == 1 else axes

    def plot_determinacy(
        self,
        x: str,
        y: str,
        ax: Any = None,
        *,
        xlim: tuple[float, float] | None = None,
        ylim: tuple[float, float] | None = None,
    ) -> Any:
        """Shade the values of two parameters at which the model has one stable solution, and add their draws.

        Parameters
        ----------
        x : str
            The parameter on the horizontal axis, such as ``"psi_pi[2]"``.
        y : str
            The parameter on the vertical axis.
        ax : Axes, optional
            By default that of a new figure.
        xlim : tuple of float, optional
            The horizontal range. By default a little wider than the prior.
        ylim : tuple of float, optional
            The vertical range, likewise.

        Returns
        -------
        Axes
            With the other parameters held at the posterior mode.

        Examples
        --------
        >>> import msdsge
        >>> fit = msdsge.MSDSGE("nk", "us_monetary", regimes=2).fit(quick=True)
        >>> ax = fit.plot_determinacy("psi_pi", "psi_y", xlim=(0.5, 2))
        """
        return self._determinacy((x, y), (xlim, ylim), ax=ax)

    def _determinacy(self, names: tuple[str, str], limits: Any = (None, None), **options: Any) -> Any:
        from msdsge.api.determinacy import plot

        options |= {"draws": self._theta, "converged": self.converged}
        return plot(self._spec, self.mode.to_numpy(), names, limits, **options)

    @cached_property
    def _filter_correction(self) -> Correction:
        """`filter_error` with more draws and particles until it is precise, or would take too long."""
        for draws, particles in _FILTER_EFFORTS:
            error = self.filter_error(draws=draws, particles=particles, seed=self._seed)
            if error.reliable and error.std_error < 0.05:
                break
        return Correction(error.correction, error.std_error, error.reliable)

    @cached_property
    def _marginals(self) -> dict[str, Any]:
        from msdsge.analysis.prior_posterior import Marginal, implied_marginals

        vector, mode = self._spec.vector, self.mode.to_numpy()
        priors, rng = list(vector.priors.values()), np.random.default_rng([self._seed, 6])
        estimated = list(map(Marginal, priors, self._theta.T, mode))
        for joint in vector.joint_priors:
            for column, drawn in joint.sample(_PRIOR_DRAWS, rng).items():
                estimated[column] = estimated[column]._replace(prior=drawn, kind="adaptive")
        values = vector.unpack(np.vstack([mode, self._theta])).linearisation.parameters
        implied = implied_marginals(
            vector.form, values, lambda n: vector.unpack(vector.sample(n, rng)).linearisation
        )
        return dict(zip(vector.names, estimated, strict=True)) | implied

    def _count_probabilities(self, chain: Any) -> Floats:
        c, likelihood = self._chain(chain), self._spec.likelihood
        theta = self._theta[
            np.random.default_rng([self._seed, 1]).permutation(len(self._theta))[: counting.DRAWS]
        ]
        spent = chains.marginal(likelihood.regime_probabilities(theta).sum(axis=1), self._sizes, c)
        return counting.count_probabilities(
            spent, lambda w: likelihood(likelihood.vector.merged(theta, c, w))
        )

    def _mixing(self, draws: Floats) -> tuple[Floats, Floats]:
        if "rhat" in self.extras:
            return self.extras["rhat"].to_numpy(), self.extras["ess"].to_numpy()
        from mscore.bayes import diagnostics, settings

        # A fit saved without them: take its long chains apart again, into those that were run.
        chains = settings.Plan.of(self.settings, draws.shape[2]).chains
        if draws[..., 0].size % chains:  # It has been cut since.
            return super()._mixing(draws)
        short = draws.reshape(chains, -1, draws.shape[2])
        return diagnostics.nested_rhat(short[:, 1:], short[:, 0]), diagnostics.effective_size(short)

    @property
    def outline(self) -> Outline:
        laws, model = self._spec.laws, self._spec.model
        titles = [law.name[:1].upper() + law.name[1:] for law in laws]
        return Outline(
            {title: chain for chain, title in enumerate(titles)},
            list(model.compiled.sidecar.report or model.observables),
            {title: rule for title, rule in zip(titles, self._numbering(), strict=True) if rule},
            self._settings(),
            self._findings,
            self._report_sections,
            adaptive=self._spec.adaptive,
            regimes=self._contrasted_regimes(),
            renormalised=self.coefficient_regimes > 1,
            log_mass=lambda: self._spec.determinate_mass,
            correction=(lambda: self._filter_correction) if laws else None,
            improper=self._flat_start,
            log_jacobian=-float(np.log(self.observations).sum().sum()) if model.options.log_data else 0.0,
            from_sample=("means",) if model.options.prefilter else (),
            other_parts=lambda: responses.other_parts(self._sample(None).system, self._reported(None)),
        )

    def _flat_start(self) -> FlatStart | None:
        periods, model = self._spec.absorbed_periods(self.mode.to_numpy()), self._spec.model
        if periods <= self._spec.presample:
            return None
        calibrated = [
            x for name, x in zip(model.form.inputs, model.values, strict=True) if name not in model.priors
        ]
        return FlatStart(periods, (model.compiled.source.text, np.nan_to_num(calibrated).tolist()))

    def _contrasted_regimes(self) -> list[Any]:
        """The joint regimes in which chains of volatility are calm, if other chains hold parameters."""
        others = [not law.coefficients for law in self._spec.laws]
        if all(others) or not any(others):
            return []
        calm = chains.members(self._sizes)[others].sum(axis=0) == 0
        return list(itertools.compress(chains.labels(self._sizes), calm))

    def _numbering(self) -> Iterator[str]:
        """How each chain's regimes are numbered, or nothing if from calm to volatile."""
        for chain, names in zip(self._spec.vector.chains, self._spec.coefficients, strict=True):
            law = chain.law
            if law.numbered_by_user or chain.kinds.any() or (law.kind == "adjacent" and law.size > 2):
                yield words.AS_GIVEN
            else:
                yield "" if law.variances else f"are numbered from the lowest {names[0]} to the highest"

    def _settings(self) -> dict[str, str]:
        spec = self._spec

        def by_chain(driven: list[list[str]]) -> str:
            found = []
            for names, law in zip(driven, spec.laws, strict=True):
                more = f", {law.kind}" * (law.kind != "unrestricted") + ", known dates" * (
                    not law.possible.all()
                )
                found += [f"{', '.join(names)} ({law.size} regimes{more})"] * bool(names)
            return "; ".join(found) or "none"

        given = "; ".join(f"{name}: {prior.describe()}" for name, prior in spec.priors.items())
        return {
            "model": spec.model.name,
            "observables": ", ".join(spec.model.observables),
            "switching shocks": by_chain(spec.switching),
            **({"switching parameters": by_chain(spec.coefficients)} if any(spec.coefficients) else {}),
            "prior": "adaptive" if spec.adaptive else "the file's, in each regime",
            **({"priors in place of the file's": given} if given else {}),
            "filter start": spec.init,
            "presample": str(spec.presample),
        }

    def _findings(self) -> list[str]:
        """How each switching parameter and volatility changes from its chain's first regime to its last."""
        found = []
        for names, shocks, regimes in zip(
            self._spec.coefficients, self._spec.switching, self._sizes, strict=False
        ):
            for name in names:
                ends = [
                    "{:.3g} in regime {k} (90% interval {:.3g} to {:.3g})".format(
                        *np.quantile(self.posterior[f"{name}[{k}]"], [0.5, 0.05, 0.95]), k=k
                    )
                    for k in (1, regimes)
                ]
                found.append(f"{name} is {ends[0]} and {ends[1]}.")
            for shock in shocks:
                name = self._spec.model.form.stderr_inputs[shock]
                ratio = self.posterior[f"{name}[{regimes}]"] / self.posterior[f"{name}[1]"]
                low, median, high = np.quantile(ratio, [0.05, 0.5, 0.95])
                found.append(
                    f"The standard deviation of {shock} is {median:.3g} times as large in regime {regimes} "
                    f"as in regime 1 (90% interval {low:.3g} to {high:.3g})."
                )
        return found + self._spec.partition_notes

    def _report_sections(self, recessions: Recessions) -> list[Section]:
        from msdsge.api import report

        sections = []
        if names := next(filter(None, self._spec.coefficients), None):
            pair = f"{names[0]}[1]", f"{names[0]}[2]"
            sections.append(report.determinacy(self._determinacy(pair, pyplot=False).figure))
        return [
            *sections,
            report.paths(self, self.outline.variables, recessions),
            report.moments(self, self._seed, self.converged),
            report.priors(self._marginals, self.converged),
        ]
