"""What the parser finds in MATLAB text."""

from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

from mscore.errors import InputError


class Spot(Protocol):
    """A place in a file. As text, it is the file and the line."""

    def error(self, problem: str) -> InputError: ...


@dataclass(frozen=True, eq=False)
class FileSpot:
    """One character of a MATLAB file."""

    file: str
    text: str
    offset: int

    def __str__(self) -> str:
        return f"{self.file}, line {self.text.count(chr(10), 0, self.offset) + 1}"

    def error(self, problem: str) -> InputError:
        return InputError(f"{self}: {problem}")


class Constant(NamedTuple):
    value: Any


class Step(NamedTuple):
    """``(arguments)``, ``{arguments}``, or a field, whose name is the one argument."""

    kind: str
    arguments: list[Any]


class Access(NamedTuple):
    """A name, and the indices, arguments and fields that follow it. ``end`` in an index is a name too."""

    name: str
    steps: list[Step]


class Indexed(NamedTuple):
    """Octave's indexing of any value, as in ``[a, b](1)``."""

    base: Any
    steps: list[Step]


class Unary(NamedTuple):
    operator: str
    operand: Any


class Fold(NamedTuple):
    """Operators of one precedence, applied from the left."""

    first: Any
    rest: list[tuple[str, Any]]


class Span(NamedTuple):
    parts: list[Any]


class Matrix(NamedTuple):
    rows: list[list[Any]]
    cell: bool


class Lambda(NamedTuple):
    inputs: list[str]
    body: Any
    names: frozenset[str]


class Reference(NamedTuple):
    name: str


class Assign(NamedTuple):
    targets: list[Access]
    value: Any
    spot: Spot


class Evaluate(NamedTuple):
    """An expression on its own. ``bare`` marks a name without parentheses, with or without words after it."""

    value: Any
    bare: bool
    spot: Spot


class If(NamedTuple):
    branches: list[tuple[Any, list[Any]]]
    otherwise: list[Any]
    spot: Spot


class Switch(NamedTuple):
    subject: Any
    branches: list[tuple[Any, list[Any]]]
    otherwise: list[Any]
    spot: Spot


class For(NamedTuple):
    name: str
    values: Any
    body: list[Any]
    spot: Spot


class While(NamedTuple):
    condition: Any
    body: list[Any]
    spot: Spot


class Try(NamedTuple):
    body: list[Any]
    rescue: list[Any]
    spot: Spot


class Jump(NamedTuple):
    kind: str  # break, continue or return
    spot: Spot


class Foreign(NamedTuple):
    """A statement of the language that the MATLAB code is embedded in."""

    statement: Any
    spot: Spot


class Broken(NamedTuple):
    """A statement that cannot be parsed. ``name`` is the variable that it sets, if that is all it can do."""

    name: str
    reason: str
    spot: Spot


class Function(NamedTuple):
    name: str
    inputs: list[str]
    outputs: list[str]
    body: list[Any]
    spot: Spot


class Program(NamedTuple):
    """A file. That of a function has no statements of its own, and the function comes first."""

    statements: list[Any]
    functions: dict[str, Function]
