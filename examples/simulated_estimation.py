"""Estimate a gallery model whose data are not public, on a sample simulated with two volatility regimes.

    python examples/simulated_estimation.py liu-miao-zha
    python examples/simulated_estimation.py miao-wang-zha

The paper's main shock is three times as volatile in regime 2. The other values are the printed mode.
"""

import sys

import pandas as pd

import mscore
import msdsge

# The switching standard deviation and the parameters that are held at their true values. Miao, Wang and Zha's
# priors all but rule out their own estimates of these, so a sample drawn from their mode could not find them.
DESIGNS = {
    "liu-miao-zha": ("sigma_L", []),
    "miao-wang-zha": ("sigma_theta", ["delta2_over_delta1", "rho_theta", "rho_psi"]),
}


def simulate(name: str, periods: int = 160) -> tuple[msdsge.Model, pd.Series, pd.DataFrame]:
    """The model to estimate, the true parameters, and a sample with its ``volatility_regime``."""
    sigma, held = DESIGNS[name]
    model = msdsge.load(name).fix(*held)
    calm = model.parameters[sigma]
    regimes = {f"{sigma}[1]": calm, f"{sigma}[2]": 3 * calm, "p[1,1]": 0.95, "p[2,2]": 0.9}
    truth = pd.Series({**model.parameters[list(model.priors)].drop(sigma), **regimes})
    # A specification needs data, but a simulation does not read them.
    point = msdsge.MSDSGE(model, model.solve().simulate(periods), regimes=2).at(truth)
    return model, truth, point.simulate(periods, seed=0)


def main(name: str) -> None:
    model, truth, sample = simulate(name)
    fits = [msdsge.MSDSGE(model, sample, regimes=k).fit(quick=True, progress=True) for k in (1, 2)]
    print(mscore.compare(fits), fits[1], sep="\n\n")

    draws = fits[1].posterior[list(truth.index)].to_dataframe()
    table = pd.DataFrame({"true": truth, "5%": draws.quantile(0.05), "95%": draws.quantile(0.95)})
    covered = truth.between(table["5%"], table["95%"])
    found = fits[1].regime_probabilities().idxmax(axis=1).to_numpy() == sample.volatility_regime.to_numpy()
    print(f"\n{table.to_string(float_format='{:.4g}'.format)}\n")
    print(f"{covered.sum()} of {len(truth)} true values are inside their 90% intervals.")
    print(f"The likelier regime is the true one in {found.mean():.0%} of the quarters.")


if __name__ == "__main__":
    if len(sys.argv) != 2 or sys.argv[1] not in DESIGNS:
        sys.exit(__doc__)
    main(sys.argv[1])
