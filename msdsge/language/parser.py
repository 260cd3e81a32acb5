"""The statements of a .mod file.

As in Dynare, a statement that starts with neither a keyword nor a declared name is MATLAB code up to the
end of its line.
"""

import itertools
import re

from msdsge.language import commands, limits, matlab
from msdsge.language.blocks import BlockParser
from msdsge.language.expressions import ModelExpressionParser
from msdsge.language.graph import TooLarge
from msdsge.language.ramsey import DISCOUNT, add_planner_conditions
from msdsge.language.scanner import Scanner
from msdsge.language.source import Place, Source
from msdsge.language.syntax import Assignment, Command, Declaration, Formula, Syntax

_DECLARATIONS = {"var": "variable", "varexo": "shock", "parameters": "parameter"}
_BLOCKS = {
    "model": BlockParser.model,
    "steady_state_model": BlockParser.steady_state_model,
    "initval": BlockParser.initval,
    "shocks": BlockParser.shocks,
    "observation_trends": BlockParser.observation_trends,
    "estimated_params": BlockParser.estimated_params,
    "estimated_params_init": BlockParser.estimated_params,
    "estimated_params_bounds": BlockParser.estimated_params,
}
_LISTS = ("varobs", "predetermined_variables", "model_local_variable")
_WITH_OPTIONS = ("stoch_simul", "estimation", "steady")  # the commands whose options matter
_PLANNER = ("planner_objective", "ramsey_model", "ramsey_policy")
_STRUCTURE = frozenset({*_DECLARATIONS, *_BLOCKS, *_LISTS, *_PLANNER, "verbatim"})
KEYWORDS = _STRUCTURE | commands.KNOWN
_VERBATIM_END = re.compile(r"\bend\s*;", re.IGNORECASE)
_NEW_PRIOR = re.compile(r"(?:std|corr)\s*\([\w\s,]*\)\s*\.|\[[\w\s,]*\]\s*\.\s*prior\b")


def parse(source: Source) -> Syntax:
    """Read a source, or raise an InputError that points at the first thing wrong with it."""
    parser = _Parser(Scanner(source), Syntax(Place(source, 0)))
    try:
        for count in itertools.count(1):
            if parser.scanner.peek().kind == "end":
                break
            place = parser.scanner.place()
            parser.statement()
            if max(count, len(parser.syntax.script)) > limits.STATEMENTS:
                raise place.error(f"the file passes the limit of {limits.STATEMENTS:,} statements.")
        if parser.syntax.ramsey:
            add_planner_conditions(parser.syntax)
    except TooLarge as error:
        raise parser.scanner.place().error(str(error)) from None
    return parser.syntax


class _Parser(BlockParser):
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
            statements, end = matlab.read_line(place, len(place.source.text))
            syntax.script.extend(statements)
            scanner.move(end)

    def _keyword(self, word: str, place: Place) -> None:
        if word in commands.REFUSED:
            raise place.error(f"{word} is not supported: {commands.REFUSED[word]}.")
        if word in _DECLARATIONS:
            self._declaration(word, place)
        elif word in _LISTS:
            self._list(word, place)
        elif word == "verbatim":
            self._verbatim(place)
        elif word == "planner_objective":
            if self.syntax.objective is not None:
                raise place.error("there is already a planner_objective.")
            self.syntax.objective = ModelExpressionParser(self.scanner, self.syntax).expression()
            self.scanner.expect(";")
        elif word in _PLANNER:
            self._ramsey(word, place)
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
            scanner.skip_to(")")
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
        self.after_solving |= word in ("stoch_simul", "estimation")

    def _may_follow(self, command: str) -> bool:
        """Whether the next token can be in a command's list, so that a lost ';' swallows no statement."""
        token = self.scanner.peek()
        if token.kind == "end" or (token.kind == "name" and self.scanner.second().text == "="):
            return False
        if token.text in self.syntax.declared or token.text.startswith((",", "MULT_", "AUX_")):
            return True
        return command not in _WITH_OPTIONS and token.text.lower() not in KEYWORDS

    def _ramsey(self, word: str, place: Place) -> None:
        """ramsey_model, or ramsey_policy, which is that followed by stoch_simul."""
        scanner, syntax = self.scanner, self.syntax
        if syntax.ramsey or self.after_solving:
            raise place.error(f"{word} can stand only once, and before the model is first solved.")
        syntax.ramsey, start, options = place, scanner.peek().start, self.options()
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
        if word == "ramsey_policy":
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
        for name, option in self.options().items():
            raise option.place.error(
                f"{word}({name}) is not supported: transform the variables in the model."
            )
        while not scanner.accept(";"):
            if scanner.peek().text.lower() in _STRUCTURE or scanner.second().text == "=":
                raise scanner.unexpected("';'")
            token = scanner.name("a name or ';'")
            name, kind = token.text, _DECLARATIONS[word]
            if name in self.syntax.model_locals or (name in declared and declared[name].kind != kind):
                raise scanner.place(token).error(f"'{name}' is already declared as something else.")
            if scanner.peek().kind == "tex":
                scanner.next()
            attributes = self.options()
            label = attributes["long_name"].value if "long_name" in attributes else name
            declared.setdefault(name, Declaration(kind, scanner.place(token), label))
            scanner.accept(",")
        count = len(self.syntax.names(_DECLARATIONS[word]))
        if count > limits.VARIABLES:
            raise place.error(f"{count:,} names pass the limit of {limits.VARIABLES:,} for {word}.")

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
        while position < closing.start():
            statements, position = matlab.read_line(Place(place.source, position), closing.start())
            self.syntax.script.extend(statements)
        self.scanner.move(closing.end())
