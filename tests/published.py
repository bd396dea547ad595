"""Where other people's data files are. They are never committed, so tests skip without them."""

import os
from pathlib import Path

import pytest

EXAMPLES = Path("/usr/share/doc/mrbayes/examples")
REAL = Path(os.environ.get("TREEVIDENCE_REAL") or "/")

needs_examples = pytest.mark.skipif(not EXAMPLES.is_dir(), reason="needs MrBayes's examples")
needs_real = pytest.mark.skipif(
    not os.environ.get("TREEVIDENCE_REAL"), reason="needs the real analyses, in TREEVIDENCE_REAL"
)
