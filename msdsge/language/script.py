"""Follow a file's statements in order, as Dynare would, to find the values that it gives the model.

Dynare turns a file into one MATLAB script, so its own statements may stand inside an ``if`` or a loop. Before
each of them, whatever MATLAB code has written into Dynare's structures is taken over, or refused.
"""

import math
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from mscore.errors import InputError
from mscore.matlab import tree
from mscore.matlab.files import Files, decode, resolve
from mscore.matlab.lexer import Token
from mscore.matlab.limits import Exhausted
from mscore.matlab.parser import parse
from mscore.matlab.values import Struct, Unknown, number, real, scalar
from msdsge.equations.graph import Symbol
from msdsge.equations.logs import real_logs
from msdsge.language.calibration import Calibration, Calibrator, Value
from msdsge.language.parser.statements import KEYWORDS
from msdsge.language.source import Place, Source, suggestion
from msdsge.language.steady import steady_values
from msdsge.language.syntax import (
    Assignment,
    Call,
    Command,
    EstimatedBlock,
    Formula,
    Matlab,
    Moment,
    Option,
    Shocks,
    Syntax,
)
from msdsge.language.workspace import steady_file
from msdsge.language.workspace.session import STRUCTURES, Session
from msdsge.language.workspace.steady_file import SteadyStateFile

_AFTERWARDS = 5_000  # steps for the code after the last statement that it could matter to
_SAMPLE_OPTIONS = ("first_obs", "nobs", "presample", "prefilter", "lik_init")
_MODEL_FIELDS = re.compile(
    r"M_(\.(H|Correlation_matrix\w*|(endo|exo|param)_(names|nbr)|orig_endo_nbr|lead_lag_incidence|fname))?|oo_"
    r"|options_(\.(loglinear|ramsey_policy|discretionary_policy|partial_information|steadystate(_flag)?))?"
)
_LIKELIHOOD_FIELDS = re.compile(
    r"(estim_params_|bayestopt_|dataset_)\b.*|M_\.(heteroskedastic_shocks|filter_initial_state)"
    r"|options_\.(prefilter|first_obs|nobs|presample|lik_init|logdata|noconstant|diffuse_filter|kalman_algo"
    r"|Harvey_scale_factor|prior_trunc|varobs|trend_coeffs|endogenous_prior|dsge_var|datafile|dataset"
    r"|xls_sheet|xls_range|heteroskedastic_filter|endogenous_prior_restrictions|prior_restrictions)"
)


def calibrate(syntax: Syntax, files: Files, model: str) -> Calibration:
    """``model`` is the file's name without its ending, by which its steady-state file is found."""
    script, tokens = _Script(syntax, files, model), list[Token]()
    for statement in syntax.script:
        if isinstance(statement, Matlab):
            tokens += statement.tokens
        else:
            tokens += [
                Token("foreign", "", statement.place, value=statement),
                Token("symbol", ";", statement.place),
            ]
    script.read(parse(tokens))
    with script.limited():
        return script.finish()


