"""Regime chains: what users ask for, and the prior over transitions that follows from it.

Each row of a transition matrix has a Dirichlet prior over its *cells*, the entries that are free parameters.
With duration D, staying has D - 1 times the weight of leaving, so that its prior mean is 1 - 1/D. The weight
of leaving is shared equally among the other cells, and a family's `Convention` sets it. An adjacent-only
chain has one cell for leaving, which is split equally between the neighbours.

A row's Dirichlet law is a beta law for staying, and an independent Dirichlet law for where to go instead. A
convention may add to the weights of the second alone, so that no regime is expected to be shunned.
"""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from mscore import options
from mscore._types import Bools, Floats, Ints
from mscore.data import calendars
from mscore.errors import InputError
from mscore.options import whole_number

DURATION = 20 / 3
MAX_REGIMES = 256
_MOST_PERMUTED = 6
DRIVEN = ("variances", "coefficients", "intercepts", "means")
KINDS = ("adjacent", "unrestricted", "absorbing")


class _DefaultKind(str):
    """Reads as the VAR's default, and stands for that of whichever model gets the chain."""


class _DefaultDuration(float):
    """The same for the duration."""


class Convention(NamedTuple):
    """A family's default ``transitions`` and ``duration``, and the Dirichlet weight of ``leaving`` a regime.

    Without that weight it is Dynare's MS-SBVAR: each cell has 1, and an adjacent-only chain gives staying
    (D - 1)(K - 1), which is more persistent than D. ``destination`` is the least weight of each cell in the
    choice of where to go.
    """

    transitions: str
    duration: float
    leaving: float | None = None
    destination: float = 0.0

    def fill(self, transitions: Any, duration: Any) -> tuple[Any, Any]:
        """A chain's transitions and duration, with the family's own where it left them out."""
        return (
            self.transitions if isinstance(transitions, _DefaultKind) else transitions,
            self.duration if isinstance(duration, _DefaultDuration) else duration,
        )


@dataclass(frozen=True)
class Chain:
    """One Markov chain of regimes, independent of the others, and what it drives.

    Parameters
    ----------
    regimes : int
        The number of regimes, at least 2.
    variances : str or sequence of str, optional
        The shocks whose variances follow the chain, or ``"all"``. A VAR's shocks have its variables' names.
    coefficients : str or sequence of str, optional
        In a VAR, the equations whose coefficients follow the chain, or ``"all"``. In a DSGE model, the
        parameters that do, or ``"all"`` that are estimated.
    intercepts, means : str or sequence of str, optional
        In a VAR, the variables whose intercept alone follows the chain; or whose mean alone does, so that the
        whole change arrives at once, as in Hamilton (1989).
    transitions : str or array_like, optional
        ``"adjacent"`` (move to a neighbour), ``"unrestricted"``, ``"absorbing"`` (start in the first regime,
        move only to the next, stay in the last), or a matrix with a one for each allowed move from the row's
        regime to the column's. Left out, it is adjacent in a VAR and unrestricted in a DSGE model.
    duration : float or sequence of float, optional
        The prior's length of a regime in periods; one number, or one for each regime. Left out, it is 20/3 in
        a VAR and 3 in a DSGE model. Under the adaptive prior both default to unrestricted moves and 16.
    known : mapping, optional
        Regimes that are fixed, as ``{date: regime}`` or ``{(first, last): regime}``, numbered from 1.
    name : str, optional
        What results call the chain.

    Examples
    --------
    >>> import mscore
    >>> policy = mscore.Chain(2, variances="all", duration=20, known={("1980Q1", "1982Q3"): 2})
    >>> policy.regimes
    2
    """

    regimes: int
    _: KW_ONLY
    variances: str | Sequence[str] = ()
    coefficients: str | Sequence[str] = ()
    intercepts: str | Sequence[str] = ()
    means: str | Sequence[str] = ()
    transitions: Any = _DefaultKind("adjacent")  # noqa: RUF009
    duration: float | Sequence[float] = _DefaultDuration(DURATION)
    known: Mapping[Any, int] | None = None
    name: str | None = None


