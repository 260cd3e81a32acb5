"""The headline results of Liu, Miao and Zha (2015) beside the printed ones, which they do not reproduce.

    python examples/liu_miao_zha.py

The last two tables are the search for the cause; docs/gallery.md says what they show.
"""

import numpy as np
import pandas as pd
from scipy.stats import qmc

import mscore
import msdsge

PRINTED_HEADLINES = {"unemployment per 10% of land price": 0.34, "Shimer ratio, per worker": 27.47}
PRINTED_CHI = {"mode": 0.254, "prior 5%": 0.014, "prior 95%": 0.527}


def headlines(model: msdsge.Model) -> pd.Series:
    """Points of unemployment on impact when housing demand lowers the land price by 10%, and Shimer ratios.

    The ratio is the standard deviation of tightness over that of labor productivity, both HP-filtered, under
    housing demand shocks alone. The paper does not say whether productivity is per worker or per hour.
    """
    solution = model.solve()
    impact = solution.irf(1).sel(shock="housing_demand", horizon=1).to_series()
    moments = solution.moments(hp=1600)
    sd = (moments.sd * np.sqrt(moments.share.sel(shock="housing_demand") / 100)).to_series()
    elasticity = impact["unemployment_rate"] / impact["land_price"]
    return pd.Series(
        {
            "unemployment per 10% of land price": -10 * model.parameters["unemployment"] * elasticity,
            "Shimer ratio, per worker": sd["tightness"] / sd["output_per_worker"],
            "Shimer ratio, per hour": sd["tightness"] / sd["output_per_hour"],
        }
    )


def headline_table() -> pd.DataFrame:
    """The headlines in both steady states, and at other values of what the paper leaves open."""
    model = msdsge.load("liu-miao-zha")
    rows = {
        "printed": pd.Series(PRINTED_HEADLINES),
        "default": headlines(model),
        "hours-wedge": headlines(msdsge.load("liu-miao-zha", variant="hours-wedge")),
    }
    for name, value in [("nu", 0.013), ("nu", 0.049), ("household_land", 0.7), ("gamma", 1), ("hours", 2)]:
        rows[f"{name} = {value}"] = headlines(model.set({name: value}))
    return pd.concat(rows, axis=1).T


def counterfactuals() -> pd.DataFrame:
    """Figures 3, 4 and 7: percent responses to a fall in housing demand, at horizons 1, 5 and 9."""
    variables = ["land_price", "consumption", "investment", "output", "total_hours", "unemployment_rate"]
    rows = {}
    for variant in (None, "fixed-credit", "fixed-hours"):
        irf = msdsge.load("liu-miao-zha", variant=variant).solve().irf(9, variables=variables)
        rows[variant or "estimated"] = -100 * irf.sel(shock="housing_demand", horizon=[1, 5, 9]).to_pandas().T
    return pd.concat(rows)


def disutility(model: msdsge.Model, draws: int) -> dict[str, float]:
    """chi at the printed mode, and its 90% interval under the prior, which Table 1 also prints.

    Draws in which households do not discount, or capitalists are the more patient, are left out.
    """
    names = ["eta_h", "nu", "omega_2", "growth_rate"]  # the estimated parameters that chi depends on
    uniforms = qmc.Sobol(len(names), seed=0).random(draws).T
    prior = pd.DataFrame({name: model.priors[name].ppf(u) for name, u in zip(names, uniforms, strict=True)})
    found = []
    for values in prior.to_dict("records"):
        try:
            implied = model.set(values).implied_parameters()
        except mscore.InputError:  # no steady state
            continue
        if 0 < implied["beta_c"] < implied["beta_h"] < 1 and implied["phi"] > 0:
            found.append(implied["chi"])
    at_mode = model.implied_parameters()["chi"]
    return dict(zip(PRINTED_CHI, [at_mode, *np.quantile(found, [0.05, 0.95])], strict=True))


def disutility_table(draws: int = 2048) -> pd.DataFrame:
    """Which steady state, with which level of hours, gives the printed chi?"""
    rows = {"printed": PRINTED_CHI}
    for variant in (None, "hours-wedge"):
        for hours in (1, 2):
            model = msdsge.load("liu-miao-zha", variant=variant).set(hours=hours)
            rows[f"{variant or 'default'}, hours = {hours}"] = disutility(model, draws)
    return pd.DataFrame(rows).T


def volatility_table() -> pd.DataFrame:
    """Standard deviations of quarterly log changes, in percent: the model, and public data for its sample."""
    us = mscore.datasets.load("us_quarterly").loc["1975Q1":"2012Q4"]
    deflator = us.PCECTPI * us.CNP16OV
    data = {
        "consumption": (us.PCND + us.PCESV) / deflator,
        "investment": (us.PCDG + us.PNFI) / deflator,
        "total_hours": us.HOANBS / us.CNP16OV,
        "unemployment_rate": us.UNRATE,
    }
    rows = {"US data": np.log(pd.DataFrame(data)).diff().std()}
    for variant in (None, "hours-wedge"):
        # The variance of a change is the sum of the squared changes in the responses.
        irf = msdsge.load("liu-miao-zha", variant=variant).solve().irf(1000, variables=list(data))
        changes = irf - irf.shift(horizon=1, fill_value=0)
        rows[variant or "default"] = np.sqrt((changes**2).sum(["shock", "horizon"])).to_series()
    return 100 * pd.DataFrame(rows).T


def main() -> None:
    print(f"Headlines\n{headline_table().round(2).to_string(na_rep='')}\n")
    print(f"Responses to a fall in housing demand\n{counterfactuals().round(2).to_string()}\n")
    print(f"Volatility\n{volatility_table().round(2).to_string()}\n")
    print(f"The disutility of work, chi\n{disutility_table().round(3).to_string()}")


if __name__ == "__main__":
    main()
