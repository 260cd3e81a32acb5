"""Tables, figures and the HTML page. These read results and compute nothing."""

from typing import TYPE_CHECKING

from mscore._lazy import lazy_exports

if TYPE_CHECKING:
    from mscore.report.page import write_report
    from mscore.report.parts import Figure, Section, Table

__all__ = ["Figure", "Section", "Table", "write_report"]

__getattr__, __dir__ = lazy_exports(
    __name__,
    {
        "Figure": "mscore.report.parts:Figure",
        "Section": "mscore.report.parts:Section",
        "Table": "mscore.report.parts:Table",
        "write_report": "mscore.report.page:write_report",
    },
)
