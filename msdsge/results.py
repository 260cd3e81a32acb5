"""An estimated DSGE model, and the same analysis at a single parameter point."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from mscore._types import Floats
from mscore.bayes.evidence import Evidence
from mscore.errors import InputError
from mscore.fit import Fit
from mscore.markov import chains
from mscore.report import Section, words
from msdsge.analysis.methods import Analysis
from msdsge.analysis.reported import Names, choose

if TYPE_CHECKING:
    from mscore.report.recessions import Recessions
    from msdsge.analysis.learning import Marginal
    from msdsge.model import MSDSGE


class MSDSGEPoint(Analysis):
    """A specification at one parameter point, with the analysis methods of a fit. ``MSDSGE.at`` makes one.

    Responses, variance shares and moments are single values, in each result's ``mean``. The bands of
    histories and forecasts show the uncertainty about regimes, states and future shocks.

    Attributes
    ----------
    model : the specification.
    parameters : Series of the estimated parameters' values.
    """

    def __init__(self, spec: MSDSGE, theta: Floats) -> None:
        self.model = spec
        self._attach(np.array(theta, dtype=float)[None], seed=0, converged=True)
        self.parameters = pd.Series(self._theta[0], list(spec.parameter_names), name="value", copy=True)

    def __repr__(self) -> str:
        return f"MSDSGEPoint: {self.model.name}\n  Sample: {words.sample(self.observations)}."


class MSDSGEFit(Analysis, Fit):
    """The posterior of a DSGE model with volatility regimes. ``MSDSGE.fit`` makes one.

    Analysis methods return ``Bands``. Their ``draws`` option is the number of posterior draws to use
    (default 400). Their ``variables`` option takes names of variables and levels, or ``"all"``; the default
    is the observables with the sidecar's ``report`` list and levels.
    """

    def __init__(
        self,
        spec: MSDSGE,
        posterior: xr.Dataset,
        evidence: Evidence,
        settings: dict[str, Any],
        extras: xr.Dataset,
    ) -> None:
        super().__init__(spec, posterior, evidence, settings, extras)
        columns = [
            posterior[name].transpose("chain", "draw").to_numpy().ravel() for name in spec.parameter_names
        ]
        self._attach(np.column_stack(columns), seed=int(settings["seed"]), converged=evidence.converged)

    @property
    def coefficient_regimes(self) -> int:
        """Always 1: only the shocks' volatilities switch."""
        return 1

    @property
    def mode(self) -> pd.Series:
        """The peak of the mode that holds the most mass. ``fit.model.at(fit.mode)`` analyses it."""
        names = pd.Index(self.model.parameter_names, name="parameter")
        return pd.Series(self._extras["mode"].to_numpy(), names, name="mode", copy=True)

    @property
    def log_kernel(self) -> float:
        """The log likelihood plus the log prior at ``mode``."""
        return float(self._extras["log_kernel"])

    def prior_posterior(self) -> pd.DataFrame:
        """Each parameter's prior with its 5, 50 and 95% quantiles, then its mode and its posterior.

        Rows whose prior is "implied" are the parameters that ``steady_state_model`` sets from the others.
        """
        from msdsge.analysis import learning

        return learning.table(self._marginals, self.converged)

    def plot_prior_posterior(self, ax: Any = None, *, parameters: Names | None = None) -> Any:
        """Draw prior and posterior densities, implied parameters included, a panel for each.

        ``ax`` is one Axes for each panel, or None for a new figure. Returns the Axes, as an array if there
        are several.
        """
        from msdsge.analysis import learning

        known = list(self._marginals)
        names = known if parameters is None else choose("estimated or implied parameter", parameters, known)
        if not names:
            raise InputError("parameters is empty; name at least one.")
        axes = learning.plot({name: self._marginals[name] for name in names}, self.converged, ax, pyplot=True)
        return axes[0] if len(axes) == 1 else axes

    @cached_property
    def _marginals(self) -> dict[str, Marginal]:
        from msdsge.analysis import learning

        return learning.marginals(self.model, self._theta, self.mode.to_numpy(), self._seed)

    def _chain_titles(self) -> dict[str, Any]:
        count = len(self.model._chains)
        return {"Volatility" + f" {chain + 1}" * (count > 1): chain for chain in range(count)}

    def _report_variables(self) -> list[str]:
        return list(self.model.model._report or self.model.model.observables)

    def _specification(self) -> dict[str, str]:
        spec = self.model
        switching = [f"{', '.join(shocks)} ({regimes} regimes)" for shocks, regimes in spec._chains]
        return {
            "model": spec.model.name,
            "observables": ", ".join(spec.model.observables),
            "switching shocks": "; ".join(switching) or "none",
            "filter start": spec.init,
            "presample": str(spec.presample),
        }

    def _findings(self) -> list[str]:
        """How much each switching shock's volatility changes from its chain's first regime to its last."""
        found = []
        for shocks, regimes in self.model._chains:
            for shock in shocks:
                name = self.model.model._form.stderr_inputs[shock]
                ratio = self.posterior[f"{name}[{regimes}]"] / self.posterior[f"{name}[1]"]
                low, median, high = np.quantile(ratio, [0.05, 0.5, 0.95])
                found.append(
                    f"The standard deviation of {shock} is {median:.3g} times as large in regime {regimes} "
                    f"as in regime 1 (90% interval {low:.3g} to {high:.3g})."
                )
        return found

    def _report_sections(self, recessions: Recessions = "nber") -> list[Section]:
        from msdsge.analysis import sections

        return [sections.paths(self, recessions), sections.moments(self), sections.priors(self)]


def unvisited_regimes(analysis: Analysis) -> list[str]:
    """A warning for each chain whose path through the sample, more likely than not, misses a regime.

    This is judged draw by draw: an empty regime takes its volatility from the prior, so its number varies.
    """
    if analysis.volatility_regimes == 1:
        return []
    spec, messages = analysis.model, []
    paths = analysis._new_sample(50, analysis._seed).paths[:, spec.presample :]
    for (shocks, regimes), own in zip(spec._chains, chains.members(analysis._sizes), strict=True):
        share = np.mean([len(np.unique(own[path])) < regimes for path in paths])
        if share > 0.5:
            messages.append(words.unvisited(float(share), regimes, ", ".join(shocks)))
    return messages
