"""What the pattern of a model's Jacobian says about its solution.

Match each equation with a variable that it determines. A variable then depends on everything in its
equation, at any date. A forward-looking variable also depends on every variable with dynamics of its own,
because it may have to jump to keep that one from exploding (as prices do for public debt under active fiscal
policy). Following these links from the observables finds the part of the model that the likelihood needs.
Unit-root series that feed nothing, such as a price level, are left out.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, sparse
from scipy.sparse import csgraph

from mscore._types import Bools, Floats, Ints
from msdsge.equations.form import CURRENT, LAG, LEAD, SHOCK, FirstOrderForm
from msdsge.patterns import closure
from msdsge.unit_roots import merged


@dataclass(frozen=True)
class Structure:
    """Index arrays into the model's variables, and the zeros of its solution.

    Attributes:
        needed: the variables that must be solved for, to know the observables and whether the model is
            determinate.
        equations: the equation matched with each needed variable.
        states: the predetermined variables that the observables can depend on; the filter's state.
        exogenous: for each variable, whether nothing forward-looking drives it.
        responds: ``responds[i, j]`` is whether the solution for variable i can hold the lag of variable j.
    """

    needed: Ints
    equations: Ints
    states: Ints
    exogenous: Bools
    responds: Bools


def structure_of(form: FirstOrderForm, every_state: bool = False) -> Structure:
    """The structure of a model. Its default parameter values serve only to recognise unit roots.

    The diffuse start is normalised over ``every_state``, so then none is left out.
    """
    size, rows, columns, blocks = len(form.variables), form.rows, form.columns, form.blocks
    own = blocks != SHOCK
    pattern, values = np.zeros((3, size, size), dtype=bool), np.zeros((3, size, size))
    pattern[blocks[own], rows[own], columns[own]] = True
    values[blocks[own], rows[own], columns[own]] = form.linearise(form.values[None]).jacobian[0, own]
    equation = csgraph.maximum_bipartite_matching(sparse.csr_matrix(pattern.any(axis=0)), perm_type="row")
    if (equation < 0).any():  # Singular whatever the numbers; the solver says so.
        equation, pattern[CURRENT] = np.arange(size), True
    pattern, values = pattern[:, equation], values[:, equation]

    links = pattern[LAG] | pattern[CURRENT] | pattern[LEAD]
    depends = closure(links)
    together = depends & depends.T
    looks_ahead = pattern[LEAD].any(axis=1)
    dynamic = (pattern[LAG] & together).any(axis=1)
    trending = np.zeros(size, dtype=bool)
    for members in np.unique(together[dynamic], axis=0):
        if not looks_ahead[members].any():
            trending[members] = _has_unit_root(values[:, members][:, :, members])
    could_explode = dynamic & ~(depends @ trending)
    links[np.ix_(looks_ahead, could_explode)] = True
    depends = closure(links)

    observable = depends[form.observed].any(axis=0) | every_state
    needed = np.flatnonzero(observable | depends[looks_ahead | could_explode].any(axis=0))
    return Structure(
        needed=needed,
        equations=equation[needed],
        states=np.flatnonzero(pattern[LAG][observable].any(axis=0)),
        exogenous=~(depends @ looks_ahead),
        responds=depends.astype(float) @ pattern[LAG] > 0,
    )


def _has_unit_root(values: Floats) -> bool:
    """Whether a backward-looking block has a root on the unit circle."""
    if not np.isfinite(values).all():
        return False
    return bool((np.abs(np.abs(merged(linalg.eigvals(-values[LAG], values[CURRENT]))) - 1) < 1e-9).any())
