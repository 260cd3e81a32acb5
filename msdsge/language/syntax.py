"""What the parser finds in a file. Expressions are nodes of ``Syntax.graph``."""

from dataclasses import dataclass, field
from typing import NamedTuple

from msdsge.language.graph import Graph
from msdsge.language.source import Place

# A parameter ("parameter", name), a standard deviation ("stderr", name) or a correlation ("corr", a, b).
Target = tuple[str, ...]


class Declaration(NamedTuple):
    kind: str  # variable, shock or parameter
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
    """One MATLAB statement, without comments."""

    text: str
    place: Place


Statement = Assignment | Shocks | InitialValues | EstimatedBlock | Command | Matlab


@dataclass
class Syntax:
    """``script`` holds the statements whose order matters; the rest holds for the whole file."""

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
    ramsey: Place | None = None
    objective: int | None = None
    instruments: list[str] = field(default_factory=list)
    multipliers: list[str] = field(default_factory=list)
    observables: list[str] = field(default_factory=list)
    trends: dict[str, Formula] = field(default_factory=dict)
    script: list[Statement] = field(default_factory=list)

    def names(self, kind: str) -> list[str]:
        return [name for name, declaration in self.declared.items() if declaration.kind == kind]

    def kind(self, name: str) -> str:
        """The kind of a declared name; any other is a temporary."""
        return self.declared[name].kind if name in self.declared else "temporary"
