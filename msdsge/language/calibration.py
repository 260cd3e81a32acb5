"""What Dynare's own statements do to the values of a model.

Each assignment is evaluated once, where it stands. The calibration is the one in force at the first command
that solves the model, or else at the end of the file. Later changes are experiments and are skipped, but if
an ``estimation`` would see them the likelihood is refused.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np

from mscore._types import Floats
from mscore.matlab.values import Unknown
from msdsge.language.parser import commands
from msdsge.language.source import Place
from msdsge.language.syntax import (
    Assignment,
    Command,
    Episode,
    Episodes,
    EstimatedBlock,
    Formula,
    InitialValues,
    Moment,
    Option,
    Shocks,
    Syntax,
    Target,
)
from msdsge.language.workspace.steady_file import SteadyStateFile

_CHANGED_BETWEEN = (
    "this may change the model between stoch_simul and estimation, and only one model is read. "
    "Move it above stoch_simul, or delete stoch_simul."
)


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


class Workspace(Protocol):
    """The MATLAB side of a file."""

    def evaluate(self, formula: Formula) -> Value: ...

    def doubt(self) -> Unknown | None:
        """Why it is not known whether the present statement is reached, if it is not."""

    def text_of(self, name: str, place: Place) -> str: ...

    def levels_changed(self) -> None: ...

    def find_steady_state(self, place: Place) -> None: ...

    def settle(self) -> None: ...


@dataclass
class Calibration:
    """``values`` has the usual targets, and ("covariance", a, b). ``options`` are those of the commands.

    ``workspace`` names the MATLAB variables, and ``shadowed`` those that have a parameter's name but not its
    value. ``written`` names the files that the code would have written before reading the data.
    """

    values: dict[Target, Value] = field(default_factory=dict)
    initval: dict[str, float] = field(default_factory=dict)
    rows: dict[Target, Row] = field(default_factory=dict)
    use_calibration: bool = False
    options: dict[str, dict[str, Option]] = field(default_factory=dict)
    skipped: dict[str, dict[int, Place]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    unsupported: list[str] = field(default_factory=list)
    episodes: list[Episode] = field(default_factory=list)
    workspace: set[str] = field(default_factory=set)
    shadowed: dict[str, Place] = field(default_factory=dict)
    written: set[str] = field(default_factory=set)
    file: SteadyStateFile | None = None

    def parameters(self, syntax: Syntax) -> dict[str, float]:
        """Each parameter's value, or NaN."""
        given = {target[1]: value.number for target, value in self.values.items() if target[0] == "parameter"}
        return {name: given.get(name, math.nan) for name in syntax.names("parameter")}


