"""NAME_steadystate.m, in the forms of Dynare 4 (two results) and of Dynare 4.6 to 6 (three).

It becomes the rows of a steady_state_model block. If it cannot, because it loops until something converges
or needs a function that has no formula, it is interpreted anew for each draw.
"""

import contextlib
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from mscore._types import Floats
from mscore.errors import InputError
from mscore.matlab import operators
from mscore.matlab.files import Files
from mscore.matlab.limits import STEPS, Budget, Unreadable
from mscore.matlab.state import Failure
from mscore.matlab.tree import Function
from mscore.matlab.values import Struct, Unknown, numeric, real, scalar
from msdsge.equations.graph import Graph, Symbol, TooLarge
from msdsge.language.source import Place, Source
from msdsge.language.syntax import Assignment, Formula, Syntax
from msdsge.language.workspace.session import Session
from msdsge.language.workspace.tracing import Tracer


class Result(NamedTuple):
    """Each is a column, or unknown."""

    levels: Any
    parameters: Any


def find(session: Session, model: str) -> Function | None:
    """The function in the model's steady-state file, if it has one."""
    name = f"{model}_steadystate"
    if not model or session.files.read(f"{name}.m") is None:
        return None
    program = session.program(name)
    function = next(iter(program.functions.values()), None) if program and not program.statements else None
    if function is None or len(function.outputs) not in (2, 3):
        raise InputError(
            f"{session.files.shown(name)}.m, line 1: a steady-state file is a function whose results are "
            "[ys, params, check], or [ys, check] as in Dynare 4."
        )
    return function


def _call(session: Session, model: str, function: Function, levels: Any, shocks: Any) -> Result:
    """Call the file as Dynare does. It fails, as with an error, where its ``check`` is not zero."""
    found: list[Any] = []
    size, count = numeric(levels).size, numeric(session.field("M_", "params")).size
    structures = [session.get_global(name) for name in ("M_", "options_")]
    arguments = [levels, shocks, *structures][: len(function.inputs)]

    def run() -> None:
        found.extend(session.call(f"{model}_steadystate", arguments, len(function.outputs)))
        session.spot = function.spot
        failed = session.holds(session.attempt(operators.operate, session.budget, "~=", found[-1], scalar(0)))
        session.fork(failed, lambda: _fail(session), lambda: None)

    def column(value: Any, least: int, what: str) -> np.ndarray:
        if numeric(value).size < least:
            raise Unreadable(f"this gives {numeric(value).size} values for the {least} {what}")
        return numeric(value).reshape(-1, 1, order="F")[:least]

    with session.limited():
        session.gather("return", run)
        parameters = found[1] if len(found) == 3 else session.field("M_", "params")
        return Result(
            session.attempt(column, found[0], size, "variables"),
            session.attempt(column, parameters, count, "parameters"),
        )


def _fail(session: Session) -> None:
    raise Failure(str(session.spot.error("the steady-state file reports that it has found no steady state.")))


def _is_set(flag: Any) -> bool:
    return isinstance(flag, np.ndarray) and flag.dtype.kind in "fb" and bool(flag.size and flag.all())


class _FileTracer(Tracer):
    """A return with ``check`` set is a failure, whatever the other results then hold.

    If ``hasty``, so is setting it on a branch. That was ``wrong`` if the code goes on to use or clear it.
    """

    def __init__(self, files: Files, function: Function, hasty: bool) -> None:
        super().__init__(files, Graph(), [], Budget())
        self.function, self.check, self.hasty = function, function.outputs[-1], hasty
        self.wrong = self._cut = False

    def _is_check(self, name: str) -> bool:
        return name == self.check and len(self.frames) == 2 and self.frame is self.frames[1]

    def get(self, name: str) -> Any:
        self.wrong |= self._cut and self._is_check(name) and self.spot is not self.function.spot
        return super().get(name)

    def set(self, name: str, value: Any) -> None:
        if self.hasty and self._is_check(name):
            if _is_set(value) and isinstance(self.reached(), np.ndarray):
                self._cut = True
                _fail(self)
            self.wrong |= self._cut
        super().set(name, value)

    def leave(self, kind: str) -> None:
        if kind == "return" and self._is_check(self.check) and _is_set(self.frame.variables.get(self.check)):
            _fail(self)
        super().leave(kind)


