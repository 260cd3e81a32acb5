"""The tutorials are stored without their output. Building the site runs them."""

import json
from pathlib import Path

ROOT = Path(__file__).parents[2]


def test_every_tutorial_is_on_the_site_and_is_stored_without_output():
    paths, index = sorted(ROOT.glob("notebooks/*.ipynb")), (ROOT / "docs/index.md").read_text("utf-8")
    assert len(paths) == index.count("tutorials/") > 0
    for path in paths:
        cells = json.loads(path.read_text("utf-8"))["cells"]
        assert f"tutorials/{path.stem}\n" in index
        assert not any(cell.get("outputs") or cell.get("execution_count") for cell in cells), path.name
