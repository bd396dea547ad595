"""The text of a tab-separated table. It needs no pandas, which is slow to import."""

import csv
import io
from collections.abc import Iterable, Mapping
from typing import Any

Columns = dict[Any, list[Any]]


def tsv_text(columns: Mapping[Any, Iterable[Any]]) -> str:
    """Write Python's own numbers and strings at full precision, and nan or None as nothing."""
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    writer.writerow(columns)
    cells = ([cell if cell == cell else None for cell in column] for column in columns.values())
    writer.writerows(zip(*cells, strict=True))
    return text.getvalue()
