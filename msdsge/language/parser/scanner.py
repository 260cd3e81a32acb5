"""Tokens of a .mod file, read on demand because MATLAB lines in between follow other rules."""

import re
from typing import NamedTuple

from mscore.errors import InputError
from msdsge.language.source import Place, Source

_BLANK = re.compile(r"(?:\s+|//[^\n]*|%[^\n]*|/\*.*?\*/)*+", re.DOTALL)
_TOKEN = re.compile(
    r"""(?P<name>[A-Za-z_][A-Za-z0-9_]*)
      | (?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eEdD][-+]?[0-9]+)?)
      | (?P<string>'[^'\n]*'|"[^"\n]*")
      | (?P<tex>\$[^$]*\$)
      | (?P<mark>[=!<>]=|.)""",
    re.VERBOSE,
)


class Token(NamedTuple):
    """``kind`` is name, number, string, tex, mark or end."""

    kind: str
    text: str
    start: int

    @property
    def end(self) -> int:
        return self.start + len(self.text)


class Scanner:
    """A cursor over a source, with one token of lookahead. Keywords match in any letter case."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.move(0)

    def move(self, position: int) -> None:
        self._position = position
        self._ahead: Token | None = None

    def peek(self) -> Token:
        if self._ahead is None:
            text = self.source.text
            blank = _BLANK.match(text, self._position)
            start = blank.end() if blank else self._position
            if text.startswith("/*", start):
                raise Place(self.source, start).error("this comment is never closed by */.")
            match = _TOKEN.match(text, start)
            end = Token("end", "", self._position)
            self._ahead = Token(str(match.lastgroup), match[0], start) if match else end
        return self._ahead

    def next(self) -> Token:
        token = self.peek()
        self.move(token.end)
        return token

    def second(self) -> Token:
        """The token after the next one."""
        state = self._position, self.peek()
        self.next()
        token = self.peek()
        self._position, self._ahead = state
        return token

    def at(self, *texts: str) -> bool:
        return self.peek().text.lower() in texts

    def accept(self, text: str) -> bool:
        found = self.at(text)
        if found:
            self.next()
        return found

    def expect(self, text: str) -> None:
        if not self.accept(text):
            raise self.unexpected(f"'{text}'")

    def name(self, what: str = "a name") -> Token:
        if self.peek().kind != "name":
            raise self.unexpected(what)
        return self.next()

    def skip_to(self, *marks: str) -> str:
        """Pass over tokens up to a ';' or one of ``marks``, outside brackets, and return their text."""
        start, depth, texts, previous = self.place(), 0, [], self.peek()
        while depth > 0 or not self.at(";", *marks):
            token = self.next()
            if token.kind == "end":
                raise start.error("this statement never ends: a ';' or a closing bracket is missing.")
            depth += (token.text in ("(", "[", "{")) - (token.text in (")", "]", "}"))
            spaced = token.kind != "mark" and previous.kind != "mark" and token.start > previous.end
            texts.append(" " * spaced + token.text)
            previous = token
        return "".join(texts)

    def place(self, token: Token | None = None) -> Place:
        return Place(self.source, (token or self.peek()).start)

    def unexpected(self, wanted: str) -> InputError:
        token = self.peek()
        found = "the end of the file" if token.kind == "end" else repr(token.text[:40])
        if wanted == "';'" and "\n" in self.source.text[self._position : token.start]:
            return Place(self.source, self._position).error(f"expected ';' here, before {found}.")
        return self.place().error(f"expected {wanted}, found {found}.")
