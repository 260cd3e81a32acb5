"""The MDD in closed form, for a recursive model without switching."""

import math

import numpy as np

from msvar.sampler.system import SIZE, System


def log_mdd(system: System) -> float:
    """Integrate each equation's |a_jj|^T exp(-w' H w / 2) over both signs.

    With H = L L' and a_jj the last weight, z = L' w has z_last = L_last a_jj, whose integral is a gamma
    function; the other entries of z are standard normal.
    """
    equations, total = system.equations, system.log_constant
    periods = equations.design.shape[2]
    for design, precision, size in zip(
        equations.design, equations.precision, equations.table[:, SIZE], strict=True
    ):
        logs = np.log(np.linalg.cholesky((precision + design @ design.T)[:size, :size]).diagonal())
        total += (size - 1) / 2 * math.log(2 * math.pi) - logs.sum() - periods * logs[-1]
        total += math.lgamma((periods + 1) / 2) + (periods + 1) / 2 * math.log(2)
    return float(total)
