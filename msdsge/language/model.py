"""A DSGE model and its parameter values."""

import math
import numbers
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from mscore._types import Floats
from mscore.bayes.priors import Prior
from mscore.data.messages import listing, notice
from mscore.errors import InputError
from msdsge.language import failures
from msdsge.language.compiler import Compiled, compile_model
from msdsge.language.form import FirstOrderForm
from msdsge.language.options import EstimationOptions
from msdsge.language.sidecar import Level, Sidecar
from msdsge.language.source import Source, suggestion

if TYPE_CHECKING:
    from msdsge.solve.solution import Solution


class Model:
    """A DSGE model with values for its parameters, made by :func:`msdsge.load`. It never changes."""

    def __init__(
        self,
        name: str,
        compiled: Compiled,
        values: Floats,
        priors: Mapping[str, Prior | None],
        datafile: str | None,
    ) -> None:
        self._name, self._compiled, self._values = name, compiled, values
        self._priors, self._datafile = dict(priors), datafile

    @property
    def name(self) -> str:
        """The gallery name or the file's stem, followed by the variant if one was asked for."""
        return self._name

    @property
    def title(self) -> str:
        """The sidecar's title, or else the name."""
        return self._compiled.sidecar.title or self._name

    @property
    def variables(self) -> list[str]:
        """The endogenous variables, in order of declaration."""
        return list(self._compiled.system.declared)

    @property
    def shocks(self) -> list[str]:
        """The shocks, in order of declaration."""
        return list(self._compiled.system.shocks)

    @property
    def observables(self) -> list[str]:
        """The variables of ``varobs``."""
        return list(self._compiled.syntax.observables)

    @property
    def parameters(self) -> pd.Series:
        """Every value that can be set: parameters, standard deviations and correlations."""
        return pd.Series(self._values, index=list(self._compiled.form.inputs), name="value", copy=True)

    @property
    def priors(self) -> dict[str, Prior]:
        """The priors of the estimated parameters."""
        return {name: prior for name, prior in self._priors.items() if prior}

    @property
    def levels(self) -> dict[str, Level]:
        """The sidecar's reported series, each a running sum of variables plus other variables."""
        return dict(self._compiled.sidecar.levels)

    @property
    def labels(self) -> dict[str, str]:
        """Each declared name's ``long_name``, or the name itself."""
        return {name: declared.label for name, declared in self._compiled.syntax.declared.items()}

    @property
    def data(self) -> str | None:
        """The file or data set that the sidecar's ``data``, or else estimation's ``datafile``, names."""
        return self._datafile

    def set(self, values: Mapping[str, float] | pd.Series | None = None, /, **more: float) -> "Model":
        """A copy with other values, given as a mapping or as keywords.

        As with Dynare's ``set_param_value``, assignments in the file are not evaluated again, while ``#``
        locals and ``steady_state_model`` are.
        """
        changes = {**dict(values if values is not None else {}), **more}
        model = self._with(changes)
        moved = [name for name in changes if changes[name] != self._values[self._position(name)]]
        behind = set(self._compiled.inputs.left_behind(moved)) - set(changes)
        stale = sorted(behind & self._compiled.form.program.needed)
        if stale:
            notice(f"As in Dynare, values computed from what you set stay as they were: {listing(stale)}.")
        return model

    def fix(self, *names: str) -> "Model":
        """A copy in which these parameters keep their present values and are not estimated."""
        for name in names:
            self._position(name)
        priors = {name: prior for name, prior in self._priors.items() if name not in names}
        return Model(self._name, self._compiled, self._values, priors, self._datafile)

    def steady_state(self) -> pd.Series:
        """The variables' steady state, in levels. If there is none, the error says where it fails."""
        form = self._form
        if not form.linearise(self._values[None]).valid[0]:
            raise failures.explain(self._compiled, self._values)
        levels = form.program.run(self._values[None])[0][0, form.program.parts["levels"]]
        return pd.Series(levels[: len(self.variables)], index=self.variables, name="steady_state")

    def implied_parameters(self) -> pd.Series:
        """The parameters that ``steady_state_model`` computes, at the model's values."""
        self.steady_state()
        form = self._form
        values = pd.Series(
            form.linearise(self._values[None]).parameters[0], form.all_parameters, name="value"
        )
        return values.drop(list(form.inputs), errors="ignore")

    def solve(self) -> "Solution":
        """The first-order solution. If there is no unique stable one, the error says why."""
        from msdsge.solve.solution import Solution

        return Solution(self)

    def __repr__(self) -> str:
        return (
            f"<Model {self._name}: {len(self.variables)} variables, {len(self.shocks)} shocks, "
            f"{len(self.observables)} observed, {len(self._priors)} estimated parameters>"
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return Model._rebuild, (self._describe(),)

    @property
    def _sidecar(self) -> Sidecar:
        return self._compiled.sidecar

    @property
    def _report(self) -> list[str]:
        return list(self._sidecar.report)

    @cached_property
    def _form(self) -> FirstOrderForm:
        failures.check_values(self._compiled, self._values)
        return replace(self._compiled.form, values=self._values.copy())

    @cached_property
    def _options(self) -> EstimationOptions:
        inputs, options = self._compiled.inputs, self._compiled.options
        without_prior = tuple(
            inputs.places[name].message(f"'{name}' is estimated but has no prior, which the posterior needs.")
            for name, prior in self._priors.items()
            if prior is None
        )
        unsupported = options.unsupported + self._prefilter_problems()
        return replace(
            options, datafile=self._datafile, unsupported=unsupported, unsupported_fit=without_prior
        )

    def _prefilter_problems(self) -> tuple[str, ...]:
        if not self._compiled.options.prefilter:
            return ()
        point = self._form.linearise(self._values[None])
        means = dict(zip(self.observables, point.steady[0, self._form.observed], strict=True))
        nonzero = [name for name, mean in means.items() if abs(mean) >= 1e-9 and point.valid[0]]
        place = self._compiled.calibration.options["estimation"]["prefilter"].place
        problem = (
            f"prefilter removes the data's means, but the steady state of {listing(nonzero)} is not zero."
        )
        return (place.message(problem),) if nonzero else ()

    def _position(self, name: str) -> int:
        inputs, syntax = self._compiled.form.inputs, self._compiled.syntax
        if name in inputs:
            return inputs.index(name)
        for row in syntax.steady_state_model or ():
            if row.name == name and syntax.kind(name) == "parameter":
                raise InputError(f"'{name}' cannot be set: steady_state_model computes it ({row.place}).")
        sd = self._compiled.inputs.names.get(("stderr", name))
        hint = f" Its standard deviation is '{sd}'." if sd else suggestion(str(name), inputs)
        raise InputError(
            f"{self._name} has no parameter {name!r}.{hint or f' It has {listing(inputs, 60)}.'}"
        )

    def _with(self, changes: Mapping[str, Any]) -> "Model":
        values, targets = self._values.copy(), list(self._compiled.inputs.names)
        for name, given in changes.items():
            position = self._position(name)
            try:
                value = float(given) if isinstance(given, numbers.Real) else math.nan
            except OverflowError:
                value = math.inf
            if not math.isfinite(value):
                raise InputError(f"The value of '{name}' must be a finite number, not {given!r:.40}.")
            if targets[position][0] == "stderr" and value < 0:
                raise InputError(f"'{name}' is a standard deviation and cannot be {value:g}.")
            if targets[position][0] == "corr" and abs(value) > 1:
                raise InputError(f"'{name}' is a correlation and cannot be {value:g}.")
            values[position] = value
        return Model(self._name, self._compiled, values, self._priors, self._datafile)

    def _describe(self) -> dict[str, Any]:
        """All that defines the model, as JSON values."""
        values = zip(self._compiled.form.inputs, self._values.tolist(), strict=True)
        return {
            "name": self._name,
            "text": self._compiled.source.text,
            "sidecar": self._sidecar.to_dict(),
            "values": {name: value for name, value in values if math.isfinite(value)},
            "priors": [[name, prior and prior.to_dict()] for name, prior in self._priors.items()],
        }

    @classmethod
    def _rebuild(cls, description: Mapping[str, Any]) -> "Model":
        name = description["name"]
        source = Source.plain(description["text"], f"the saved text of {name}")
        compiled = compile_model(
            source, Sidecar.from_dict(description["sidecar"], f"the saved sidecar of {name}")
        )
        saved = description["values"]
        values = np.array(
            [saved.get(*pair) for pair in zip(compiled.form.inputs, compiled.form.values, strict=True)]
        )
        priors = {name: prior and Prior.from_dict(prior) for name, prior in description["priors"]}
        return cls(name, compiled, values, priors, None)
