"""Model text, and errors that point into it."""

import bisect
import codecs
import difflib
import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from mscore.errors import InputError
from msdsge.language import limits

_SHOWN_WIDTH = 100


@dataclass(frozen=True)
class Source:
    """Text after macro expansion. ``origins`` holds each line's file and line number before it."""

    text: str
    origins: tuple[tuple[str, int], ...]

    @cached_property
    def line_ends(self) -> list[int]:
        return [match.start() for match in re.finditer("\n", self.text)]

    @classmethod
    def plain(cls, text: str, file: str) -> "Source":
        """Text whose lines are those of ``file``."""
        return cls(text, tuple((file, number + 1) for number in range(text.count("\n") + 1)))


@dataclass(frozen=True)
class Place:
    """One character of a source."""

    source: Source
    offset: int

    @property
    def origin(self) -> tuple[str, int]:
        return self.source.origins[bisect.bisect_left(self.source.line_ends, self.offset)]

    def __str__(self) -> str:
        return "{}, line {}".format(*self.origin)

    def message(self, problem: str) -> str:
        """The problem after the file and line, then the line itself with a caret."""
        text = self.source.text
        earliest = max(self.offset - _SHOWN_WIDTH + 20, 0)
        start = max(text.rfind("\n", earliest, self.offset) + 1, earliest)
        line = printable(text[start : start + _SHOWN_WIDTH].partition("\n")[0]).rstrip()
        return f"{self}: {problem}\n    {line}\n    {' ' * (self.offset - start)}^"

    def error(self, problem: str) -> InputError:
        return InputError(self.message(problem))


def printable(text: str) -> str:
    """The text with a space for each tab or control character."""
    return "".join(character if character.isprintable() else " " for character in text)


def suggestion(name: str, known: Iterable[str]) -> str:
    """`` Did you mean 'x'?`` if a known name is close, and otherwise nothing."""
    by_lower = {candidate.lower(): candidate for candidate in sorted(known) if candidate != name}
    close = difflib.get_close_matches(name.lower()[:100], by_lower, n=1, cutoff=0.7)
    return f" Did you mean '{by_lower[close[0]]}'?" if close else ""


def is_file(path: Path) -> bool:
    """Whether this is a regular file; false, too, for a name that the system rejects."""
    try:
        return path.is_file()
    except (OSError, ValueError):
        return False


def read_text(path: Path) -> str:
    """A text file in UTF-8, UTF-16 or a Windows code page, with any line ends."""
    try:
        with path.open("rb") as file:
            raw = file.read(limits.TEXT_CHARACTERS + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    if len(raw) > limits.TEXT_CHARACTERS:
        raise InputError(f"{path} is larger than the limit of {limits.TEXT_CHARACTERS:,} bytes.")
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = raw.decode("utf-16", errors="replace")
    else:
        raw = raw.removeprefix(codecs.BOM_UTF8)
        try:
            text = raw.decode("utf-8")
        except UnicodeDecodeError:
            text = raw.decode("cp1252", errors="replace")
    text = text.replace("\r\n", "\n").replace("\r", "\n").removesuffix("\x1a")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(f"{path}, line {line}: this is not a text file.")
    return text
