"""DSGE models whose shock volatility switches."""

from typing import TYPE_CHECKING

from mscore._lazy import lazy_exports

if TYPE_CHECKING:
    from msdsge import replicate
    from msdsge.language.loader import gallery_names, load
    from msdsge.language.model import Model
    from msdsge.model import MSDSGE
    from msdsge.results import MSDSGEFit, MSDSGEPoint
    from msdsge.solve.solution import Solution

__all__ = ["MSDSGE", "MSDSGEFit", "MSDSGEPoint", "Model", "Solution", "gallery_names", "load", "replicate"]

__getattr__, __dir__ = lazy_exports(
    __name__,
    {
        "MSDSGE": "msdsge.model:MSDSGE",
        "MSDSGEFit": "msdsge.results:MSDSGEFit",
        "MSDSGEPoint": "msdsge.results:MSDSGEPoint",
        "Model": "msdsge.language.model:Model",
        "Solution": "msdsge.solve.solution:Solution",
        "gallery_names": "msdsge.language.loader:gallery_names",
        "load": "msdsge.language.loader:load",
        "replicate": "msdsge.replicate",
    },
)
