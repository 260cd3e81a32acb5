"""What the pattern of a model's Jacobian says before any number is known.

Match each equation with a variable that it determines. A variable then depends on everything in its
equation, at any date, and following those links backwards from the observables finds the part of the model
that the likelihood needs.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from mscore._types import Bools, Ints

LAG, CURRENT, LEAD, SHOCK = range(4)


@dataclass(frozen=True)
class Structure:
    """Index arrays into the model's variables, and the dependence between them.

    Attributes:
        needed: the variables that must be solved for, to know the observables and whether the model is
            determinate. Those left out are backward-looking and feed nothing here.
        equations: the equation matched with each needed variable.
        states: the predetermined variables that the observables depend on; the filter's state.
        exogenous: for each variable, whether nothing forward-looking drives it.
        depends: ``depends[i, j]`` is whether variable i can move with variable j.
    """

    needed: Ints
    equations: Ints
    states: Ints
    exogenous: Bools
    depends: Bools


def analyse(size: int, rows: Ints, columns: Ints, blocks: Ints, observed: Ints) -> Structure:
    """The structure of ``size`` equations with nonzeros at ``rows``, ``columns`` of the given ``blocks``."""
    pattern = np.zeros((3, size, size), dtype=bool)
    endogenous = blocks != SHOCK
    pattern[blocks[endogenous], rows[endogenous], columns[endogenous]] = True
    anywhere = pattern.any(axis=0)
    equation = csgraph.maximum_bipartite_matching(sparse.csr_matrix(anywhere), perm_type="row")
    if (equation < 0).any():  # Singular whatever the numbers; the solver says so.
        equation, anywhere = np.arange(size), np.ones_like(anywhere)
    depends = np.isfinite(csgraph.shortest_path(sparse.csr_matrix(anywhere[equation]), unweighted=True))

    looks_ahead = pattern[LEAD][equation].any(axis=1)
    observable = depends[np.asarray(observed, dtype=int)].any(axis=0)
    needed = np.flatnonzero(observable | depends[looks_ahead].any(axis=0))
    return Structure(
        needed=needed,
        equations=equation[needed],
        states=np.flatnonzero(pattern[LAG][equation[observable]].any(axis=0)),
        exogenous=~depends[:, looks_ahead].any(axis=1),
        depends=depends,
    )
