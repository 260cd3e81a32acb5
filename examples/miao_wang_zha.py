"""The variance shares and Table 3 of Miao, Wang and Zha (2020) beside the printed ones, which they miss.

    python examples/miao_wang_zha.py

The last two results are the search for the cause; docs/gallery.md says what they show.
"""

import numpy as np
import pandas as pd
from scipy.linalg import toeplitz

import msdsge

PRINTED_SHARES = {"price_rent": 94, "hours": 43, "consumption": 60, "investment": 66}
PRINTED_3 = {
    "price growth": (3.542, 4.560),
    "rent growth": (0.475, 0.635),
    "price-rent growth": (3.085, 3.971),
    "risk-free rate": (0.123, 0.244),
    "theta": (0.053, 0.183),
}
QUARTERS = 88


def shares(model: msdsge.Model) -> pd.Series:
    """The discount shock's percent share of the forecast error variance at five years."""
    fevd = model.solve().fevd(20, variables=list(PRINTED_SHARES))
    return fevd.sel(shock="discount_factor", horizon=20).to_series()


def volatilities(model: msdsge.Model, samples: int) -> pd.DataFrame:
    """90% intervals of sample standard deviations, in percent, under discount shocks alone.

    A sample starts at the steady state, so it is its shocks convolved with the impulse response.
    """
    irf = 100 * model.solve().irf(QUARTERS).sel(shock="discount_factor").to_pandas().T
    series = [irf.dlog_price, irf.dlog_rent, irf.dlog_price_rent, irf.risk_free_rate, irf.theta]
    shocks = np.random.default_rng(0).standard_normal((samples, QUARTERS))
    sds = [(shocks @ np.triu(toeplitz(response))).std(axis=1, ddof=1) for response in series]
    return pd.DataFrame(np.percentile(sds, [5, 95], axis=1).T, list(PRINTED_3), ["5%", "95%"])


def cases() -> dict[str, msdsge.Model]:
    variants = (None, "rent-target", "printed-psi", "no-frictions")
    return {variant or "default": msdsge.load("miao-wang-zha", variant=variant) for variant in variants}


def share_table() -> pd.DataFrame:
    return pd.DataFrame(
        {"printed": PRINTED_SHARES} | {name: shares(model) for name, model in cases().items()}
    )


def table_3(samples: int = 100_000) -> pd.DataFrame:
    ours = {name: volatilities(model, samples) for name, model in cases().items()}
    return pd.concat({"printed": pd.DataFrame(PRINTED_3, ["5%", "95%"]).T} | ours, axis=1)


def wedge_table(samples: int = 20_000) -> pd.DataFrame:
    """Does any financial wedge mu give the printed results? Volatilities are mid-interval."""
    model = msdsge.load("miao-wang-zha", variant="printed-psi")
    frictionless_psi = model.parameters["psi"] * (1 + model.implied_parameters()["mu"])
    rows = {"printed": {name: np.mean(ends) for name, ends in PRINTED_3.items()} | PRINTED_SHARES}
    for mu in (0.05, 0.1, 0.2, 0.3, 0.4):
        moved = model.set(psi=frictionless_psi / (1 + mu))
        rows[f"mu = {mu}"] = {**volatilities(moved, samples).mean(axis=1), **shares(moved)}
    return pd.DataFrame(rows).T.drop(columns="theta")


def least_forecast_error() -> float:
    """The smallest one-step forecast error sd of any unit combination of the main text's six series."""
    model = msdsge.load("miao-wang-zha")
    six = ["dlog_price", "dlog_rent", *model.observables[1:]]
    return np.linalg.svd(model.solve().irf(1, variables=six).sel(horizon=1), compute_uv=False).min()


def main() -> None:
    print(f"The discount shock's share at five years\n{share_table().round(0).to_string()}\n")
    print(f"Table 3\n{table_3().round(3).to_string()}\n")
    print(f"Other financial wedges\n{wedge_table().round(2).to_string()}\n")
    print(f"Least forecast error among the six series: {least_forecast_error():.1e}")


if __name__ == "__main__":
    main()
