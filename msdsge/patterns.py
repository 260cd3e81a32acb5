"""What the zeros of a square matrix imply."""

import numpy as np

from mscore._types import Bools, Ints


def closure(links: Bools) -> Bools:
    """Where any power of a matrix can be nonzero, if the matrix can be so at ``links``."""
    while not np.array_equal(wider := links | (links.astype(float) @ links > 0), links):
        links = wider
    return links


def triangular_blocks(links: Bools) -> list[Ints]:
    """The sets of indices that are all linked to one another, each after those that it has links to."""
    reach = closure(links | np.eye(len(links), dtype=bool))
    found = [np.flatnonzero(row) for i, row in enumerate(reach & reach.T) if row.argmax() == i]
    return sorted(found, key=lambda members: reach[members[0]].sum())
