"""The series that results are reported for: the model's variables, and levels built from them."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from mscore._types import Floats
from mscore.errors import InputError
from mscore.messages import suggestion
from msdsge.language.definition import Definition

Names = str | Sequence[str]


@dataclass(frozen=True)
class Reported:
    """Series x(t) = direct y(t) + cumulated (y(1) + ... + y(t)); both matrices are (v, n)."""

    names: list[str]
    direct: Floats
    cumulated: Floats

    @classmethod
    def of(cls, model: Definition, variables: Names | None) -> Self:
        """The named variables and levels. None, or "all", gives every declared variable and level."""
        levels = model.compiled.sidecar.levels
        known = list(dict.fromkeys([*model.compiled.system.declared, *levels]))
        names = known
        if variables is not None and not (isinstance(variables, str) and variables == "all"):
            names = choose("variable", variables, known)
        if not names:
            raise InputError("variables is empty; name at least one.")
        place = {name: i for i, name in enumerate(model.form.variables)}
        direct, cumulated = np.zeros((2, len(names), len(place)))
        for row, name in enumerate(names):
            level = levels.get(name)
            for part in level.add if level else [name]:
                direct[row, place[part]] += 1
            for part in level.cumulate if level else []:
                cumulated[row, place[part]] += 1
        return cls(names, direct, cumulated)

    @staticmethod
    def usual(model: Definition) -> list[str]:
        """What a fit reports unless it is told otherwise."""
        return [*model.observables, *model.compiled.sidecar.report, *model.compiled.sidecar.levels]

    def track(self, path: Iterable[Floats]) -> Iterator[Floats]:
        """Yield x(t) (..., v, c) for each y(t) (..., n, c)."""
        levels = np.flatnonzero(self.cumulated.any(axis=1))
        growth, total = self.cumulated[levels], np.zeros(())
        for values in path:
            series, total = self.direct @ values, total + growth @ values
            series[..., levels, :] += total
            yield series

    def of_sample(self, values: Floats) -> Floats:
        """x (T, v) for y (T, n). A missing value leaves missing whatever depends on it."""
        missing = np.isnan(values)
        known = np.where(missing, 0, values)
        series = known @ self.direct.T + np.cumsum(known @ self.cumulated.T, axis=0)
        series[missing @ self.direct.T + np.cumsum(missing @ self.cumulated.T, axis=0) > 0] = np.nan
        return series


def choose(noun: str, wanted: Names, known: Sequence[str]) -> list[str]:
    """``wanted`` as a list without repeats, or an error that names what the model lacks."""
    several = isinstance(wanted, Iterable) and not isinstance(wanted, str)
    names: list[Any] = list(dict.fromkeys(wanted if several else [wanted]))
    for name in names:
        if name not in known:
            raise InputError(f"The model has no {noun} {name!r}. {suggestion(name, known)}")
    return names
