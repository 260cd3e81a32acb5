"""Make the saved fits of format 1, from the public data, with what they answered when they were made.

These files stand for the ones that users have on disk. Do not make them again to get a test to pass: if
they stop loading, the format has changed and needs a new version number and a reader for the old one.

    PYTHONPATH=tests python tests/reference/saved/make.py
"""

import json
from pathlib import Path

from support.small_specs import small_spec

here, expected = Path(__file__).parent, {}
for family in ("msvar", "msdsge"):
    whole = small_spec(family).fit(quick=True)
    few = whole.posterior.isel(chain=slice(2), draw=slice(10))
    fit = type(whole)(whole.model, few, whole.evidence, whole.settings, whole.extras)
    fit.save(here / f"{family}-1.nc")
    expected[family] = {
        "log_mdd": fit.log_mdd,
        "transition_matrix": fit.transition_matrix().to_numpy().tolist(),
        "volatile": fit.regime_probabilities("filtered").iloc[::10, 1].tolist(),
        "irf": fit.irf(2).mean.to_numpy().ravel().tolist(),
    }
(here / "expected.json").write_text(json.dumps(expected, indent=1) + "\n")
