"""The series that results are reported for: the model's variables, and levels built from them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from mscore._types import Floats
from mscore.data.messages import suggestion
from mscore.errors import InputError

if TYPE_CHECKING:
    from msdsge.language.model import Model

Names = str | Sequence[str]


@dataclass(frozen=True)
class Reported:
    """Series x(t) = direct y(t) + cumulated (y(1) + ... + y(t)); both matrices are (v, n)."""

    names: list[str]
    direct: Floats
    cumulated: Floats

    @classmethod
    def of(cls, model: Model, variables: Names | None) -> Reported:
        """The named variables and levels. None, or "all", gives every declared variable and level."""
        known = list(dict.fromkeys([*model.variables, *model.levels]))
        names = known
        if variables is not None and not (isinstance(variables, str) and variables == "all"):
            names = choose("variable", variables, known)
        if not names:
            raise InputError("variables is empty; name at least one.")
        place = {name: i for i, name in enumerate(model._form.variables)}
        direct, cumulated = np.zeros((2, len(names), len(place)))
        for row, name in enumerate(names):
            level = model.levels.get(name)
            for part in level.add if level else [name]:
                direct[row, place[part]] += 1
            for part in level.cumulate if level else []:
                cumulated[row, place[part]] += 1
        return cls(names, direct, cumulated)

    def track(self, path: Iterable[Floats]) -> Iterator[Floats]:
        """Yield x(t) (..., v, c) for each y(t) (..., n, c)."""
        levels = np.flatnonzero(self.cumulated.any(axis=1))
        growth, total = self.cumulated[levels], np.zeros(())
        for values in path:
            series = self.direct @ values
            total = total + growth @ values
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
    names = list(
        dict.fromkeys(wanted if isinstance(wanted, Iterable) and not isinstance(wanted, str) else [wanted])
    )
    for name in names:
        if name not in known:
            raise InputError(f"The model has no {noun} {name!r}. {suggestion(name, known)}")
    return names
