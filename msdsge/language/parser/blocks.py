"""The grammar of the blocks that end with ``end;``."""

import re
from collections.abc import Iterator

from mscore.errors import InputError
from mscore.matlab.files import Files
from mscore.matlab.limits import Budget
from msdsge.equations.graph import Symbol
from msdsge.language.parser import commands
from msdsge.language.parser.expressions import ExpressionParser, ModelExpressionParser
from msdsge.language.parser.scanner import Scanner
from msdsge.language.source import Place, suggestion
from msdsge.language.syntax import (
    Assignment,
    Command,
    Declaration,
    Episode,
    Episodes,
    Equation,
    Estimated,
    EstimatedBlock,
    Formula,
    InitialValues,
    Moment,
    Option,
    Shocks,
    Syntax,
    Target,
)
from msdsge.language.workspace.tracing import trace_call

_PRIOR_FIELDS = ("mean", "sd", "p3", "p4", "jump")
_LEADING_FIELDS = {0: (), 1: ("init",), 3: ("init", "lower", "upper")}
_INLINE = {"e": "variable", "x": "shock", "p": "parameter"}
_DECLARING_TAGS = {"endogenous": "variable", "exogenous": "shock", "parameter": "parameter"}
_NOT_STRICT = re.compile(r"\s*//[ \t]*--\+[ \t]*options:[^\n]*\bnostrict\b")
_KIND_NAMES = {
    "trend": "a trend",
    "variable": "an endogenous variable",
    "shock": "a shock",
    "parameter": "a parameter",
}


