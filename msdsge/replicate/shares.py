"""One shock's share of the forecast error variance of investment, beside the printed shares."""

from typing import Any

import numpy as np
import pandas as pd

from mscore.report.parts import Section
from mscore.text.tables import Table
from msdsge.replicate.printed import HORIZONS, PRINTED, printed_mode
from msdsge.replicate.study import HORIZON, SHOCK, Study

INVESTMENT = "Investment is the log level in physical units, trend included."
COLUMNS = "The share is the posterior median, followed by its 68% interval."
PRINTED_COLUMNS = (
    "The printed figures are at the authors' mode, and the gap is our share less theirs. 'At their mode' "
    "is our model solved there, which tests the model apart from the estimation."
)

_CASES = {"benchmark": ("1x1", 1), "low-volatility": ("2x1", 1), "high-volatility": ("2x1", 2)}
_TWO_YEARS = 8


def posterior_shares(
    fit: Any, draws: int, regime: int = 1, variable: str = "investment", shock: str = SHOCK
) -> pd.DataFrame:
    """The posterior median and 68% interval in one regime, by horizon."""
    bands = fit.fevd(HORIZON, variables=[variable], draws=draws)
    part = bands.quantiles.sel(regime=regime, variable=variable, shock=shock, horizon=HORIZONS)
    columns = {"share": 0.5, "q16": 0.16, "q84": 0.84}
    values = {name: part.sel(quantile=level).to_numpy() for name, level in columns.items()}
    return pd.DataFrame(values, pd.Index(HORIZONS, name="horizon")).assign(converged=fit.converged)


def shares_at_printed_mode(column: str, variable: str = "investment", shock: str = SHOCK) -> np.ndarray:
    shares = printed_mode(column).solve().fevd(HORIZON, variables=[variable])
    return shares.sel(variable=variable, shock=shock, horizon=HORIZONS).to_numpy()


def beside_print(ours: pd.DataFrame, printed: list[float], at_mode: np.ndarray) -> pd.DataFrame:
    """``ours`` with the printed shares, ours at the printed mode, and both gaps."""
    added = {
        "printed": printed,
        "gap": ours["share"] - printed,
        "at their mode": at_mode,
        "gap there": at_mode - printed,
    }
    return ours.drop(columns="converged").assign(**added, converged=ours["converged"])


def table4(columns: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """The named columns of the appendix's Table 4, one below the other."""
    parts = {
        name: beside_print(ours, PRINTED["table4"][name], shares_at_printed_mode(name))
        for name, ours in columns.items()
    }
    return pd.concat(parts, names=["model"])


def by_regime(study: Study) -> dict[str, pd.DataFrame]:
    """The housing demand shock's shares with constant volatility, and in each of two regimes."""
    return {
        name: posterior_shares(study.fits["dsge", key], study.draws, regime)
        for name, (key, regime) in _CASES.items()
    }


def all_shocks(study: Study) -> pd.DataFrame:
    """Every shock's posterior mean share of the price and of investment, two years ahead."""
    rows = {}
    for variable in ("land_price", "investment"):
        for name, (key, regime) in _CASES.items():
            fit = study.fits["dsge", key]
            mean = fit.fevd(_TWO_YEARS, variables=[variable], draws=study.draws).mean
            part = mean.sel(regime=regime, variable=variable, horizon=_TWO_YEARS).to_series()
            rows[variable, name] = {**part, "converged": fit.converged}
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis(["variable", "model"])


def _span(shares: pd.Series) -> str:
    low, high = round(shares.min()), round(shares.max())
    if shares.max() < 1:
        return "under 1%"
    return f"{high}%" if low == high else f"{low}\N{EN DASH}{high}%"


def finding(study: Study, shares: dict[str, pd.DataFrame]) -> str:
    constant, low, high = (_span(shares[name]["share"]) for name in _CASES)
    price = all_shocks(study).drop(columns="converged").loc["land_price", "benchmark"]
    top = price.idxmax()
    rest = "" if top == SHOCK else f", and housing demand shocks for {price[SHOCK]:.0f}%"
    return (
        f"In the DSGE model, housing demand shocks account for {high} of the variance of investment in the "
        f"high-volatility regime and {low} in the low, at horizons of {HORIZONS[0]} to {HORIZONS[-1]} "
        f"quarters. With constant volatility the share is {constant}. In that model the main source of "
        f"movements in the {study.sample.price_name} is the {top.replace('_', ' ')} shock, which accounts "
        f"for {price[top]:.0f}% of its variance two years ahead{rest}."
    )


def section(study: Study, shares: dict[str, pd.DataFrame]) -> Section:
    text = (
        "The share of the forecast error variance of investment that is due to the housing demand shock: in "
        "the benchmark DSGE model, whose volatility is constant, and in each regime of the two-regime model "
        f"if that regime lasts. {INVESTMENT}"
    )
    if study.sample.authors:
        frame, note = table4(shares), f"{COLUMNS} {PRINTED_COLUMNS}"
    else:
        frame, note = pd.concat(shares, names=["model"]), COLUMNS
    caption = "The housing demand shock's share of the variance of investment, percent"
    table = Table("variance_shares", caption, frame, note=note, digits=2 if study.sample.authors else 1)
    caption = "Every shock's share of the variance two years ahead, percent (posterior means)"
    every = all_shocks(study).rename(columns=lambda name: name.replace("_", " "))
    every = every.rename(index={"land_price": study.sample.price_name})
    return Section("What drives investment", text, [table, Table("all_shares", caption, every, digits=1)])
