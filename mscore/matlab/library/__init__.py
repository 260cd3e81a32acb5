"""The functions that MATLAB code may call.

``FUNCTIONS`` map values to a value, or to a tuple of them. ``COMMANDS`` first take the reader and the number
of results wanted, and may be given unknown values.
"""

from collections.abc import Callable
from typing import Any

from mscore.matlab.library import algebra, arrays, commands, elementwise, solvers, storage, strings

FUNCTIONS: dict[str, Callable[..., Any]] = elementwise.FUNCTIONS | arrays.FUNCTIONS | strings.FUNCTIONS
COMMANDS: dict[str, Callable[..., Any]] = (
    algebra.COMMANDS | arrays.COMMANDS | commands.COMMANDS | solvers.COMMANDS | storage.COMMANDS
)
