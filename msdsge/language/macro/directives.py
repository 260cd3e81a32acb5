"""Dynare's macro processor: ``@#`` directives and ``@{...}`` substitutions.

As in Dynare, it runs before anything else and knows nothing of comments: a directive is any line that
starts with ``@#``.
"""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from mscore.errors import InputError
from msdsge.language import limits
from msdsge.language.macro.expressions import Evaluator, Reader
from msdsge.language.macro.values import MacroError, Value, from_python, show, truth
from msdsge.language.source import Place, Source, is_file, printable, read_text, suggestion

_DIRECTIVE = re.compile(r"[ \t]*@#[ \t]*(\w*)(.*)", re.DOTALL)
_CONTINUATION = re.compile(r"\\\\[ \t]*(//.*)?$")
_SUBSTITUTION = re.compile(r'@\{((?:"[^"]*"|[^"}])*+)(\}?)')
_CLOSER = {"if": "endif", "ifdef": "endif", "ifndef": "endif", "for": "endfor"}
_TOO_DEEP = f"macro blocks and includes pass the limit of {limits.MACRO_NESTING} levels of nesting"


@dataclass
class _Line:
    """A line of text (``word`` is None) or a directive, with what it encloses and its further branches."""

    word: str | None
    text: str
    place: Place
    origin: tuple[str, int]
    body: list["_Line"] = field(default_factory=list)
    branches: list["_Line"] = field(default_factory=list)


def expand(text: str, path: Path, defines: Mapping[str, object]) -> tuple[Source, frozenset[str]]:
    """Expand the text of ``path``. Also return every word in it and its includes, switched off or not."""
    try:
        processor = _Processor(path.parent, {**_first_line_defines(text, path), **defines})
    except MacroError as error:
        raise InputError(f"{path}: in defines, {error}.") from None
    processor.run(processor.outline(text, str(path)), path.parent, 0)
    for name in defines:
        if name not in processor.words:
            hint = suggestion(str(name), processor.evaluator.variables)
            raise InputError(f"{path} never uses the macro variable '{name}' given in defines.{hint}")
    origins = tuple(processor.origins) or ((str(path), 1),)
    return Source("\n".join(processor.lines), origins), frozenset(processor.words)


@contextmanager
def _located(place: Place) -> Iterator[None]:
    try:
        yield
    except MacroError as error:
        raise place.error(str(error) + ("" if str(error).endswith(("?", ".")) else ".")) from None


def _first_line_defines(text: str, path: Path) -> dict[str, str]:
    """Dynare takes command-line options from a first line of the form ``// --+ options: ... +--``."""
    found = re.match(r"\s*//[ \t]*--\+[ \t]*options:([^\n]*?)\+--", text)
    options = re.findall(r"(?:[^\s,\"[]|\"[^\"]*\"|\[[^]]*\])+", found[1]) if found else []
    for option in options:
        if option.startswith(("exclude_eqs", "include_eqs")):
            place = Place(Source.plain(text, str(path)), text.index(option))
            raise place.error(f"the option {option[:11]} is not supported: use @#if around the equations.")
    pairs = [option[2:].partition("=") for option in options if option.startswith("-D")]
    return {name: value or "1" for name, _, value in pairs}


def _given(value: object) -> Value:
    """A definition from outside. Text is a macro expression if it can be one, as with Dynare's -D."""
    try:
        return Evaluator({}).evaluate(Reader(value).whole()) if isinstance(value, str) else from_python(value)
    except MacroError:
        return from_python(value)


def _lines(source: Source) -> Iterator[_Line]:
    """The lines of a file, with continued directives joined."""
    offset = 0
    rows = zip(source.text.split("\n"), source.origins, strict=True)
    for text, origin in rows:
        start, offset = offset, offset + len(text) + 1
        directive = _DIRECTIVE.match(text)
        if not directive:
            yield _Line(None, text, Place(source, start), origin)
            continue
        pieces = [directive[2]]
        while (mark := _CONTINUATION.search(pieces[-1])) and (following := next(rows, None)):
            pieces[-1:] = [pieces[-1][: mark.start()], following[0]]
            offset += len(following[0]) + 1
        yield _Line(directive[1].lower(), " ".join(pieces), Place(source, start + text.index("@")), origin)


