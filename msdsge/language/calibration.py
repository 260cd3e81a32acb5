"""Follow a file's statements in order, as Dynare would, to find the values that it gives the model.

Each assignment is evaluated once, where it stands. The calibration is the one in force at the first
``stoch_simul`` or ``estimation``, or else at the end of the file. Later changes are experiments and are
skipped, but if an ``estimation`` would see them the likelihood is refused.
"""

import math
import re
from dataclasses import dataclass, field
from typing import NamedTuple

from mscore.errors import InputError
from msdsge.language import commands, matlab
from msdsge.language.expressions import ExpressionParser
from msdsge.language.graph import Symbol
from msdsge.language.scanner import Scanner
from msdsge.language.source import Place, Source, suggestion
from msdsge.language.syntax import (
    Assignment,
    Command,
    EstimatedBlock,
    Formula,
    InitialValues,
    Matlab,
    Moment,
    Option,
    Shocks,
    Syntax,
    Target,
)

_SET_PARAMETER = re.compile(r"""set_param_value\s*\(\s*['"](\w+)['"]\s*,(.*)\)""", re.DOTALL)
_SCALAR = re.compile(r"([A-Za-z_]\w*)\s*=(?!=)(.*)", re.DOTALL)
_MATLAB_START = re.compile(r"[A-Za-z_[!#]")
_MATLAB_CONSTANTS = {"pi": math.pi, "eps": 2.0**-52}


class Value(NamedTuple):
    """A number, where it was given, and the parameters that it was computed from."""

    number: float
    place: Place
    sources: frozenset[str] = frozenset()


class Row(NamedTuple):
    """An estimated input, with the numbers of all its rows."""

    shape: str
    fields: dict[str, float]
    place: Place


class Helper(NamedTuple):
    """A MATLAB function or script that is called before the model is solved."""

    name: str
    script: bool
    place: Place


