"""Statements, and calls of functions and scripts."""

import contextlib
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from mscore.matlab import indexing, operators, tree
from mscore.matlab.evaluator import Evaluator, bound
from mscore.matlab.files import Files, decode, resolve
from mscore.matlab.library import COMMANDS, FUNCTIONS, elementwise, outputs
from mscore.matlab.limits import Exhausted
from mscore.matlab.parser import parse_file
from mscore.matlab.state import ANY_OTHER, Condition, Failure, Frame
from mscore.matlab.values import Cell, Handle, Struct, Unknown, is_text, scalar, shape, text

_MOST_ARGUMENTS = 30  # given to a function whose caller is not followed


class Machine(Evaluator):
    """Interprets MATLAB code. A subclass gives meaning to foreign statements and to names that we lack."""

    def __init__(self, files: Files) -> None:
        super().__init__(files)
        self.programs: dict[str, tree.Program] = {}

    @contextlib.contextmanager
    def limited(self) -> Iterator[None]:
        """Every reading runs inside this, which turns a passed limit into an error with its place."""
        try:
            with np.errstate(all="ignore"):
                yield
        except Exhausted as error:
            raise self.spot.error(f"{error}.") from None
        except RecursionError:
            raise self.spot.error("this is nested too deeply: it passes the limit on nesting.") from None

    def read(self, program: tree.Program) -> None:
        """Follow a script in the present workspace."""
        before, self.frame.functions = self.frame.functions, program.functions
        try:
            with self.limited():
                self.gather("return", partial(self.run, program.statements))
        finally:
            self.frame.functions = before

    def run(self, statements: list[Any]) -> None:
        for statement in statements:
            self.execute(statement)

    def execute(self, statement: Any) -> None:
        self.spot = statement.spot
        self.budget.step()
        match statement:
            case tree.Assign():
                self._assign(statement)
            case tree.Evaluate():
                self.values(statement.value, 0, statement.bare)
            case tree.If():
                self._choose(statement.branches, statement.otherwise, self.value)
            case tree.Switch():
                matches = partial(self._case, self.value(statement.subject))
                self._choose(statement.branches, statement.otherwise, matches)
            case tree.For():
                self.gather("break", partial(self._for, statement))
            case tree.While():
                self.gather("break", partial(self._while, statement))
            case tree.Try():
                self._try(statement.body, statement.rescue)
            case tree.Jump():
                self.leave(statement.kind)
            case tree.Broken() if statement.name:
                self.assign(tree.Access(statement.name, []), self.unknown(statement.reason))
            case tree.Broken():
                raise self.spot.error(f"this MATLAB statement cannot be read: {statement.reason}.")

    def call(self, name: str, arguments: list[Any], count: int, bare: bool = False) -> list[Any]:
        if name in self.frame.functions:
            return self._invoke(self.frame.functions[name], self.frame.functions, arguments, count)
        if program := self.program(name):
            if program.statements or not program.functions:
                if count:
                    return [self.unknown(f"{name} is a script, which gives no value")]
                with self.entered(self.frame):
                    self.read(program)
                return []
            return self._invoke(next(iter(program.functions.values())), program.functions, arguments, count)
        return self.built_in(name, arguments, count, bare)

    def built_in(self, name: str, arguments: list[Any], count: int, bare: bool) -> list[Any]:
        """A function that no file of the user's defines."""
        if name in COMMANDS:
            found = self.attempt(lambda: COMMANDS[name](self, count, *arguments))
        elif name in FUNCTIONS:
            self.budget.step(100 if name in elementwise.COSTLY else 1)
            found = self.attempt(FUNCTIONS[name], *arguments)
        elif outputs.is_output(name):
            self.passed += 1
            outputs.note_writing(self, name, arguments)
            return [self.unknown(f"the result of {name} is not known")] * count
        else:
            self.unfamiliar(name, count, bare)
            found = self.get(ANY_OTHER) or self.unknown(f"{name!r} is not a variable or a supported function")
        if isinstance(found, Unknown):
            self._may_call(arguments, found)
            return [found] * max(count, 1)
        return (
            []
            if found is None
            else list(found[: max(count, 1)])
            if isinstance(found, list | tuple)
            else [found]
        )

    def unfamiliar(self, name: str, count: int, bare: bool) -> None:
        """A name that is no variable, no file and no function of ours. Its results will be unknown."""

    def program(self, name: str) -> tree.Program | None:
        """The file of this name in the current folder or on the path."""
        self.budget.step(len(self.path) // 2)
        for file in (resolve(folder, f"{name}.m") for folder in (self.folder, *self.path) if folder):
            if file not in self.programs and (code := self.files.read(file)) is not None:
                self.budget.spend(20 * len(code))
                self.programs[file] = parse_file(decode(code), self.files.shown(file))
            if file in self.programs:
                return self.programs[file]
        return None

    def _may_call(self, arguments: list[Any], why: Unknown) -> None:
        """A function that we do not follow may call those that it is given, with anything."""
        for place, argument in enumerate(arguments):
            named = place == 0 and isinstance(argument, str) and argument.isidentifier()
            if named and (found := self.program(argument)) and not found.statements:
                argument = self.handle(argument)
            if isinstance(argument, Handle):
                self._repeat(why, partial(argument.call, [why] * _MOST_ARGUMENTS, 1))

    def _invoke(self, function: tree.Function, siblings: Any, arguments: list[Any], count: int) -> list[Any]:
        counts = {"nargin": scalar(len(arguments)), "nargout": scalar(count)}
        with self.entered(Frame(counts | bound(function.inputs, arguments), siblings)):
            self.gather("return", partial(self.run, function.body))
            self.spot, results = function.spot, []
            for name in function.outputs[: max(count, 1)]:
                value = self.get(name)
                if name == "varargout" and isinstance(value, Cell):
                    results += value.listed()
                elif value is not None or count:
                    missing = value is None and (
                        self.get(ANY_OTHER) or self.unknown(f"{name!r} is never set")
                    )
                    results.append(missing or value)
        return results[: max(count, 1)]

    def _assign(self, statement: tree.Assign) -> None:
        found = self.values(statement.value, len(statement.targets))
        for place, target in enumerate(statement.targets):
            given = found[place] if place < len(found) else self.unknown("too few values are given")
            self.assign(target, given)

    def _choose(self, branches: list[Any], otherwise: list[Any], test: Callable[[Any], Any]) -> None:
        for place, (node, body) in enumerate(branches):
            condition = self.holds(test(node))
            if condition is not False:
                rest = partial(self._choose, branches[place + 1 :], otherwise, test)
                return self.fork(condition, partial(self.run, body), rest)
        return self.run(otherwise)

    def _case(self, subject: Any, node: Any) -> Any:
        return self.attempt(_matches, subject, self.value(node))

    def _turn(self, body: list[Any]) -> None:
        self.budget.step()
        self.gather("continue", partial(self.run, body))

    def _for(self, loop: tree.For) -> None:
        values = self.value(loop.values)
        sizes = self.attempt(shape, values)
        if isinstance(sizes, Unknown):
            self.set(loop.name, sizes)
            return self._repeat(sizes, partial(self._turn, loop.body))
        for column in range(sizes[1] if sizes[0] else 0):
            found = self.attempt(lambda at: indexing.part(values, "(", [":", at])[0], scalar(column + 1))
            self.set(loop.name, found)
            self._turn(loop.body)
        return None

    def _while(self, loop: tree.While) -> None:
        while (condition := self.holds(self.value(loop.condition))) is True:
            self._turn(loop.body)
            self.spot = loop.spot
            if self.undecided():
                condition = self.unknown("the number of turns of this loop is not known")
                break
        if condition is not False:
            why = "the number of turns of this loop depends on the parameters"
            self._repeat(
                condition if isinstance(condition, Unknown) else self.unknown(why),
                partial(self._turn, loop.body),
            )

    def _repeat(self, why: Condition, body: Callable[[], Any]) -> None:
        """Code that runs any number of times: go over it until no more variables become unknown."""
        while True:
            before = self.snapshot()
            self.fork(why, body, lambda: None)
            if all(self._settled(old, new) for old, new in zip(before, self.snapshot(), strict=True)):
                return

    def _settled(self, old: Any, new: Any) -> bool:
        self.budget.step(1 + len(new) // 20)
        return all(
            old.get(name) is value
            or isinstance(old.get(name), Unknown)
            or (isinstance(value, Struct) and name in old and self._settled(old[name].fields, value.fields))
            for name, value in new.items()
        )

    def _try(self, body: list[Any], rescue: list[Any]) -> None:
        """A statement with a gap in it may have failed, so either the rest runs or the rescue does."""
        for place, statement in enumerate(body):
            before = self.gaps, len(self.failures)
            try:
                self.execute(statement)
            except Failure:
                return self.run(rescue)
            if (self.gaps, len(self.failures)) != before:
                del self.failures[before[1] :]
                why = self.unknown("it is not known whether this statement fails")
                return self.fork(
                    why, partial(self._try, body[place + 1 :], rescue), partial(self.run, rescue)
                )
        return None


def _matches(subject: Any, case: Any) -> np.ndarray:
    found = scalar(False)
    for option in case.listed() if isinstance(case, Cell) else [case]:
        words = [is_text(x) or isinstance(x, Cell) for x in (subject, option)]
        if not any(words):
            found = operators.either(found, operators.each("==", subject, option))
        elif all(words) and text(subject) == text(option):
            return scalar(True)
    return found
