import os
from pathlib import Path

import matplotlib
import pytest

matplotlib.use("Agg")


@pytest.fixture(scope="session")
def authors_folder():
    """The folder with the authors' series, which the project does not ship."""
    folder = os.environ.get("MSMACRO_DATA")
    if not folder:
        pytest.skip("needs the authors' data: set MSMACRO_DATA to the folder that holds it")
    return Path(folder)
