"""What the parser finds in a file. Expressions are nodes of ``Syntax.graph``."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from mscore.matlab.lexer import Token
from msdsge.equations.graph import Graph
from msdsge.equations.roots import Root
from msdsge.language.source import Place

# A parameter ("parameter", name), a standard deviation ("stderr", name) or a correlation ("corr", a, b).
Target = tuple[str, ...]


class Declaration(NamedTuple):
    kind: str  # variable, shock, parameter or, until the model is detrended, trend
    place: Place
    label: str


class Formula(NamedTuple):
    """An expression outside the model. If it could not be read, ``problem`` is raised when it is needed."""

    node: int
    place: Place
    problem: str = ""


class Equation(NamedTuple):
    residual: int
    place: Place
    name: str = ""
    only: str = ""  # "static" or "dynamic", if it is so tagged
    tags: tuple[tuple[str, str], ...] = ()
    defines: str = ""  # the variable on its left, if there is just one


class Call(NamedTuple):
    """A MATLAB variable, field or function in a formula, with its indices or arguments if it has any."""

    name: str
    arguments: list[int] | None


class Assignment(NamedTuple):
    name: str
    value: Formula
    place: Place


class Moment(NamedTuple):
    """An entry of a shocks block: the stderr or variance of one name, or the corr or covariance of two."""

    kind: str
    names: tuple[str, ...]
    value: Formula


class Shocks(NamedTuple):
    moments: list[Moment]
    overwrite: bool
    place: Place


class InitialValues(NamedTuple):
    assignments: list[Assignment]
    place: Place


class Estimated(NamedTuple):
    """A row of an estimated_params block. ``fields`` has the keys init, lower, upper, mean, sd, p3, p4."""

    target: Target
    shape: str
    fields: dict[str, Formula]
    place: Place


class EstimatedBlock(NamedTuple):
    name: str
    rows: list[Estimated]
    options: dict[str, "Option"]
    place: Place


class Option(NamedTuple):
    value: str
    place: Place


class Command(NamedTuple):
    name: str
    options: dict[str, Option]
    place: Place


class Matlab(NamedTuple):
    """A line of MATLAB code, or a verbatim block."""

    tokens: list[Token]
    place: Place


class Episode(NamedTuple):
    """Periods when a shock's standard deviation is ``value`` or, if it ``scales``, is multiplied by it."""

    shock: str
    first: int
    last: int
    scales: bool
    value: Any  # a formula, and then its number


class Episodes(NamedTuple):
    rows: list[Episode]
    overwrite: bool
    place: Place


Statement = Assignment | Shocks | InitialValues | EstimatedBlock | Episodes | Command | Matlab


@dataclass
class Syntax:
    """``script`` holds the statements whose order matters; the rest holds for the whole file.

    Each of ``roots`` is solved before the row of ``steady_state_model`` with its number. A steady-state file
    fills in these two, or ``interpreted``; the names of its own rows end in a space. ``deflators`` and
    ``growth`` give a variable's deflator and a trend's growth factor, and whether they are in logs.
    """

    start: Place
    graph: Graph = field(default_factory=Graph)
    declared: dict[str, Declaration] = field(default_factory=dict)
    predetermined: set[str] = field(default_factory=set)
    model: Place | None = None
    linear: bool = False
    equations: list[Equation] = field(default_factory=list)
    model_locals: dict[str, int] = field(default_factory=dict)
    expectations: dict[str, Formula] = field(default_factory=dict)  # auxiliary variable -> what it equals
    steady_state_model: list[Assignment] | None = None
    roots: list[tuple[int, Root]] = field(default_factory=list)
    interpreted: Any = None
    calls: dict[str, Call] = field(default_factory=dict)  # by the name of the symbol that stands for each
    external: set[str] = field(default_factory=set)
    deflators: dict[str, tuple[int, bool]] = field(default_factory=dict)
    growth: dict[str, tuple[int, bool]] = field(default_factory=dict)
    logged: list[str] = field(default_factory=list)
    removed: set[str] = field(default_factory=set)
    differenced: Place | None = None  # the first diff or EXPECTATION
    ramsey: Place | None = None
    discretion: Place | None = None
    objective: int | None = None
    instruments: list[str] = field(default_factory=list)
    multipliers: list[str] = field(default_factory=list)
    observables: list[str] = field(default_factory=list)
    trends: dict[str, Formula] = field(default_factory=dict)
    script: list[Statement] = field(default_factory=list)

    def names(self, kind: str) -> list[str]:
        return [name for name, declaration in self.declared.items() if declaration.kind == kind]

    @property
    def own_variables(self) -> list[str]:
        """The variables that the file declares, without multipliers and the logs of var(log)."""
        added = {*self.multipliers, *(f"LOG_{name}" for name in self.logged)}
        return [name for name in self.names("variable") if name not in added]

    def kind(self, name: str) -> str:
        """The kind of a declared name; any other is a temporary."""
        return self.declared[name].kind if name in self.declared else "temporary"
