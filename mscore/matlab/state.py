"""The variables of a reading, and what becomes of them when the way through the code is not known.

A condition that is unknown, or a formula, takes both branches from the same state. The two states are then
merged: a variable that differs is unknown, or a formula that chooses. A ``break``, ``continue`` or
``return`` puts its state aside, to be merged where its loop or function ends.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from mscore.errors import InputError
from mscore.matlab import operators
from mscore.matlab.files import Files
from mscore.matlab.limits import Budget
from mscore.matlab.tree import FileSpot, Function, Spot
from mscore.matlab.values import Cell, Struct, Unknown, scalar

Condition = bool | np.ndarray | Unknown
ANY_OTHER = ""  # the variable that stands for all those that unread code may have made


class Failure(InputError):
    """The code itself stops with an error."""


class _Left(Exception):
    """This way through the code has ended, and its state has been put aside."""


class _Exit(NamedTuple):
    kind: str
    condition: Condition
    state: list[dict[str, Any]]


@dataclass
class Frame:
    """The workspace of one function. ``functions`` are those of its file; ``shared`` names its globals."""

    variables: dict[str, Any] = field(default_factory=dict)
    functions: Mapping[str, Function] = field(default_factory=dict)
    shared: set[str] = field(default_factory=set)


class State:
    """``failures`` holds each error that the code may stop with, and the condition under which it does.

    ``gaps`` counts the values that could not be worked out and the calls that were not followed.
    """

    def __init__(self, files: Files) -> None:
        self.files, self.budget = files, Budget()
        self.frames = [Frame()]
        self.frame = self.frames[0]
        self.globals: dict[str, Any] = {}
        self.spot: Spot = FileSpot("", "", 0)
        self.failures: list[tuple[Condition, Failure]] = []
        self.gaps = 0
        self._branches: list[Condition] = []
        self._exits: list[_Exit] = []
        self._starts: list[int] = []  # how many exits there were as each open loop or function began

    def unknown(self, reason: str) -> Unknown:
        self.gaps += 1
        return Unknown(self.spot, reason)

    def get(self, name: str) -> Any:
        """A variable's value, or None."""
        return self.get_global(name) if name in self.frame.shared else self.frame.variables.get(name)

    def set(self, name: str, value: Any) -> None:
        if name in self.frame.shared:
            self.set_global(name, value)
        else:
            self.frame.variables[name] = value

    def get_global(self, name: str) -> Any:
        return self.globals.get(name)

    def set_global(self, name: str, value: Any) -> None:
        self.globals[name] = value

    def forget(self, why: Unknown) -> None:
        """Unread code may have set any variable of this workspace."""
        self.frame.variables.update(dict.fromkeys([*self.frame.variables, ANY_OTHER], why))

    def reached(self) -> Condition:
        """The condition under which the code gets here."""
        found: Any = scalar(True)
        self.budget.step(len(self._exits))
        for condition in [*self._branches, *(_opposite(left.condition) for left in self._exits)]:
            if isinstance(condition, Unknown):
                return condition
            found = operators.both(found, scalar(condition) if isinstance(condition, bool) else condition)
        return operators.truth(found)

    def undecided(self) -> bool:
        """Whether the innermost loop may have been left already."""
        return bool(self._exits[self._starts[-1] :])

    def fork(self, condition: Condition, yes: Callable[[], Any], no: Callable[[], Any]) -> None:
        """Take one branch, or both."""
        if isinstance(condition, bool):
            (yes if condition else no)()
            return
        before, ends = self.snapshot(), []
        for holds, branch in ((condition, yes), (_opposite(condition), no)):
            self._restore(before)
            self._branches.append(holds)
            try:
                if self._survives(branch, len(self._exits) - 1):
                    ends.append(self.snapshot())
            finally:
                self._branches.pop()
        if not ends:
            raise _Left
        self._restore(self._merged(condition, ends[0], ends[-1]))

    def leave(self, kind: str) -> None:
        self._exits.append(_Exit(kind, self.reached(), self.snapshot()))
        raise _Left

    def gather(self, kind: str, body: Callable[[], Any]) -> None:
        """Run the code that a jump of this kind leaves."""
        start = len(self._exits)
        self._starts.append(start)
        try:
            alive = self._survives(body, start)
        finally:
            self._starts.pop()
        later = self._exits[start:]
        ours = [left for left in later if kind in (left.kind, "return")]
        self._exits[start:] = [left for left in later if kind not in (left.kind, "return")]
        if not alive and not ours:
            if kind == "return" and not self._branches and not self._exits:
                raise self.failures[-1][1]
            raise _Left
        if ours:
            state = self.snapshot() if alive else ours.pop().state
            for left in reversed(ours):
                state = self._merged(left.condition, left.state, state)
            self._restore(state)

    def snapshot(self) -> list[dict[str, Any]]:
        spaces = [self.globals, *(frame.variables for frame in self.frames)]
        self.budget.step(sum(map(len, spaces)) // 50)
        return [dict(space) for space in spaces]

    def _restore(self, state: list[dict[str, Any]]) -> None:
        self.globals = dict(state[0])
        for frame, variables in zip(self.frames, state[1:], strict=True):
            frame.variables = dict(variables)

    def _survives(self, body: Callable[[], Any], exits: int) -> bool:
        """Whether the code runs to its end. Its error is noted if more than ``exits`` ways remain open."""
        try:
            body()
        except _Left:
            return False
        except Failure as failure:
            if len(self._exits) <= exits:
                raise
            self.failures.append((self.reached(), failure))
            return False
        return True

    def _merged(
        self, condition: Condition, yes: list[dict[str, Any]], no: list[dict[str, Any]]
    ) -> list[dict[str, Any]]:
        return [self._either_of(condition, a, b) for a, b in zip(yes, no, strict=True)]

    def _either_of(
        self, condition: Condition, yes: Mapping[str, Any], no: Mapping[str, Any]
    ) -> dict[str, Any]:
        self.budget.step(1 + (len(yes) + len(no)) // 20)
        return {name: self._either(condition, yes.get(name), no.get(name)) for name in {**yes, **no}}

    def _either(self, condition: Condition, yes: Any, no: Any) -> Any:
        if (
            yes is no
            or isinstance(no, Unknown)
            or (isinstance(yes, str) and isinstance(no, str) and yes == no)
        ):
            return no
        if isinstance(yes, Unknown):
            return yes
        if isinstance(yes, Struct) and isinstance(no, Struct):
            return Struct(self._either_of(condition, yes.fields, no.fields), yes.rest or no.rest)
        plain = all(isinstance(x, np.ndarray) and x.dtype.kind in "fbO" for x in (yes, no))
        if plain := plain and yes.shape == no.shape:
            self.budget.spend(yes.size * (50 if object in (yes.dtype, no.dtype) else 1))
            differ = (yes != no) & ((yes == yes) | (no == no))
            if not differ.any():
                return no
        if isinstance(condition, Unknown):
            return condition
        if yes is None or no is None:  # to use it on the other branch is an error
            return no if yes is None else yes
        if plain:
            self.budget.step(yes.size)
            merged = yes.astype(object)
            merged[differ] = operators.choose(condition, yes[differ][None], no[differ][None])[0]
            return merged
        what = "cell array" if isinstance(yes, Cell) else "value"
        return self.unknown(f"the size or kind of this {what} depends on the parameters")


def _opposite(condition: Condition) -> Condition:
    if isinstance(condition, bool):
        return not condition
    return condition if isinstance(condition, Unknown) else operators.negation(condition)
