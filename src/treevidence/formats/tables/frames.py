"""Tab-separated tables, at full precision, in which names stay text."""

import os
from typing import IO, Any

import pandas as pd

from treevidence.formats.atomic import atomic_path
from treevidence.formats.tables.tsv import tsv_text

TEXT_COLUMNS = ("dataset", "name", "method", "source", "taxa", "warning", "newick")

# Before 3.1, pandas misreads the last digit unless told; from then on it warns if told.
_OLD_PANDAS = tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)
_EXACT_FLOATS: dict[str, Any] = {"float_precision": "round_trip"} if _OLD_PANDAS else {}


def write_table(frame: pd.DataFrame, path: str | os.PathLike[str]) -> None:
    """Write atomically. Missing numbers are left empty."""
    with atomic_path(path) as temporary:
        temporary.write_bytes(tsv_text(frame.to_dict("list")).encode())


def read_table(path: str | os.PathLike[str] | IO[str]) -> pd.DataFrame:
    """Read back exactly what was written: a name such as `NA` or `001` is not a number."""
    frame = pd.read_csv(
        path,
        sep="\t",
        dtype=dict.fromkeys(TEXT_COLUMNS, str),
        keep_default_na=False,
        na_values=[""],
        **_EXACT_FLOATS,
    )
    return frame.fillna({column: "" for column in TEXT_COLUMNS if column in frame})
