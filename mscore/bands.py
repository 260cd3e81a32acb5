"""Posterior means and credible bands of anything computed draw by draw."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd
import xarray as xr

from mscore.errors import InputError
from mscore.report import Table, tables

if TYPE_CHECKING:
    from mscore.report.recessions import Recessions

Kind = Literal["irf", "fevd", "forecast", "history", "path", "table"]

QUANTILES = (0.05, 0.16, 0.5, 0.84, 0.95)
_BAND_COLUMNS = {"q05": 0.05, "q16": 0.16, "q84": 0.84, "q95": 0.95}

# For each kind: its title, the name of its values, and the order of its labels in a tidy table.
_KINDS = {
    "irf": ("Impulse responses", "response", ("regime", "shock", "variable", "horizon")),
    "fevd": ("Variance shares", "share", ("regime", "variable", "horizon", "shock")),
    "forecast": ("Forecasts", "forecast", ("variable", "date", "horizon")),
    "history": ("Historical decomposition", "contribution", ("variable", "date", "shock")),
    "path": ("Paths", "value", ("variable", "shock", "date")),
    "table": ("Estimates", "value", ()),
}


@dataclass(frozen=True, eq=False, repr=False)
class Bands:
    """The posterior mean and the 5, 16, 50, 84 and 95% quantiles of a labelled array.

    The quantiles are pointwise, and give 68% and 90% bands. Means, unlike medians, add up: over shocks,
    mean variance shares sum to 100 and mean contributions to the data.

    Attributes
    ----------
    mean : DataArray over dimensions such as regime, shock, variable, horizon and date.
    quantiles : DataArray with a leading ``quantile`` dimension.
    converged : whether the estimate behind the draws converged.
    units : the units of the values, for all variables or by variable.
    """

    mean: xr.DataArray
    quantiles: xr.DataArray
    converged: bool
    units: str | Mapping[str, str] = ""
    _kind: Kind = "table"
    _history: pd.DataFrame | None = None
    _labels: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def from_draws(
        cls,
        draws: xr.DataArray,
        *,
        kind: Kind,
        converged: bool,
        units: str | Mapping[str, str] = "",
        history: pd.DataFrame | None = None,
        labels: Mapping[str, str] | None = None,
    ) -> Bands:
        """Summarise an array over its ``draw`` dimension. Without one, it holds point values.

        ``kind`` chooses the plot. ``history`` (date x variable) is drawn before a forecast, or beside a path
        or a decomposition. ``labels`` gives the names that figures show for variables and shocks.
        """
        if kind not in _KINDS:
            raise InputError(f"kind must be one of {', '.join(_KINDS)}, not {kind!r}.")
        if "draw" not in draws.dims:
            draws = draws.expand_dims("draw")
        template = draws.isel(draw=0, drop=True)
        values = np.asarray(draws.transpose(..., "draw"), dtype=float)
        with np.errstate(invalid="ignore"):
            mean = template.copy(data=values.mean(axis=-1))
            quantiles = template.expand_dims(quantile=list(QUANTILES)).copy(data=_quantiles(values))
        return cls(mean, quantiles, bool(converged), units, kind, history, dict(labels or {}))

    @classmethod
    def concat(cls, pieces: Sequence[Bands], dim: str | pd.Index) -> Bands:
        """Join bands along an existing dimension, or along a new one given as a named pandas Index."""
        quantiles = xr.concat([piece.quantiles for piece in pieces], dim, join="exact")
        return replace(
            pieces[0],
            mean=xr.concat([piece.mean for piece in pieces], dim, join="exact"),
            quantiles=quantiles.transpose("quantile", ...),
            converged=all(piece.converged for piece in pieces),
        )

    @property
    def median(self) -> xr.DataArray:
        return self.quantiles.sel(quantile=0.5, drop=True)

    def sel(self, **labels: Any) -> Bands:
        """Select by label, as in ``sel(shock="demand", regime=[1, 2], date=slice("1990", "1999"))``."""
        mean, quantiles = self.mean, self.quantiles
        for dim, wanted in labels.items():
            if dim not in mean.dims:
                raise InputError(f"There is no {dim!r} to select; choose among {_listed(mean.dims)}.")
            index = mean.get_index(dim)
            try:
                where = pd.Series(np.arange(len(index)), index).loc[
                    list(wanted) if isinstance(wanted, tuple | range) else wanted
                ]
            except (KeyError, TypeError, ValueError):
                raise InputError(f"There is no {dim} {wanted!r}; choose among {_listed(index)}.") from None
            if np.size(where) == 0:
                raise InputError(f"{wanted!r} selects no {dim}; choose among {_listed(index)}.")
            mean, quantiles = (array.isel({dim: np.asarray(where)}) for array in (mean, quantiles))
        return replace(self, mean=mean, quantiles=quantiles)

    def to_frame(self) -> pd.DataFrame:
        """A tidy table: the labels, the median, ``mean``, ``q05``, ``q16``, ``q84``, ``q95``, ``converged``.

        The median's column is ``response``, ``share``, ``forecast``, ``contribution`` or ``value``.
        """
        _, value, order = _KINDS[self._kind]
        mean = self.mean
        selected = [str(name) for name, coordinate in mean.coords.items() if coordinate.ndim == 0]
        mean, quantiles = (array.expand_dims(selected) for array in (mean, self.quantiles))
        dims = [dim for dim in mean.dims if dim not in order] + [dim for dim in order if dim in mean.dims]
        quantiles = quantiles.transpose("quantile", *dims)
        frame = pd.DataFrame(index=range(1))
        if dims:
            frame = pd.MultiIndex.from_product([mean.get_index(dim) for dim in dims], names=dims).to_frame(
                False
            )
        frame[value] = quantiles.sel(quantile=0.5).values.ravel()
        frame["mean"] = mean.transpose(*dims).values.ravel()
        for name, level in _BAND_COLUMNS.items():
            frame[name] = quantiles.sel(quantile=level).values.ravel()
        frame["converged"] = self.converged
        return frame

    def plot(self, ax: Any = None, *, separate: bool = False, recessions: Recessions = "nber") -> Any:
        """Draw the median with its 68% and 90% bands, or stacked means for a decomposition.

        There is a panel for each variable and shock. Regimes share a panel unless ``separate`` is true.
        ``ax`` is one Axes for each panel, or None for a new figure. ``recessions`` is ``"nber"``, None,
        a file or (peak, trough) pairs. Returns the Axes, as an array if there are several.
        """
        from mscore.report.bandplots import draw_bands

        return draw_bands(self, ax, separate=separate, recessions=recessions, pyplot=True)

    def _without(self, dim: str) -> Bands:
        """Drop a dimension of length one, and its label."""
        mean, quantiles = (array.squeeze(dim, drop=True) for array in (self.mean, self.quantiles))
        return replace(self, mean=mean, quantiles=quantiles)

    def _heading(self) -> str:
        sizes = " x ".join(f"{size} {dim}{'s' * (size != 1)}" for dim, size in self.mean.sizes.items())
        units = f" ({self.units})" if self.units and isinstance(self.units, str) else ""
        flag = "" if self.converged else ". NOT CONVERGED"
        return f"{_KINDS[self._kind][0]}{units}: {sizes or 'one value'}{flag}"

    def _preview(self) -> Table:
        frame = self.to_frame().drop(columns="converged")
        if len(frame) <= 40:
            return Table("", "", frame)
        return Table("", "", frame.head(10), note=f"The first 10 of {len(frame):,} rows; see to_frame().")

    def __repr__(self) -> str:
        return f"{self._heading()}\n{tables.to_text(self._preview())}"

    def _repr_html_(self) -> str:
        return tables.notebook_html(self._heading(), [self._preview()], [])


def _quantiles(values: np.ndarray) -> np.ndarray:
    """Linearly interpolated quantiles over the last axis. One sort is faster than np.quantile."""
    ordered = np.sort(values, axis=-1)
    place = np.array(QUANTILES) * (values.shape[-1] - 1)
    below, above = ordered[..., np.floor(place).astype(int)], ordered[..., np.ceil(place).astype(int)]
    result = np.where(below == above, below, below + (place % 1) * (above - below))
    return np.moveaxis(np.where(np.isnan(ordered[..., -1:]), np.nan, result), -1, 0)


def _listed(names: Sequence[Any]) -> str:
    shown = [str(name) for name in names]
    return ", ".join(shown if len(shown) <= 40 else [*shown[:3], "...", shown[-1]])
