"""How the sampler is compiled."""

from mscore.jit import jit

entry = jit

# Functions that only compiled code calls, and that need no cache of their own.
inner = jit(cache=False)

# Letting sums be reordered is what allows the compiler to vectorise them.
inner_sums = jit(cache=False, fastmath={"reassoc", "contract"})
