"""Small random switching models with simulated data, for `brute_force.py`."""

import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from brute_force_chains import Chain, Switching
from brute_force_integral import Reference, integrate
from brute_force_models import AdaptiveVar, Dsge, SimsZha, Var, free_signs
from scipy import signal

import msdsge
import msvar

_SHARED = ("near copies", "rare regime", "three regimes", "two chains", "near peg")
KINDS = {
    "var": ("differ in kind", "coefficients", *_SHARED),
    "dsge": ("differ in kind", *_SHARED, "many modes"),
}
NAMES = ["a", "b"]
SD_PRIORS = (("inv_gamma_pdf", 1.5, 2.0), ("gamma_pdf", 1.5, 1.0))
MOD = """var a b; varexo ea eb; parameters rho kappa; rho = 0; kappa = 0;
model(linear); a = rho * a(-1) + ea; b = {discount} * b(+1) + kappa * a + eb; end;
shocks; var ea; stderr 1; var eb; stderr 1; end; varobs a b;
estimated_params; stderr ea, {sd}; stderr eb, {sd}; {slopes} end;
"""


@dataclass(frozen=True)
class Case:
    values: np.ndarray

    def reference(self, seed: int) -> Reference:
        return integrate(self.plain(), seed)


@dataclass(frozen=True)
class VarCase(Case):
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
class DsgeCase(Case):
    chains: list[Chain]
    sd_prior: tuple[str, float, float]
    dynamic: bool

    def plain(self) -> Switching:
        return Dsge(self.values, self.chains, self.sd_prior, self.dynamic)

    def specification(self) -> msdsge.MSDSGE:
        slopes = f"rho, beta_pdf, {Dsge.RHO.mean():g}, {Dsge.RHO.std():g}; "
        slopes += f"kappa, normal_pdf, {Dsge.KAPPA.mean():g}, {Dsge.KAPPA.std():g};"
        sd = ", ".join(map(str, self.sd_prior))
        model = load(MOD.format(discount=Dsge.DISCOUNT, sd=sd, slopes=slopes * self.dynamic))
        switching = [[f"e{NAMES[j]}" for j in chain.variances] for chain in self.chains]
        regimes = [chain.size for chain in self.chains]
        return msdsge.MSDSGE(model, dated(self.values), switching=switching, regimes=regimes)


@dataclass(frozen=True)
class PegCase(Case):
    """One series nearly stands still while ``path`` is true. A VAR needs the adaptive prior to allow that."""

    path: np.ndarray
    family: str

    def plain(self) -> Switching:
        model = AdaptiveVar(self.values, [Chain(2, (0, 1))]) if self.family == "var" else self._dsge().plain()
        # The jump to the peg can be in either regime.
        model.hints = self.path, self.path & np.roll(self.path, 1)
        return model

    def specification(self) -> msvar.MSVAR | msdsge.MSDSGE:
        if self.family == "var":
            return msvar.MSVAR(dated(self.values), lags=1, volatility_regimes=2, prior="adaptive")
        return self._dsge().specification()

    def _dsge(self) -> DsgeCase:
        return DsgeCase(self.values, [Chain(2, (0, 1))], SD_PRIORS[1], dynamic=True)


@dataclass(frozen=True)
class SignsCase(Case):
    """Each series' shock has a loading of either sign, which doubles the modes."""

    prior_mean: float

    def reference(self, seed: int) -> Reference:
        return Reference(free_signs(self.values, 0.3, self.prior_mean), 0.0, 0.0, 0.0, 0.0)

    def specification(self) -> msdsge.MSDSGE:
        names = [f"y{j}" for j in range(self.values.shape[1])]

        def each(text: str) -> str:
            return " ".join(text.replace("#", name) for name in names)

        model = load(
            f"var {each('#')}; varexo {each('e#')}; parameters {each('a#')}; {each('a# = 1;')}\n"
            f"model(linear); {each('# = 0.3 * #(-1) + a# * e#;')} end; shocks; {each('var e# = 1;')} end;\n"
            f"varobs {each('#')}; estimated_params; {each(f'a#, normal_pdf, {self.prior_mean}, 1;')} end;"
        )
        return msdsge.MSDSGE(model, pd.DataFrame(self.values, columns=names))


def load(text: str) -> msdsge.Model:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "small.mod")
        path.write_text(text)
        return msdsge.load(path)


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


def near_peg(family: str, periods: int, rng: np.random.Generator) -> PegCase:
    """One series is held near zero for a while. A turbulent spell of both offers a rival regime.

    In a VAR it otherwise follows the other, as a policy rate does, so no usual rule fits that while.
    """
    first, length = rng.integers(periods // 2, periods - 30), rng.integers(20, 28)
    path = np.isin(np.arange(periods), range(first, first + length))
    shocks = rng.standard_normal((periods, 2))
    shocks[5:20] *= rng.uniform(2, 4)
    noise, a = 10 ** rng.uniform(-3.3, -2.3), np.zeros(periods)
    pushes = shocks[:, 0] + (1.5 * shocks[:, 1] if family == "var" else 0)
    for t in range(periods):
        a[t] = noise * shocks[t, 0] if path[t] else 0.8 * a[t - 1] + pushes[t]
    values = np.c_[shocks[:, 1], a] if family == "var" else np.c_[a, 0.4 * a + shocks[:, 1]]
    return PegCase(values, path, family)


def draw_case(family: str, number: int, seed: int) -> tuple[str, Case]:
    """The kind of a family's model with this number, and the model. The kinds take turns."""
    rng = np.random.default_rng([seed, list(KINDS).index(family), number])
    turn, position = divmod(number, len(KINDS[family]))
    kind, periods = KINDS[family][position], int(rng.integers(70, 140))
    if kind == "near peg":
        return kind, near_peg(family, periods, rng)
    if kind == "many modes":  # 32 to 128 of them, which are equal unless the prior leans to one sign
        shocks = rng.standard_normal((periods, 5 + turn % 3))
        return kind, SignsCase(signal.lfilter([1], [1, -0.3], shocks, axis=0), prior_mean=0.3 * (turn % 2))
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
