"""What every analysis of a fitted VAR starts from and ends with: posterior draws in, labelled bands out."""

from __future__ import annotations

import numbers
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mscore import options
from mscore._types import Floats, Ints
from mscore.errors import InputError
from mscore.markov import chains
from mscore.options import whole_number
from mscore.results.bands import Bands, Kind
from mscore.results.fit import Fit
from msvar.analysis import history
from msvar.analysis.draws import Draws
from msvar.specification.record import Specification

DRAWS = 1000
MAX_DRAWS = 100_000
MAX_HORIZON = 1000


class Sampled(Fit):
    """The labels of a VAR's fit, and its draws."""

    @property
    def observations(self) -> pd.DataFrame:
        return self.model.observations

    @property
    def chain_names(self) -> tuple[str, ...]:
        """The names of the regime chains.

        Examples
        --------
        >>> import msvar
        >>> fit = msvar.MSVAR("us_monetary", lags=2, volatility_regimes=2).fit(quick=True)
        >>> fit.chain_names
        ('volatility',)
        """
        return tuple(law.name for law in self._spec.laws)

    @property
    def _spec(self) -> Specification:
        return self.model.specification

    @property
    def _regimes(self) -> pd.Index:
        """The labels of the joint regimes."""
        return pd.Index(chains.labels(self._sizes), name="regime")

    @property
    def _sizes(self) -> list[int]:
        return self._spec.sizes or [1]

    def _chain(self, chain: Any) -> int:
        if chain is None:
            return 0
        if not self.chain_names:
            raise InputError(f"{self.name} has no regime chains, so there is no chain {chain!r}.")
        if isinstance(chain, numbers.Integral):
            return whole_number("chain", chain, 0, len(self.chain_names) - 1)
        return self.chain_names.index(options.one_of(chain, "chain", self.chain_names))

    def _rng(self) -> np.random.Generator:
        return np.random.default_rng(self.settings["seed"])

    def _count(self, draws: int | None) -> int:
        return DRAWS if draws is None else whole_number("draws", draws, 1, MAX_DRAWS)

    def _draws(self, count: int | None) -> Draws:
        return Draws.take(self._spec, self.posterior, self._count(count))

    def _with_paths(self, sample: Draws) -> tuple[Draws, Ints]:
        return sample, sample.paths(self._rng())

    def _bands(
        self,
        values: Floats,
        labels: dict[str, Any],
        kind: Kind,
        order: Sequence[str] = (),
        units: str = "data units",
        history: pd.DataFrame | None = None,
    ) -> Bands:
        array = xr.DataArray(values, labels, ("draw", *labels)).transpose(..., *order)
        return Bands.from_draws(array, kind=kind, converged=self.converged, units=units, history=history)

    def _by_date(self, blocks: history.Blocks, labels: dict[str, Any], kind: Kind, **more: Any) -> Bands:
        dates = self.observations.index
        pieces = [
            self._bands(values, {"date": dates[rows], **labels}, kind, **more) for rows, values in blocks
        ]
        return Bands.concat(pieces, "date")
