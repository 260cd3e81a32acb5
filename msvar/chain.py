"""Regime chains: what users ask for, and the prior over transitions that follows from it.

Each row of a transition matrix has a Dirichlet prior over its *cells*, the entries that are free
parameters. With m regimes in reach (itself included) and duration D, staying has weight (D - 1)(m - 1) and
every other cell weight 1, so that the prior mean of staying is 1 - 1/D. Adjacent-only chains follow Dynare
instead: one cell for leaving, split equally between the neighbours, against (D - 1)(K - 1) for staying.
"""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
import pandas as pd

from mscore._types import Bools, Floats, Ints
from mscore.errors import InputError
from mscore.options import whole_number
from msvar import options

DURATION = 20 / 3
MAX_REGIMES = 256
KINDS = ("adjacent", "unrestricted", "absorbing")


@dataclass(frozen=True)
class Chain:
    """One Markov chain of regimes, independent of the others, and what it drives.

    Parameters
    ----------
    regimes : the number of regimes.
    variances, coefficients : the equations whose shock variance, or whose coefficients, follow the chain.
        Equations have the names of their variables; ``"all"`` means every one.
    transitions : ``"adjacent"`` (only to a neighbouring regime), ``"unrestricted"``, ``"absorbing"`` (start
        in regime 1, move only to the next, stay in the last), or a matrix with a one for each move from the
        row's regime to the column's that is allowed.
    duration : the prior's length of a regime in periods; one number, or one for each regime.
    known : regimes that are fixed, as ``{date: regime}`` or ``{(first, last): regime}``, numbered from 1.
    name : what results call the chain.
    """

    regimes: int
    _: KW_ONLY
    variances: str | Sequence[str] = ()
    coefficients: str | Sequence[str] = ()
    transitions: Any = "adjacent"
    duration: float | Sequence[float] = DURATION
    known: Mapping[Any, int] | None = None
    name: str | None = None


@dataclass(frozen=True, eq=False)
class Law:
    """A chain checked against the data. Regimes and equations count from 0."""

    name: str
    variances: tuple[int, ...]
    coefficients: tuple[int, ...]
    kind: str  # a named kind of transitions, or "restricted"
    duration: Floats  # one number, or one for each regime
    alpha: Floats  # (K, K): the Dirichlet weight of each cell, zero elsewhere
    cell: Ints  # (K, K): the column of the cell that pays for each move
    share: Floats  # (K, K): the part of that cell which the move takes, zero if it is forbidden
    start: Floats  # (K,): the law of the regime in the period before the sample
    possible: Bools  # (T, K): false where a known date rules a regime out

    @property
    def size(self) -> int:
        return len(self.start)

    @property
    def numbered_by_user(self) -> bool:
        """Whether the regimes' numbers have a meaning of their own, so that results must keep them."""
        return self.kind in ("absorbing", "restricted") or not self.possible.all()

    def matrices(self, cells: Floats) -> Floats:
        """Transition matrices (..., K, K) from unnormalised values of the cells."""
        cells = np.where(self.alpha > 0, cells, 0.0)
        return self.share * cells[..., np.arange(self.size)[:, None], self.cell] / cells.sum(-1)[..., None]

    def keeps_paths(self, order: Ints) -> bool:
        """Whether calling regime ``order[k]`` regime k leaves the same paths possible, equally likely."""
        return (
            np.array_equal(self.share[np.ix_(order, order)], self.share)
            and np.array_equal(self.start[order], self.start)
            and np.array_equal(self.possible[:, order], self.possible)
        )


