"""A chain's transition probabilities: as parameters with a prior, and as the sampler's coordinates.

Each row's cells have the prior of `mscore.markov.specification`. The sampler holds each cell for leaving
as its *contest* with staying, cell / (cell + p[i,i]). Relabelling the regimes then only permutes coordinates.
"""

import itertools
from collections.abc import Sequence

import numpy as np
from scipy import special

from mscore._types import Floats, Ints
from mscore.bayes import known_dates
from mscore.bayes.priors import Prior
from mscore.bayes.symmetry import RegimeColumns
from mscore.errors import InputError
from mscore.markov.chains import ergodic
from mscore.markov.specification import ChainLaw
from msdsge.estimation.chains import MOST_PERMUTED


class ChainColumns:
    """Where a chain is in the parameter vector.

    ``own`` (K, f) are the columns of its standard deviations, ``sd``, and then of its ``coefficients``;
    ``kinds`` says which regimes have the same priors for them all. ``entries``, after those of the
    ``earlier`` priors, are the columns of the ``free`` transition probabilities, which are all but the
    forbidden and the certain ones.
    """

    def __init__(self, law: ChainLaw, label: str, own: Ints, earlier: Sequence[Prior]) -> None:
        self.law, self.own, first = law, own, len(earlier)
        self.sd, self.coefficients = np.split(own, [len(law.variances)], axis=1)
        priors = [[earlier[column] for column in regime] for regime in own]
        self.kinds = np.array([priors.index(regime) for regime in priors])
        if self.kinds.any() and law.size > MOST_PERMUTED:
            raise InputError(
                f"Chain {law.name!r} has {law.size} regimes. With priors that differ by regime the limit is "
                f"{MOST_PERMUTED}."
            )
        self.free = (law.share > 0) & ((law.alpha > 0).sum(axis=1) > 1)[:, None]
        self.entries = first + np.arange(self.free.sum())
        self.weights = np.take_along_axis(law.alpha, law.cell, axis=1)  # of the cell behind each move
        rest = law.alpha.sum(axis=1, keepdims=True) - self.weights
        self.priors = {
            f"{label}[{i + 1},{j + 1}]": Prior("beta", self.weights[i, j], rest[i, j], scale=law.share[i, j])
            for i, j in np.argwhere(self.free)
        }

    def matrices(self, theta: Floats) -> Floats:
        """The transition matrices (batch, K, K)."""
        matrices = np.tile(self.law.share, (len(theta), 1, 1))
        matrices[:, self.free] = theta[:, self.entries]
        return matrices

    def cells(self, theta: Floats) -> Floats:
        """(batch, K, K): the Dirichlet rows, which are zero where there is no cell."""
        return self.matrices(theta) / np.where(self.law.alpha > 0, self.law.share, np.inf)

    def start(self, matrices: Floats) -> Floats:
        """(batch, K): the regime before the sample is ergodic, or the first of an absorbing chain."""
        absorbing = self.law.kind == "absorbing"
        return np.tile(self.law.start, (len(matrices), 1)) if absorbing else ergodic(matrices)

    def log_known(self, theta: Floats) -> Floats | float:
        """The log probability of the known dates, given each row of ``theta``."""
        if self.law.possible.all():
            return 0.0
        matrices = self.matrices(theta)
        return known_dates.log_given(self.law.possible, matrices, self.start(matrices))

    def log_prior(self, theta: Floats) -> Floats:
        """The log of the cells' density times the known dates' probability."""
        law, cells = self.law, self.cells(theta)
        terms = special.xlogy(np.where(law.alpha > 0, law.alpha - 1, 0), cells).sum(axis=(1, 2))
        return terms + law.log_evenness(cells) + law.log_constant + self.log_known(theta)

    def complete(self, theta: Floats) -> None:
        """Share what is left of each row among its NaN entries, in proportion to their prior means."""
        law, given = self.law, self.matrices(theta[None])[0]
        cells, moves = np.where(law.alpha > 0, np.nan, 0), np.nonzero(law.share)
        np.fmax.at(cells, (moves[0], law.cell[moves]), given[moves] / law.share[moves])
        missing, left = np.isnan(cells) * law.alpha, np.maximum(1 - np.nansum(cells, axis=1), 0)
        cells = np.nan_to_num(cells) + missing * (left / (missing.sum(axis=1) + 1e-300))[:, None]
        full = law.share * np.take_along_axis(cells, law.cell, axis=1)
        wrong = ((given < 0) | (full - given > 1e-9)).any(axis=1) | (abs(full.sum(axis=1) - 1) > 1e-9)
        for i in np.flatnonzero(wrong):
            names = ", ".join(name for name in self.priors if f"[{i + 1}," in name)
            tied = ", and equal for both neighbours" * (0.5 in law.share[i])
            raise InputError(f"{names} must be probabilities that sum to one{tied}.")
        theta[self.entries] = full[self.free]


