"""Running an estimation: threads or a cluster, progress, checkpoints and output files."""

from typing import TYPE_CHECKING

from mscore._lazy import lazy_exports

if TYPE_CHECKING:
    from mscore.run.runner import Runner

__all__ = ["Runner"]
__getattr__, __dir__ = lazy_exports(__name__, {"Runner": "mscore.run.runner:Runner"})