class _Script(Session):
    def __init__(self, syntax: Syntax, files: Files, model: str) -> None:
        super().__init__(files)
        self.syntax, self.model, self.spot = syntax, model, syntax.start
        self.dynare = Calibrator(syntax, self)
        self.result = self.dynare.result
        self._file = steady_file.find(self, model)
        self._parameters = syntax.names("parameter")
        self._steady: dict[str, float] | None = None  # after a steady command: what is known of its result
        self._published: dict[str, Any] = {}
        self._written: Any = syntax.start  # where Dynare's structures were last changed
        self._sources: dict[str, frozenset[str]] = {}  # the parameters that each variable was computed from
        self._reads: set[str] = set()
        self._nesting = 0
        self._seen = self._cut_short = False
        self._awaited = [s for s in syntax.script if isinstance(s, EstimatedBlock) or _reads_data(s)]
        self.describe(syntax, model)
        self._publish()

    # What MATLAB code does.

    def execute(self, statement: Any) -> None:
        if self.frame is not self.frames[0] or self._depth:
            return super().execute(statement)
        foreign, simple = (
            isinstance(statement, tree.Foreign),
            isinstance(statement, tree.Assign | tree.Evaluate),
        )
        before, solved = (self.gaps, self.passed), self.dynare.solved
        self._nesting, self._reads, self.spot = self._nesting + 1, set(), statement.spot
        try:
            self._dynare(statement.statement) if foreign else super().execute(statement)
        except (InputError, Exhausted) as error:
            if not self.dynare.solved:
                raise
            self.frame, before = self.frames[0], (-1, -1)
            self._give_up(statement, error)
        finally:
            self._nesting -= 1
        if not foreign and (solved or (simple and before != (self.gaps, self.passed))):
            self.result.skipped.setdefault("MATLAB code", {})[statement.spot.offset] = statement.spot
        if simple and not solved:
            self._note_pitfall(statement)
        return None

    def _give_up(self, statement: Any, error: Exception) -> None:
        """After the model is solved, code that cannot be followed can spoil only the likelihood."""
        if isinstance(statement, tree.Foreign) and isinstance(error, InputError):
            self.result.unsupported.append(str(error))
            return
        self._cut_short |= not isinstance(statement, tree.Assign | tree.Evaluate | tree.Broken)
        self.dynare.late.append((("script", str(error).partition("\n")[0]), statement.spot))
        if not isinstance(self.frame.variables.get(""), Unknown) or self.budget.steps > 0:
            self.forget(Unknown(statement.spot, "the code here is not followed"))

    def _note_pitfall(self, statement: tree.Assign | tree.Evaluate) -> None:
        if isinstance(statement, tree.Evaluate):
            if isinstance(statement.value, tree.Unary | tree.Fold | tree.Constant):
                self.dynare.note(
                    f"{statement.spot}: this expression has no effect. Is there a stray ';' before it?"
                )
            return
        for target in statement.targets:
            if self.syntax.kind(target.name) == "parameter":
                self.result.shadowed.setdefault(target.name, statement.spot)  # type: ignore[arg-type]

    def get(self, name: str) -> Any:
        if self.frame is self.frames[0]:
            self._reads.add(name)
        return super().get(name)

    def set(self, name: str, value: Any) -> None:
        if self.frame is self.frames[0]:
            self._sources[name] = self._origins(self._reads)
        super().set(name, value)

    def set_global(self, name: str, value: Any) -> None:
        if name in STRUCTURES:
            self._written, self._sources[name] = self.spot, self._origins(self._reads)
        super().set_global(name, value)

    def _origins(self, names: Any) -> frozenset[str]:
        self.budget.spend(20 * len(names))
        parts = [{n} if self.syntax.kind(n) == "parameter" else self._sources.get(n, ()) for n in names]
        return frozenset().union(*parts)

    def spellings(self) -> frozenset[str]:
        return KEYWORDS

    def built_in(self, name: str, arguments: list[Any], count: int, bare: bool) -> list[Any]:
        if name == "steady" and not arguments and not count:
            self._dynare(Command(name, {}, _placed(self.spot)))
            return []
        return super().built_in(name, arguments, count, bare)

    # Between Dynare's structures and the calibration.

    def _dynare(self, statement: Any) -> None:
        if self._nesting > 1 or self._depth:
            self.budget.step(10 + 5 * sum(len(part) for part in statement if isinstance(part, list)))
        self._take_over()
        if _reads_data(statement) and not self.dynare.estimated:
            self.result.written = set(self.saved)
        self._awaited = [later for later in self._awaited if later is not statement]
        self.dynare.follow(statement)
        if isinstance(statement, Assignment):
            given = self.result.values.get(("parameter", statement.name))
            applied = given and given.place is statement.value.place
            late = Unknown(statement.place, "it is changed after the model is solved", statement.name)
            self.set_in_base(statement.name, scalar(given.number) if given and applied else late)
            self.result.shadowed.pop(statement.name, None)
        self._publish(everything=not isinstance(statement, Assignment))
        if self.dynare.solved and (self.dynare.estimated or not self._awaited):
            self.files, self.budget.steps = Files(None), min(self.budget.steps, _AFTERWARDS)

    def _publish(self, everything: bool = True) -> None:
        values, syntax = self.result.values, self.syntax
        given = [values.get(("parameter", name)) for name in self._parameters]
        model = {"params": np.array([value.number if value else math.nan for value in given])[:, None]}
        results: dict[str, Any] = {}
        if everything:
            shocks, levels = (
                syntax.names("shock"),
                self.result.initval if self._steady is None else self._steady,
            )
            model["Sigma_e"] = self.dynare.covariance(shocks)
            results["exo_steady_state"] = np.array([self.result.initval.get(name, 0.0) for name in shocks])[
                :, None
            ]
            results["steady_state"] = np.array([[levels.get(name, 0.0)] for name in syntax.own_variables])
            if self._steady is not None and not {*syntax.own_variables} <= levels.keys():
                results["steady_state"] = Unknown(
                    self.spot, "the steady state is not known without a closed form"
                )
        for name, fields in (("M_", model), ("oo_", results)):
            old = self.globals[name]
            changed = {
                field: value for field, value in fields.items() if not _same(old.fields.get(field), value)
            }
            self.globals[name] = Struct({**old.fields, **changed}, old.rest) if changed else old
        self._published = {name: self.globals[name] for name in STRUCTURES}

    def _changes(self) -> Iterator[tuple[str, Any, Any]]:
        """Each structure or field that MATLAB code has written, with its old and new values."""
        for name, old in self._published.items():
            new = self.globals[name]
            if new is old:
                continue
            if not isinstance(new, Struct) or new.rest is not old.rest:
                self.globals[name] = old
                yield name, old, new
                continue
            for field, value in new.fields.items():
                if value is not old.fields.get(field):
                    yield f"{name}.{field}", old.fields.get(field), value

    def _take_over(self) -> None:
        place, dynare = _placed(self._written), self.dynare
        for name, old, new in list(self._changes()):
            found = self.attempt(real, new) if self.budget.steps > 0 else new
            fits = isinstance(found, np.ndarray) and found.size == getattr(old, "size", found.size)
            if name in ("M_.params", "M_.Sigma_e", "oo_.steady_state", "oo_.exo_steady_state"):
                if not fits or not self._take_numbers(name, old, found, place):
                    dynare.refuse(
                        place, f"MATLAB code sets {name} to something that is not known.{_why(found)}"
                    )
            elif name.removeprefix("options_.") in _SAMPLE_OPTIONS and fits and found.size == 1:
                dynare.set_options(
                    place, {name.removeprefix("options_."): Option(f"{found.item():.0f}", place)}
                )
            elif _MODEL_FIELDS.fullmatch(name):
                dynare.refuse(place, f"MATLAB code that sets {name} is not supported.{_why(new)}")
            elif _LIKELIHOOD_FIELDS.fullmatch(name) and not dynare.estimated:
                self.result.unsupported.append(
                    place.message(f"MATLAB code that sets {name} is not supported.")
                )
        self._published = {name: self.globals[name] for name in STRUCTURES}

    def _take_numbers(self, field: str, old: Any, new: np.ndarray, place: Place) -> bool:
        syntax, dynare = self.syntax, self.dynare
        old = old if isinstance(old, np.ndarray) else np.full(new.shape, math.inf)
        new = new.reshape(old.shape, order="F")
        changed = np.argwhere((old != new) & ~(np.isnan(old) & np.isnan(new))).tolist()
        if field == "M_.params":
            for k, _ in changed:
                name = self._parameters[k]
                dynare.set_parameter(
                    name, Value(new[k, 0], place, self._sources.get("M_", frozenset()) - {name})
                )
                self.result.shadowed.pop(name, None)
        elif field == "M_.Sigma_e":
            shocks, moments = syntax.names("shock"), []
            for i, j in sorted({(min(pair), max(pair)) for pair in changed}):
                names, value = (
                    (shocks[i], shocks[j])[: 1 + (i != j)],
                    Formula(syntax.graph.constant(new[i, j]), place),
                )
                moments.append(Moment("variance" if i == j else "covariance", names, value))
            if not np.array_equal(new, new.T):
                return False
            dynare.shocks(Shocks(moments, False, place))
        else:
            listed = syntax.own_variables if field == "oo_.steady_state" else syntax.names("shock")
            if len(new.flat) != len(listed):
                return False
            dynare.set_levels({listed[max(at)]: new[*at] for at in changed}, place)
        return True

    # What the calibration asks of the workspace.

    def doubt(self) -> Unknown | None:
        reached = self.reached() if self.budget.steps > 0 else True
        return reached if isinstance(reached, Unknown) else None

    def levels_changed(self) -> None:
        self._steady = None

    def text_of(self, name: str, place: Place) -> str:
        content = self.files.read(resolve(".", name))
        if content is None:
            raise place.error(f"there is no file {self.files.shown(name[:200])}.")
        return decode(content)

    def evaluate(self, formula: Formula) -> Value:
        if formula.problem:
            raise InputError(formula.problem)
        graph, place, names = self.syntax.graph, formula.place, set()

        def value_of(symbol: Symbol) -> float:
            names.add(symbol.name)
            if symbol.kind in ("variable", "shock"):
                return self._level(symbol, place)
            if symbol.kind == "parameter":
                return self.result.values.get(("parameter", symbol.name), Value(math.nan, place)).number
            call = self.syntax.calls.get(symbol.name, Call(symbol.name, None))
            names.add(call.name.partition(".")[0])
            return self._from_workspace(call, graph.evaluate_all(call.arguments or [], value_of), place)

        found = graph.evaluate(formula.node, value_of)
        if math.isnan(found):
            found = graph.evaluate(real_logs(graph, [formula.node])[0], value_of)
        return Value(found, place, self._origins(names) if self.budget.work > 0 else frozenset())

    def _level(self, symbol: Symbol, place: Place) -> float:
        if self._steady is None or symbol.kind == "shock":
            return self.result.initval.get(symbol.name, 0.0)
        if symbol.name not in self._steady:
            raise place.error(
                f"this needs the steady state of '{symbol.name}': give it in steady_state_model."
            )
        return self._steady[symbol.name]

    def _from_workspace(self, call: Call, arguments: list[float], place: Place) -> float:
        name, *fields = call.name.split(".")
        steps = [tree.Step(".", [tree.Constant(field)]) for field in fields]
        if call.arguments is not None:
            steps.append(tree.Step("(", [tree.Constant(scalar(argument)) for argument in arguments]))
        self.spot, defined = place, self.get(name) is not None or self.get("") is not None
        found = self.attempt(number, self.value(tree.Access(name, steps)))
        self._take_over()
        if not isinstance(found, Unknown):
            return found
        if not defined and found.spot is place and "supported function" in found.reason:
            close = "" if self.dynare.solved else suggestion(name, self.syntax.declared)
            what = (
                "given a value above"
                if call.arguments is None
                else "a known function or a file beside the model"
            )
            raise place.error(f"'{name}' is neither declared nor {what}.{close}")
        raise place.error(f"the value of '{call.name}' is not known. {found}")

    def find_steady_state(self, place: Place) -> None:
        """From here on, names have the values that the closed form or the steady-state file gives them."""
        found = steady_values(
            self.syntax, self.result.parameters(self.syntax), self.result.initval, self._steady_state_file()
        )
        if self.result.file:
            self.budget.step(self.result.file.steps // 4)
            for name in self.result.file.written - {*STRUCTURES}:
                self.globals[name] = Unknown(place, "the steady-state file sets it", name)
        self._steady = found
        for name, value in found.items():
            old = self.result.values.get(("parameter", name))
            if (
                self.syntax.kind(name) == "parameter"
                and value == value
                and (old is None or old.number != value)
            ):
                self.result.values["parameter", name] = Value(value, place)

    def settle(self) -> None:
        """The model is solved here, so this is the workspace that its steady-state file sees."""
        if not self._seen:
            self._steady_state_file()
        self._seen = True

    def _steady_state_file(self) -> SteadyStateFile | None:
        if self._file:
            self.result.file = SteadyStateFile(self, self.syntax, self.model, self._file, self.result.initval)
        return self.result.file

    def finish(self) -> Calibration:
        self._take_over()
        self._publish()
        self.settle()
        if self._cut_short and not self.dynare.estimated and any(map(_reads_data, self._awaited)):
            problem = "the MATLAB code around this estimation cannot be followed."
            self.result.unsupported.append(self._awaited[-1].place.message(problem))
        self.result.workspace = {name for name in self.frames[0].variables if name}
        return self.dynare.finish()


def _reads_data(statement: Any) -> bool:
    return isinstance(statement, Command) and statement.name in ("estimation", "calib_smoother")


def _same(old: Any, new: Any) -> bool:
    if isinstance(old, np.ndarray) and isinstance(new, np.ndarray) and old.dtype == float:
        return np.array_equal(old, new, equal_nan=True)
    return isinstance(old, Unknown) and isinstance(new, Unknown)


def _why(value: Any) -> str:
    return f" {value}" if isinstance(value, Unknown) else ""


def _placed(spot: Any) -> Place:
    """A spot in a helper file as a place."""
    if isinstance(spot, Place):
        return spot
    start = spot.text.rfind("\n", 0, spot.offset) + 1
    line = spot.text[start : spot.offset + 200].partition("\n")[0]
    return Place(Source(line, ((spot.file, spot.text.count("\n", 0, start) + 1),)), spot.offset - start)
