"""Likelihoods and priors for `brute_force.py`, written from the manual. Nothing here imports the packages.

A model gives, for a batch of unconstrained points, a normalised log prior (Jacobian included) and a log
likelihood. Its coordinates are chosen so that renumbering the regimes is a linear map of determinant 1 or -1.
"""

import math

import numpy as np
from brute_force_chains import LOG_2PI, Chain, Switching
from scipy import integrate, optimize, special, stats


class SimsZha:
    """The prior of docs/msvar.md, which ties the coefficients to the first regime.

    Another prior needs the same four members. An equation's ``weights`` (N, coefficient regimes, terms) are
    d and then a, with a positive last entry; ``zeta`` (N, variance regimes) is 1 in the first regime.
    """

    def __init__(self, values: np.ndarray, lags: int) -> None:
        self.options = {}  # what selects this prior in MSVAR
        mu1, mu2, mu3, mu4, mu5, mu6 = 1, 1, 0.1, 1.2, 1, 1
        sigma, mean = scales(values, lags), values[:lags].mean(axis=0)
        sd = [mu1 * mu2 * lag**-mu4 / s for lag in range(1, lags + 1) for s in sigma]
        self.precision = np.diag(np.array([*sd, mu1 * mu3, *(mu1 / s for s in sigma)]) ** -2)
        dummies = [mu5 * np.r_[np.tile(row, lags), 0] for row in np.diag(mean)]
        for row in (*dummies, mu6 * np.r_[np.tile(mean, lags), 1]):
            self.precision[: len(row), : len(row)] += np.outer(row, row)

    def dirichlet(self, chain: Chain) -> np.ndarray:
        """The weights of staying and of each move."""
        return np.array([(20 / 3 - 1) * (chain.size - 1), *[1] * chain.moves])

    def log_density(self, weights: np.ndarray, zeta: np.ndarray) -> np.ndarray:
        _, copies, terms = weights.shape
        precision = self.precision[:terms, :terms]
        constant = math.log(2) + (np.linalg.slogdet(precision)[1] - terms * LOG_2PI) / 2  # 2 for the sign
        square = np.einsum("nri,nri->n", np.tensordot(weights, precision, 1), weights)
        return copies * constant - square / 2 - zeta[:, 1:].sum(axis=1)

    def sample(self, shape: tuple[int, ...], variances: int, rng: np.random.Generator) -> tuple:
        root = np.linalg.cholesky(np.linalg.inv(self.precision[: shape[2], : shape[2]]))
        weights, zeta = rng.standard_normal(shape) @ root.T, rng.exponential(size=(shape[0], variances))
        zeta[:, 0] = 1
        return weights * np.sign(weights[..., -1:]), zeta


def lagged(values: np.ndarray, lags: int) -> np.ndarray:
    """The regressors of each scored period: the first lags, the second lags and so on, and a constant."""
    return np.array([[*values[t - lags : t][::-1].ravel(), 1] for t in range(lags, len(values))])


def scales(values: np.ndarray, lags: int) -> np.ndarray:
    """The standard deviation of each series' residual on its own lags and a constant."""
    past, found = lagged(values, lags), []
    for i, series in enumerate(values[lags:].T):
        own = past[:, [*range(i, past.shape[1] - 1, values.shape[1]), -1]]
        found.append(np.std(series - own @ np.linalg.lstsq(own, series)[0]))
    return np.array(found)


