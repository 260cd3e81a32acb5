"""Why a model has no unique stable solution, in terms of its own variables and equations.

With P(z) = lag + z current + z^2 lead, the roots are the zeros of det P(z), counted as 2n by including
those at zero and at infinity. A unique stable solution needs exactly n of them to be stable. P is block
triangular once its equations are ordered by who depends on whom, so every root belongs to one block
of variables, and the block whose count is wrong is the place to look.
"""

from collections.abc import Sequence

import numpy as np
from scipy import linalg, sparse
from scipy.sparse import csgraph

from mscore._types import Bools, Floats, Ints
from mscore.errors import InputError
from msdsge.unit_roots import STABLE_MODULUS, merged

_MOST_NAMES = 6
_MOST_ROOTS = 16  # examined in a block, nearest to the unit circle first


class SolutionError(InputError):
    """No unique stable solution was found.

    Its ``kind`` is indeterminate, unstable, rank, singular, undecided or inaccurate.
    """

    def __init__(self, kind: str, message: str) -> None:
        super().__init__(kind, message)
        self.kind = kind

    def __str__(self) -> str:
        return str(self.args[1])


def inaccurate(error: float) -> SolutionError:
    """The error for a rule that does not solve the equations."""
    return SolutionError(
        "inaccurate",
        f"The model cannot be solved accurately: the best rule found leaves an error of {error:.1g} times "
        "the size of an equation's terms.\nCommon causes: equations that are nearly dependent, or a stable "
        "and an explosive root that nearly coincide.",
    )


def diagnose(polynomial: Floats, variables: Sequence[str], equations: Sequence[str]) -> SolutionError:
    """The error for a well-scaled model [lag, current, lead] that the solver has failed on."""
    blocks = _blocks(polynomial)
    # A long chain of blocks can look singular as a whole, although none of them is.
    regular = blocks and not any(_null_space(polynomial[:, i[:, None], j])[1].any() for i, j in blocks)
    if not regular:
        return SolutionError("singular", _singularity(polynomial, variables, equations))

    surplus, details = 0, []
    for rows, columns in blocks:
        block = polynomial[:, rows[:, None], columns]
        roots = _roots(block)
        extra = int((np.abs(roots) < STABLE_MODULUS).sum()) - len(rows)
        surplus += extra
        if extra:
            details.append(_describe_block(block, roots, extra, [variables[i] for i in columns]))

    forward = [variables[i] for i in np.flatnonzero(polynomial[2].any(axis=0)).tolist()]
    count = (
        f"{_count(len(forward) - surplus, 'root')} outside the unit circle for "
        f"{_count(len(forward), 'forward-looking variable')}" + (f" ({_names(forward)})" if forward else "")
    )
    if surplus > 0:
        kind = "indeterminate"
        headline = f"The model is indeterminate: it has {count}, so many stable paths solve it."
        advice = (
            "Common causes: a policy rule that responds too weakly, an exogenous process written with a "
            "lead, or a stock that is dated t+1 although it is chosen at t."
        )
    elif surplus < 0:
        kind = "unstable"
        headline = f"The model has no stable solution: it has {count}."
        advice = (
            "Common causes: a persistence above one, a stock such as debt that nothing stabilises, or an "
            "expectation written without its lead."
        )
    else:
        kind = "rank"
        headline = (
            f"The model fails the rank condition: it has {count}, as it should, but those variables "
            "cannot offset the explosive roots."
        )
        advice = "Usually one part of the model explodes while another is indeterminate: check the timing."
        details = details or [_culprit(polynomial, _roots(polynomial)[len(variables) :], False, variables)]
    return SolutionError(kind, "\n".join([headline, *details[:_MOST_NAMES], advice]))


def _at(polynomial: Floats, z: complex) -> np.ndarray:
    return polynomial[0] + z * polynomial[1] + z * z * polynomial[2]


def _null_space(polynomial: Floats) -> tuple[np.ndarray, Bools, np.ndarray]:
    """The singular vectors of P(z) at a point that is no model's root, and which have a value of zero."""
    left, values, right = np.linalg.svd(_at(polynomial, 0.61 + 0.93j))
    return left, values <= 1e-10 * values[0], right