@dataclass
class Calibration:
    """``values`` has the usual targets, and ("covariance", a, b). ``options`` are those of the commands."""

    values: dict[Target, Value] = field(default_factory=dict)
    initval: dict[str, float] = field(default_factory=dict)
    rows: dict[Target, Row] = field(default_factory=dict)
    use_calibration: bool = False
    options: dict[str, dict[str, Option]] = field(default_factory=dict)
    skipped: dict[str, list[Place]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    unsupported: list[str] = field(default_factory=list)
    helpers: list[Helper] = field(default_factory=list)
    workspace: dict[str, Value | None] = field(default_factory=dict)  # None: set by code we cannot follow


def calibrate(syntax: Syntax) -> Calibration:
    script = _Script(syntax)
    for statement in syntax.script:
        try:
            script.follow(statement)
        except InputError as error:
            if not script.solved:
                raise
            script.result.unsupported.append(str(error))
    script.finish()
    return script.result


class _Script:
    def __init__(self, syntax: Syntax) -> None:
        self.syntax, self.result = syntax, Calibration()
        self.solved = False
        self._estimated = False

        self._steady: dict[str, float] | None = None  # after a steady command: what is known of its result
        self._nesting = 0
        self._late: list[tuple[Target, Place]] = []
        self._correlations: dict[Target, float] = {}  # each one's covariance when it was given

    def follow(self, statement: object) -> None:
        if isinstance(statement, Command):
            self._command(statement)
        elif isinstance(statement, Matlab):
            self._matlab(statement)
        elif isinstance(statement, Assignment):
            target = ("parameter", statement.name)
            if self._may_change(target, statement.place):
                value = self._evaluate(statement.value)
                self.result.values[target] = self.result.workspace[statement.name] = value
        elif isinstance(statement, Shocks):
            self._shocks(statement)
        elif isinstance(statement, InitialValues) and self._may_change(("initval",), statement.place):
            self._steady = None
            for row in statement.assignments:
                self.result.initval[row.name] = self._evaluate(row.value).number
        elif isinstance(statement, EstimatedBlock) and self._estimated:
            self.result.skipped.setdefault(statement.name, []).append(statement.place)
        elif isinstance(statement, EstimatedBlock):
            self._check_unconditional(statement.place)
            self._estimated_block(statement)

    def finish(self) -> None:
        changes = [place for target, place in self._late if target != ("script",)]
        if changes:
            self.result.notes.append(
                "The calibration is the one at the first stoch_simul or estimation; the changes from "
                f"{changes[0]} on are not applied."
            )
        for target, covariance in self._correlations.items():  # Dynare's responses keep the covariance
            given = self.result.values[target]
            estimated = any(("stderr", name) in self.result.rows for name in target[1:])
            if not estimated and covariance != self._covariance(target) and math.isfinite(covariance):
                self.result.values["covariance", *target[1:]] = given._replace(number=covariance)
                del self.result.values[target]

    def _may_change(self, target: Target, place: Place) -> bool:
        """Whether a change still counts. One that the first solution cannot have seen always does."""
        unseen = self.syntax.kind(target[-1]) == "variable" or (
            target[0] == "parameter" and target not in self.result.values
        )
        if self._estimated or (self.solved and not unseen):
            self._late.append((target, place))
            return False
        self._check_unconditional(place)
        return True

    def _check_unconditional(self, place: Place) -> None:
        if self._nesting > 0:
            raise place.error(
                "this stands inside a MATLAB if or loop, which is never run. Use @#if or @#for."
            )

    def _command(self, command: Command) -> None:
        name, place, result = command.name, command.place, self.result
        if name in commands.REFUSED_EARLY and not self.solved:
            raise place.error(f"{name} is not supported: {commands.REFUSED_EARLY[name]}.")
        if name in commands.REFUSED_LIKELIHOOD and not self._estimated:
            result.unsupported.append(
                place.message(f"{name} is not supported: {commands.REFUSED_LIKELIHOOD[name]}.")
            )
            return
        result.skipped.setdefault(name, []).append(place)
        if self._estimated:
            return
        if name in commands.REFUSED_EARLY:
            self._late.append(((name,), place))
        if name == "estimation" or (name == "stoch_simul" and not self.solved):
            self._check_unconditional(place)
        if not self.solved or name == "estimation":
            result.options.setdefault(name, {}).update(command.options)
        elif "loglinear" in command.options and "loglinear" not in result.options["stoch_simul"]:
            self._late.append((("loglinear",), place))
        if name in ("steady", "resid") and not self.solved:
            self._solve_steady_state(place)
        if name == "estimation":
            self._estimated = True
            for target, changed in self._late:
                if target not in result.rows and target[0] not in command.options:
                    result.unsupported.append(changed.message(_CHANGED_BETWEEN))
        self.solved |= name in ("stoch_simul", "estimation")

    def _solve_steady_state(self, place: Place) -> None:
        """From here on, names have the values that steady_state_model gives them."""
        found: dict[str, float] = {}

        def value_of(symbol: Symbol) -> float:
            given = self.result.values.get(("parameter", symbol.name))
            before = self.result.initval.get(symbol.name, 0.0) if symbol.kind != "parameter" else math.nan
            return found.get(symbol.name, given.number if given else before)

        for row in self.syntax.steady_state_model or ():
            found[row.name] = self.syntax.graph.evaluate(row.value.node, value_of)
        self._steady = found
        for name in found:
            if self.syntax.kind(name) == "parameter":
                self.result.values["parameter", name] = Value(found[name], place)

    def _shocks(self, block: Shocks) -> None:
        values = self.result.values
        if block.overwrite and self._may_change(("shocks",), block.place):
            self._correlations.clear()
            for target in [target for target in values if target[0] != "parameter"]:
                del values[target]
        for moment in sorted(block.moments, key=lambda moment: len(moment.names)):
            kind = "stderr" if len(moment.names) == 1 else moment.kind
            target = (kind, *moment.names)
            if not self._may_change(target, moment.value.place):
                continue
            for other in ("corr", "covariance"):
                values.pop((other, *moment.names), None)
                self._correlations.pop((other, *moment.names), None)
            values[target] = self._moment(moment)
            if kind == "corr":
                self._correlations[target] = self._covariance(target)

    def _moment(self, moment: Moment) -> Value:
        value = self._evaluate(moment.value)
        if moment.kind == "variance" and value.number < 0:
            raise value.place.error(f"a variance cannot be negative, and this one is {value.number:g}.")
        if moment.kind == "corr" and abs(value.number) > 1:
            raise value.place.error(f"a correlation lies between -1 and 1, and this one is {value.number:g}.")
        if moment.kind == "variance":
            return value._replace(number=math.sqrt(value.number))
        return value._replace(number=abs(value.number)) if moment.kind == "stderr" else value

    def _covariance(self, correlation: Target) -> float:
        values = self.result.values
        sds = [values["stderr", name].number if ("stderr", name) in values else 0 for name in correlation[1:]]
        return values[correlation].number * sds[0] * sds[1]

    def _estimated_block(self, block: EstimatedBlock) -> None:
        rows = self.result.rows
        if "overwrite" in block.options:
            rows.clear()
        self.result.use_calibration |= "use_calibration" in block.options
        for row in block.rows:
            numbers = {key: self._evaluate(formula).number for key, formula in row.fields.items()}
            fields = {key: number for key, number in numbers.items() if not math.isnan(number)}
            for key in numbers.keys() - fields.keys():
                if row.fields[key].node not in self.syntax.graph.constants:
                    raise row.fields[key].place.error("this has no value: is a parameter in it not set yet?")
            if block.name != "estimated_params":
                if row.target in rows:
                    rows[row.target].fields.update(fields)
                else:
                    self.result.notes.append(
                        f"{row.place}: this row is skipped, as it is not in estimated_params."
                    )
            elif row.target in rows:
                raise row.place.error(f"this is already estimated, at {rows[row.target].place}.")
            else:
                rows[row.target] = Row(row.shape, fields, row.place)

    def _matlab(self, statement: Matlab) -> None:
        text, place = statement
        effect = matlab.effect(text)
        if not self.solved and self._nesting + effect.nesting < 0:
            raise place.error("this 'end' closes nothing. Is the first line of a block missing?")
        if not self.solved and not _MATLAB_START.match(text):
            raise place.error("no statement starts like this. Is there a stray ';' before it?")
        self._nesting = max(self._nesting + effect.nesting, 0)
        setting = _SET_PARAMETER.fullmatch(text)
        if setting and self.syntax.kind(setting[1]) == "parameter":
            if self._may_change(("parameter", setting[1]), place):
                value = self._scalar(setting[2], place)
                if value is None:
                    raise place.error("this set_param_value needs MATLAB code, which is never run.")
                self.result.values["parameter", setting[1]] = value
            return
        self.result.skipped.setdefault("MATLAB code", []).append(place)
        parameters = [name for name in effect.assigned if self.syntax.kind(name) == "parameter"]
        if effect.changes_model or (parameters and not self.solved):
            if not self.solved:
                raise place.error(
                    f"MATLAB code is never run, and this may change the model through "
                    f"{effect.changes_model or parameters[0]}. Give values as 'name = expression;', "
                    "each on a line of its own."
                )
            self._late.append((("MATLAB",), place))
        if effect.changes_likelihood and not self._estimated:
            problem = f"MATLAB code that sets {effect.changes_likelihood} is not supported."
            self.result.unsupported.append(place.message(problem))
        if not self.solved:
            self.result.helpers.extend(Helper(name, name == effect.script, place) for name in effect.calls)
        elif effect.script:
            self._late.append((("script",), place))
        scalar = _SCALAR.fullmatch(text)
        value = self._scalar(scalar[2], place) if scalar and self._nesting == 0 else None
        if effect.script or text.startswith(("load ", "load(", "load'")):
            self.result.workspace = dict.fromkeys(self.result.workspace)
        self.result.workspace.update(dict.fromkeys(effect.assigned, value))

    def _scalar(self, text: str, place: Place) -> Value | None:
        """The value of MATLAB code that is plain arithmetic on known numbers."""
        try:
            scanner = Scanner(Source.plain(text, ""))
            node = ExpressionParser(scanner, self.syntax, None, matlab=True).expression()
            return (
                self._evaluate(Formula(node, place), in_matlab=True) if scanner.peek().kind == "end" else None
            )
        except InputError:
            return None

    def _evaluate(self, formula: Formula, in_matlab: bool = False) -> Value:
        if formula.problem:
            raise InputError(formula.problem)
        sources: set[str] = set()

        def value_of(symbol: Symbol) -> float:
            if symbol.kind in ("variable", "shock") and not in_matlab:
                return self._level(symbol, formula.place)
            if symbol.kind == "parameter" and not in_matlab:
                value = self.result.values.get(("parameter", symbol.name), Value(math.nan, formula.place))
            else:
                value = self._from_workspace(symbol.name, formula.place, hint=not in_matlab)
            sources.update([symbol.name] if symbol.kind == "parameter" else value.sources)
            return value.number

        return Value(self.syntax.graph.evaluate(formula.node, value_of), formula.place, frozenset(sources))

    def _level(self, symbol: Symbol, place: Place) -> float:
        if self._steady is None or symbol.kind == "shock":
            return self.result.initval.get(symbol.name, 0.0)
        if symbol.name not in self._steady:
            raise place.error(
                f"this needs the steady state of '{symbol.name}': give it in steady_state_model."
            )
        return self._steady[symbol.name]

    def _from_workspace(self, name: str, place: Place, hint: bool) -> Value:
        if name not in self.result.workspace:
            if name in _MATLAB_CONSTANTS:
                return Value(_MATLAB_CONSTANTS[name], place)
            close = suggestion(name, self.syntax.declared) if hint and not self.solved else ""
            raise place.error(f"'{name}' is neither declared nor given a value above.{close}")
        value = self.result.workspace[name]
        if value is None:
            raise place.error(f"'{name}' is set by MATLAB code, which is never run. Write its value instead.")
        return value


_CHANGED_BETWEEN = (
    "this may change the model between stoch_simul and estimation, and only one model is read. "
    "Move it above stoch_simul, or delete stoch_simul."
)
