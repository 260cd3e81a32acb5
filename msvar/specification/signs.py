"""Sign and zero restrictions on responses: what users ask for, and whether it can hold at all."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, asdict, dataclass
from typing import Any, NamedTuple

from mscore import options
from mscore._types import Ints
from mscore.errors import InputError
from mscore.markov.specification import ChainLaw
from mscore.options import whole_number

MAX_HORIZON = 120
_SIGNS = {"+": 1, "-": -1, "0": 0, "1": 1, "-1": -1}
_WORDS = {1: "raises", -1: "lowers", 0: "does not move"}


@dataclass(frozen=True)
class Sign:
    """Restrictions on the responses to one shock, for ``MSVAR(signs=[...])``.

    Parameters
    ----------
    shock : str
        The name that results give the shock. Several `Sign` may restrict the same one.
    responses : mapping
        For each restricted variable, ``"+"``, ``"-"`` or ``0``.
    horizons : int or sequence of int, default 1
        Those at which the restrictions hold; 1 is impact.
    cumulate : bool, default False
        Restrict the responses summed up to each horizon: the levels, if the variables are growth rates.
    regimes : int or sequence of int, optional
        The regimes in which they hold; by default all.
    chain : str, optional
        The name of the chain whose regimes these are; by default the first.

    Examples
    --------
    >>> import msvar
    >>> msvar.Sign("monetary", {"interest_rate": "+", "inflation": "-"}, horizons=range(1, 5)).shock
    'monetary'
    """

    shock: str
    responses: Mapping[str, Any]
    _: KW_ONLY
    horizons: int | Sequence[int] = 1
    cumulate: bool = False
    regimes: int | Sequence[int] | None = None
    chain: str | None = None


class Restriction(NamedTuple):
    """One response's sign. The shock and the variable count from 0, and the horizon from 1."""

    shock: int
    variable: int
    horizon: int
    cumulate: bool
    sign: int


@dataclass(frozen=True, eq=False)
class Signs:
    """A model's checked `Sign`s, whose fields are JSON values."""

    entries: tuple[Sign, ...]
    variables: Sequence[str]
    chains: Sequence[str]

    @property
    def shocks(self) -> list[str]:
        """The names of the restricted shocks, in the order given."""
        return list(dict.fromkeys(entry.shock for entry in self.entries))

    def describe(self) -> list[dict[str, Any]]:
        """JSON values, each the keywords of a `Sign`."""
        return [asdict(entry) for entry in self.entries]

    def in_regime(self, regimes: Ints) -> list[Restriction]:
        """The restrictions that hold when each chain is in its one of ``regimes``, from 0."""
        found = [
            Restriction(self.shocks.index(e.shock), self.variables.index(name), h, e.cumulate and h > 1, sign)
            for e in self.entries
            if e.chain is None or regimes[self.chains.index(e.chain)] + 1 in options.listed(e.regimes)
            for name, sign in e.responses.items()
            for h in options.listed(e.horizons)
        ]
        return list(dict.fromkeys(found))

    def in_words(self, restriction: Restriction) -> str:
        """Such as "monetary lowers inflation at horizon 2"."""
        shock, variable, horizon, cumulate, sign = restriction
        what = "cumulated " * cumulate + self.variables[variable]
        return f"{self.shocks[shock]} {_WORDS[sign]} {what} at horizon {horizon}"

    def summary(self) -> str:
        """All of them in words."""
        parts = []
        for e in self.entries:
            moves = ", ".join(f"{_WORDS[s]} {'cumulated ' * e.cumulate}{v}" for v, s in e.responses.items())
            where = f", in {e.chain} {_numbered('regime', e.regimes)}" if e.chain else ""
            parts.append(f"{e.shock} {moves} at {_numbered('horizon', e.horizons)}{where}")
        return "; ".join(parts)

    def order(self, restrictions: Sequence[Restriction]) -> list[int]:
        """The shocks, those with the most zeros first, which is the order in which they can be drawn."""
        zeros = [r.shock for r in restrictions if r.sign == 0]
        return sorted(range(len(self.shocks)), key=lambda j: -zeros.count(j))

    def check(self, regimes: Ints) -> None:
        """Refuse restrictions that no VAR can meet in these regimes."""
        restrictions, n = self.in_regime(regimes), len(self.variables)
        seen: dict[Any, Restriction] = {}
        for r in restrictions:
            if (other := seen.setdefault(r[:-1], r)) != r:
                raise InputError(
                    f"These restrictions cannot hold together: {self.in_words(other)}; {self.in_words(r)}."
                )
        order = self.order(restrictions)
        for rank, j in enumerate(order):
            if sum(r.shock == j and r.sign == 0 for r in restrictions) >= n - rank:
                zeros = [
                    self.in_words(r) for r in restrictions if not r.sign and r.shock in order[: rank + 1]
                ]
                raise InputError(
                    f"These zero restrictions cannot hold together: {'; '.join(zeros)}. Of {n} shocks one "
                    f"can have at most {n - 1} zeros, the next {n - 2}, and so on."
                )
        for j, shock in enumerate(self.shocks):
            if {r.sign for r in restrictions if r.shock == j} == {0}:
                raise InputError(
                    f"The shock {shock!r} has only zeros. Give it a sign too, to fix its direction."
                )