@dataclass(frozen=True, eq=False)
class ChainLaw:
    """A chain checked against the model and its dates. Regimes, and what they drive, count from 0."""

    name: str
    variances: tuple[int, ...]
    coefficients: tuple[int, ...]
    intercepts: tuple[int, ...]
    means: tuple[int, ...]
    kind: str  # a named kind of transitions, or "restricted"
    duration: Floats  # one number, or one for each regime
    alpha: Floats  # (K, K): the Dirichlet weight of each cell, zero elsewhere
    evenness: Floats  # (K, K): what is added to that weight in the choice of where to go
    cell: Ints  # (K, K): the column of the cell that pays for each move
    share: Floats  # (K, K): the part of that cell which the move takes, zero if it is forbidden
    start: Floats  # (K,): the law of the regime in the period before the sample
    possible: Bools  # (T, K): false where a known date rules a regime out

    @property
    def size(self) -> int:
        return len(self.start)

    @property
    def shifted(self) -> tuple[int, ...]:
        """The variables whose intercept or mean the chain drives."""
        return self.intercepts + self.means

    @property
    def numbered_by_user(self) -> bool:
        """Whether the regimes' numbers have a meaning of their own, so that results must keep them."""
        return self.kind in ("absorbing", "restricted") or not self.possible.all()

    @property
    def relabelings(self) -> Ints | None:
        """The orders that keep the meaning of the regimes' numbers, the identity first; None if all do."""
        if not self.numbered_by_user:
            return None
        pinned = self.possible[~self.possible.all(axis=1)].any(axis=0) | (self.kind == "absorbing")
        free = np.flatnonzero(~pinned) if (~pinned).sum() <= _MOST_PERMUTED else np.arange(0)
        orders = np.tile(np.arange(self.size), (math.factorial(len(free)), 1))
        orders[:, free] = list(itertools.permutations(free))
        return orders[[self.kind != "restricted" or self.keeps_paths(order) for order in orders]]

    def matrices(self, cells: Floats) -> Floats:
        """Transition matrices (..., K, K) from unnormalised values of the cells."""
        cells = np.where(self.alpha > 0, cells, 0.0)
        return self.share * cells[..., np.arange(self.size)[:, None], self.cell] / cells.sum(-1)[..., None]

    @property
    def log_constant(self) -> float:
        """The log normalising constant of the cells' prior."""
        exits = self.alpha * (self.evenness > 0)
        more, plain = (log_dirichlet_constant(w[exits.any(axis=1)]) for w in (exits + self.evenness, exits))
        return float(log_dirichlet_constant(self.alpha) + more - plain)

    def log_evenness(self, cells: Floats) -> Floats:
        """The log of the factor by which `evenness` multiplies the Dirichlet density of (..., K, K) cells."""
        exits = np.where(self.evenness > 0, cells, 0)
        return special.xlogy(self.evenness, exits / (exits.sum(-1, keepdims=True) + 1e-300)).sum((-2, -1))

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        """Transition matrices (count, K, K) from the prior, before any known dates."""
        cells, even = rng.standard_gamma(self.alpha, (count, *self.alpha.shape)) + 1e-300, self.evenness > 0
        choice = (rng.standard_gamma(self.alpha + self.evenness, cells.shape) + 1e-300) * even
        choice *= (cells * even).sum(-1, keepdims=True) / (choice.sum(-1, keepdims=True) + 1e-300)
        return self.matrices(np.where(even, choice, cells))

    def keeps_paths(self, order: Ints) -> bool:
        """Whether calling regime ``order[k]`` regime k leaves the same paths possible, equally likely."""
        return (
            np.array_equal(self.share[np.ix_(order, order)], self.share)
            and np.array_equal(self.start[order], self.start)
            and np.array_equal(self.possible[:, order], self.possible)
        )


def resolve_all(
    chains: Any,
    names: Sequence[str],
    dates: pd.Index,
    convention: Convention,
    noun: str = "variable",
    parameters: Sequence[str] | None = None,
) -> tuple[ChainLaw, ...]:
    """Check a list of chains against the scored ``dates`` and the ``names`` of what they can drive.

    Where a model's coefficients have names of their own, those are its ``parameters``.
    """
    known = dict.fromkeys(DRIVEN, (names, noun))
    known |= {} if parameters is None else {"coefficients": (parameters, "parameter")}
    laws: list[ChainLaw] = []
    for number, chain in enumerate(options.listed(chains), 1):
        if not isinstance(chain, Chain):
            raise InputError(f"chains must be a list of Chain, but holds {chain!r}.")
        law = _resolve(chain, known, dates, str(chain.name or f"chain {number}"), convention)
        for earlier in laws:
            if earlier.name == law.name:
                raise InputError(f"Two chains are named {law.name!r}.")
            for field in DRIVEN:
                for j in sorted(set(getattr(earlier, field)) & set(getattr(law, field))):
                    raise InputError(
                        f"Chains {earlier.name!r} and {law.name!r} both drive the {field} of "
                        f"{known[field][0][j]!r}. Use one chain with more regimes."
                    )
        laws.append(law)
    return tuple(laws)


