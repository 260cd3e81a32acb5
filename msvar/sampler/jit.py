"""How the sampler is compiled."""

from numba import njit

_OPTIONS = {"cache": True, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}

entry = njit(**_OPTIONS)

# Functions that only compiled code may call. Skipping their Python wrappers shortens compilation.
inner = njit(**_OPTIONS, no_cpython_wrapper=True)

# Letting sums be reordered is what allows the compiler to vectorise them.
inner_sums = njit(**_OPTIONS, no_cpython_wrapper=True, fastmath={"reassoc", "contract"})
