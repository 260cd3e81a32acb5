import os
import socket
from pathlib import Path

import matplotlib
import pytest

from mscore.data import authors

matplotlib.use("Agg")


def pytest_addoption(parser):
    parser.addoption("--seed", type=int, default=0, help="other simulated data and fit seeds: 1, 2, ...")


@pytest.fixture(scope="session")
def seed(request):
    """The first of a thousand seeds that belong to this run, for the data and fits of a statistical test.

    Such a test must hold on any seed, but for false alarms: about one in a thousand runs, or fewer. Four
    standard errors allow one in 16,000 for each comparison.
    """
    return 1000 * request.config.getoption("--seed")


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
