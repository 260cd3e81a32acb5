"""The statements of a .mod file.

As in Dynare, a statement that starts with neither a keyword nor a declared name is MATLAB code up to the
end of its line.
"""

import itertools
import re
from functools import partial

from mscore.matlab.files import Files
from mscore.matlab.lexer import tokenize
from msdsge.equations.graph import TooLarge
from msdsge.language import limits
from msdsge.language.parser import commands, rewriting
from msdsge.language.parser.blocks import BlockParser
from msdsge.language.parser.expressions import ModelExpressionParser
from msdsge.language.parser.ramsey import DISCOUNT, add_planner_conditions
from msdsge.language.parser.scanner import Scanner
from msdsge.language.source import Place, Source
from msdsge.language.syntax import Assignment, Command, Declaration, Formula, Matlab, Option, Syntax

_DECLARATIONS = {"var": "variable", "varexo": "shock", "parameters": "parameter"}
_TRENDS = {"trend_var": "growth_factor", "log_trend_var": "log_growth_factor"}
_EDITS = ("model_options", "model_remove", "model_replace", "var_remove", "change_type", "external_function")
_BLOCKS = {
    "model": BlockParser.model,
    "steady_state_model": BlockParser.steady_state_model,
    "initval": BlockParser.initval,
    "shocks": BlockParser.shocks,
    "observation_trends": BlockParser.observation_trends,
    "estimated_params": BlockParser.estimated_params,
    "estimated_params_init": BlockParser.estimated_params,
    "estimated_params_bounds": BlockParser.estimated_params,
    "estimated_params_remove": BlockParser.estimated_params,
    "heteroskedastic_shocks": BlockParser.heteroskedastic_shocks,
}
_LISTS = ("varobs", "predetermined_variables", "model_local_variable")
_WITH_OPTIONS = ("stoch_simul", "steady", *commands.READING_DATA)  # the commands whose options matter
_PLANNER = ("planner_objective", "ramsey_model", "ramsey_policy", "discretionary_policy")
_STRUCTURE = frozenset({*_DECLARATIONS, *_BLOCKS, *_LISTS, *_PLANNER, *_TRENDS, *_EDITS, "verbatim"})
KEYWORDS = _STRUCTURE | commands.KNOWN
_VERBATIM_END = re.compile(r"\bend\s*;", re.IGNORECASE)
_SOLVES = re.compile(r"^\s*(stoch_simul|estimation)\b", re.IGNORECASE | re.MULTILINE)
_NEW_PRIOR = re.compile(r"(?:std|corr)\s*\([\w\s,]*\)\s*\.|\[[\w\s,]*\]\s*\.\s*prior\b")


def parse(source: Source, files: Files) -> Syntax:
    """Read a source, or raise an InputError that points at the first thing wrong with it."""
    parser = _Parser(Scanner(source), Syntax(Place(source, 0)), files)
    try:
        for count in itertools.count(1):
            if parser.scanner.peek().kind == "end":
                break
            place = parser.scanner.place()
            parser.statement()
            if max(count, len(parser.syntax.script)) > limits.STATEMENTS:
                raise place.error(f"the file passes the limit of {limits.STATEMENTS:,} statements.")
        parser.rewrite()
    except TooLarge as error:
        raise parser.scanner.place().error(str(error)) from None
    return parser.syntax


