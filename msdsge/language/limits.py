"""Sizes beyond which a model is refused, so that no file can hang the reader or exhaust memory."""

TEXT_CHARACTERS = 2_000_000  # of a file, and of the model once its macros are expanded
MACRO_STEPS = 500_000  # lines, loop turns, operations and array elements, in all
MACRO_NESTING = 50  # of @#if, @#for and @#include together, and of arrays
EXPRESSION_NESTING = 100  # of parentheses, signs and calls, in macros too
PERIODS = 1_000  # the longest lead or lag
VARIABLES = 2_000  # auxiliary ones included; the same for shocks, and for parameters
STATEMENTS = 20_000  # outside blocks