def resolve(chain: Chain, variables: Sequence[str], dates: pd.Index, name: str) -> Law:
    """Check a chain against the model's variables and scored dates."""
    where = f"Chain {name!r}"
    size = whole_number(f"{where}: regimes", chain.regimes, 2, MAX_REGIMES)
    variances = equations(chain.variances, variables, f"{where}: variances")
    coefficients = equations(chain.coefficients, variables, f"{where}: coefficients")
    if not variances + coefficients:
        raise InputError(f"{where} drives nothing. Give it variances= or coefficients=, naming equations.")
    kind, allowed = _allowed(chain.transitions, size, where)
    duration = np.array(options.reals(chain.duration, "duration"))
    if len(duration) not in (1, size) or (duration <= 1).any():
        raise InputError(
            f"{where}: duration must be a number of periods above 1, or {size} of them, "
            f"not {chain.duration!r}."
        )

    regimes = np.arange(size)
    cell, share = np.tile(regimes, (size, 1)), allowed.astype(float)
    others = allowed.sum(axis=1) - 1
    if kind == "adjacent":
        inner = regimes[1:-1]
        cell[inner, inner + 1] = inner - 1
        share[inner, inner - 1] = share[inner, inner + 1] = 0.5
        others = np.full(size, size - 1)
    alpha = (allowed & (cell == regimes)).astype(float)
    alpha[regimes, regimes] = (duration - 1) * np.maximum(others, 1)
    start = np.eye(size)[0] if kind == "absorbing" else np.full(size, 1 / size)
    possible = _possible(chain.known, size, dates, where)

    reachable = start > 0
    for date, row in zip(dates, possible, strict=True):
        reachable = (reachable @ allowed) & row
        if not reachable.any():
            raise InputError(
                f"{where} cannot be in regime {row.argmax() + 1} in {date}: its {kind} transitions do not "
                "lead there in time. Change the known dates or the transitions."
            )
    return Law(name, variances, coefficients, kind, duration, alpha, cell, share, start, possible)


def equations(names: Any, variables: Sequence[str], what: str) -> tuple[int, ...]:
    """The positions of the named equations."""
    if isinstance(names, str) and names == "all" and "all" not in variables:
        return tuple(range(len(variables)))
    names = [] if names is None else options.listed(names)
    return tuple(sorted({options.position(name, variables, what) for name in names}))


def _allowed(transitions: Any, size: int, where: str) -> tuple[str, Bools]:
    step = np.arange(size) - np.arange(size)[:, None]
    if isinstance(transitions, str):
        kind = options.one_of(transitions, "transitions", KINDS)
        low, high = {"adjacent": (-1, 1), "unrestricted": (-size, size), "absorbing": (0, 1)}[kind]
        return kind, (step >= low) & (step <= high)
    allowed = options.pattern(transitions, size, f"{where}: transitions")
    if not allowed.diagonal().all():
        regime = allowed.diagonal().argmin() + 1
        raise InputError(f"{where}: transitions must let regime {regime} last, with a one on the diagonal.")
    return "unrestricted" if allowed.all() else "restricted", allowed


def _possible(known: Any, size: int, dates: pd.Index, where: str) -> Bools:
    possible = np.ones((len(dates), size), dtype=bool)
    if known is None:
        return possible
    if not hasattr(known, "items"):
        raise InputError(f"{where}: known must map dates, or (first, last) pairs, to regimes.")
    for span, regime in known.items():
        ends = span if isinstance(span, tuple) and len(span) == 2 else (span, span)
        first = options.locate(dates, ends[0], f"{where}: a known date")
        last = options.locate(dates, ends[1], f"{where}: a known date", "end")
        if first > last:
            raise InputError(f"{where}: the known dates {ends[0]} to {ends[1]} are in the wrong order.")
        regime = whole_number(f"{where}: the regime known in {ends[0]}", regime, 1, size)
        possible[first : last + 1] &= np.arange(size) == regime - 1
    if not possible.any(axis=1).all():
        raise InputError(f"{where} is given two different regimes in {dates[possible.any(axis=1).argmin()]}.")
    return possible


def describe(law: Law, variables: Sequence[str], dates: pd.Index) -> dict[str, Any]:
    """A checked chain as JSON values, from which `rebuild` makes it again."""
    fixed = np.flatnonzero(~law.possible.all(axis=1))
    return {
        "regimes": law.size,
        "variances": [variables[j] for j in law.variances],
        "coefficients": [variables[j] for j in law.coefficients],
        "transitions": law.kind if law.kind in KINDS else (law.share > 0).astype(int).tolist(),
        "duration": law.duration.tolist(),
        "known": [[str(dates[t]), int(law.possible[t].argmax()) + 1] for t in fixed],
        "name": law.name,
    }


def rebuild(description: Mapping[str, Any]) -> Chain:
    """The inverse of `describe`."""
    return Chain(**{**description, "known": dict(description["known"])})