class Var(Switching):
    """A recursive VAR, whose equation j has the shock ``sqrt(zeta) ((y(t) - y(t-1))' a - x(t)' d)``.

    Its coordinates are the logs of sqrt(zeta), and the weights as they would be if zeta's geometric mean
    were 1, the last in logs. Weights that do not switch are divided by the last.
    """

    def __init__(self, values: np.ndarray, lags: int, chains: list[Chain], prior: type = SimsZha) -> None:
        self.prior, regressors = prior(values, lags), lagged(values, lags)
        super().__init__(chains, [self.prior.dirichlet(chain) for chain in chains])
        self.series = np.ascontiguousarray(np.c_[-regressors, np.diff(values, axis=0)[lags - 1 :]].T)
        self.blocks = [
            (
                self.columns(self.regimes("coefficients", j).max() + 1, regressors.shape[1] + j + 1),
                self.columns(self.regimes("variances", j).max()),
            )
            for j in range(values.shape[1])
        ]

    def equation(self, points: np.ndarray, j: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Its weights, its zeta, and the log Jacobian of both."""
        weights, roots = points[:, self.blocks[j][0]], self._roots(points, j)
        diagonal = weights[..., -1] - roots.mean(axis=1, keepdims=True)
        unit = self._log_unit(diagonal, roots)
        weights[..., :-1] *= np.exp(unit)[:, None, None]
        weights[..., -1] = np.exp(diagonal)
        jacobian = diagonal.sum(axis=1) + unit * weights[0, :, :-1].size
        return weights, np.exp(2 * roots), jacobian + (math.log(2) + 2 * roots[:, 1:]).sum(axis=1)

    def log_likelihood(self, points: np.ndarray) -> np.ndarray:
        shape = (len(points), len(self.joint))
        rows, level = np.zeros((*shape, len(self.blocks), len(self.series))), np.zeros(shape)
        for j in range(len(self.blocks)):
            weights, zeta, _ = self.equation(points, j)
            row = weights[:, self.regimes("coefficients", j)]
            row *= np.sqrt(zeta)[:, self.regimes("variances", j), None]
            rows[:, :, j, : row.shape[2]] = row
            level += np.log(row[..., -1])
        return self.filter(self.series, rows, level, self.transitions(points), np.full(shape, 1 / shape[1]))

    def own_log_prior(self, points: np.ndarray) -> np.ndarray:
        equations = (self.equation(points, j) for j in range(len(self.blocks)))
        return sum(self.prior.log_density(weights, zeta) + jacobian for weights, zeta, jacobian in equations)

    def own_sample(self, points: np.ndarray, rng: np.random.Generator) -> None:
        for block, variances in self.blocks:
            weights, zeta = self.prior.sample((len(points), *block.shape), len(variances) + 1, rng)
            diagonal, roots = np.log(weights[..., -1]), np.log(zeta) / 2
            weights /= np.exp(self._log_unit(diagonal, roots))[:, None, None]
            weights[..., -1] = diagonal + roots.mean(axis=1, keepdims=True)
            points[:, block], points[:, variances] = weights, roots[:, 1:]

    def own_renumber(self, points: np.ndarray, chain: Chain, order: list[int]) -> None:
        for j in chain.coefficients:
            points[:, self.blocks[j][0]] = points[:, self.blocks[j][0][order]]
        for j in chain.variances:
            roots = self._roots(points, j)[:, order]
            points[:, self.blocks[j][1]] = roots[:, 1:] - roots[:, :1]

    def _roots(self, points: np.ndarray, j: int) -> np.ndarray:
        return np.c_[np.zeros(len(points)), points[:, self.blocks[j][1]]]

    @staticmethod
    def _log_unit(diagonal: np.ndarray, roots: np.ndarray) -> np.ndarray:
        return diagonal[:, 0] if diagonal.shape[1] == 1 else -roots.mean(axis=1)


class AdaptiveVar(Switching):
    """Two series, one lag and two volatility regimes, under the prior of docs/regime-count.md.

    Equation j's weights are on the two lags, the constant and the current series up to its own. All but the
    last, and its tightness and standard deviations, are divided by the last, which is ``own``.
    """

    symmetric_prior = True
    # Of the four log standard deviations, by equation and then regime: level, position and deviation.
    COVARIANCE = np.kron(np.eye(2), np.ones((2, 2))) + np.kron(np.ones((2, 2)), 1.1**2 * np.eye(2))
    SIZES, TIGHTNESS = (
        stats.multivariate_normal(cov=COVARIANCE + 0.7**2 * np.eye(4)),
        stats.norm(-0.916291, 0.8),
    )

    def __init__(self, values: np.ndarray, chains: list[Chain]) -> None:
        super().__init__(chains, [np.array([30, 2])])
        self.scales = scales(values, 1)
        z = (values - values.mean(axis=0)) / self.scales
        news = z[1:] - z[:-1] * np.clip([np.polyfit(x[:-1], x[1:], 1)[0] for x in z.T], 0, 1)
        self.series = np.ascontiguousarray(np.c_[-lagged(z, 1), news].T)
        self.spread = np.sqrt(np.mean(news**2, axis=0))
        self.own, self.tightness, self.sds = self.columns(2), self.columns(2), self.columns(2, 2)
        self.ratios = [self.columns(3 + j) for j in range(2)]
        self.log_constant = math.log(self._apart(self.SIZES.rvs(4_000_000, 0).reshape(-1, 2, 2)).mean())

    def log_likelihood(self, points: np.ndarray) -> np.ndarray:
        rows, logs = np.zeros((len(points), 2, 2, 5)), points[:, self.sds]
        for j, ratios in enumerate(self.ratios):
            weights = np.c_[points[:, ratios], np.ones(len(points))]
            rows[:, :, j, : 4 + j] = weights[:, None] * np.exp(-logs[:, j, :, None])
        level = np.ascontiguousarray(-logs.sum(axis=1) - np.log(self.scales).sum())
        return self.filter(self.series, rows, level, self.transitions(points), np.full(level.shape, 0.5))

    def own_log_prior(self, points: np.ndarray) -> np.ndarray:
        own = points[:, self.own]
        logs, tightness = points[:, self.sds] + own[..., None], points[:, self.tightness] + own
        total = self.SIZES.logpdf(logs.reshape(-1, 4)) + np.log(self._apart(logs)) - self.log_constant
        total += (self.TIGHTNESS.logpdf(tightness) + stats.halfnorm.logpdf(np.exp(own)) + own).sum(axis=1)
        for j, ratios in enumerate(self.ratios):
            sd = self._deviations(j, tightness[:, j]) * np.exp(-own[:, j, None])
            total += stats.norm.logpdf(points[:, ratios], 0, sd).sum(axis=1)
        return total

    def own_sample(self, points: np.ndarray, rng: np.random.Generator) -> None:
        count = len(points)
        own, tightness = np.log(np.abs(rng.standard_normal((count, 2)))), self.TIGHTNESS.rvs((count, 2), rng)
        logs = self.SIZES.rvs(3 * count, rng).reshape(-1, 2, 2)
        logs = logs[rng.random(len(logs)) < self._apart(logs)][:count]
        points[:, self.own], points[:, self.tightness] = own, tightness - own
        points[:, self.sds] = logs - own[..., None]
        for j, ratios in enumerate(self.ratios):
            points[:, ratios] = rng.normal(0, self._deviations(j, tightness[:, j])) * np.exp(-own[:, j, None])

    def own_renumber(self, points: np.ndarray, chain: Chain, order: list[int]) -> None:
        points[:, self.sds] = points[:, self.sds[:, order]]

    def _deviations(self, j: int, log_tightness: np.ndarray) -> np.ndarray:
        sd = np.tile([0.5, 0.5, self.spread[j], 1][: 3 + j], (len(log_tightness), 1))
        sd[:, 1 - j] *= np.exp(log_tightness)
        return sd

    @staticmethod
    def _apart(logs: np.ndarray) -> np.ndarray:
        return -np.expm1(-((((logs[..., 0] - logs[..., 1]) ** 2).sum(axis=1) / 0.75**2) ** 3))


def free_signs(values: np.ndarray, rho: float, prior_mean: float) -> float:
    """The log MDD of series ``y = rho y(-1) + a e``, each with its a ~ N(prior_mean, 1), by quadrature."""
    shocks, total = np.r_[values[:1] * math.sqrt(1 - rho**2), values[1:] - rho * values[:-1]], 0.0
    for own in shocks.T:
        sizes = np.sqrt(np.mean(own**2)) * np.linspace(0.2, 4, 4001)
        logs = stats.norm.logpdf(own[:, None], 0, sizes).sum(axis=0) + math.log(1 - rho**2) / 2
        logs += np.logaddexp(stats.norm.logpdf(sizes, prior_mean), stats.norm.logpdf(-sizes, prior_mean))
        total += logs.max() + math.log(integrate.trapezoid(np.exp(logs - logs.max()), sizes))
    return total


def power_of_gamma(name: str, mean: float, sd: float) -> tuple[float, float, float]:
    """(power, shape, rate) such that x ** power is gamma under Dynare's prior of this name."""
    if name == "gamma_pdf":
        return 1, (mean / sd) ** 2, mean / sd**2
    square = mean**2 + sd**2
    shape = optimize.brentq(lambda a: math.sqrt(square * (a - 1)) / special.poch(a - 0.5, 0.5) - mean, 1, 1e4)
    return -2, shape, square * (shape - 1)


class Dsge(Switching):
    """Two observed series, ``a = rho a(-1) + ea`` and ``b = DISCOUNT b(+1) + kappa a + eb``.

    The solution is ``b = kappa / (1 - DISCOUNT rho) a + eb``. The data reveal the state, so Kim's filter is
    Hamilton's. Unless the model is ``dynamic``, rho and kappa are zero. The coordinates are the logs of the
    standard deviations, the logit of rho, and kappa.
    """

    symmetric_prior = True
    DISCOUNT, RHO, KAPPA = 0.9, stats.beta(2.625, 2.625), stats.norm(0.2, 0.3)

    def __init__(self, values: np.ndarray, chains: list[Chain], sd_prior: tuple, dynamic: bool) -> None:
        super().__init__(chains, [np.array([2, *[1 / chain.moves] * chain.moves]) for chain in chains])
        self.first, self.series = values[0], np.ascontiguousarray(np.c_[values[1:], values[:-1, 0]].T)
        self.sd_prior, self.dynamic = power_of_gamma(*sd_prior), dynamic
        self.sds = [self.columns(self.regimes("variances", j).max() + 1) for j in range(2)]
        self.slopes = self.columns(2 * dynamic)

    def log_likelihood(self, points: np.ndarray) -> np.ndarray:
        rho = kappa = np.zeros((len(points), 1))
        if self.dynamic:
            rho, kappa = special.expit(points[:, self.slopes[:1]]), points[:, self.slopes[1:]]
        slope, transition = kappa / (1 - self.DISCOUNT * rho), self.transitions(points)
        a, b = (np.exp(points[:, self.sds[j][self.regimes("variances", j)]]) for j in range(2))
        rows = np.zeros((*a.shape, 2, 3))
        rows[..., 0, 0], rows[..., 0, 2], rows[..., 1, 0], rows[..., 1, 1] = (
            1 / a,
            -rho / a,
            -slope / b,
            1 / b,
        )

        # The first regime is ergodic, and a(0) has the variance that the mean of the shock's variances gives.
        system = np.eye(a.shape[1]) - transition.swapaxes(1, 2) + 1 + 1e-13 * np.eye(a.shape[1])
        ergodic = np.linalg.solve(system, np.ones((*a.shape, 1)))[..., 0].clip(0)
        variance = a**2 + rho**2 / (1 - rho**2) * (ergodic * a**2).sum(axis=1, keepdims=True)
        squares = self.first[0] ** 2 / variance + ((self.first[1] - slope * self.first[0]) / b) ** 2
        start = ergodic * np.exp(-squares / 2) / (2 * math.pi * np.sqrt(variance) * b)
        level = np.ascontiguousarray(-np.log(a * b))
        return self.filter(self.series, rows, level, transition, np.ascontiguousarray(start))

    def own_log_prior(self, points: np.ndarray) -> np.ndarray:
        power, shape, rate = self.sd_prior
        logs = power * points[:, np.concatenate(self.sds)] + math.log(rate)
        total = (shape * logs - np.exp(logs) + math.log(abs(power)) - math.lgamma(shape)).sum(axis=1)
        if self.dynamic:
            rho, kappa = special.expit(points[:, self.slopes[0]]), points[:, self.slopes[1]]
            total += self.RHO.logpdf(rho) + np.log(rho * (1 - rho)) + self.KAPPA.logpdf(kappa)
        return total

    def own_sample(self, points: np.ndarray, rng: np.random.Generator) -> None:
        (power, shape, rate), sds, count = self.sd_prior, np.concatenate(self.sds), len(points)
        points[:, sds] = np.log(rng.gamma(shape, 1 / rate, (count, len(sds)))) / power
        if self.dynamic:
            points[:, self.slopes] = np.c_[
                special.logit(self.RHO.rvs(count, rng)), self.KAPPA.rvs(count, rng)
            ]

    def own_renumber(self, points: np.ndarray, chain: Chain, order: list[int]) -> None:
        for j in chain.variances:
            points[:, self.sds[j]] = points[:, self.sds[j][order]]
