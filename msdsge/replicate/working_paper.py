"""The working paper that came before the appendix: its Tables 3 and 4 and Figures 1 to 6."""

import pandas as pd
import xarray as xr

from mscore.report.parts import Figure, Section
from mscore.text.tables import Table
from msdsge.api.model import load
from msdsge.replicate import figures
from msdsge.replicate.printed import HORIZONS, PRINTED
from msdsge.replicate.study import HORIZON, SHOCK, Study

_TABLES = {
    3: ("asset prices", ["land_price", "capital_price", "excess_return"]),
    4: ("aggregate quantities", ["consumption", "investment", "output"]),
}
_AGGREGATES = ["output", "consumption", "investment", "land_price"]
_AGENTS = ["household_consumption", "entrepreneur_consumption", "household_land", "entrepreneur_land"]
_FIGURES = {
    2: ("tfp_growth", _AGGREGATES),
    3: ("collateral", _AGGREGATES),
    4: ("collateral", _AGENTS),
    5: (SHOCK, _AGGREGATES),
    6: (SHOCK, _AGENTS),
}
_SHOCKS = {"tfp_growth": "technology growth", "collateral": "collateral", SHOCK: "housing demand"}
_LIMITS = {"benchmark": "Endogenous credit limit", "fixed-credit-limit": "Fixed credit limit"}


def responses(variant: str) -> xr.Dataset:
    """Responses (shock, horizon) at the working paper's mode, of log levels with their trends.

    The price of capital is in consumption units. The excess return is the log of (A10)'s right-hand side.
    """
    model = load("lwz", variant=variant, parameters="working-paper", defines={"EXCESS_RETURN": 1})
    irf = model.solve().irf(HORIZON).to_dataset("variable")
    trend = irf["g"].cumsum("horizon")
    land_ratio = model.parameters["firm_land_output"] / model.parameters["household_land_output"]
    return irf.assign(
        capital_price=irf["q_k"] - irf["dlog_inverse_investment_price"].cumsum("horizon"),
        household_consumption=irf["c_h"] + trend,
        entrepreneur_consumption=irf["c_e"] + trend,
        household_land=-land_ratio * irf["l_e"],
        entrepreneur_land=irf["l_e"],
    )


def share_table(irf: xr.Dataset, variables: list[str]) -> pd.DataFrame:
    """Rows (variable, horizon, source) of percent shares by shock: ours, the printed ones and the gap."""
    shocks, rows = PRINTED["working_paper"]["shocks"], {}
    for name in variables:
        parts = (irf[name].sel(shock=shocks).transpose("horizon", "shock").to_pandas() ** 2).cumsum()
        for horizon, printed in zip(HORIZONS, PRINTED["working_paper"][name], strict=True):
            ours = 100 * parts.loc[horizon].to_numpy() / parts.loc[horizon].sum()
            for source, values in (("ours", ours), ("printed", printed), ("gap", ours - printed)):
                rows[name, horizon, source] = values
    index = pd.MultiIndex.from_tuples(rows, names=["variable", "horizon", "source"])
    return pd.DataFrame(list(map(list, rows.values())), index, shocks)


def _shares_section(irf: xr.Dataset) -> Section:
    tables = [
        Table(
            f"working_paper_table{number}",
            f"Variance shares of {what}, percent (the working paper's Table {number})",
            share_table(irf, variables),
            digits=2,
        )
        for number, (what, variables) in _TABLES.items()
    ]
    gaps = pd.concat([table.frame.xs("gap", level="source") for table in tables]).abs()
    text = (
        "The working paper estimated the benchmark model on an earlier vintage of the data, 1976Q1 to "
        "2009Q1, which is not available, so it cannot be re-estimated. These tables solve our model at its "
        f"printed mode. The largest gap over the {gaps.size} printed shares is {gaps.max(axis=None):.2f} "
        "points. Variables are log levels with their trends; the excess return is the expected return on "
        "land or capital over the loan rate."
    )
    return Section("Working paper: variance shares", text, tables)


def _history_section(study: Study) -> Section:
    fit = study.fits["dsge", "1x1"]
    rows = {
        "dlog_land_price": f"Growth of the {study.sample.price_name}",
        "dlog_consumption": "Growth of consumption",
        "dlog_investment": "Growth of investment",
    }
    paths = fit.counterfactual([SHOCK], variables=list(rows), draws=study.draws)
    data = fit.observations[list(rows)]
    close = paths.median.transpose("date", "variable").to_pandas().corrwith(data)
    text = (
        "What would have happened with housing demand shocks alone, by our estimate of the benchmark model "
        "and from its estimated initial state. The median path's correlation with the data is "
        f"{close.iloc[0]:.2f} for the {study.sample.price_name}, {close.iloc[1]:.2f} for consumption and "
        f"{close.iloc[2]:.2f} for investment."
    )
    stem, caption = "working_paper_figure1", "Paths from housing demand shocks alone"
    return Section(
        "Working paper: the history of housing demand",
        text,
        [Table(stem, f"{caption}, with their bands.", paths.to_frame(), shown=False)],
        [Figure(stem, f"{caption} (the working paper's Figure 1).", figures.histories(paths, data, rows))],
    )


def amplification(irfs: dict[str, xr.Dataset]) -> xr.DataArray:
    """By shock, the peak response of output with the endogenous credit limit over that with the fixed one."""
    endogenous, fixed = (abs(irfs[variant]["output"]).max("horizon") for variant in _LIMITS)
    return endogenous / fixed


def _limit_section(irfs: dict[str, xr.Dataset]) -> Section:
    drawn = []
    for number, (shock, variables) in _FIGURES.items():
        panels = {
            name.replace("_", " ").capitalize(): {
                label: irfs[variant][name].sel(shock=shock) for variant, label in _LIMITS.items()
            }
            for name in variables
        }
        caption = f"Responses to a {_SHOCKS[shock]} shock (the working paper's Figure {number})."
        drawn.append(Figure(f"working_paper_figure{number}", caption, figures.response_lines(panels)))
    ratio = amplification(irfs)
    text = (
        "The model at the working paper's printed mode, against one in which debt follows the trend and the "
        "collateral shock but not the value of collateral. With the endogenous limit, the peak response of "
        f"output is {ratio.sel(shock=SHOCK):.1f} times as large after a housing demand shock, "
        f"{ratio.sel(shock='collateral'):.1f} times after a collateral shock and "
        f"{ratio.sel(shock='tfp_growth'):.1f} times after a technology growth shock. The paper has at least "
        "three times for the first two, and a negligible difference for the third."
    )
    parts = {
        name: irf[_AGGREGATES + _AGENTS].sel(shock=list(_SHOCKS)).to_dataframe() for name, irf in irfs.items()
    }
    frame = pd.concat(parts, names=["model"])
    table = Table("working_paper_responses", "The responses, in logs.", frame, shown=False)
    return Section("Working paper: the credit limit", text, [table], drawn)


def sections(study: Study) -> list[Section]:
    irfs = {variant: responses(variant) for variant in _LIMITS}
    return [_shares_section(irfs["benchmark"]), _history_section(study), _limit_section(irfs)]
