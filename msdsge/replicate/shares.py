"""One shock's share of the forecast error variance of investment, beside the printed shares."""

from typing import Any

import numpy as np
import pandas as pd

from mscore.report import Section, Table
from msdsge.replicate.printed import HORIZONS, PRINTED, printed_mode
from msdsge.replicate.study import HORIZON, SHOCK, Study

INVESTMENT = "Investment is the log level in physical units, trend included."
COLUMNS = "The share is the posterior median, and q16 to q84 its 68% interval."
PRINTED_COLUMNS = (
    "The printed figures are at the authors' mode; gap is our share less theirs. at_their_mode is "
    "our model solved at that mode, which tests the model apart from the estimation."
)


def posterior_shares(
    fit: Any, draws: int | None, regime: int = 1, variable: str = "investment", shock: str = SHOCK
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
    added = {"printed": printed, "gap": ours["share"] - printed, "at_their_mode": at_mode}
    return ours.drop(columns="converged").assign(
        **added, gap_there=at_mode - printed, converged=ours["converged"]
    )


def table4(columns: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """The named columns of the appendix's Table 4, one below the other."""
    parts = {
        name: beside_print(ours, PRINTED["table4"][name], shares_at_printed_mode(name))
        for name, ours in columns.items()
    }
    return pd.concat(parts, names=["model"])


def by_regime(study: Study) -> dict[str, pd.DataFrame]:
    """The housing demand shock's shares with constant volatility, and in each of two regimes."""
    constant, switching = study.fits["dsge", "1x1"], study.fits["dsge", "2x1"]
    return {
        "benchmark": posterior_shares(constant, study.draws),
        "low-volatility": posterior_shares(switching, study.draws, regime=1),
        "high-volatility": posterior_shares(switching, study.draws, regime=2),
    }


def finding(shares: dict[str, pd.DataFrame]) -> str:
    def span(name: str) -> str:
        return "{:.0f}\N{EN DASH}{:.0f}%".format(*shares[name]["share"].agg(["min", "max"]))

    return (
        f"In the DSGE model, housing demand shocks account for {span('high-volatility')} of the variance of "
        f"investment in the high-volatility regime and {span('low-volatility')} in the low, at horizons of "
        f"{HORIZONS[0]} to {HORIZONS[-1]} quarters. With constant volatility the share is "
        f"{span('benchmark')}."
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
    return Section("What drives investment", text, [table])