class _Processor:
    def __init__(self, folder: Path, defines: Mapping[str, object]) -> None:
        self.evaluator = Evaluator({name: _given(value) for name, value in defines.items()})
        self.lines: list[str] = []
        self.origins: list[tuple[str, int]] = []
        self.words: set[str] = set()
        self._given = set(defines)
        self._folders = [folder]
        self._length = 0

    def outline(self, text: str, file: str) -> list[_Line]:
        """Nest a file's lines under the directives that enclose them."""
        self.words.update(re.findall(r"\w+", text))
        top: list[_Line] = []
        opened: list[_Line] = []
        for line in _lines(Source.plain(text, file)):
            block = opened[-1] if opened else None
            if line.word in ("else", "elseif", "endif", "endfor"):
                closer = "endfor" if line.word == "endfor" else "endif"
                if block is None or _CLOSER[str(block.word)] != closer:
                    raise line.place.error(f"this @#{line.word} has no open @#{closer[3:]} to belong to.")
                if line.word != "elseif":
                    with _located(line.place):
                        Reader(line.text.partition("/*")[0].lstrip(" ;")).expect("")
                if line.word == closer:
                    opened.pop()
                elif block.branches and block.branches[-1].word == "else":
                    raise line.place.error(f"@#{line.word} cannot follow @#else.")
                else:
                    block.branches.append(line)
                continue
            (top if block is None else (block.branches[-1] if block.branches else block).body).append(line)
            if line.word in _CLOSER:
                opened.append(line)
                if len(opened) > limits.MACRO_NESTING:
                    raise line.place.error(f"{_TOO_DEEP}.")
        if opened:
            word = str(opened[-1].word)
            raise opened[-1].place.error(f"this @#{word} is never closed by @#{_CLOSER[word]}.")
        return top

    def run(self, lines: list[_Line], folder: Path, depth: int) -> None:
        for line in lines:
            with _located(line.place):
                self.evaluator.spend(1 + (len(line.text) // 8 if line.word or "@{" in line.text else 0))
                if depth > limits.MACRO_NESTING:
                    raise MacroError(f"{_TOO_DEEP}; does a file include itself?")
                if line.word is None:
                    self._write(line)
                elif line.word == "for":
                    reader = Reader(line.text)
                    loop = reader.loop()
                    reader.expect("")
                    for _ in self.evaluator.turns(loop):
                        self.run(line.body, folder, depth + 1)
                elif line.word in _CLOSER:
                    chosen = next(filter(self._holds, [line, *line.branches]), None)
                    self.run(chosen.body if chosen else [], folder, depth + 1)
                elif line.word == "include":
                    path = self._find(self._string(line), folder)
                    text = read_text(path)
                    self.evaluator.spend(100 + len(text) // 8 + text.count("\n"))
                    self.run(self.outline(text, str(path)), path.parent, depth + 1)
                else:
                    self._simple_directive(line)

    def _simple_directive(self, line: _Line) -> None:
        if line.word == "define":
            self._define(Reader(line.text))
        elif line.word == "includepath":
            self._folders = list(dict.fromkeys([*self._folders, self._folders[0] / self._string(line)]))
        elif line.word == "error":
            raise MacroError(f"the file stops with @#error: {printable(self._string(line))}")
        elif line.word not in ("echo", "echomacrovars", "line"):
            raise MacroError(f"@#{line.word} is not a macro directive")

    def _define(self, reader: Reader) -> None:
        name = reader.name()
        if reader.accept("("):
            arguments: list[str] = []
            while not reader.accept(")"):
                if arguments:
                    reader.expect(",")
                arguments.append(reader.name())
            reader.expect("=")
            self.evaluator.functions[name] = (arguments, reader.whole())
            return
        value = self.evaluator.evaluate(reader.expression()) if reader.accept("=") else 1.0
        reader.expect("")
        if name in self._given - self.evaluator.consulted and value != self.evaluator.variables[name]:
            raise MacroError(
                f"this line would overwrite the value given for '{name}' in defines. "
                f"Put it between @#ifndef {name} and @#endif"
            )
        self.evaluator.variables[name] = value

    def _holds(self, branch: _Line) -> bool:
        with _located(branch.place):
            self.evaluator.spend()
            reader = Reader(branch.text)
            if branch.word in ("ifdef", "ifndef"):
                name = reader.name()
                reader.expect("")
                return self.evaluator.defined(name) == (branch.word == "ifdef")
            return branch.word == "else" or truth(self.evaluator.evaluate(reader.whole()))

    def _string(self, line: _Line) -> str:
        return show(self.evaluator.evaluate(Reader(line.text).whole()))

    def _find(self, name: str, folder: Path) -> Path:
        self.evaluator.spend(10 * len(self._folders))
        for candidate in [*self._folders, folder]:
            if is_file(candidate / name):
                return candidate / name
        raise MacroError(f"cannot find the included file {name[:200]!r}")

    def _write(self, line: _Line) -> None:
        def substitute(match: re.Match[str]) -> str:
            with _located(Place(line.place.source, line.place.offset + match.start())):
                if not match[2]:
                    raise MacroError("this @{ is not closed on its line")
                return show(self.evaluator.evaluate(Reader(match[1]).whole()))

        text = _SUBSTITUTION.sub(substitute, line.text)
        self._length += len(text) + 1
        if self._length > limits.TEXT_CHARACTERS:
            raise MacroError(f"the expanded model passes the limit of {limits.TEXT_CHARACTERS:,} characters")
        self.lines.append(text)
        self.origins.extend([line.origin] * (text.count("\n") + 1))
