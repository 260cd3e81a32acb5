"""Shocks that meet sign and zero restrictions, after Arias, Rubio-Ramirez and Waggoner (2018).

If B is a regime's impact matrix, then so is B Q for any orthogonal Q, with the same likelihood. Each regime
has a Q of its own, since one Q for all would change the likelihood unless their B were proportional.

Q is uniform, and a pair of a posterior draw and a Q is kept if it meets the signs. So a draw counts in
proportion to the share of rotations that suit it. Each column of Q is drawn orthogonal to those before it
and to the rows F of the responses that it must not move. That is not the posterior given the zeros, which
is the posterior's density on the surface of (A0, A+) where they hold. By the coarea formula the weight that
corrects it, which those authors find by numerical derivatives, is

    sqrt det(G G') / prod_j sqrt det(F_j P_j F_j'),

where G holds the gradients of the zero responses in (A0, A+), and P_j projects off the columns before j.
Series are measured in their scales, so that their units do not matter.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mscore._types import Bools, Floats, Ints
from mscore.errors import InputError
from mscore.markov import chains
from msvar.analysis.draws import BLOCK, Draws
from msvar.analysis.responses import fixed_responses
from msvar.specification.signs import Restriction, Signs

_PILOT = 256  # draws, and rotations for each, from which the acceptance rate is first guessed
_WANTED = 8  # accepted rotations for the average draw
_BUDGET = 4_000_000  # rotations that are tried in one regime


class Rotated(NamedTuple):
    """A rotation for each of B draws in each of the S structures, and the draws' weights."""

    draws: Draws
    rotation: Floats  # (B, S, n, n): the restricted shocks are the first columns
    weights: Floats  # (B,), which sum to one
    acceptance: Floats  # (S,): the share of rotations that met the signs, given each shock's better direction
    tried: Ints  # (S,)

    @property
    def effective_draws(self) -> float:
        return float(1 / np.sum(self.weights**2))

    def take(self, count: int) -> Draws:
        """``count`` draws in proportion to their weights, with their shocks rotated."""
        rows = np.searchsorted(np.cumsum(self.weights), (np.arange(count) + 0.5) / count)
        return replace(self.draws.select(rows), rotation=self.rotation[rows][:, self.draws.spec.structure])


