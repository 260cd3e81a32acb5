"""Responses as papers print them: scaled to a given impact, cumulated, or one regime's less another's."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mscore import options
from mscore._types import Bools, Floats
from mscore.errors import InputError
from mscore.text import words

_NO_IMPACT = 1e-10  # of the variable's largest response on impact


@dataclass(frozen=True, eq=False)
class Presentation:
    """The options of ``irf``, checked against a model's labels."""

    shocks: Sequence[str]
    variables: Sequence[str]
    sizes: Mapping[int, tuple[int | None, float]]  # by shock: a variable, or None for its own units; a size
    cumulated: Bools  # (variables,)
    pair: tuple[int, int] | None  # the positions of a regime and of the one that is taken from it
    regimes: Sequence[int | str]  # the labels of the result

    @classmethod
    def of(
        cls,
        shocks: Sequence[str],
        variables: Sequence[str],
        regimes: Sequence[int | str],
        *,
        scale: Any = None,
        cumulate: Any = None,
        difference: Any = None,
        own_units: bool = True,
    ) -> Presentation:
        """Check the options. Without ``own_units``, a bare size is the impact on the shock's namesake."""
        if not isinstance(scale, Mapping | None):
            raise InputError("scale must map shocks to sizes, as in {'interest_rate': 0.25}.")
        sizes = {}
        for name, wanted in (scale or {}).items():
            j = options.position(name, shocks, "scale", "shock")
            named = _names_a_variable(wanted)
            variable, size = wanted if named else (None if own_units else shocks[j], wanted)
            if not (named or own_units or variable in variables):
                raise InputError(
                    f"The shock {shocks[j]!r} has no variable of its own. Give scale the variable too, as in "
                    f"{{{shocks[j]!r}: ({variables[0]!r}, 0.25)}}."
                )
            i = None if variable is None else options.position(variable, variables, "scale")
            sizes[j] = i, options.reals(size, f"The scale of {shocks[j]!r}", 1)[0]
        summed = options.positions("all" if cumulate is True else cumulate, variables, "cumulate")
        pair = None if difference is None else _pair(difference, regimes)
        labels = regimes if pair is None else [f"{regimes[pair[0]]} less {regimes[pair[1]]}"]
        return cls(shocks, variables, sizes, np.isin(range(len(variables)), summed), pair, labels)

    def adjusted(self, each: Iterable[Floats], own: Floats | float = 1.0) -> Iterator[Floats]:
        """Scale and cumulate responses (..., variable, shock), which come one horizon at a time.

        ``own`` (..., shock) is the size of each impulse in its own units.
        """
        factors, total = None, np.zeros(())
        for values in each:
            if factors is None:
                factors = self._factors(values, own)
            total = values * factors + np.where(self.cumulated[:, None], total, 0.0)
            yield total

    def contrasted(self, values: Floats) -> Floats:
        """``values`` (draws, regimes, ...), or the difference that was asked for, as a single regime."""
        return values if self.pair is None else values[:, [self.pair[0]]] - values[:, [self.pair[1]]]

    def _factors(self, impact: Floats, own: Floats | float) -> Floats:
        factors = np.ones_like(impact[..., :1, :])
        for j, (i, size) in self.sizes.items():
            if i is None:
                now, unit = np.broadcast_to(own, factors[..., 0, :].shape)[..., j], 0.0
            else:
                now, unit = impact[..., i, j], np.abs(impact[..., i, :]).max(axis=-1)
            if (np.abs(now) <= _NO_IMPACT * unit).mean(axis=0).max() > 0.5:
                what = "has no size" if i is None else f"does not move {self.variables[i]!r} on impact"
                raise InputError(f"The shock {self.shocks[j]!r} {what}, so it cannot be scaled that way.")
            factors[..., 0, j] = size / now
        return factors


def scaled_variables(scale: Any) -> list[str]:
    """The variables whose impact ``scale`` sets."""
    sizes = scale.values() if isinstance(scale, Mapping) else ()
    return [wanted[0] for wanted in sizes if _names_a_variable(wanted)]


def _names_a_variable(wanted: Any) -> bool:
    return isinstance(wanted, tuple | list) and len(wanted) == 2 and isinstance(wanted[0], str)


def describe(scale: Any = None, cumulate: Any = None, difference: Any = None, **_: Any) -> str:
    """The options in words."""
    said = []
    for shock, size in (scale or {}).items():
        aim = f"move {size[0]} by {size[1]:g} on impact" if isinstance(size, tuple | list) else f"{size:g}"
        said.append(f"The {shock} shock is scaled to {aim}, in every draw and regime.")
    if cumulate is not None:
        which = "all variables" if cumulate in (True, "all") else words.listing(options.listed(cumulate))
        said.append(f"The responses of {which} are cumulated.")
    if difference is not None:
        said.append(
            "Each is the response in regime {} less that in regime {}, draw by draw.".format(*difference)
        )
    return " ".join(said)


def _pair(difference: Any, regimes: Sequence[int | str]) -> tuple[int, int]:
    labels, wanted = [str(label) for label in regimes], [str(label) for label in options.listed(difference)]
    if len(labels) == 1:
        raise InputError("difference compares two regimes, and this model has one.")
    if len(wanted) != 2 or wanted[0] == wanted[1] or not set(wanted) <= set(labels):
        raise InputError(
            f"difference must be two different regimes, such as {(regimes[-1], regimes[0])!r}, "
            f"not {difference!r}."
        )
    return labels.index(wanted[0]), labels.index(wanted[1])
