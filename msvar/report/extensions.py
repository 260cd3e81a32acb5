"""What the page says of covariates, missing values and Student-t shocks."""

from collections.abc import Callable, Mapping

import numpy as np
import xarray as xr

from mscore._types import Recessions
from mscore.messages import period_name
from mscore.report import sections
from mscore.report.bandplots import band_figure
from mscore.report.parts import Figure, Section
from mscore.results.bands import Bands
from mscore.text import words
from mscore.text.tables import Table
from msvar.specification.record import Specification, suffix

_OUTLIER = 4.0  # standard deviations
_AROUND = 12  # periods that a figure shows on either side of the gaps


def settings(spec: Specification) -> dict[str, str]:
    """Those that the model uses, in words."""
    lines = {
        "Covariates": ", ".join(spec.covariates),
        "Shocks": "Student-t, each with its own degrees of freedom" * spec.student,
        "Missing values": str(len(spec.gaps) or ""),
    }
    return {name: text for name, text in lines.items() if text}


def findings(spec: Specification, posterior: xr.Dataset, shocks: Callable[[], Bands]) -> list[str]:
    """What the covariates do, how heavy the tails are, and the outliers."""
    found = []
    for c, law in enumerate(spec.laws):
        for name, spread in zip(spec.covariates, spec.signals.std(axis=0), strict=True):
            slopes = posterior[f"slope{suffix(c)}"].sel(covariate=name).to_numpy() * spread
            left = np.flatnonzero((law.share > 0).sum(axis=1) > 1)
            each = [f"{_interval(slopes[..., k], '+.2f')} in regime {k + 1}" for k in left]
            found.append(
                f"A rise of one standard deviation in {name} changes the next period's log odds that the "
                f"chain {law.name!r} stays by {words.listing(each)} (medians and 90% intervals)."
            )
    if spec.student:
        degrees, sizes = posterior["degrees"].to_numpy(), shocks().median.to_series()
        each = [f"{_interval(degrees[..., j], '.1f')} for {name}" for j, name in enumerate(spec.variables)]
        found.append(f"The shocks' degrees of freedom are {words.listing(each)} (medians and 90% intervals).")
        large = sizes[sizes.abs() > _OUTLIER].sort_values(key=abs, ascending=False)
        if outliers := [
            f"{name} in {period_name(date)} ({size:+.1f})" for (date, name), size in large.items()
        ]:
            found.append(f"Shocks of over {_OUTLIER:g} standard deviations hit {words.listing(outliers, 8)}.")
    return found


def _interval(draws: np.ndarray, form: str) -> str:
    low, median, high = np.quantile(draws, [0.05, 0.5, 0.95])
    return f"{median:{form}} ({low:{form}} to {high:{form}})"


def covariate_sections(
    spec: Specification, chains: Mapping[str, str], staying: Callable[[str], Bands], recessions: Recessions
) -> list[Section]:
    """The probabilities of staying, over time."""
    if not spec.covariates.shape[1]:
        return []
    tables, figures = [], []
    for c, (title, chain) in enumerate(chains.items()):
        bands, name = staying(chain), f"transition_probabilities{suffix(c)}"
        tables.append(Table(name, f"{title}: the probability of staying.", bands.to_frame(), shown=False))
        drawing = band_figure(bands, separate=True, recessions=recessions)
        figures.append(Figure(name, f"{title}: the probability of staying, with 68% and 90% bands.", drawing))
    text = (
        "The chance of staying in each regime moves with the previous period's "
        f"{words.listing(spec.covariates.columns)}. "
        "The transition matrices and durations above hold at the covariates' sample means. Forecasts use the "
        "covariates' later rows, and past their end hold the last."
    )
    return [Section("Transition probabilities over time", text, tables, figures)]


def gap_sections(spec: Specification, imputed: Callable[[], Bands], recessions: Recessions) -> list[Section]:
    """The missing values with their bands."""
    if not len(spec.gaps):
        return []
    bands, dates = imputed(), spec.observations.index
    table = bands.to_frame().rename(columns={"value": "median"}).query("q05 < q95").reset_index(drop=True)
    window = dates[max(spec.gaps[0, 0] - _AROUND, 0) : spec.gaps[-1, 0] + _AROUND + 1]
    drawing = band_figure(sections.shown(bands.sel(date=window), []), recessions=recessions)
    text = (
        "Each missing value is treated as unknown. Every result allows for that, and the log MDD is the "
        "density of the values that are known."
    )
    tables = [Table("missing_values", "The missing values, given all the data", table)]
    figure = Figure("missing_values", "The series around their gaps, with 68% and 90% bands.", drawing)
    return [Section("Missing values", text, tables, [figure])]