def resolve(given: Any, variables: Sequence[str], laws: Sequence[ChainLaw], lags: int) -> Signs | None:
    """Check a list of `Sign`, or of their keywords, against the model. None if there are none."""
    entries = [] if given is None else [given] if isinstance(given, Mapping) else options.listed(given)
    if not entries:
        return None
    checked = tuple(_checked(entry, variables, laws, lags) for entry in entries)
    signs = Signs(checked, variables, [law.name for law in laws])
    if len(signs.shocks) > len(variables):
        raise InputError(f"signs names {len(signs.shocks)} shocks, but the VAR has {len(variables)}.")
    return signs


def _checked(entry: Any, variables: Sequence[str], laws: Sequence[ChainLaw], lags: int) -> Sign:
    if isinstance(entry, Mapping) and {"shock", "responses"} <= set(entry) <= set(Sign.__annotations__):
        entry = Sign(**entry)
    if not isinstance(entry, Sign) or not isinstance(entry.responses, Mapping) or not entry.responses:
        raise InputError(
            f"signs must be a list like [Sign('monetary', {{{variables[0]!r}: '+'}})], but holds {entry!r}."
        )
    where, responses = f"The restriction on {entry.shock!r}", {}
    for name, sign in entry.responses.items():
        if str(sign) not in _SIGNS:
            raise InputError(f"{where}: the sign of {name!r} must be '+', '-' or 0, not {sign!r}.")
        responses[variables[options.position(name, variables, where)]] = _SIGNS[str(sign)]
    horizons = _numbers(entry.horizons, f"{where}: a horizon", MAX_HORIZON if lags else 1)
    if entry.regimes is None:
        return Sign(str(entry.shock), responses, horizons=horizons, cumulate=bool(entry.cumulate))
    names = [law.name for law in laws if law.variances + law.coefficients]
    if not names:
        raise InputError(f"{where} names regimes, but no variance or slope of this model switches.")
    chain = names[0] if entry.chain is None else options.one_of(entry.chain, f"{where}: chain", names)
    regimes = _numbers(entry.regimes, f"{where}: a regime", next(x.size for x in laws if x.name == chain))
    return Sign(
        str(entry.shock),
        responses,
        horizons=horizons,
        cumulate=bool(entry.cumulate),
        regimes=regimes,
        chain=chain,
    )


def _numbers(given: Any, what: str, most: int) -> list[int]:
    return sorted({whole_number(what, number, 1, most) for number in options.listed(given) or [given]})


def _numbered(noun: str, given: Any) -> str:
    numbers = options.listed(given)
    if len(numbers) > 2 and numbers[-1] - numbers[0] == len(numbers) - 1:
        return f"{noun}s {numbers[0]} to {numbers[-1]}"
    return f"{noun}{'s' * (len(numbers) > 1)} {', '.join(map(str, numbers))}"
