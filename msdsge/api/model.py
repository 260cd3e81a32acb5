"""A DSGE model and its parameter values."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from mscore.bayes.priors import Prior
from mscore.markov.specification import Chain
from msdsge.api.regime_solution import RegimeSolution
from msdsge.api.solution import Solution
from msdsge.language.definition import Definition
from msdsge.language.loader import read_model
from msdsge.language.sidecar import Level


class Model:
    """A DSGE model with values for its parameters, made by :func:`msdsge.load`. It never changes.

    Examples
    --------
    >>> import msdsge
    >>> model = msdsge.load("nk", parameters="estimated")
    >>> model.set(psi_pi=2.0).parameters["psi_pi"].item(), model.parameters["psi_pi"].item()
    (2.0, 1.271)
    """

    def __init__(self, definition: Definition) -> None:
        self.definition = definition

    @property
    def name(self) -> str:
        """The gallery name or the file's stem, followed by the variant if one was asked for.

        Examples
        --------
        >>> import msdsge
        >>> model = msdsge.load("nk", parameters="estimated")
        >>> model.name
        'nk'
        """
        return self.definition.name

    @property
    def title(self) -> str:
        """The sidecar's title, or else the name.

        Examples
        --------
        >>> import msdsge
        >>> model = msdsge.load("nk", parameters="estimated")
        >>> model.title
        'A small New Keynesian model'
        """
        return self.definition.compiled.sidecar.title or self.definition.name

    @property
    def variables(self) -> list[str]:
        """The endogenous variables, in order of declaration.

        Examples
        --------
        >>> import msdsge
        >>> model = msdsge.load("nk", parameters="estimated")
        >>> model.variables
        ['y', 'infl', 'r', 'g', 'z', 'output_growth', 'inflation', 'interest_rate']
        """
        return list(self.definition.compiled.system.declared)

    @property
    def shocks(self) -> list[str]:
        """The shocks, in order of declaration.

        Examples
        --------
        >>> import msdsge
        >>> model = msdsge.load("nk", parameters="estimated")
        >>> model.shocks
        ['demand', 'technology', 'monetary']
        """
        return list(self.definition.compiled.system.shocks)

    @property
    def observables(self) -> list[str]:
        """The variables of ``varobs``.

        Examples
        --------
        >>> import msdsge
        >>> model = msdsge.load("nk", parameters="estimated")
        >>> model.observables
        ['output_growth', 'inflation', 'interest_rate']
        """
        return self.definition.observables

    @property
    def parameters(self) -> pd.Series:
        """Every value that can be set: parameters, standard deviations and correlations.

        Examples
        --------
        >>> import msdsge
        >>> model = msdsge.load("nk", parameters="estimated")
        >>> model.parameters[["psi_pi", "sigma_monetary"]].to_dict()
        {'psi_pi': 1.271, 'sigma_monetary': 0.229}
        """
        return pd.Series(
            self.definition.values, list(self.definition.compiled.form.inputs), name="value", copy=True
        )

    @property
    def priors(self) -> dict[str, Prior]:
        """The priors of the estimated parameters.

        Examples
        --------
        >>> import msdsge
        >>> model = msdsge.load("nk", parameters="estimated")
        >>> model.priors["rho_r"].describe()
        'Beta(5.833, 2.5)'
        """
        return self.definition.priors

    @property
    def levels(self) -> dict[str, Level]:
        """The sidecar's reported series, each a running sum of variables plus other variables.

        Examples
        --------
        >>> import msdsge
        >>> model = msdsge.load("nk", parameters="estimated")
        >>> list(model.levels)
        ['output']
        """
        return dict(self.definition.compiled.sidecar.levels)

    @property
    def labels(self) -> dict[str, str]:
        """Each declared name's ``long_name``, or the name itself.

        Examples
        --------
        >>> import msdsge
        >>> model = msdsge.load("nk", parameters="estimated")
        >>> model.labels["monetary"]
        'Monetary policy'
        """
        return {name: entry.label for name, entry in self.definition.compiled.syntax.declared.items()}

    @property
    def data(self) -> str | None:
        """The file or data set that the sidecar's ``data``, or else estimation's ``datafile``, names.

        Examples
        --------
        >>> import msdsge
        >>> model = msdsge.load("nk", parameters="estimated")
        >>> model.data
        'us_monetary'
        """
        return self.definition.datafile

    def set(self, values: Mapping[str, float] | pd.Series | None = None, /, **more: float) -> "Model":
        """A copy with other values, given as a mapping or as keywords.

        As with Dynare's ``set_param_value``, assignments in the file are not evaluated again, while ``#``
        locals and ``steady_state_model`` are.

        Parameters
        ----------
        values : mapping or pandas.Series, optional
            New values by name.
        **more
            Further ones, as keywords.

        Returns
        -------
        Model
            The copy.

        Examples
        --------
        >>> import msdsge
        >>> model = msdsge.load("nk", parameters="estimated")
        >>> model.set({"psi_pi": 2.0}, rho_r=0.5).parameters[["psi_pi", "rho_r"]].tolist()
        [2.0, 0.5]
        """
        changes = {**dict(values if values is not None else {}), **more}
        return Model(self.definition.with_values(changes, warn=True))

    def fix(self, *names: str) -> "Model":
        """A copy in which these parameters keep their present values and are not estimated.

        Parameters
        ----------
        *names : str
            Parameters that have a prior.

        Returns
        -------
        Model
            The copy.

        Examples
        --------
        >>> import msdsge
        >>> model = msdsge.load("nk", parameters="estimated")
        >>> "tau" in model.priors, "tau" in model.fix("tau").priors
        (True, False)
        """
        for name in names:
            self.definition.position(name)
        kept = {name: prior for name, prior in self.definition.estimated.items() if name not in names}
        return Model(replace(self.definition, estimated=kept))

    def steady_state(self) -> pd.Series:
        """The variables' steady state, in levels. If there is none, the error says where it fails.

        Returns
        -------
        pandas.Series
            By variable.

        Examples
        --------
        >>> import msdsge
        >>> model = msdsge.load("nk", parameters="estimated")
        >>> model.steady_state()["inflation"].round(2).item()
        2.93
        """
        self.definition.linearise()
        form = self.definition.form
        levels = form.evaluate(form.values[None])[0][0, form.parts["levels"]]
        return pd.Series(levels[: len(self.variables)], index=self.variables, name="steady_state")

    def implied_parameters(self) -> pd.Series:
        """The parameters that ``steady_state_model`` computes, at the model's values.

        Returns
        -------
        pandas.Series
            By name. It is empty if the steady state sets none.

        Examples
        --------
        >>> import msdsge
        >>> msdsge.load("lwz").implied_parameters()["beta"].round(4).item()
        0.9856
        """
        form = self.definition.form
        values = pd.Series(self.definition.linearise().parameters[0], form.all_parameters, name="value")
        return values.drop(list(form.inputs), errors="ignore")

    def solve(self) -> Solution:
        """The first-order solution. If there is no unique stable one, the error says why.

        Returns
        -------
        Solution
            The decision rule, with its responses, variance shares and moments.

        Examples
        --------
        >>> import msdsge
        >>> model = msdsge.load("nk", parameters="estimated")
        >>> model.solve().impact.loc["interest_rate", "monetary"].round(3).item()
        3.213
        """
        return Solution(self)

    def solve_switching(
        self, chains: Sequence[Chain], values: Mapping[str, float] | pd.Series | None = None
    ) -> RegimeSolution:
        """The first-order solution when parameters switch and agents know it.

        If the model is indeterminate or has no stable solution, an `mscore.InputError` says so.

        Parameters
        ----------
        chains : list of mscore.Chain
            The chains, with the parameters that switch as their ``coefficients``.
        values : mapping or pandas.Series, optional
            Parameter values by name, such as ``{"psi_pi[2]": 0.9, "p[1,1]": 0.95}``. A plain name sets every
            regime. The rest keep the model's values, and transition probabilities share what is left of their
            row.

        Returns
        -------
        RegimeSolution
            A decision rule for each regime.

        Examples
        --------
        >>> import mscore, msdsge
        >>> policy = mscore.Chain(2, coefficients="psi_pi")
        >>> values = {"psi_pi[1]": 0.9, "psi_pi[2]": 2.4, "p[1,1]": 0.8, "p[2,2]": 0.95}
        >>> solution = msdsge.load("nk", parameters="estimated").solve_switching([policy], values)
        >>> solution.impact.loc[[(1, "inflation"), (2, "inflation")], "monetary"].round(2).tolist()
        [-2.66, -1.85]
        """
        return RegimeSolution(self, chains, dict(values if values is not None else {}))

    def __repr__(self) -> str:
        return (
            f"<Model {self.name}: {len(self.variables)} variables, {len(self.shocks)} shocks, "
            f"{len(self.observables)} observed, {len(self.definition.estimated)} estimated parameters>"
        )


def load(
    source: str | os.PathLike[str],
    *,
    variant: str | None = None,
    parameters: str | None = None,
    defines: Mapping[str, Any] | None = None,
    bounds: str = "truncate",
) -> Model:
    """Read a Dynare .mod file, or a model of the gallery.

    Whatever is skipped is named in one `mscore.InputNotice`.

    Parameters
    ----------
    source : str or path
        The file, or one of `gallery_names`.
    variant : str, optional
        A variant from the file's sidecar, NAME.toml.
    parameters : str, optional
        A set of values from the sidecar. ``"initial"`` holds the starting values of ``estimated_params``.
    defines : mapping, optional
        Macro variables, like Dynare's ``-D``.
    bounds : {"truncate", "dynare"}, default "truncate"
        Whether the lower and upper bounds in ``estimated_params`` truncate the priors, or leave them whole,
        as they do for Dynare's sampler.

    Returns
    -------
    Model
        With the values in force where the file first solves the model.

    Examples
    --------
    >>> import msdsge
    >>> msdsge.load("lwz", variant="no-patience").name
    'lwz (no-patience)'
    """
    return Model(read_model(source, variant, parameters, defines or {}, bounds))
