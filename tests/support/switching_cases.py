"""The independent reference values for DSGE models whose parameters switch, and the models behind them."""

import json
from pathlib import Path

import mscore
import msdsge

REFERENCE = json.loads(
    (Path(__file__).parents[1] / "reference" / "switching" / "switching-coefficients.json").read_text()
)
NK = REFERENCE["nk"]
NK_CASES = NK["cases"] | NK["short_cases"] | NK["checks_against_msdsge"]
GALLERY = Path(msdsge.__file__).parent / "gallery"


def nk_model(name, folder):
    """The gallery's nk, or for the cases with an inflation target the reference's changed equations."""
    if "target" not in name:
        return msdsge.load("nk")
    changed, text = NK["cases"]["inflation_target"]["changed_equations"], (GALLERY / "nk.mod").read_text()
    if name == "target_without_lead":
        changed = {key: line.replace("mean_inflation(+1)", "mean_inflation") for key, line in changed.items()}
    for old, new in {
        "infl = beta*infl(+1) + kappa*(y - g);": changed["Phillips curve"],
        "r = rho_r*r(-1) + (1 - rho_r)*(psi_pi*infl + psi_y*(y - g)) + monetary;": changed["Policy rule"],
        "inflation = mean_inflation + 4*infl;": changed["inflation"],
        "interest_rate = mean_inflation + mean_real_rate + 4*r;": changed["interest_rate"],
        "infl = 0;\n    r = 0;": "infl = mean_inflation/4; r = mean_inflation/4;",
    }.items():
        assert old in text
        text = text.replace(old, new)
    (folder / "target.mod").write_text(text)
    (folder / "target.toml").write_text((GALLERY / "nk.toml").read_text())
    return msdsge.load(folder / "target.mod")


def nk_chains(name):
    return [
        mscore.Chain(
            regimes,
            variances=[x.removeprefix("sigma_") for x in names if x.startswith("sigma_")],
            coefficients=[x for x in names if not x.startswith("sigma_")],
        )
        for names, regimes in zip(NK_CASES[name]["switching"], NK_CASES[name]["regimes"], strict=True)
    ]


def nk_spec(name, folder, periods=243):
    data = mscore.datasets.load("us_monetary").loc["1959Q2":].iloc[:periods]
    return msdsge.MSDSGE(nk_model(name, folder), data, chains=nk_chains(name))


def named(**values):
    """Values by regime, given as lists, under their names; ``P`` is the transition matrix."""
    found = {f"p[{i},{j}]": p for i, row in enumerate(values.pop("P"), 1) for j, p in enumerate(row, 1)}
    for name, value in values.items():
        by_regime = isinstance(value, list)
        found |= {f"{name}[{k}]": x for k, x in enumerate(value, 1)} if by_regime else {name: value}
    return found
