import os
import socket
from pathlib import Path

import matplotlib
import pytest

from mscore.data import authors

matplotlib.use("Agg")


@pytest.fixture(scope="session")
def authors_folder():
    """The folder with the authors' series, which the project does not ship."""
    folder = os.environ.get("MSMACRO_DATA")
    if not folder:
        pytest.skip("needs the authors' data: set MSMACRO_DATA to the folder that holds it")
    return Path(folder)


@pytest.fixture(scope="session", autouse=True)
def no_downloads():
    """Point downloads at a port of our own on which nothing listens, so that no test uses the network."""
    with socket.socket() as closed, pytest.MonkeyPatch.context() as patch:
        closed.bind(("127.0.0.1", 0))
        patch.setattr(authors, "HOST", f"http://127.0.0.1:{closed.getsockname()[1]}")
        patch.setenv("no_proxy", "127.0.0.1")
        yield
