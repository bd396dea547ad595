import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def mirror():
    """The folder that holds DS1 to DS5 and their credible sets."""
    folder = os.environ.get("TREEVIDENCE_MIRROR")
    if not folder:
        pytest.skip("needs DS1 to DS5: set TREEVIDENCE_MIRROR to a folder that holds them")
    return Path(folder).resolve()
