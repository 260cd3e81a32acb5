"""The evidence that switching volatility identifies each shock.

Two shocks can be mixed without changing the likelihood if their variances move in proportion (Lanne,
Lutkepohl and Maciejowska, 2010). Their 2 x 2 covariance matrices in the K regimes are then proportional,
however they are mixed, and the likelihood ratio against that is chi-squared with 2 (K - 1) degrees of
freedom. As in `msvar.analysis.residuals`, its tail probability is averaged over the posterior.
"""

import itertools

import numpy as np
import pandas as pd
from scipy import stats

from mscore._types import Floats, Ints
from msvar.analysis.draws import Draws

DRAWS = 250
LEVEL = 0.05
_FEWEST = 5  # periods, with which a regime counts
_ROUNDS = 20


def check(draws: Draws, paths: Ints) -> pd.DataFrame:
    """For each shock, the one that it is hardest to tell from, with the median statistic and the p-value."""
    names, own = draws.spec.variables, draws.spec.structure[paths]
    errors = draws.normal_shocks(paths) * draws.sd[np.arange(len(draws))[:, None], paths]
    inside = np.eye(draws.spec.structure.max() + 1)[own].swapaxes(1, 2)  # (B, regimes, T)
    periods = inside.sum(axis=2)
    periods[periods < _FEWEST] = 0
    cross = np.stack(
        [errors.swapaxes(1, 2) @ (errors * rows[..., None]) for rows in inside.swapaxes(0, 1)], 1
    )
    degrees = 2 * ((periods > 0).sum(axis=1) - 1)
    medians, p_values = np.zeros((len(names),) * 2), -np.eye(len(names))
    for i, j in itertools.combinations(range(len(names)), 2):
        values = statistic(cross[..., [i, j], :][..., [i, j]], periods)
        medians[i, j] = medians[j, i] = np.median(values)
        p_values[i, j] = p_values[j, i] = np.where(
            degrees > 0, stats.chi2.sf(values, degrees.clip(1)), 1
        ).mean()
    nearest = np.arange(len(names)), (p_values - 1e-300 * medians).argmax(axis=1)
    columns = {
        "nearest": np.array(names)[nearest[1]],
        "statistic": medians[nearest],
        "p_value": p_values[nearest],
    }
    table = pd.DataFrame(columns, pd.Index(names, name="shock"))
    return table.assign(identified=table["p_value"] < LEVEL)


def statistic(cross: Floats, periods: Floats) -> Floats:
    """The likelihood ratio (B,), from sums of squares (B, K, 2, 2) over ``periods`` (B, K)."""
    each = np.where(periods[..., None, None] > 0, cross / periods.clip(1)[..., None, None], np.eye(2))
    logs = np.linalg.slogdet(each)[1]
    sizes = np.exp(logs / 2)
    for _ in range(_ROUNDS):
        shape = np.einsum("bk,bkij->bij", (periods + 1e-12) / sizes, each)
        sizes = np.einsum("bij,bkji->bk", np.linalg.inv(shape), each) / 2
    return (periods * (2 * np.log(sizes) + np.linalg.slogdet(shape)[1][:, None] - logs)).sum(axis=1)


def cautions(table: pd.DataFrame) -> list[str]:
    """A sentence on the shocks that fail `check`, if any do."""
    weak = table[~table["identified"]]
    pairs = {frozenset([shock, row.nearest]): (shock, row) for shock, row in weak.iloc[::-1].iterrows()}
    said = ", nor ".join(
        f"{shock} from {row.nearest} (p = {row.p_value:.2f})" for shock, row in pairs.values()
    )
    text = (
        f"switching volatility does not clearly tell the shock of {said}, so their responses may be mixtures"
    )
    return [text] * bool(pairs)
