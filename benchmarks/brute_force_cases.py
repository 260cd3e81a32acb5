"""Small random switching models with simulated data, for `brute_force.py`."""

import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from brute_force_chains import Chain, Switching
from brute_force_models import Dsge, SimsZha, Var

import msdsge
import msvar

KINDS = {
    "var": ("differ in kind", "coefficients", "near copies", "rare regime", "three regimes", "two chains"),
    "dsge": ("differ in kind", "near copies", "rare regime", "three regimes", "two chains"),
}
NAMES = ["a", "b"]
SD_PRIORS = (("inv_gamma_pdf", 1.5, 2.0), ("gamma_pdf", 1.5, 1.0))
MOD = """var a b; varexo ea eb; parameters rho kappa; rho = 0; kappa = 0;
model(linear); a = rho * a(-1) + ea; b = {discount} * b(+1) + kappa * a + eb; end;
shocks; var ea; stderr 1; var eb; stderr 1; end; varobs a b;
estimated_params; stderr ea, {sd}; stderr eb, {sd}; {slopes} end;
"""


@dataclass(frozen=True)
class VarCase:
    values: np.ndarray
    chains: list[Chain]
    lags: int
    prior: type = SimsZha

    def plain(self) -> Switching:
        return Var(self.values, self.lags, self.chains, self.prior)

    def specification(self) -> msvar.MSVAR:
        chains = [
            msvar.Chain(
                chain.size,
                variances=[NAMES[j] for j in chain.variances],
                coefficients=[NAMES[j] for j in chain.coefficients],
                transitions="adjacent" if chain.adjacent else "unrestricted",
            )
            for chain in self.chains
        ]
        options = self.prior(self.values, self.lags).options
        return msvar.MSVAR(dated(self.values), lags=self.lags, chains=chains, **options)


@dataclass(frozen=True)
class DsgeCase:
    values: np.ndarray
    chains: list[Chain]
    sd_prior: tuple[str, float, float]
    dynamic: bool

    def plain(self) -> Switching:
        return Dsge(self.values, self.chains, self.sd_prior, self.dynamic)

    def specification(self) -> msdsge.MSDSGE:
        slopes = f"rho, beta_pdf, {Dsge.RHO.mean():g}, {Dsge.RHO.std():g}; "
        slopes += f"kappa, normal_pdf, {Dsge.KAPPA.mean():g}, {Dsge.KAPPA.std():g};"
        sd = ", ".join(map(str, self.sd_prior))
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "small.mod")
            path.write_text(MOD.format(discount=Dsge.DISCOUNT, sd=sd, slopes=slopes * self.dynamic))
            model = msdsge.load(path)
        switching = [[f"e{NAMES[j]}" for j in chain.variances] for chain in self.chains]
        regimes = [chain.size for chain in self.chains]
        return msdsge.MSDSGE(model, dated(self.values), switching=switching, regimes=regimes)


def dated(values: np.ndarray) -> pd.DataFrame:
    dates = pd.period_range("1970Q1", periods=len(values), freq="Q")
    return pd.DataFrame(values, dates, NAMES[: values.shape[1]])


def regime_path(size: int, periods: int, rare: bool, rng: np.random.Generator) -> np.ndarray:
    """Spells of each regime in turn; a rare one has a single spell of two to six periods."""
    if rare:
        first = rng.integers(5, periods - 10)
        return np.isin(np.arange(periods), range(first, first + rng.integers(2, 7))).astype(int)
    breaks = rng.choice(np.arange(5, periods - 5, 5), rng.integers(size, 2 * size + 3), replace=False)
    return (np.searchsorted(np.sort(breaks), np.arange(periods)) + rng.integers(size)) % size


def choose_chains(family: str, kind: str, turn: int) -> tuple[int, list[Chain]]:
    """The number of series and the chains. ``turn`` counts the earlier models of this kind."""
    both = (0, 1)
    variances = (2, [Chain(2, both)])
    options = {
        "two chains": [(2, [Chain(2, (0,)), Chain(2, (1,))])],
        "three regimes": [(2, [Chain(3, both)])],
    }
    if family == "var":
        coefficients = (1, [Chain(2, coefficients=(0,))])
        options["coefficients"] = [(2, [Chain(2, coefficients=(j,))]) for j in both] + [coefficients]
        options["near copies"] = [variances, coefficients]
        options["three regimes"] += [(n, [Chain(3, both[:n], adjacent=True)]) for n in (1, 2)]
        options["two chains"] += [(n, [Chain(2, (n - 1,)), Chain(2, coefficients=(0,))]) for n in (1, 2)]
    else:
        options["three regimes"].append((2, [Chain(3, (0,))]))
        options["rare regime"] = [variances, (2, [Chain(2, (1,))])]
    choices = options.get(kind, [variances])
    return choices[turn % len(choices)]


def shock_sizes(kind: str, chain: Chain, rng: np.random.Generator) -> np.ndarray:
    """Standard deviations (regimes, the chain's equations)."""
    shape = (chain.size, len(chain.variances))
    if kind == "near copies":
        return np.exp(rng.normal(0, 0.12, shape))
    if kind == "rare regime":
        return np.exp(np.outer([0, 1], rng.uniform(1, 1.8, shape[1])))
    if shape[1] == 2:  # the first two regimes have nearly the same product, so no ordering separates them
        pattern = np.array([[1, 0], [0, 1], rng.choice([-0.3, 1]) * np.ones(2)])[: chain.size]
    else:
        pattern = np.arange(chain.size)[:, None] - (chain.size - 2) / 2
    return np.exp(rng.uniform(0.7, 1.3) * pattern + rng.normal(0, 0.05, shape))


def draw_case(family: str, number: int, seed: int) -> tuple[str, VarCase | DsgeCase]:
    """The kind of a family's model with this number, and the model. The kinds take turns."""
    rng = np.random.default_rng([seed, list(KINDS).index(family), number])
    turn, position = divmod(number, len(KINDS[family]))
    kind, periods = KINDS[family][position], int(rng.integers(70, 140))
    series, chains = choose_chains(family, kind, turn)
    dynamic = family == "var" or bool(rng.integers(2))
    own = np.tile(rng.uniform(0.4, 0.9, series) * dynamic, (periods, 1))
    shocks, slope = rng.standard_normal((periods, series)), rng.normal(0.3, 0.3) * dynamic
    for chain in chains:
        path = regime_path(chain.size, periods, kind == "rare regime", rng)
        if chain.variances:
            shocks[:, chain.variances] *= shock_sizes(kind, chain, rng)[path]
        own[:, chain.coefficients] -= path[:, None] * (
            0.15 if kind == "near copies" else rng.uniform(0.7, 1.2)
        )
    if family == "dsge":
        own[:, 1] = 0
    values = shocks.copy()
    for t in range(periods):
        values[t] += own[t] * values[t - 1] * (t > 0)
        values[t, 1:] += slope * values[t, 0]
    if family == "dsge":
        return kind, DsgeCase(values, chains, SD_PRIORS[rng.integers(len(SD_PRIORS))], dynamic)
    return kind, VarCase(values, chains, lags=1 if series == 2 else int(rng.integers(1, 3)))
