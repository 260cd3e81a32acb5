import contextlib

import pytest
from support.small_specs import small_spec


@pytest.fixture
def file_size_limit():
    """A context in which the system cuts a write short and then refuses it, as a full disk does."""
    resource = pytest.importorskip("resource")

    @contextlib.contextmanager
    def limit(size):
        before = resource.getrlimit(resource.RLIMIT_FSIZE)
        resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
        try:
            yield
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, before)

    return limit


@pytest.fixture(scope="session")
def checkpoints(tmp_path_factory):
    return tmp_path_factory.mktemp("checkpoints")


@pytest.fixture(scope="session", params=["msvar", "msdsge"])
def fit(request, checkpoints):
    """An unbroken fit on one thread, which every other way of running must equal."""
    return small_spec(request.param).fit(quick=True, jobs=1, checkpoint=checkpoints)
