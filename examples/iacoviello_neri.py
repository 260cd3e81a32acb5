"""Tables 1B, 3, 4 and 5 of Iacoviello and Neri (2008), and their counterfactuals, beside the printed figures.

    python examples/iacoviello_neri.py

Ours are computed at one parameter point; the paper's are medians over posterior draws. Table 5 needs the
authors' data, which are downloaded on first use.
"""

import pandas as pd

import mscore
import msdsge

PRINTED_1B = {
    "annual_real_rate": 0.03,
    "consumption_share": 0.67,
    "business_investment_share": 0.27,
    "residential_investment_share": 0.06,
    "housing_wealth": 1.36,
    "capital_goods_sector": 2.05,
    "capital_housing_sector": 0.04,
    "land_value": 0.50,
}
PRINTED_SD = {
    "consumption": 1.59,
    "residential_investment": 8.50,
    "business_investment": 4.04,
    "house_price": 2.19,
    "inflation": 0.49,
    "interest_rate": 0.32,
    "gdp": 2.22,
}
PRINTED_CORRELATIONS = {
    ("consumption", "gdp"): 0.87,
    ("residential_investment", "gdp"): 0.64,
    ("business_investment", "gdp"): 0.89,
    ("house_price", "gdp"): 0.67,
    ("house_price", "consumption"): 0.58,
    ("house_price", "residential_investment"): 0.48,
}
# Columns are the shocks, in the model's order.
PRINTED_4 = {
    "consumption": [18.8, 1.0, 0.9, 0.3, 18.7, 8.9, 18.9, 22.1, 9.3],
    "residential_investment": [3.2, 29.3, 0.6, 27.7, 15.0, 8.9, 6.8, 3.9, 3.9],
    "business_investment": [9.3, 0.1, 34.4, 0.1, 14.5, 7.5, 9.0, 17.6, 6.7],
    "house_price": [8.6, 19.0, 0.6, 26.3, 11.4, 10.9, 6.0, 12.5, 3.8],
    "inflation": [4.7, 0.1, 0.5, 0.4, 5.2, 2.6, 2.9, 59.4, 23.9],
    "interest_rate": [3.9, 0.6, 9.3, 3.9, 19.6, 5.3, 5.4, 17.1, 33.4],
    "gdp": [15.8, 0.9, 8.2, 2.1, 21.5, 1.5, 19.1, 21.9, 9.0],
}
# Columns are the total change, then the three groups of shocks below.
PRINTED_5 = {
    ("house_price", "1976Q1", "1980Q1"): [16.6, 5.3, -3.0, 12.4],
    ("house_price", "1980Q2", "1985Q4"): [-12.3, -3.1, 0.1, -5.7],
    ("house_price", "2000Q1", "2005Q1"): [10.1, 3.1, 2.6, 7.9],
    ("house_price", "2005Q2", "2006Q4"): [-0.3, -0.2, -2.7, 0.5],
    ("residential_investment", "1976Q1", "1980Q1"): [0.7, -27.9, -13.1, 34.2],
    ("residential_investment", "1980Q2", "1985Q4"): [26.4, 48.3, -2.4, -15.3],
    ("residential_investment", "2000Q1", "2005Q1"): [19.2, -5.6, 11.7, 22.2],
    ("residential_investment", "2005Q2", "2006Q4"): [-15.5, -4.3, -11.4, -3.9],
}
GROUPS = {
    "technology": ["goods_technology", "housing_technology", "investment_technology"],
    "monetary": ["monetary", "inflation_objective"],
    "housing preference": ["housing_preference"],
}


def table_1b(model: msdsge.Model) -> pd.DataFrame:
    """Steady-state ratios."""
    return pd.DataFrame({"ours": model.implied_parameters()[list(PRINTED_1B)], "printed": PRINTED_1B})


def table_3(model: msdsge.Model) -> pd.DataFrame:
    """Standard deviations (percent) and correlations of the HP-filtered series."""
    moments = model.solve().moments(hp=1600)
    rows = {f"sd {name}": (100 * moments.sd.loc[name].item(), sd) for name, sd in PRINTED_SD.items()}
    for (a, b), printed in PRINTED_CORRELATIONS.items():
        rows[f"corr {a}, {b}"] = (moments.correlation.loc[a, b].item(), printed)
    return pd.DataFrame(rows, index=["ours", "printed"]).T


def table_4(model: msdsge.Model) -> pd.DataFrame:
    """Each shock's percent share in the variance of the HP-filtered series."""
    ours = model.solve().moments(hp=1600, variables=list(PRINTED_4)).share.to_pandas()
    return pd.concat({"ours": ours, "printed": pd.DataFrame(PRINTED_4, index=model.shocks).T})


def table_5(model: msdsge.Model) -> pd.DataFrame:
    """Percent changes, net of trend, over four housing cycles, and the shocks behind them."""
    point = msdsge.MSDSGE(model, mscore.datasets.load("iacoviello_neri")).at()
    history = 100 * point.historical_decomposition().mean
    rows = {}
    for variable, first, last in PRINTED_5:
        parts = history.sel(variable=variable).to_pandas().drop(columns="mean and trend")
        change = parts.loc[last] - parts.loc[first]
        rows[variable, first, last] = [change.sum(), *(change[shocks].sum() for shocks in GROUPS.values())]
    both = {"ours": rows, "printed": PRINTED_5}
    return pd.concat(
        {key: pd.DataFrame(cells, index=["total", *GROUPS]).T for key, cells in both.items()}, axis=1
    )


def responses(shock: str) -> pd.DataFrame:
    """Figures 3, 4, 6 and 7: percent responses on impact and after 4 and 8 quarters, in each economy."""
    variables = ["consumption", "residential_investment", "business_investment", "house_price"]
    rows = {}
    for variant in (None, "no-collateral", "flexible-prices", "flexible-wages"):
        irf = msdsge.load("iacoviello-neri", variant=variant).solve().irf(9, variables=variables)
        rows[variant or "estimated"] = 100 * irf.sel(shock=shock, horizon=[1, 5, 9]).to_pandas().T
    return pd.concat(rows)


def main() -> None:
    model = msdsge.load("iacoviello-neri")
    for title, table in [
        ("Table 1B", table_1b(model)),
        ("Table 3", table_3(model)),
        ("Table 4", table_4(model).swaplevel().loc[list(PRINTED_4)]),
        ("Responses to a housing preference shock", responses("housing_preference")),
        ("Responses to a monetary shock", responses("monetary")),
    ]:
        print(f"{title}\n{table.round(2).to_string()}\n")
    print(f"Table 5\n{table_5(model).round(1).to_string()}")


if __name__ == "__main__":
    main()