def _singularity(polynomial: Floats, variables: Sequence[str], equations: Sequence[str]) -> str:
    """The message for a model whose det P(z) is zero for every z."""
    left, null, right = _null_space(polynomial)
    null[-1] = True
    redundant = [equations[i] for i in np.flatnonzero(np.linalg.norm(left[:, null], axis=1) > 1e-6).tolist()]
    weights = np.linalg.norm(right[null], axis=0)
    free = [variables[i] for i in np.argsort(-weights.round(6), kind="stable") if weights[i] > 1e-6]
    cause = (
        f"{redundant[0]} vanishes" if len(redundant) == 1 else f"{_names(redundant)} are linearly dependent"
    )
    return (
        f"The model is singular: its {len(null)} equations hold only {int((~null).sum())} independent "
        f"conditions.\nAt first order, {cause}, which leaves {_names(free)} undetermined.\n"
        "Common causes: an equation that the others imply (Walras's law), one written twice, or a "
        "parameter of zero that removes a variable."
    )


def _blocks(polynomial: Floats) -> list[tuple[Ints, Ints]]:
    """The (equations, variables) of each diagonal block of the block-triangular form, if there is one."""
    pattern = np.count_nonzero(polynomial, axis=0) > 0
    equation_of = csgraph.maximum_bipartite_matching(sparse.csr_matrix(pattern), perm_type="row")
    if (equation_of < 0).any():
        return []
    count, labels = csgraph.connected_components(sparse.csr_matrix(pattern[equation_of]), connection="strong")
    return [(equation_of[labels == label], np.flatnonzero(labels == label)) for label in range(count)]


def _roots(polynomial: Floats) -> np.ndarray:
    """All 2n roots, by rising modulus."""
    lag, current, lead = polynomial
    one, zero = np.eye(len(lag)), np.zeros_like(lag)
    roots = linalg.eigvals(np.block([[zero, one], [-lag, -current]]), np.block([[one, zero], [zero, lead]]))
    roots = merged(roots)
    return roots[np.argsort(np.abs(roots))]


def _mode(polynomial: Floats, root: complex) -> tuple[Floats, float]:
    """How much each variable takes part in a root, and the share of leads, against lags, in its dynamics.

    Both come from the left and right null vectors of P(root), and neither depends on units.
    """
    if abs(root) > 1:  # The reversed polynomial has the root 1 / root, which is finite.
        weights, share = _mode(polynomial[::-1], 0 if np.isinf(root) else 1 / root)
        return weights, 1 - share
    left, _, right = np.linalg.svd(_at(polynomial, root))
    lag, current, lead = (left[:, -1].conj() @ polynomial) * right[-1].conj()
    ahead = abs(root**2 * lead.sum())
    return np.abs(current + 2 * root * lead), ahead / (ahead + abs(lag.sum()) + 1e-12)


def _culprit(polynomial: Floats, candidates: np.ndarray, forward: bool, variables: Sequence[str]) -> str:
    """Describe the candidate root that is most ``forward``-looking, or else most backward-looking."""
    modes = [_mode(polynomial, root) for root in candidates[:_MOST_ROOTS]]
    best = int(np.argmax([share if forward else -share for _, share in modes]))
    weights = modes[best][0]
    order = np.argsort(-weights, kind="stable")[:_MOST_NAMES]
    names = [variables[i] for i in order if weights[i] >= 0.05 * weights.max()]
    involves = f" and involves mainly {_names(names)}" if len(variables) > 1 else ""
    return f"The root most likely at fault has modulus {abs(candidates[best]):.7g}{involves}."


def _describe_block(block: Floats, roots: np.ndarray, extra: int, variables: Sequence[str]) -> str:
    """Name a block with ``extra`` stable roots too many, and a root that seems to be on the wrong side."""
    stable = len(variables) + extra
    candidates = roots[:stable][::-1] if extra > 0 else roots[stable:]
    return (
        f"The block that determines {_names(variables)} has {_count(abs(extra), 'explosive root')} too "
        f"{'few' if extra > 0 else 'many'}. {_culprit(block, candidates, extra > 0, variables)}"
    )


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"


def _names(names: Sequence[str]) -> str:
    if len(names) > _MOST_NAMES + 1:
        return f"{', '.join(names[:_MOST_NAMES])} and {len(names) - _MOST_NAMES} others"
    return ", ".join(names)