def rotate(draws: Draws, signs: Signs, rng: np.random.Generator) -> Rotated:
    """Draw the rotations, or name restrictions that none of them meets together."""
    spec, found = draws.spec, []
    for regime in np.unique(spec.structure, return_index=True)[1]:
        problem = _Problem(signs, signs.in_regime(spec.members[:, regime]), int(regime))
        pilot = draws.select(np.arange(_PILOT) * len(draws) // _PILOT)
        holds = problem.propose(problem.responses(pilot), _PILOT, rng)[1].reshape(_PILOT**2, -1)
        rate = problem.accepts(holds).mean()
        tries = int(np.clip(_WANTED / (rate + 1e-12), _WANTED, max(_BUDGET // len(draws), _WANTED)))
        parts = [
            problem.sample(part, tries, rng) for part in draws.batches(problem.reach * spec.current.size)
        ]
        rotation, weights, accepted = map(np.concatenate, zip(*parts, strict=True))
        if not weights.any():
            label = chains.labels(spec.sizes or [1])[np.searchsorted(spec.lasting, regime)]
            where = f" in regime {label}" * bool(spec.structure.any())
            raise InputError(
                f"None of {tries * len(draws):,} rotations{where} met the restrictions. These do not hold "
                f"together: {'; '.join(problem.conflict(holds))}."
            )
        found.append((rotation, weights / weights.max(), accepted.mean() / tries, tries * len(draws)))
    rotations, each, acceptance, tried = map(np.array, zip(*found, strict=True))
    weights = each.prod(axis=0)
    if not weights.any():
        raise InputError("No posterior draw met the sign restrictions in all regimes at once. Drop some.")
    return Rotated(draws, rotations.swapaxes(0, 1), weights / weights.sum(), acceptance, tried)


class _Problem:
    """The restrictions of one joint regime."""

    def __init__(self, signs: Signs, restrictions: Sequence[Restriction], regime: int) -> None:
        self.signs, self.regime, self.order = signs, regime, signs.order(restrictions)
        self.zeros = [r for r in restrictions if r.sign == 0]
        self.signed = [r for r in restrictions if r.sign != 0]
        self.shock = np.array([r.shock for r in self.signed], dtype=np.int64)
        self.reach = max((r.horizon for r in restrictions), default=1)

    def responses(self, draws: Draws) -> Floats:
        """To the shocks as they are, with the series in their scales, (B, horizon, variable, shock)."""
        return fixed_responses(draws, self.regime, self.reach) / draws.spec.scales[:, None]

    def propose(
        self, responses: Floats, tries: int, rng: np.random.Generator
    ) -> tuple[Floats, Bools, Floats]:
        """Columns (B, tries, shocks, n) that meet the zeros; the signs that they meet; sqrt det(F P F')."""
        count, n = len(responses), responses.shape[-1]
        columns, volume = np.empty((count, tries, len(self.order), n)), np.ones((count, tries))
        for rank, j in enumerate(self.order):
            basis: list[Floats] = [columns[:, :, earlier] for earlier in self.order[:rank]]
            for zero in (r for r in self.zeros if r.shock == j):
                direction, length = _orthogonal(_path(responses, zero)[:, -1:], basis)
                basis.append(direction)
                volume *= length
            columns[:, :, j] = _orthogonal(rng.standard_normal((count, tries, n)), basis)[0]
        holds = np.empty((count, tries, len(self.signed)), dtype=bool)
        for i, r in enumerate(self.signed):
            holds[..., i] = (
                r.sign * (columns[:, :, r.shock] @ _path(responses, r)[:, -1, :, None])[..., 0] > 0
            )
        return columns, holds, volume

    def accepts(self, holds: Bools, among: Bools | bool = True) -> Bools:
        """Whether each shock, or else its negative, meets all its signs, or those ``among`` them."""
        accepted = np.ones(holds.shape[:-1], dtype=bool)
        for j in self.order:
            own = holds[..., (self.shock == j) & among]
            accepted &= own.all(axis=-1) | ~own.any(axis=-1)
        return accepted

    def sample(self, draws: Draws, tries: int, rng: np.random.Generator) -> tuple[Floats, Floats, Floats]:
        """For each draw a rotation, the total weight of those tried, and how many were accepted."""
        responses, rows, named = self.responses(draws), np.arange(len(draws)), len(self.order)
        count, reach, n, _ = responses.shape
        kept, (total, accepted) = rng.standard_normal((count, n, n)), np.zeros((2, count))
        step = max(BLOCK // (count * n * (named + len(self.zeros) * n * reach)), 1)
        for done in range(0, tries, step):
            columns, holds, volume = self.propose(responses, min(step, tries - done), rng)
            good = self.accepts(holds)
            weights = good.astype(float)
            if self.zeros and good.any():
                surface = self._surface(responses[good.nonzero()[0]], columns[good], draws.spec.lags)
                weights[good] = np.nan_to_num(surface / volume[good], posinf=0)
            total, accepted = total + weights.sum(axis=1), accepted + good.sum(axis=1)
            choice = chains.draw(weights, rng)
            columns, holds = columns[rows, choice], holds[rows, choice]
            for j in self.order:
                columns[~holds[:, self.shock == j].all(axis=1), j] *= -1
            taken = rng.random(count) * total < weights.sum(axis=1)
            kept[taken, :named] = columns[taken]
        rotation, upper = np.linalg.qr(kept.swapaxes(1, 2))  # It completes the named columns.
        return rotation * np.sign(upper.diagonal(axis1=1, axis2=2))[:, None], total, accepted

    def conflict(self, holds: Bools) -> list[str]:
        """Restrictions that no row of ``holds`` meets, though some row would without any one of the signs."""
        among = np.ones(len(self.signed), dtype=bool)
        for i in reversed(range(len(among))):
            among[i] = False
            among[i] = self.accepts(holds, among).any()
        left = [r for r, needed in zip(self.signed, among, strict=True) if needed]
        return [self.signs.in_words(r) for r in (*left, *self.zeros)]

    def _surface(self, responses: Floats, columns: Floats, lags: int) -> Floats:
        """sqrt det(G G').

        With L(h) the responses, entry (i, j) of L(h) moves with the entry of equation r and variable c at
        lag l by the sum over a + b = h - l of L(a)[i, r] L(b)[c, j], up to a sign that depends on l alone.
        """
        count, reach, n, _ = responses.shape
        gradients = np.zeros((count, len(self.zeros), min(lags + 1, reach), n, n))
        for z, r in enumerate(self.zeros):
            row, column = _path(responses, r), (responses @ columns[:, None, r.shock, :, None])[..., 0]
            for lag in range(min(lags + 1, r.horizon)):
                terms = r.horizon - lag
                gradients[:, z, lag] = row[:, :terms].swapaxes(1, 2) @ column[:, :terms][:, ::-1]
        flat = gradients.reshape(count, len(self.zeros), -1)
        return np.sqrt(np.abs(np.linalg.det(flat @ flat.swapaxes(1, 2))))


def _path(responses: Floats, restriction: Restriction) -> Floats:
    """The restricted variable's responses (B, horizon, shock) up to the restriction's horizon."""
    path = responses[:, : restriction.horizon, restriction.variable]
    return path.cumsum(axis=1) if restriction.cumulate else path


def _orthogonal(vectors: Floats, basis: Sequence[Floats]) -> tuple[Floats, Floats]:
    """The direction and length of what is left of ``vectors`` (..., n) beside an orthonormal ``basis``."""
    for unit in basis:
        vectors = vectors - np.einsum("...i,...i->...", vectors, unit)[..., None] * unit
    length = np.sqrt(np.einsum("...i,...i->...", vectors, vectors))
    return vectors / length[..., None], length
