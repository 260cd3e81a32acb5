"""Markov-switching structural VARs with the Sims-Zha prior."""

from typing import TYPE_CHECKING

from mscore._lazy import lazy_exports

if TYPE_CHECKING:
    from msvar.chain import Chain
    from msvar.model import MSVAR
    from msvar.results import MSVARFit
    from msvar.scoring import out_of_sample
    from msvar.selection import prior_sensitivity, select

__all__ = ["MSVAR", "Chain", "MSVARFit", "out_of_sample", "prior_sensitivity", "select"]

__getattr__, __dir__ = lazy_exports(
    __name__,
    {
        "Chain": "msvar.chain:Chain",
        "MSVAR": "msvar.model:MSVAR",
        "MSVARFit": "msvar.results:MSVARFit",
        "out_of_sample": "msvar.scoring:out_of_sample",
        "prior_sensitivity": "msvar.selection:prior_sensitivity",
        "select": "msvar.selection:select",
    },
)
