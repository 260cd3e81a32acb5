"""The study's data, the models that it fits, and the fits once they exist."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import pandas as pd

import mscore
from mscore.errors import InputError
from msdsge.api.model import load
from msdsge.api.specification import MSDSGE
from msvar import MSVAR

if TYPE_CHECKING:
    from mscore.results.comparison import Comparison

LAGS = 4
HORIZON = 24
SHOCK = "housing_demand"

# "3x2" is three volatility regimes and two coefficient regimes.
BVARS = {"1x1": (1, 1), "2x1": (2, 1), "3x1": (3, 1), "4x1": (4, 1), "3x2": (3, 2)}
DSGES = {"1x1": 1, "2x1": 2, "3x1": 3}
VARIANTS = (
    *("working-capital", "no-patience", "latent-ist", "no-land-collateral"),
    *("collateral-weight", "frisch", "capital-producers", "fixed-credit-limit"),
)
# Beside the volatility chain: the variant, and the parameter that a second chain switches.
SWITCHING = {
    "constant credit channel": ("credit-channel", None),
    "switching credit channel": ("credit-channel", "xi"),
    "switching adjustment costs": (None, "Omega"),
}


@dataclass(frozen=True, eq=False)
class Sample:
    """The BVARs' log ``levels`` (the price, then investment) and the DSGE model's ``observables``."""

    authors: bool
    levels: pd.DataFrame
    observables: pd.DataFrame
    prior: str = "default"

    @classmethod
    def named(cls, data: str, prior: str = "default") -> Sample:
        datasets = mscore.datasets
        if data == "authors":
            return cls(True, datasets.load("lwz_levels"), datasets.load("lwz"), prior)
        if data == "us":
            levels = datasets.load("us_housing")[["house_price", "investment"]]
            return cls(False, levels, datasets.load("us_lwz"), prior)
        raise InputError(f"data must be 'us' or 'authors', not {data!r}.")

    @property
    def adaptive(self) -> bool:
        return self.prior == "adaptive"

    @property
    def price(self) -> str:
        """The column of the land price, or of the house price that stands in for it."""
        return str(self.levels.columns[0])

    @property
    def price_name(self) -> str:
        return self.price.replace("_", " ")

    def bvar(self, volatility: int, coefficients: int) -> MSVAR:
        return MSVAR(
            self.levels,
            lags=LAGS,
            volatility_regimes=volatility,
            coefficient_regimes=coefficients,
            switch_coefficients=[self.price] if coefficients > 1 else None,
            prior=self.prior,
        )

    def equity_bvar(self) -> MSVAR:
        equity = mscore.datasets.load("us_housing")["equity"]
        return MSVAR(self.levels.join(equity), lags=LAGS, prior=self.prior, name="BVAR with equity")

    def dsge(self, regimes: int = 1, variant: str | None = None) -> MSDSGE:
        init, presample = ("wide", 3) if self.authors else ("stationary", 0)
        model = load("lwz", variant=variant)
        options: dict[str, Any] = {"init": init, "presample": presample, "prior": self.prior}
        return MSDSGE(model, self.observables, switching=[SHOCK], regimes=regimes, **options)

    def switching(self, name: str) -> MSDSGE:
        """The model with two volatility regimes, and one of `SWITCHING`."""
        variant, parameter = SWITCHING[name]
        chains = [mscore.Chain(2, variances=SHOCK, name="volatility")]
        chains += [mscore.Chain(2, coefficients=parameter, name="parameter")] if parameter else []
        title = f"DSGE lwz, 2 volatility regimes, {name}" + ", adaptive prior" * self.adaptive
        return self.dsge(variant=variant).replace(chains=chains, name=title)

    def specs(self, *, full: bool) -> dict[tuple[str, str], Any]:
        """Every model to fit, by its group and its key in that group."""
        specs: dict[tuple[str, str], Any] = {("bvar", key): self.bvar(*size) for key, size in BVARS.items()}
        specs |= {("dsge", key): self.dsge(regimes) for key, regimes in DSGES.items()}
        if full:
            specs["equity", "1x1"] = self.equity_bvar()
            specs |= {("variant", name): self.dsge(variant=name) for name in VARIANTS}
            specs |= {("switching", name): self.switching(name) for name in SWITCHING}
        return specs


@dataclass(frozen=True, eq=False)
class Study:
    """The fits of ``Sample.specs``. DSGE bands and probabilities use ``draws`` posterior draws."""

    sample: Sample
    fits: dict[tuple[str, str], Any]
    draws: int

    def group(self, name: str) -> dict[str, Any]:
        return {key: fit for (group, key), fit in self.fits.items() if group == name}

    @cached_property
    def families(self) -> dict[str, Comparison]:
        """The two rankings. The families score different data, so there is no joint one."""
        return {name: mscore.compare(self.group(name).values()) for name in ("bvar", "dsge")}

    @cached_property
    def volatile(self) -> dict[str, pd.Series]:
        """The smoothed probability of the volatile regime, in each family's two-regime model."""
        return {name: self.probabilities(self.fits[name, "2x1"])["Volatility"][2] for name in self.families}

    def probabilities(self, fit: Any, kind: str = "smoothed") -> dict[str, pd.DataFrame]:
        """Regime probabilities (date x regime) by chain. Each DSGE draw costs a particle filter."""
        options = {"draws": self.draws} if isinstance(fit.model, MSDSGE) else {}
        chains = fit.outline.chains.items()
        return {title: fit.regime_probabilities(kind, chain, **options) for title, chain in chains}

    @property
    def variants(self) -> dict[str, Any]:
        """The one-regime DSGE fits by the name of their variant."""
        return {"benchmark": self.fits["dsge", "1x1"], **self.group("variant")}
