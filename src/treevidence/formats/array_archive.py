"""Arrays and a few plain facts in one file: NumPy's .npz, with no pickle."""

import json
import os
import zlib
from collections.abc import Mapping
from io import BytesIO
from pathlib import Path
from typing import Any
from zipfile import BadZipFile, ZipFile

import numpy as np
from numpy.typing import NDArray

from treevidence.formats.atomic import atomic_path

Arrays = dict[str, NDArray[Any]]
_FACTS = "facts.json"


def write_archive(path: Path, facts: Mapping[str, Any], arrays: Arrays) -> None:
    """It is on the disk before it replaces the earlier one, so that a crash leaves one whole."""
    members: dict[str, Any] = {
        _FACTS: np.frombuffer(json.dumps(facts, default=np.generic.item).encode(), "u1"),
        **arrays,
    }
    with atomic_path(path) as temporary, open(temporary, "wb") as file:
        np.savez(file, **members)
        file.flush()
        os.fsync(file.fileno())


def read_archive(path: Path) -> tuple[dict[str, Any], Arrays]:
    """Every member has a checksum, so damage raises ValueError."""
    try:
        # Read whole, since a checksum is tested only at the end, which NumPy need not reach.
        with ZipFile(path) as archive:
            arrays = {
                name.removesuffix(".npy"): np.lib.format.read_array(BytesIO(archive.read(name)))
                for name in archive.namelist()
            }
        return json.loads(arrays.pop(_FACTS).tobytes()), arrays
    except (BadZipFile, EOFError, KeyError, NotImplementedError, RuntimeError, zlib.error) as error:
        raise ValueError(str(error)) from None
