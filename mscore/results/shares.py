"""The parts of a forecast error's variance that are no shock's."""

from collections.abc import Sequence

from mscore.messages import notice
from mscore.options import one_of
from mscore.text import words


def wants_all(parts: str | None, others: Sequence[str]) -> bool:
    """Whether the ``parts`` of ``fevd`` ask for more than the shocks. By default, name the ``others``."""
    if parts is not None:
        return one_of(parts, "parts", ("shocks", "all")) == "all"
    if others:
        how = 'regimes="switching", parts="all"' if words.REGIME_CHANGES in others else 'parts="all"'
        notice(
            f"These are shares of the variance that the shocks cause, and leave out {words.listing(others)}. "
            f'Give {how} for shares of the whole, or parts="shocks" to have these without this notice.'
        )
    return False
