import os
from pathlib import Path

import pytest
from hypothesis import settings
from threadpoolctl import threadpool_limits

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def mirror():
    """The folder that holds DS1 to DS5 and their credible sets."""
    folder = os.environ.get("TREEVIDENCE_MIRROR")
    if not folder:
        pytest.skip("needs DS1 to DS5: set TREEVIDENCE_MIRROR to a folder that holds them")
    return Path(folder).resolve()


@pytest.fixture(scope="session", autouse=True)
def _one_blas_thread():
    """Threads only slow the tests' small matrices, most of all beside other test workers."""
    with threadpool_limits(1):
        yield
