"""What both model families share: data, evidence, comparison and reports."""

from typing import TYPE_CHECKING

from mscore._lazy import lazy_exports
from mscore.errors import EstimationWarning, InputError, InputNotice

if TYPE_CHECKING:
    from mscore.bands import Bands
    from mscore.comparison import Comparison, compare
    from mscore.data import datasets
    from mscore.data.read import read_data
    from mscore.fit import Fit
    from mscore.run.batch import fit_all
    from mscore.storage import load_fit

__version__ = "0.2.0"

__all__ = [
    "Bands",
    "Comparison",
    "EstimationWarning",
    "Fit",
    "InputError",
    "InputNotice",
    "compare",
    "datasets",
    "fit_all",
    "load_fit",
    "read_data",
]

__getattr__, __dir__ = lazy_exports(
    __name__,
    {
        "Bands": "mscore.bands:Bands",
        "Comparison": "mscore.comparison:Comparison",
        "EstimationWarning": "mscore.errors:EstimationWarning",
        "Fit": "mscore.fit:Fit",
        "InputError": "mscore.errors:InputError",
        "InputNotice": "mscore.errors:InputNotice",
        "compare": "mscore.comparison:compare",
        "datasets": "mscore.data.datasets",
        "fit_all": "mscore.run.batch:fit_all",
        "load_fit": "mscore.storage:load_fit",
        "read_data": "mscore.data.read:read_data",
    },
)