def log_dirichlet_constant(alpha: Floats) -> Floats:
    """The log normalising constant of independent Dirichlet rows with weights (..., K, K), zeros skipped."""
    cells = special.gammaln(np.where(alpha > 0, alpha, 1)).sum(axis=(-2, -1))
    return special.gammaln(alpha.sum(axis=-1)).sum(axis=-1) - cells


def _resolve(
    chain: Chain,
    known: Mapping[str, tuple[Sequence[str], str]],
    dates: pd.Index,
    name: str,
    convention: Convention,
) -> ChainLaw:
    where = f"Chain {name!r}"
    size = whole_number(f"{where}: regimes", chain.regimes, 2, MAX_REGIMES)
    driven = {
        field: options.positions(getattr(chain, field), names, f"{where}: {field}", noun)
        for field, (names, noun) in known.items()
    }
    if not any(driven.values()):
        nouns = " or ".join(dict.fromkeys(f"{noun}s" for _, noun in known.values()))
        raise InputError(f"{where} drives nothing. Give it variances= or coefficients=, naming {nouns}.")
    transitions, asked = convention.fill(chain.transitions, chain.duration)
    kind, allowed = _allowed(transitions, size, where)
    duration = np.array(options.reals(asked, "duration"))
    if len(duration) not in (1, size) or (duration <= 1).any():
        raise InputError(
            f"{where}: duration must be a number of periods above 1, or {size} of them, "
            f"not {chain.duration!r}."
        )

    regimes = np.arange(size)
    cell, share = np.tile(regimes, (size, 1)), allowed.astype(float)
    if kind == "adjacent":
        inner = regimes[1:-1]
        cell[inner, inner + 1] = inner - 1
        share[inner, inner - 1] = share[inner, inner + 1] = 0.5
    alpha = (allowed & (cell == regimes)).astype(float)
    others = np.maximum(alpha.sum(axis=1) - 1, 1)
    if convention.leaving is None:
        alpha[regimes, regimes] = (duration - 1) * (size - 1 if kind == "adjacent" else others)
    else:
        alpha *= convention.leaving / others[:, None]
        alpha[regimes, regimes] = (duration - 1) * convention.leaving
    choices = (alpha > 0) & (others > 1)[:, None] & (cell != regimes[:, None])
    evenness = np.maximum(convention.destination - alpha, 0) * choices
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
    return ChainLaw(
        name, **driven, kind=kind, duration=duration, alpha=alpha, evenness=evenness, cell=cell, share=share,
        start=start, possible=possible,
    )  # fmt: skip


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
        first, last = calendars.span(dates, ends[0], ends[1], f"{where}: a known date")
        if first > last:
            raise InputError(f"{where}: the known dates {ends[0]} to {ends[1]} are in the wrong order.")
        regime = whole_number(f"{where}: the regime known in {ends[0]}", regime, 1, size)
        possible[first : last + 1] &= np.arange(size) == regime - 1
    if not possible.any(axis=1).all():
        raise InputError(f"{where} is given two different regimes in {dates[possible.any(axis=1).argmin()]}.")
    return possible


def describe(
    law: ChainLaw, variables: Sequence[str], dates: pd.Index, parameters: Sequence[str] | None = None
) -> dict[str, Any]:
    """A checked chain as JSON values, from which `rebuild` makes it again."""
    fixed = np.flatnonzero(~law.possible.all(axis=1))
    return {
        "regimes": law.size,
        "variances": [variables[j] for j in law.variances],
        "coefficients": [(parameters or variables)[j] for j in law.coefficients],
        **{
            field: [variables[j] for j in shifted] for field in DRIVEN[2:] if (shifted := getattr(law, field))
        },
        "transitions": law.kind if law.kind in KINDS else (law.share > 0).astype(int).tolist(),
        "duration": law.duration.tolist(),
        "known": [[str(dates[t]), int(law.possible[t].argmax()) + 1] for t in fixed],
        "name": law.name,
    }


def rebuild(description: Mapping[str, Any]) -> Chain:
    """The inverse of `describe`."""
    return Chain(**{**description, "known": dict(description["known"])})
