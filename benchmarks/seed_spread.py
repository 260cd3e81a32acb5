"""What the calibration scripts share: the spread of a log MDD over seeds, against its reported error.

The pooled value is the mean over seeds. "Worst" is the largest distance from it of a run that says it
converged, in that run's own standard errors.
"""

from collections.abc import Sequence

import numpy as np

from mscore.bayes.evidence import Evidence

COLUMNS = ["Pooled log MDD", "Spread", "Mean error", "Ratio", "Worst", "Converged"]


def cells(found: Sequence[Evidence]) -> list[str]:
    """One model's entries under `COLUMNS`."""
    values, errors, converged = np.array([(e.log_mdd, e.std_error, e.converged) for e in found]).T
    spread, worst = values.std(ddof=1), (np.abs(values - values.mean()) / errors * converged).max()
    figures = [
        f"{values.mean():.3f}",
        f"{spread:.3f}",
        f"{errors.mean():.3f}",
        f"{spread / errors.mean():.2f}",
    ]
    return [*figures, f"{worst:.1f}", f"{converged.sum():.0f} of {len(found)}"]


def table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """A Markdown table."""
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, ["---"] * len(header), *rows))