class Calibrator:
    """``late`` holds each change that came too late to count, and its place."""

    def __init__(self, syntax: Syntax, workspace: Workspace) -> None:
        self.syntax, self.result, self._workspace = syntax, Calibration(), workspace
        self.solved = self.estimated = False
        self.late: list[tuple[Target, Place]] = []
        self._evaluate = workspace.evaluate
        self._commands = {step.name for step in syntax.script if isinstance(step, Command)}
        self._correlations: dict[Target, float] = {}  # each one's covariance when it was given

    def follow(self, statement: object) -> None:
        if isinstance(statement, Command):
            self._command(statement)
        elif isinstance(statement, Assignment):
            target = ("parameter", statement.name)
            if self.syntax.kind(statement.name) == "parameter" and self._may_change(target, statement.place):
                self.result.values[target] = self._evaluate(statement.value)
        elif isinstance(statement, Shocks):
            self.shocks(statement)
        elif isinstance(statement, InitialValues) and self._may_change(("initval",), statement.place):
            self._workspace.levels_changed()
            for row in statement.assignments:
                self.result.initval[row.name] = self._evaluate(row.value).number
        elif isinstance(statement, EstimatedBlock) and self.estimated:
            self._skip(statement.name, statement.place)
        elif isinstance(statement, EstimatedBlock):
            self._check_unconditional(statement.place)
            self._estimated_block(statement)
        elif isinstance(statement, Episodes) and not self.estimated:
            self._check_unconditional(statement.place)
            self._episodes(statement)

    def _episodes(self, block: Episodes) -> None:
        rows = [row._replace(value=self._evaluate(row.value).number) for row in block.rows]
        self.result.episodes = ([] if block.overwrite else self.result.episodes) + rows
        for row in rows:
            rivals = (x for x in self.result.episodes if x.shock == row.shock and x.scales != row.scales)
            if not math.isfinite(row.value) or any(
                x.first <= row.last and row.first <= x.last for x in rivals
            ):
                raise block.place.error(
                    f"in period {row.first}, {row.shock} needs a finite scale or value, and not both."
                )

    def note(self, message: str) -> None:
        if message not in self.result.notes[:100]:
            self.result.notes.append(message)

    def refuse(self, place: Place, problem: str) -> None:
        """A change that cannot be followed. After the model is solved it is one more experiment."""
        if not self.solved:
            raise place.error(problem)
        self.late.append((("MATLAB",), place))

    def set_parameter(self, name: str, value: Value) -> None:
        if self._may_change(("parameter", name), value.place):
            self.result.values["parameter", name] = value

    def set_levels(self, levels: Mapping[str, float], place: Place) -> None:
        if levels and self._may_change(("initval",), place):
            self._workspace.levels_changed()
            self.result.initval.update(levels)

    def set_options(self, place: Place, options: Mapping[str, Option]) -> None:
        """Options on the data and the filter, which Dynare keeps from one command to the next."""
        if options and not self.estimated:
            self._check_unconditional(place)
            self.result.options.setdefault("estimation", {}).update(options)

    def covariance(self, shocks: list[str]) -> Floats:
        """The shocks' covariance matrix as it stands."""
        at, matrix = {name: k for k, name in enumerate(shocks)}, np.zeros((len(shocks), len(shocks)))
        for (kind, first, *rest), value in self.result.values.items():
            if kind != "parameter" and first in at:
                i, j = at[first], at[(first, *rest)[-1]]
                entry = value.number * value.number if kind == "stderr" else value.number
                matrix[i, j] = matrix[j, i] = self._correlations.get((kind, first, *rest), entry)
        return matrix

    def finish(self) -> Calibration:
        changes = [place for target, place in self.late if target[0] != "script"]
        if changes:
            self.note(
                "The calibration is the one at the first stoch_simul or estimation; the changes from "
                f"{changes[0]} on are not applied."
            )
        for name, place in self.result.shadowed.items():
            self.note(f"{place}: as in Dynare, this sets MATLAB's variable {name!r} and not the parameter.")
        for name in self.syntax.logged:
            level = self.result.initval.get(name, 0.0)
            self.result.initval[f"LOG_{name}"] = math.log(level) if level > 0 else 0.0
        for target, covariance in self._correlations.items():  # Dynare's responses keep the covariance
            given = self.result.values[target]
            estimated = any(("stderr", name) in self.result.rows for name in target[1:])
            if not estimated and covariance != self._covariance(target) and math.isfinite(covariance):
                self.result.values["covariance", *target[1:]] = given._replace(number=covariance)
                del self.result.values[target]
        return self.result

    def _may_change(self, target: Target, place: Place) -> bool:
        """Whether a change still counts. One that the first solution cannot have seen always does."""
        unseen = self.syntax.kind(target[-1]) == "variable" or (
            target[0] == "parameter" and target not in self.result.values
        )
        if self.estimated or (self.solved and not unseen):
            self.late.append((target, place))
            return False
        self._check_unconditional(place)
        return True

    def _check_unconditional(self, place: Place) -> None:
        if why := self._workspace.doubt():
            raise place.error(f"this stands inside a MATLAB if or loop whose condition is not known. {why}")

    def _skip(self, name: str, place: Place) -> None:
        self.result.skipped.setdefault(name, {})[place.offset] = place

    def _command(self, command: Command) -> None:
        name, place, result = command.name, command.place, self.result
        passing = name in commands.DETERMINISTIC and not self._commands.isdisjoint(commands.SOLVING)
        if name in commands.REFUSED_EARLY and not self.solved and not passing:
            raise place.error(f"{name} is not supported: {commands.REFUSED_EARLY[name]}.")
        if name in commands.REFUSED_LIKELIHOOD and not self.estimated:
            problem = f"{name} is not supported: {commands.REFUSED_LIKELIHOOD[name]}."
            result.unsupported.append(place.message(problem))
            return
        if name == "load_params_and_steady_state":
            self._load_values(command)
            return
        self._skip(name, place)
        if self.estimated:
            return
        if name in commands.REFUSED_EARLY and not passing:
            self.late.append(((name,), place))
        if name == "unit_root_vars":
            self.set_options(place, {"diffuse_filter": Option("", place)})
        elif name in commands.READING_DATA:
            kept = {
                k: v for k, v in command.options.items() if name == "estimation" or k in commands.DATA_OPTIONS
            }
            self.set_options(place, kept)
        elif not self.solved:
            result.options.setdefault(name, {}).update(command.options)
        elif "loglinear" in command.options and "loglinear" not in result.options.get("stoch_simul", {}):
            self.late.append((("loglinear",), place))
        if name in ("steady", "resid", "check") and not self.solved and not self._workspace.doubt():
            self._workspace.find_steady_state(place)
        if name in commands.SOLVING and (not self.solved or name != "stoch_simul"):
            self._check_unconditional(place)
            self._workspace.settle()
            self.solved = True
        if name == "estimation" or (name == "calib_smoother" and "estimation" not in self._commands):
            self.estimated = True
            for target, changed in self.late:
                if target not in result.rows and target[0] not in command.options:
                    cause = f" {target[1]}" if target[0] == "script" else ""
                    result.unsupported.append(changed.message(_CHANGED_BETWEEN + cause))

    def _load_values(self, command: Command) -> None:
        """A text file of names and numbers, as save_params_and_steady_state writes it."""
        if "file" not in command.options:
            raise command.place.error(f"{command.name} needs the name of a file, in brackets.")
        place, file = command.place, command.options["file"].value
        if self.solved:
            self.late.append(((command.name,), place))
            return
        words = self._workspace.text_of(file, place).split()
        for name, word in zip(words[::2], [*words[1::2], ""], strict=False):
            try:
                value = float(word)
            except ValueError:
                raise place.error(f"in {file}, {name[:60]!r} is not followed by a number.") from None
            if self.syntax.kind(name) == "parameter":
                self.set_parameter(name, Value(value, place))
            elif name in self.syntax.declared:
                self.set_levels({name: value}, place)
            elif not name.startswith("AUX_"):
                self.note(f"{place}: {name[:60]!r} in {file} is not in the model.")

    def shocks(self, block: Shocks) -> None:
        values = self.result.values
        if block.overwrite and self._may_change(("shocks",), block.place):
            self._correlations.clear()
            for target in [target for target in values if target[0] != "parameter"]:
                del values[target]
        for moment in sorted(block.moments, key=lambda moment: len(moment.names)):
            if moment.kind == "path" and not self._commands.isdisjoint(commands.SOLVING):
                self._skip("deterministic shocks", moment.value.place)
                continue
            if not self.syntax.removed.isdisjoint(moment.names):
                continue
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
            if block.name == "estimated_params_remove":
                if rows.pop(row.target, None) is None:
                    self.note(f"{row.place}: this row is skipped, as it is not in estimated_params.")
                continue
            numbers = {key: self._evaluate(formula).number for key, formula in row.fields.items()}
            fields = {key: number for key, number in numbers.items() if not math.isnan(number)}
            for key in numbers.keys() - fields.keys():
                if row.fields[key].node not in self.syntax.graph.constants:
                    raise row.fields[key].place.error("this has no value: is a parameter in it not set yet?")
            if block.name != "estimated_params":
                if row.target in rows:
                    rows[row.target].fields.update(fields)
                else:
                    self.note(f"{row.place}: this row is skipped, as it is not in estimated_params.")
            elif row.target in rows:
                raise row.place.error(f"this is already estimated, at {rows[row.target].place}.")
            else:
                rows[row.target] = Row(row.shape, fields, row.place)