class Contests:
    """A chain's coordinates in the sampler, from ``first`` on.

    The relabelings that keep the likelihood are made symmetries: if durations differ by regime, the prior is
    averaged over them. That changes neither the MDD nor the draws, once those are relabelled for the results.
    ``others`` holds one order from each further class of relabelings, which are separate modes. Those include
    any that exchange regimes whose parameters have different priors.
    """

    def __init__(self, chain: ChainColumns, first: int) -> None:
        self.chain, law, same = chain, chain.law, tuple(range(chain.law.size))
        self._leaving = (law.alpha > 0) & ~np.eye(law.size, dtype=bool)
        self.rows, self.columns = np.nonzero(self._leaving)[0], first + np.arange(self._leaving.sum())
        moves = np.full(law.cell.shape, -1)
        moves[self._leaving] = self.columns
        every = np.array(list(itertools.permutations(same)) if law.size <= MOST_PERMUTED else [same])
        orders = every[
            [law.keeps_paths(order) and (chain.kinds[order] == chain.kinds).all() for order in every]
        ]
        self.others = [order for order in every[1:] if order.tolist() == min(order[orders].tolist())]
        moves = np.take_along_axis(moves, law.cell, axis=1)
        self.regimes = RegimeColumns(chain.own, moves, orders if self.others else None)

        self._alphas = np.unique([chain.weights[np.ix_(o, o)] * (law.alpha > 0) for o in orders], axis=0)
        mean, names = self._alphas.mean(axis=0), np.full(law.cell.shape, "", dtype=object)
        self._move, self._stay = mean[self._leaving], mean.diagonal()[self.rows]
        self._constant = law.log_constant + special.betaln(self._move, self._stay).sum()
        names[chain.free] = list(chain.priors)
        self.priors = {
            move if law.size == 2 else f"{move} / ({move} + {names[i, i]})": Prior("beta", a, b)
            for move, i, a, b in zip(names[self._leaving], self.rows, self._move, self._stay, strict=True)
        }

    def expand(self, values: Floats, theta: Floats) -> Floats:
        """Fill the chain's entries of ``theta``. Returns the log prior less the sum of `priors`."""
        law, contests = self.chain.law, values[:, self.columns]
        odds = np.maximum(contests, 1e-300) / np.maximum(1 - contests, 1e-100)
        cells = np.tile(np.eye(law.size), (len(values), 1, 1))
        cells[:, self._leaving] = odds
        theta[:, self.chain.entries] = law.matrices(cells)[:, self.chain.free]
        logs = np.log(np.where(law.alpha > 0, cells, 1)) - np.log(cells.sum(axis=2, keepdims=True))
        joint = np.logaddexp.reduce(np.einsum("bij,sij->sb", logs, self._alphas)) - np.log(len(self._alphas))
        marginal = np.log(odds) @ self._move - np.log1p(odds) @ (self._move + self._stay)
        return self._constant + joint + law.log_evenness(cells) - marginal + self.chain.log_known(theta)

    def contract(self, theta: Floats) -> Floats:
        """The contests (batch, columns) of parameter vectors."""
        cells = self.chain.cells(theta)
        return cells[:, self._leaving] / (cells[:, self._leaving] + cells[:, self.rows, self.rows])
