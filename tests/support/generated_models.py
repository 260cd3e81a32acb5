"""Linear models that are built from their solution, and ways of writing them that must change nothing.

With any invertible U and any F whose roots are inside the unit circle, the equations

    lead = -U F,    current = U - lead T,    lag = -U T,    shock = -U R

have y(t) = T y(t-1) + R e(t) as their one stable solution. Nothing here uses the package.
"""

from dataclasses import dataclass

import numpy as np
from hypothesis import strategies as st
from scipy import linalg, stats

SHOCKS, NOISE = 2, 0.3  # the standard deviation of each measurement error
REWRITES = ("units", "order", "lag as a state", "unrelated block", "equal regimes")


@dataclass(frozen=True)
class Recipe:
    size: int
    shape: str
    link: float  # the strength of the links between sectors
    integrated: int  # the order of a level that sums the first variable
    rewrites: frozenset
    seed: int


recipes = st.builds(
    Recipe,
    size=st.integers(2, 60),
    shape=st.sampled_from(["chain", "ring", "blocks", "tangled"]),
    link=st.sampled_from([1.0, 0.1, 1e-2, 1e-4, 1e-9]),
    integrated=st.sampled_from([0, 0, 1, 2, 3]),
    rewrites=st.frozensets(st.sampled_from(REWRITES)),
    seed=st.integers(0, 2**32),
)


def _sectors(n, link, ring, rng):
    """Backward-looking x, each driven by the one before, and prices that are present values of them."""
    m = (n + 1) // 2
    rho = rng.uniform(0.1, 0.9, m) if rng.random() < 0.5 else np.full(m, rng.uniform(0.1, 0.9))
    links = np.roll(np.eye(m), 1, axis=0) if ring and m > 1 else np.eye(m, k=-1)
    today = np.eye(m) - 0.9 * link * (1 - rho[:, None]) * links
    loadings = rng.standard_normal((m, SHOCKS)) * (rng.random((m, SHOCKS)) < 0.7)
    loadings[0] = 1
    beta, own = rng.uniform(0.5, 0.995), np.eye(m)[: n - m]
    step = np.linalg.solve(today, np.diag(rho))
    every = np.vstack([np.eye(m), own @ np.linalg.inv(np.eye(m) - beta * step)])
    lag, current, lead = np.zeros((3, n, n))
    lag[:m, :m], current[:m, :m], lead[m:, m:] = -np.diag(rho), today, -beta * np.eye(n - m)
    current[m:] = np.hstack([-own, np.eye(n - m)])
    shock = np.vstack([-loadings, np.zeros((n - m, SHOCKS))])
    transition = np.hstack([every @ step, np.zeros((n, n - m))])
    return [lag, current, lead, shock], transition, every @ np.linalg.solve(today, loadings)


def _planted(n, link, tangled, rng):
    """Blocks of one to four variables, each linked to the one before, and if ``tangled`` to any other."""
    block = np.repeat(np.arange(n), rng.integers(1, 5, n))[:n]
    gap = block[:, None] - block
    between = (gap == 1) | ((rng.random((n, n)) < 1 / n) & ((gap > 0) | tangled))

    def contraction(columns):
        matrix = rng.standard_normal((n, n)) * np.where(gap == 0, 1, link * between) * columns
        return matrix * rng.uniform(0.3, 0.97, (n, 1)) / np.abs(matrix).sum(axis=1, keepdims=True).clip(1)

    transition, forward = (contraction(rng.random(n) < share) for share in (0.6, 0.4))
    today, impact = np.eye(n) + 0.8 * contraction(1), rng.standard_normal((n, SHOCKS))
    lead = -today @ forward
    return [-today @ transition, today - lead @ transition, lead, -today @ impact], transition, impact


class Generated:
    """The ``text`` of a .mod file. Its variables ``names`` are the solution's divided by ``units``."""

    def __init__(self, recipe):
        rng, n, rewrites = np.random.default_rng(recipe.seed), recipe.size, recipe.rewrites
        build = _sectors if recipe.shape in ("chain", "ring") else _planted
        (*square, shock), self.transition, self.impact = build(
            n, recipe.link, recipe.shape in ("ring", "tangled"), rng
        )
        spread = 5 * ("units" in rewrites)
        self.units, rows = 10 ** rng.uniform(-spread, spread, (2, n))
        self.names, self.observed = [f"y{k}" for k in range(n)], sorted({0, int(rng.integers(n))})
        self.integrated, self.switches = recipe.integrated, "equal regimes" in rewrites

        dated = [[f"{name}{date}" for name in self.names] for date in ("(-1)", "", "(+1)")]
        variables, equations = list(self.names), []
        for k in rng.choice(n, 3) if "lag as a state" in rewrites else ():
            if dated[0][k] != f"past{k}":
                variables.append(f"past{k}")
                equations.append(f"past{k} = {dated[0][k]}")
                dated[0][k] = f"past{k}"
        coefficients = rows[:, None] * np.hstack([*(matrix * self.units for matrix in square), shock])
        symbols = [*dated[0], *dated[1], *dated[2], *(f"e{k}" for k in range(SHOCKS))]
        for row in coefficients:
            terms = [f"({float(row[k])!r})*{symbols[k]}" for k in np.flatnonzero(row)]
            terms[int(rng.integers(len(terms)))] += "*one"
            equations.append(" + ".join(terms) + " = 0")
        if self.integrated:  # (1 - L)^d level = y0, multiplied out
            weights = np.poly(np.ones(self.integrated))[1:]
            lags = " + ".join(f"({-w})*level(-{lag})" for lag, w in enumerate(weights, 1))
            variables.append("level")
            equations.append(f"level = {lags} + ({float(self.units[0])!r})*y0")
        if "unrelated block" in rewrites:
            variables += ["u", "v"]
            equations += ["u = 0.999*u(-1) + 1e6*other", "v = 0.4*v(+1) + 0.3*v(-1) + 1e-7*u"]
        if "order" in rewrites:
            variables, equations = rng.permutation(variables), rng.permutation(equations)
        errors = " ".join(f"var y{k}; stderr {float(NOISE / self.units[k])!r};" for k in self.observed)
        self.text = (
            f"var {' '.join(variables)}; varexo e0 e1 other; parameters one; one = 1;\n"
            + "model(linear);\n" + ";\n".join(equations) + ";\nend;\n"
            + f"shocks; var e0 = 1; var e1 = 1; var other = 1; {errors} end;\n"
            + f"varobs {' '.join(self.names[k] for k in self.observed)};\n"
        )  # fmt: skip

    def responses(self, horizon):
        """(shock, variable, horizon), in the solution's units."""
        each = [np.linalg.matrix_power(self.transition, h) @ self.impact for h in range(horizon)]
        return np.transpose(each, (2, 1, 0))

    def loglik(self, data):
        """The dense normal density of ``data`` (periods, observables), which are in the file's units."""
        periods, seen, units = len(data), self.observed, self.units[self.observed]
        variance = linalg.solve_discrete_lyapunov(self.transition, self.impact @ self.impact.T)
        lagged = [
            (np.linalg.matrix_power(self.transition, h) @ variance)[np.ix_(seen, seen)]
            for h in range(periods)
        ]
        cov = np.block(
            [[lagged[t - s] if t >= s else lagged[s - t].T for s in range(periods)] for t in range(periods)]
        )
        density = stats.multivariate_normal.logpdf(
            (data * units).ravel(), cov=cov + NOISE**2 * np.eye(len(cov))
        )
        return density + periods * np.log(units).sum()