class SteadyStateFile:
    """The file, with the workspace and the initial values that it sees when the model is solved."""

    def __init__(
        self, session: Session, syntax: Syntax, model: str, function: Function, initval: Mapping[str, float]
    ) -> None:
        self._syntax, self._model, self._function = syntax, model, function
        self._files, self._path, self._saved = session.files, list(session.path), dict(session.saved)
        self._globals, self._base = dict(session.globals), dict(session.frames[0].variables)
        self._shared = set(session.frames[0].shared)
        self._programs = session.programs
        self.steps, self.written = 0, set[str]()  # the work done so far, and the globals set
        self._variables, self._parameters = syntax.own_variables, syntax.names("parameter")
        self._levels = np.array([[initval.get(name, 0.0)] for name in self._variables])
        self._shocks = np.array([initval.get(name, 0.0) for name in syntax.names("shock")])[:, None]
        self.place = Place(Source.plain("function", self._files.shown(f"{model}_steadystate.m")), 0)

    def _call(self, session: Session, levels: Any, parameters: Any) -> Result:
        session.path, session.saved, session.programs = list(self._path), dict(self._saved), self._programs
        session.globals, session.spot = dict(self._globals), self._function.spot
        # The workspace's copies of the parameters, like the variances, would not follow an estimated value.
        stale = Unknown(self._function.spot, "a steady-state file must take its values from M_.params")
        session.frame.variables = self._base | dict.fromkeys(self._parameters, stale)
        session.frame.shared.update(self._shared)
        session.globals |= dict.fromkeys(self._shared.intersection(self._parameters), stale)
        fields = {name: value for name, value in self._globals["M_"].fields.items() if name != "Sigma_e"}
        session.globals["M_"] = Struct(fields | {"params": parameters}, self._globals["M_"].rest)
        try:
            result = _call(session, self._model, self._function, levels, self._shocks)
        finally:
            self.steps += STEPS - session.budget.steps
            self.written |= {
                name
                for name, value in session.globals.items()
                if value is not self._globals.get(name) and value is not stale
            }
        if {"Sigma_e", "H"} & {*getattr(session.globals["M_"], "fields", ())}:
            raise self.place.error("a steady-state file that sets the shocks' variances is not supported.")
        return result

    def evaluate(self, parameters: Floats) -> Floats:
        """The variables and then the parameters, for one vector of parameters."""
        session = Session(self._files)
        found = [
            session.attempt(real, part) for part in self._call(session, self._levels, parameters[:, None])
        ]
        for part in found:
            if isinstance(part, Unknown):
                raise InputError(f"The steady state cannot be worked out. {part}")
        return np.vstack(found)[:, 0]

    def trace(self) -> Unknown | InputError | None:
        """Put the file's formulas into the syntax, or return why it has none."""
        hasty = _FileTracer(self._files, self._function, True)
        reason = self._trace(hasty)
        return self._trace(_FileTracer(self._files, self._function, False)) if hasty.wrong else reason

    def _trace(self, tracer: Tracer) -> Unknown | InputError | None:
        syntax, graph, roots = self._syntax, tracer.graph, tracer.roots
        symbols = [Symbol("variable", name) for name in self._variables]
        inputs = [graph.symbol(Symbol("parameter", name)) for name in self._parameters]
        levels = [
            graph.symbol(symbol) if symbol.name in syntax.instruments else graph.constant(level)
            for symbol, level in zip(symbols, self._levels[:, 0], strict=True)
        ]
        try:
            result = self._call(tracer, tracer.column(levels), tracer.column(inputs))
            with tracer.limited():
                parts, guards = [tracer.attempt(tracer.nodes, part) for part in result], tracer.guards()
        except TooLarge as error:
            return self.place.error(str(error))
        except InputError as error:
            return error
        for part in parts:
            if isinstance(part, Unknown):
                return part
        names = zip([*self._variables, *self._parameters], [*parts[0], *parts[1]], strict=True)
        unchanged = {*inputs, *map(graph.symbol, symbols)}
        results = {n: node for n, node in names if node not in unchanged or graph.symbols[node].name != n}

        def copied(nodes: list[int]) -> list[int]:
            return syntax.graph.copy(graph, nodes)

        syntax.roots = [(0, r._replace(residuals=copied(r.residuals), guess=copied(r.guess))) for r in roots]
        checks = zip(copied([node for node, _ in guards]), (message for _, message in guards), strict=True)
        self.write(dict(zip(results, copied([*results.values()]), strict=True)), list(checks))
        return None

    def write(self, results: Mapping[str, int], checks: list[tuple[int, str]]) -> None:
        """Make the rows. All results are worked out first, since each is in terms of the inputs."""
        graph, place = self._syntax.graph, self.place
        rows = [Assignment(f"{name} ", Formula(node, place), place) for name, node in results.items()]
        rows += [Assignment(" ", Formula(node, place, message), place) for node, message in checks]
        for name in results:
            rows.append(
                Assignment(name, Formula(graph.symbol(Symbol("temporary", f"{name} ")), place), place)
            )
        self._syntax.steady_state_model = rows

    def interpret(self, parameters: Floats) -> "Interpreted":
        """Make rows that take their values from the interpreter. Unchanged parameters get none."""
        if self._syntax.ramsey:
            raise self.place.error(
                "with optimal policy, this file must be one that can be turned into formulas."
            )
        names, count = [*self._variables, *self._parameters], len(self._variables)
        found = self.evaluate(parameters)
        moved = ~np.isclose(found[count:], parameters, rtol=0, atol=0, equal_nan=True)
        # A parameter that the file sets to the value that it has already shows when the others move.
        nearby = np.where(
            moved, parameters, parameters * (1 + 1e-7 * np.arange(1, len(parameters) + 1) ** 0.5)
        )
        with contextlib.suppress(InputError):
            moved |= ~np.isclose(self.evaluate(nearby)[count:], nearby, rtol=0, atol=0, equal_nan=True)
        kept = [*range(count), *(count + np.flatnonzero(moved))]
        symbols = [Symbol("variable", f"file's {names[k]}") for k in kept]
        self._syntax.roots = []
        self.write({names[k]: self._syntax.graph.symbol(s) for k, s in zip(kept, symbols, strict=True)}, [])
        return Interpreted(self, symbols, kept, dict(zip(self._parameters, parameters, strict=True)), ())


class Interpreted(NamedTuple):
    """Stands in for the search for a steady state. ``inputs`` names the columns of the draws."""

    file: SteadyStateFile
    unknowns: list[Symbol]
    kept: list[int]
    defaults: dict[str, float]
    inputs: tuple[str, ...]

    def evaluate(self, inputs: Floats) -> Floats:
        """The unknowns for one draw, or an error that says why there are none."""
        given = self.defaults | dict(zip(self.inputs, inputs, strict=True))
        parameters = np.array([given[name] for name in self.defaults])
        found = self.file.evaluate(parameters)
        expected = np.concatenate([found[: len(found) - len(parameters)], parameters])
        if not np.array_equal(np.delete(found, self.kept), np.delete(expected, self.kept), equal_nan=True):
            raise self.file.place.error("at these values the file sets a parameter that it otherwise leaves.")
        return found[self.kept]

    def complete(self, inputs: Floats) -> tuple[Floats, Any]:
        found, solved = np.full((len(inputs), len(self.kept)), np.nan), np.zeros(len(inputs), dtype=bool)
        for draw, values in enumerate(inputs):
            with contextlib.suppress(InputError):
                found[draw], solved[draw] = self.evaluate(values), True
        return np.hstack([inputs, found]), solved