class _Parser(BlockParser):
    def rewrite(self) -> None:
        """Bring the equations to their final form."""
        syntax = self.syntax
        if syntax.deflators or syntax.growth:
            rewriting.detrend(syntax)
        if not self.strict and not syntax.ramsey and not syntax.discretion:
            rewriting.remove_names(syntax, {*syntax.names("variable")} - rewriting.used(syntax))
        for name in (name for name in syntax.observables if syntax.kind(name) != "variable"):
            raise syntax.start.error(f"'{name}' is in varobs, but it is no longer a variable of the model.")
        syntax.logged = [name for name in syntax.logged if syntax.kind(name) == "variable"]
        if syntax.logged:
            rewriting.add_logs(syntax)
        if syntax.ramsey:
            add_planner_conditions(syntax)

    def statement(self) -> None:
        scanner, syntax = self.scanner, self.syntax
        token, place = scanner.peek(), scanner.place()
        word = token.text.lower()
        following = scanner.second().text if token.kind == "name" else ""
        if scanner.accept(";"):
            return
        if (token.text in syntax.declared and following == ".") or _NEW_PRIOR.match(
            place.source.text, token.start
        ):
            scanner.skip_to()
            syntax.script.append(Command("prior", {}, place))
        elif word in KEYWORDS and (following not in ("=", ".") or token.text == "Sigma_e"):
            scanner.next()
            self._keyword(word, place)
        elif token.text in syntax.declared and (
            syntax.kind(token.text) == "parameter" or not self.after_solving
        ):
            self._assignment(place)
        elif word == "@":
            raise place.error("a macro directive must be the first thing on its line.")
        else:
            tokens, end = tokenize(place.source.text, partial(Place, place.source), place.offset, line=True)
            syntax.script.append(Matlab(tokens, place))
            scanner.move(end)

    def _keyword(self, word: str, place: Place) -> None:
        if word in commands.REFUSED:
            raise place.error(f"{word} is not supported: {commands.REFUSED[word]}.")
        if word in _DECLARATIONS or word in _TRENDS:
            self._declaration(word, place)
        elif word in _EDITS:
            self._edit(word, place)
        elif word == "endval" and not self.after_solving and _SOLVES.search(place.source.text, place.offset):
            head = Command(word, self.options(), place)  # the model is then solved around these values
            self.scanner.expect(";")
            self.initval(head)
        elif word in _LISTS:
            self._list(word, place)
        elif word == "verbatim":
            self._verbatim(place)
        elif word == "planner_objective":
            if self.syntax.objective is not None:
                raise place.error("there is already a planner_objective.")
            self.syntax.objective = ModelExpressionParser(self.scanner, self.syntax, self.trace).expression()
            self.scanner.expect(";")
        elif word in _PLANNER:
            self._planner(word, place)
        elif word in _BLOCKS:
            head = Command(word, self.options(), place)
            self.scanner.expect(";")
            _BLOCKS[word](self, head)
        else:
            self._command(word, place)

    def _command(self, word: str, place: Place) -> None:
        scanner = self.scanner
        command = Command(word, self.options() if word in _WITH_OPTIONS else {}, place)
        if word not in _WITH_OPTIONS and scanner.accept("("):
            command.options["file"] = Option(scanner.skip_to(")").strip("'\""), place)
            scanner.expect(")")
        self.syntax.script.append(command)
        if word in commands.UNTERMINATED:
            return
        if word == "sigma_e":
            scanner.skip_to()
        while not scanner.at(";") and self._may_follow(word):
            scanner.next()
        scanner.expect(";")
        if word in commands.BLOCKS:
            for _ in self.rows(command):
                scanner.skip_to()
        self.after_solving |= word in commands.SOLVING

    def _may_follow(self, command: str) -> bool:
        """Whether the next token can be in a command's list, so that a lost ';' swallows no statement."""
        token = self.scanner.peek()
        if token.kind == "end" or (token.kind == "name" and self.scanner.second().text == "="):
            return False
        if token.text in self.syntax.declared or token.text.startswith((",", "MULT_", "AUX_", "LOG_")):
            return True
        return command not in ("stoch_simul", "estimation", "steady") and token.text.lower() not in KEYWORDS

    def _planner(self, word: str, place: Place) -> None:
        """ramsey_model; or ramsey_policy or discretionary_policy, which are followed by stoch_simul."""
        scanner, syntax = self.scanner, self.syntax
        repeated = (
            syntax.discretion if word == "discretionary_policy" else word == "ramsey_policy" and syntax.ramsey
        )
        if repeated and self.after_solving:
            self._command("stoch_simul", place)
            return
        if syntax.ramsey or syntax.discretion or self.after_solving:
            raise place.error(f"{word} can stand only once, and before the model is first solved.")
        setattr(syntax, "discretion" if word == "discretionary_policy" else "ramsey", place)
        start, options = scanner.peek().start, self.options()
        end, discount = scanner.peek().start, Formula(syntax.graph.one, place)
        if "planner_discount" in options:
            scanner.move(options["planner_discount"].place.offset)
            scanner.next()
            scanner.expect("=")
            discount = self.formula(",", ")")
        if "planner_discount" in options or DISCOUNT not in syntax.declared:
            syntax.script.append(Assignment(DISCOUNT, discount, place))
        if (
            syntax.declared.setdefault(DISCOUNT, Declaration("parameter", place, DISCOUNT)).kind
            != "parameter"
        ):
            raise place.error(f"{DISCOUNT} must be a parameter.")
        if "instruments" in options:
            scanner.move(options["instruments"].place.offset + len("instruments"))
            scanner.expect("=")
            scanner.expect("(")
            while not scanner.accept(")"):
                syntax.instruments.append(self.declared("variable"))
                scanner.accept(",")
        if word != "ramsey_model":
            scanner.move(start)
            self._command("stoch_simul", place)
        else:
            scanner.move(end)
            scanner.expect(";")

    def _assignment(self, place: Place) -> None:
        name = self.scanner.next().text
        if self.syntax.kind(name) != "parameter":
            raise place.error(f"'{name}' is not a parameter, so it cannot start a statement outside a block.")
        self.scanner.expect("=")
        self.syntax.script.append(Assignment(name, self.formula(), place))
        self.scanner.expect(";")

    def _declaration(self, word: str, place: Place) -> None:
        scanner, declared = self.scanner, self.syntax.declared
        kind, (logged, factor) = _DECLARATIONS.get(word, "trend"), self._declaration_options(word)
        if word in _TRENDS and factor is None:
            raise place.error(f"{word} needs its {_TRENDS[word]}.")
        while not scanner.accept(";"):
            if scanner.peek().text.lower() in _STRUCTURE or scanner.second().text == "=":
                raise scanner.unexpected("';'")
            token = scanner.name("a name or ';'")
            name = token.text
            if name in self.syntax.model_locals or (name in declared and declared[name].kind != kind):
                raise scanner.place(token).error(f"'{name}' is already declared as something else.")
            if scanner.peek().kind == "tex":
                scanner.next()
            attributes = self.options()
            label = attributes["long_name"].value if "long_name" in attributes else name
            declared.setdefault(name, Declaration(kind, scanner.place(token), label))
            self.syntax.logged += [name] * (logged and name not in self.syntax.logged)
            if factor is not None:
                (self.syntax.growth if kind == "trend" else self.syntax.deflators)[name] = factor
            scanner.accept(",")
        count = len(self.syntax.names(kind))
        if count > limits.VARIABLES:
            raise place.error(f"{count:,} names pass the limit of {limits.VARIABLES:,} for {word}.")

    def _declaration_options(self, word: str) -> tuple[bool, tuple[int, bool] | None]:
        """Whether there is ``log``; and the deflator or growth factor, with whether that is in logs."""
        scanner, logged, factor = self.scanner, False, None
        allowed = ("log", "deflator", "log_deflator") if word == "var" else (_TRENDS.get(word),)
        if scanner.accept("("):
            while not scanner.accept(")"):
                place, option = scanner.place(), scanner.name("an option").text.lower()
                if option not in allowed:
                    raise place.error(f"{word}({option}) is not supported.")
                logged |= option == "log"
                if option != "log":
                    scanner.expect("=")
                    factor = (
                        ModelExpressionParser(scanner, self.syntax).expression(),
                        option.startswith("log"),
                    )
                scanner.accept(",")
        return logged, factor

    def _edit(self, word: str, place: Place) -> None:
        """The statements that change what has been declared or written above them."""
        scanner, syntax = self.scanner, self.syntax
        if word in ("model_remove", "model_replace"):
            removed = rewriting.remove_equations(syntax, self._chosen_equations())
            scanner.expect(";")
            if word == "model_remove":
                rewriting.release_variables(syntax, removed)
            else:
                self.model(Command(word, {}, place))
            return
        options, names = self.options(), list[str]()
        while not scanner.accept(";"):
            if word not in ("var_remove", "change_type"):
                raise scanner.unexpected("';'")
            names.append(self.declared("variable", "shock", "parameter"))
            scanner.accept(",")
        if word == "model_options":
            self.model_options(Command(word, options, place))
        elif word == "external_function":
            syntax.external.update(option.value for key, option in options.items() if key == "name")
        elif word == "var_remove":
            for name in rewriting.used(syntax).intersection(names):
                raise place.error(f"'{name}' cannot be removed, since an equation uses it.")
            rewriting.remove_names(syntax, {*names})
        elif len(options) == 1 and options.keys() <= _DECLARATIONS.keys():
            rewriting.retype(syntax, names, _DECLARATIONS[next(iter(options))])
        else:
            raise place.error("change_type needs one of the options var, varexo and parameters.")

    def _chosen_equations(self) -> list[tuple[dict[str, str], Place]]:
        """A list such as ``('name', tag='value', [a='1', b='2'])``."""
        scanner, wanted = self.scanner, []
        scanner.expect("(")
        while not scanner.accept(")"):
            place = scanner.place()
            if scanner.at("["):
                tags = {tag: option.value for tag, option in self.options("[", "]").items()}
            else:
                tag = (
                    "name"
                    if scanner.peek().kind == "string"
                    else scanner.name("a name in quotes").text.lower()
                )
                scanner.accept("=")
                if scanner.peek().kind != "string":
                    raise scanner.unexpected("a value in quotes")
                tags = {tag: scanner.next().text[1:-1]}
            wanted.append((tags, place))
            scanner.accept(",")
        return wanted

    def _list(self, word: str, place: Place) -> None:
        scanner, syntax = self.scanner, self.syntax
        if word == "model_local_variable":
            scanner.skip_to()
            return
        if word == "varobs" and syntax.observables:
            raise place.error("there is already a varobs statement; list all the observables in one.")
        while not scanner.accept(";"):
            if scanner.peek().text.lower() in KEYWORDS and scanner.peek().text not in syntax.declared:
                raise scanner.unexpected("';'")
            start, name = scanner.place(), self.declared("variable")
            if word == "predetermined_variables":
                syntax.predetermined.add(name)
            elif name in syntax.observables:
                raise start.error(f"'{name}' is listed twice.")
            else:
                syntax.observables.append(name)
            scanner.accept(",")

    def _verbatim(self, place: Place) -> None:
        position = self.scanner.peek().start + 1
        self.scanner.expect(";")
        closing = _VERBATIM_END.search(place.source.text, position)
        if closing is None:
            raise place.error("this verbatim block is never closed by 'end;'.")
        tokens, _ = tokenize(place.source.text, partial(Place, place.source), position, closing.start())
        self.syntax.script.append(Matlab(tokens, place))
        self.scanner.move(closing.end())
