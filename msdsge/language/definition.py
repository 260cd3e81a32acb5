"""A compiled model with values for its parameters."""

import base64
import math
import numbers
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from mscore._types import Floats
from mscore.bayes.priors import Prior
from mscore.errors import InputError
from mscore.messages import listing, notice
from msdsge.equations.form import FirstOrderForm, Linearisation
from msdsge.language import failures
from msdsge.language.compiler import Compiled, compile_model
from msdsge.language.options import EstimationOptions
from msdsge.language.sidecar import Sidecar
from msdsge.language.source import Source, suggestion


@dataclass(frozen=True, eq=False)
class Definition:
    """What a ``Model`` holds. ``estimated`` gives each estimated input its prior, or None for want of one."""

    name: str
    compiled: Compiled
    values: Floats
    estimated: Mapping[str, Prior | None]
    datafile: str | None = None

    @property
    def priors(self) -> dict[str, Prior]:
        return {name: prior for name, prior in self.estimated.items() if prior}

    @property
    def observables(self) -> list[str]:
        return list(self.compiled.syntax.observables)

    @cached_property
    def form(self) -> FirstOrderForm:
        failures.check_values(self.compiled, self.values)
        return replace(self.compiled.form, values=self.values.copy())

    @cached_property
    def options(self) -> EstimationOptions:
        inputs, options = self.compiled.inputs, self.compiled.options
        without_prior = tuple(
            inputs.places[name].message(f"'{name}' is estimated but has no prior, which the posterior needs.")
            for name, prior in self.estimated.items()
            if prior is None
        )
        unsupported = options.unsupported + self._prefilter_problems()
        return replace(
            options,
            datafile=self.datafile,
            unsupported=unsupported,
            unsupported_fit=without_prior,
        )

    def _prefilter_problems(self) -> tuple[str, ...]:
        if not self.compiled.options.prefilter:
            return ()
        point = self.form.linearise(self.values[None])
        means = dict(zip(self.observables, point.steady[0, self.form.observed], strict=True))
        nonzero = [name for name, mean in means.items() if abs(mean) >= 1e-9 and point.valid[0]]
        place = self.compiled.calibration.options["estimation"]["prefilter"].place
        problem = (
            f"prefilter removes the data's means, but the steady state of {listing(nonzero)} is not zero."
        )
        return (place.message(problem),) if nonzero else ()

    def position(self, name: str) -> int:
        inputs, syntax = self.compiled.form.inputs, self.compiled.syntax
        if name in inputs:
            return inputs.index(name)
        for row in syntax.steady_state_model or ():
            if row.name == name and syntax.kind(name) == "parameter":
                where = "the steady-state file" if self.compiled.calibration.file else "steady_state_model"
                raise InputError(f"'{name}' cannot be set: {where} computes it ({row.place}).")
        sd = self.compiled.inputs.names.get(("stderr", name))
        hint = f" Its standard deviation is '{sd}'." if sd else suggestion(str(name), inputs)
        raise InputError(f"{self.name} has no parameter {name!r}.{hint or f' It has {listing(inputs, 60)}.'}")

    def with_values(self, changes: Mapping[str, Any], *, warn: bool = False) -> Self:
        """A copy with other values. With ``warn``, name the values that were computed from the old ones."""
        values, targets = self.values.copy(), list(self.compiled.inputs.names)
        for name, given in changes.items():
            position = self.position(name)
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
        moved = [name for name in changes if changes[name] != self.values[self.position(name)]]
        behind = set(self.compiled.inputs.left_behind(moved)) - set(changes)
        if warn and (stale := sorted(behind & self.compiled.form.needed)):
            notice(f"As in Dynare, values computed from what you set stay as they were: {listing(stale)}.")
        return replace(self, values=values)

    def linearise(self) -> Linearisation:
        """A batch of one, at the model's values, or an error that says where the steady state fails."""
        point = self.form.linearise(self.values[None])
        if not point.valid[0]:
            raise failures.explain(self.compiled, self.values)
        failures.check_search(self.compiled, self.values)
        return point

    def to_dict(self) -> dict[str, Any]:
        """All that defines the model, as JSON values."""
        values = zip(self.compiled.form.inputs, self.values.tolist(), strict=True)
        files = {name: base64.b64encode(data).decode() for name, data in self.compiled.files.contents.items()}
        return ({"stem": self.compiled.stem, "files": files} if files else {}) | {
            "name": self.name,
            "text": self.compiled.source.text,
            "sidecar": self.compiled.sidecar.to_dict(),
            "values": {name: value for name, value in values if math.isfinite(value)},
            "priors": [[name, prior and prior.to_dict()] for name, prior in self.estimated.items()],
        }

    @classmethod
    def from_dict(cls, description: Mapping[str, Any]) -> Self:
        name = description["name"]
        source = Source.plain(description["text"], f"the saved text of {name}")
        sidecar = Sidecar.from_dict(description["sidecar"], f"the saved sidecar of {name}")
        files = {file: base64.b64decode(data) for file, data in description.get("files", {}).items()}
        compiled = compile_model(source, sidecar, stem=description.get("stem", ""), beside=files)
        saved = description["values"]
        values = np.array(
            [saved.get(*pair) for pair in zip(compiled.form.inputs, compiled.form.values, strict=True)]
        )
        priors = {name: prior and Prior.from_dict(prior) for name, prior in description["priors"]}
        return cls(name, compiled, values, priors)

    def __reduce__(self) -> tuple[Any, ...]:
        return Definition.from_dict, (self.to_dict(),)
