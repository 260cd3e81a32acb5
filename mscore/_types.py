"""Array type aliases."""

import os
from collections.abc import Iterable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]

#: What figures shade: "nber", None, a file, or (peak, trough) pairs as a list or a table.
Recessions: TypeAlias = str | os.PathLike[str] | Iterable[Any] | bool | None