class BlockParser:
    """Each method named after a block reads its rows; ``head`` is the statement that opened it."""

    def __init__(self, scanner: Scanner, syntax: Syntax, files: Files) -> None:
        self.scanner, self.syntax, self._files, self._budget = scanner, syntax, files, Budget()
        self.strict = not _NOT_STRICT.match(scanner.source.text)
        self.after_solving = False  # past the first stoch_simul or estimation

    def trace(self, place: Place, name: str, arguments: list[int], count: int) -> list[int]:
        """A MATLAB function's results as expressions."""
        syntax = self.syntax
        roots = [root for _, root in syntax.roots]
        found = trace_call(self._files, syntax.graph, roots, self._budget, place, name, arguments, count)
        syntax.roots += [(len(syntax.steady_state_model or ()), root) for root in roots[len(syntax.roots) :]]
        return found

    def rows(self, head: Command) -> Iterator[Place]:
        """Yield at the start of each row, and consume the ';' after it."""
        scanner = self.scanner
        while not scanner.accept("end"):
            if scanner.peek().kind == "end":
                raise head.place.error(f"this {head.name} block is never closed by 'end;'.")
            if not scanner.at(";"):
                yield scanner.place()
            scanner.expect(";")
        scanner.expect(";")

    def options(self, opening: str = "(", closing: str = ")") -> dict[str, Option]:
        """An optional list such as ``(a, b=1, c='text')``, with its names in lower case."""
        scanner, found = self.scanner, {}
        if scanner.accept(opening):
            while not scanner.at(closing):
                place = scanner.place()
                name, _, value = scanner.skip_to(",", closing).partition("=")
                if not name.isidentifier() or (" " in value and value[0] not in "'\"([{$"):
                    raise place.error("expected NAME or NAME = VALUE. Is a comma missing?")
                quoted = len(value) > 1 and value[0] == value[-1] and value[0] in "'\""
                found[name.lower()] = Option(value[1:-1] if quoted else value, place)
                if not scanner.accept(","):
                    break
            scanner.expect(closing)
        return found

    def declared(self, *kinds: str) -> str:
        """A name that is declared as one of ``kinds``."""
        wanted = " or ".join(_KIND_NAMES[kind] for kind in kinds)
        token = self.scanner.name(wanted)
        name, kind = token.text, self.syntax.kind(token.text)
        if kind == "temporary":
            hint = suggestion(name, self.syntax.declared)
            raise self.scanner.place(token).error(f"'{name}' is not declared as {wanted}.{hint}")
        if kind not in kinds:
            raise self.scanner.place(token).error(
                f"'{name}' is {_KIND_NAMES[kind]}, but {wanted} belongs here."
            )
        return name

    def formula(self, *stops: str) -> Formula:
        """An expression up to ';' or a stop. After solving it may be MATLAB code that is never needed."""
        place = self.scanner.place()
        try:
            node = ExpressionParser(self.scanner, self.syntax, None).expression()
        except InputError as error:
            if not self.after_solving:
                raise
            self.scanner.move(place.offset)
            self.scanner.skip_to(*stops)
            return Formula(self.syntax.graph.zero, place, str(error))
        if not self.scanner.at(";", *stops):
            raise self.scanner.unexpected("';'")
        return Formula(node, place)

    def model_options(self, head: Command) -> None:
        _allow(head, "linear", *commands.HARMLESS_MODEL_OPTIONS)
        self.syntax.linear |= "linear" in head.options

    def _declare_inline(self) -> None:
        """Look through a model block for ``name|e`` and for tags such as ``[endogenous='name']``."""
        scanner, start = self.scanner, self.scanner.peek().start
        if not re.search(r"\||endogenous|exogenous|parameter\s*=", scanner.source.text[start:]):
            return
        last = [scanner.peek()] * 2
        while not scanner.at("end") and scanner.peek().kind != "end":
            (first, mark), token = last, scanner.next()
            last, name, kind = [mark, token], "", ""
            if mark.text == "|" and first.kind == "name" and token.text in _INLINE:
                name, kind = first.text, _INLINE[token.text]
            elif mark.text == "=" and token.kind == "string" and first.text in _DECLARING_TAGS:
                name, kind = token.text[1:-1], _DECLARING_TAGS[first.text]
            if (
                name
                and self.syntax.declared.setdefault(name, Declaration(kind, scanner.place(first), name))[0]
                != kind
            ):
                raise scanner.place(first).error(f"'{name[:60]}' is already declared as something else.")
        scanner.move(start)

    def model(self, head: Command) -> None:
        scanner, syntax = self.scanner, self.syntax
        self.model_options(head)
        syntax.model = syntax.model or head.place
        self._declare_inline()
        parser = ModelExpressionParser(scanner, syntax, self.trace)
        for _ in self.rows(head):
            if scanner.accept("#"):
                token = scanner.name()
                if token.text in syntax.declared or token.text in syntax.model_locals:
                    raise scanner.place(token).error(f"'{token.text}' is taken, so it cannot name a # local.")
                scanner.expect("=")
                syntax.model_locals[token.text] = parser.expression()
                continue
            tags: dict[str, Option] = {}
            while scanner.at("["):
                tags |= self.options("[", "]")
            for tag in ("bind", "relax"):
                if tag in tags:
                    raise tags[tag].place.error(f"the {tag} tag (occbin_constraints) is not supported.")
            place, residual = scanner.place(), parser.expression()
            left = {s.name for s in syntax.graph.symbols_in([residual]) if s.kind == "variable"}
            if scanner.accept("="):
                residual = syntax.graph.apply("-", residual, parser.expression())
            only = next((tag for tag in ("static", "dynamic") if tag in tags), "")
            texts = {tag: option.value for tag, option in tags.items()}
            defines = left.pop() if len(left) == 1 else ""
            syntax.equations.append(
                Equation(residual, place, texts.get("name", ""), only, (*texts.items(),), defines)
            )

    def steady_state_model(self, head: Command) -> None:
        scanner, syntax = self.scanner, self.syntax
        _allow(head)
        rows = syntax.steady_state_model = syntax.steady_state_model or []
        assigned = {row.name for row in rows}
        parser = ExpressionParser(scanner, syntax, assigned, self.trace)
        for place in self.rows(head):
            several = scanner.accept("[")
            names = [scanner.name().text]
            while several and not scanner.accept("]"):
                scanner.accept(",")
                names.append(scanner.name().text)
            for name in (name for name in names if syntax.kind(name) == "shock"):
                raise place.error(f"the shock '{name}' gets its steady state from initval, not from here.")
            scanner.expect("=")
            start = scanner.place()
            if several:  # all results are worked out before any is assigned
                nodes = self.trace(start, scanner.name("a function").text, parser.arguments(), len(names))
                rows += [
                    Assignment(f"{n}:", Formula(node, start), place)
                    for n, node in zip(names, nodes, strict=True)
                ]
                nodes = [syntax.graph.symbol(Symbol("temporary", f"{name}:")) for name in names]
            else:
                nodes = [parser.expression()]
            rows += [
                Assignment(name, Formula(node, start), place) for name, node in zip(names, nodes, strict=True)
            ]
            assigned.update(names)

    def initval(self, head: Command) -> None:
        _allow(head, "all_values_required")
        rows = []
        for place in self.rows(head):
            name = self.scanner.peek().text
            if name not in self.syntax.declared and (not self.strict or name in self.syntax.removed):
                self.scanner.skip_to()
                continue
            self.declared("variable", "shock")
            self.scanner.expect("=")
            rows.append(Assignment(name, self.formula(), place))
        self.syntax.script.append(InitialValues(rows, head.place))

    def shocks(self, head: Command) -> None:
        scanner, moments = self.scanner, []
        _allow(head, "overwrite")
        for place in self.rows(head):
            if not scanner.at("var", "corr"):
                raise scanner.unexpected("'var', 'corr' or 'end'")
            correlation = scanner.next().text.lower() == "corr"
            names = self._shock_names(pair=correlation or scanner.second().text == ",")
            if scanner.accept("="):
                kind = "corr" if correlation else "covariance" if len(names) == 2 else "variance"
                moments.append(Moment(kind, names, self.formula()))
                continue
            if len(names) == 2 or not scanner.accept(";"):
                raise scanner.unexpected("'='" if len(names) == 2 else "'=' or ';'")
            if scanner.accept("periods"):
                scanner.skip_to()
                scanner.expect(";")
                scanner.expect("values")
                scanner.skip_to()
                problem = place.message("deterministic shocks (periods and values) are not supported.")
                moments.append(Moment("path", names, Formula(self.syntax.graph.zero, place, problem)))
            else:
                scanner.expect("stderr")
                moments.append(Moment("stderr", names, self.formula()))
        given = set()
        for moment in moments:
            if moment.kind == "path":
                continue
            if moment.names in given and not moment.value.problem:
                raise moment.value.place.error(f"this block has already set {' with '.join(moment.names)}.")
            given.add(moment.names)
        self.syntax.script.append(Shocks(moments, "overwrite" in head.options, head.place))

    def heteroskedastic_shocks(self, head: Command) -> None:
        scanner, rows = self.scanner, []
        _allow(head, "overwrite")
        for place in self.rows(head):
            scanner.expect("var")
            shock, periods, values = self.declared("shock"), [], []
            scanner.expect(";")
            scanner.expect("periods")
            while not scanner.accept(";"):
                first = self._period()
                periods.append((first, self._period() if scanner.accept(":") else first))
                scanner.accept(",")
            if not scanner.at("values", "scales"):
                raise scanner.unexpected("'values' or 'scales'")
            scales = scanner.next().text.lower() == "scales"
            while not scanner.at(";"):
                start = scanner.place()
                values.append(Formula(ExpressionParser(scanner, self.syntax, None).primary(), start))
                scanner.accept(",")
            if len(values) != len(periods):
                raise place.error(f"there are {len(periods)} groups of periods, but {len(values)} values.")
            rows += [
                Episode(shock, *ends, scales, value) for ends, value in zip(periods, values, strict=True)
            ]
        self.syntax.script.append(Episodes(rows, "overwrite" in head.options, head.place))

    def _period(self) -> int:
        if not re.fullmatch("[0-9]{1,9}", self.scanner.peek().text) or self.scanner.second().text[:1] in (
            "Q",
            "M",
            "Y",
        ):
            raise self.scanner.unexpected("the number of a row of the data")
        return int(self.scanner.next().text)

    def observation_trends(self, head: Command) -> None:
        _allow(head)
        if any(isinstance(step, Command) and step.name == "estimation" for step in self.syntax.script):
            raise head.place.error("observation_trends must stand above estimation to have an effect.")
        for place in self.rows(head):
            name = self.declared("variable")
            self.scanner.expect("(")
            node = ExpressionParser(self.scanner, self.syntax, ()).expression()
            self.scanner.expect(")")
            if name in self.syntax.trends:
                raise place.error(f"'{name}' already has a trend.")
            if any(symbol.kind != "parameter" for symbol in self.syntax.graph.symbols_in([node])):
                raise place.error("a trend may depend on parameters only.")
            self.syntax.trends[name] = Formula(node, place)

    def estimated_params(self, head: Command) -> None:
        """This block, and those whose names go on with _init, _bounds and _remove."""
        _allow(head, "use_calibration" if head.name == "estimated_params_init" else "overwrite")
        rows = [self._estimated_row(head.name, place) for place in self.rows(head)]
        self.syntax.script.append(EstimatedBlock(head.name, rows, head.options, head.place))

    def _estimated_row(self, block: str, place: Place) -> Estimated:
        scanner = self.scanner
        target = self._target()
        shape = ""
        before: list[Formula | None] = []
        after: list[Formula | None] = []
        while scanner.accept(","):
            word = scanner.peek().text
            if word.lower().endswith("_pdf") and word not in self.syntax.declared and not shape:
                shape = scanner.next().text.lower()
            else:
                (after if shape else before).append(None if scanner.at(",", ";") else self.formula(","))
        if not scanner.at(";"):
            raise scanner.unexpected("';'")
        if block == "estimated_params":
            names = _LEADING_FIELDS.get(len(before))
            form = "NAME [, INITIAL [, LOWER, UPPER]] [, SHAPE, MEAN, SD [, P3 [, P4 [, JUMP]]]]"
            fits = not shape or 2 <= len(after) <= len(_PRIOR_FIELDS)
        else:
            names = {"init": ("init",), "bounds": ("lower", "upper"), "remove": ()}[block.rpartition("_")[2]]
            form = ", ".join(("name", *names)).upper()
            fits = not shape and len(before) == len(names)
        if names is None or not fits:
            raise place.error(f"a row of {block} has the form {form};")
        pairs = zip((*names, *_PRIOR_FIELDS[:4]), before + after, strict=False)
        return Estimated(target, shape, {name: value for name, value in pairs if value}, place)

    def _target(self) -> Target:
        scanner = self.scanner
        if scanner.at("stderr", "corr") and scanner.second().kind == "name":
            word = scanner.next().text.lower()
            return (word, *self._shock_names(pair=word == "corr"))
        if scanner.at("dsge_prior_weight"):
            raise scanner.place().error("dsge_prior_weight (a DSGE-VAR) is not supported.")
        return ("parameter", self.declared("parameter"))

    def _shock_names(self, pair: bool) -> tuple[str, ...]:
        """A shock or a variable measured with error, or two of a kind in order of declaration."""
        first = self.declared("shock", "variable")
        if not pair:
            return (first,)
        self.scanner.expect(",")
        place, second = self.scanner.place(), self.declared(self.syntax.kind(first))
        if first == second:
            raise place.error("a covariance or a correlation needs two different names.")
        return tuple(sorted((first, second), key=lambda name: self.syntax.declared[name].place.offset))


def _allow(head: Command, *names: str) -> None:
    for name, option in head.options.items():
        if name not in names:
            raise option.place.error(f"the option {name!r} of {head.name} is not supported.")
