"""Posterior means and credible bands of anything computed draw by draw."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
import pandas as pd
import xarray as xr

from mscore._types import Recessions
from mscore.errors import InputError
from mscore.text import tables
from mscore.text.tables import Table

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
    mean : xarray.DataArray
        Over dimensions such as regime, shock, variable, horizon and date.
    quantiles : xarray.DataArray
        The same, with a leading ``quantile`` dimension.
    converged : bool
        Whether the estimate behind the draws converged.
    units : str or mapping
        The units of the values, for all variables or by variable.
    kind, history, labels : object
        As in `from_draws`.

    Examples
    --------
    >>> import msvar
    >>> fit = msvar.MSVAR("us_monetary", lags=2, volatility_regimes=2).fit(quick=True)
    >>> bands = fit.irf(12)
    >>> dict(bands.mean.sizes)
    {'regime': 2, 'shock': 3, 'variable': 3, 'horizon': 12}
    >>> bands.quantiles["quantile"].values.tolist()
    [0.05, 0.16, 0.5, 0.84, 0.95]
    """

    mean: xr.DataArray
    quantiles: xr.DataArray
    converged: bool
    units: str | Mapping[str, str] = ""
    kind: Kind = "table"
    history: pd.DataFrame | None = None
    labels: Mapping[str, str] = field(default_factory=dict)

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
        """Summarise draws of your own as bands.

        Parameters
        ----------
        draws : xarray.DataArray
            With a ``draw`` dimension. Without one it holds point values.
        kind : {"irf", "fevd", "forecast", "history", "path", "table"}
            Chooses the plot, and the name of the median's column in `to_frame`.
        converged : bool
            The verdict on the fit behind the draws.
        units : str or mapping, default ""
            The values' units, for all variables or by variable.
        history : pandas.DataFrame, optional
            Data (date x variable) to draw before a forecast, or beside a path or a decomposition.
        labels : mapping, optional
            The names that figures show for variables and shocks.

        Returns
        -------
        Bands
            Over the other dimensions of ``draws``.

        Examples
        --------
        >>> import mscore, xarray as xr
        >>> draws = xr.DataArray([[1.0], [2.0], [6.0]], {"variable": ["y"]}, ("draw", "variable"))
        >>> bands = mscore.Bands.from_draws(draws, kind="table", converged=True)
        >>> bands.mean.item(), bands.median.item()
        (3.0, 2.0)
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
        """Join bands along an existing dimension, or along a new one given as a named pandas Index.

        Parameters
        ----------
        pieces : sequence of Bands
            Bands that agree in every other dimension.
        dim : str or pandas.Index
            The name of an existing dimension, or the named labels of a new one.

        Returns
        -------
        Bands
            The pieces in the order given.

        Examples
        --------
        >>> import mscore, pandas as pd
        >>> import msvar
        >>> fit = msvar.MSVAR("us_monetary", lags=2, volatility_regimes=2).fit(quick=True)
        >>> both = [fit.fevd(8), fit.fevd(8, regimes="switching")]
        >>> mscore.Bands.concat(both, pd.Index(["fixed", "switching"], name="future")).mean.sizes["future"]
        2
        """
        quantiles = xr.concat([piece.quantiles for piece in pieces], dim, join="exact")
        return replace(
            pieces[0],
            mean=xr.concat([piece.mean for piece in pieces], dim, join="exact"),
            quantiles=quantiles.transpose("quantile", ...),
            converged=all(piece.converged for piece in pieces),
        )

    @property
    def median(self) -> xr.DataArray:
        """The posterior median, as a DataArray with the dimensions of ``mean``.

        Examples
        --------
        >>> import msvar
        >>> fit = msvar.MSVAR("us_monetary", lags=2, volatility_regimes=2).fit(quick=True)
        >>> fit.irf(12).median.dims
        ('regime', 'shock', 'variable', 'horizon')
        """
        return self.quantiles.sel(quantile=0.5, drop=True)

    def sel(self, **labels: Any) -> Bands:
        """Select a part by its labels.

        Parameters
        ----------
        **labels
            For any dimension, one label, a list or a slice, as in ``regime=[1, 2], date=slice("1990",
            "1999")``.

        Returns
        -------
        Bands
            The selected part.

        Examples
        --------
        >>> import msvar
        >>> fit = msvar.MSVAR("us_monetary", lags=2, volatility_regimes=2).fit(quick=True)
        >>> fit.irf(12).sel(shock="interest_rate", regime=2, horizon=[1, 4]).mean.size
        6
        """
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
        """The bands as a tidy table.

        Returns
        -------
        pandas.DataFrame
            A row for each combination of labels. The median's column is ``response``, ``share``,
            ``forecast``, ``contribution`` or ``value``; ``mean``, ``q05``, ``q16``, ``q84``, ``q95`` and
            ``converged`` follow.

        Examples
        --------
        >>> import msvar
        >>> fit = msvar.MSVAR("us_monetary", lags=2, volatility_regimes=2).fit(quick=True)
        >>> fit.forecast(4).to_frame().columns.tolist()
        ['variable', 'date', 'forecast', 'mean', 'q05', 'q16', 'q84', 'q95', 'converged']
        """
        _, value, order = _KINDS[self.kind]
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

        There is a panel for each variable and shock.

        Parameters
        ----------
        ax : Axes or sequence of Axes, optional
            One for each panel. By default a new figure is made.
        separate : bool, default False
            Give each regime panels of its own too.
        recessions : "nber", path, sequence of pairs or None, default "nber"
            What to shade: US recessions, those in a file with the columns ``peak`` and ``trough``, or (peak,
            trough) dates.

        Returns
        -------
        Axes or array of Axes
            An array if there are several panels.

        Examples
        --------
        >>> import msvar
        >>> fit = msvar.MSVAR("us_monetary", lags=2, volatility_regimes=2).fit(quick=True)
        >>> axes = fit.irf(12).sel(shock="interest_rate").plot()
        >>> axes.size
        3
        """
        from mscore.report.bandplots import draw_bands

        return draw_bands(self, ax, separate=separate, recessions=recessions, pyplot=True)

    def without(self, dim: str) -> Bands:
        """Drop a dimension of length one, and its label.

        Parameters
        ----------
        dim : str
            The dimension's name.

        Returns
        -------
        Bands
            With one dimension fewer, so that figures and tables do not name it.

        Examples
        --------
        >>> import msvar
        >>> fit = msvar.MSVAR("us_monetary", lags=2, volatility_regimes=2).fit(quick=True)
        >>> "regime" in fit.irf(12).sel(regime=[2]).without("regime").to_frame()
        False
        """
        mean, quantiles = (array.squeeze(dim, drop=True) for array in (self.mean, self.quantiles))
        return replace(self, mean=mean, quantiles=quantiles)

    def _heading(self) -> str:
        sizes = " x ".join(f"{size} {dim}{'s' * (size != 1)}" for dim, size in self.mean.sizes.items())
        units = f" ({self.units})" if self.units and isinstance(self.units, str) else ""
        flag = "" if self.converged else ". NOT CONVERGED"
        return f"{_KINDS[self.kind][0]}{units}: {sizes or 'one value'}{flag}"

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
