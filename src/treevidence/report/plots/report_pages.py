"""Tables as web pages, since Snakemake's report offers a TSV file only for download."""

import json
from html import escape
from pathlib import Path
from typing import Any

import pandas as pd

from treevidence.formats.atomic import atomic_path
from treevidence.report.plots.looks import display_name, ranked
from treevidence.report.plots.marks import MEASURES

_STYLE = """
body { font: 14px/1.4 sans-serif; margin: 1.5em; color: #222; background: white }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: 0.3em 0.7em; border-bottom: 1px solid #ccc }
th, td { text-align: left; vertical-align: top }
"""


def write_pages(
    folder: Path, claims: pd.DataFrame, average_accuracy: pd.DataFrame, record: dict[str, Any]
) -> None:
    pages = {
        "claims": ("The paper's claims", _claims(claims)),
        "accuracy": ("Replicate-averaged estimates", _accuracy(average_accuracy)),
        "provenance": ("How these results were made", _provenance(record)),
    }
    for name, (title, body) in pages.items():
        with atomic_path(folder / f"{name}.html") as temporary:
            temporary.write_text(
                f'<!doctype html>\n<html lang="en"><meta charset="utf-8"><title>{title}</title>'
                f"<style>{_STYLE}</style>\n<h1>{title}</h1>\n{body}\n</html>\n",
                encoding="utf-8",
            )


def _table(frame: pd.DataFrame) -> str:
    return frame.to_html(index=False, border=0, na_rep="", float_format="{:.3g}".format)


def _claims(claims: pd.DataFrame) -> str:
    basis = escape(claims["basis"].iloc[0])
    return f"<p>This run is {basis}.</p>{_table(claims.drop(columns=['id', 'basis']))}"


def _accuracy(table: pd.DataFrame) -> str:
    order = ranked(table.groupby("method")["rmsd"].mean())
    sections = []
    for column, heading in (MEASURES | {"seconds": "CPU seconds for a tree"}).items():
        wide = table.pivot(index="method", columns="dataset", values=column)
        wide = wide.reindex(index=order, columns=table["dataset"].unique())
        wide.insert(0, "method", list(map(display_name, order)), allow_duplicates=True)
        title = heading[0].upper() + heading[1:]
        sections.append(f"<h2>{title}</h2>{_table(wide.rename_axis(columns=None))}")
    return "".join(sections) + "<p>† Not among the paper's 19.</p>"


def _provenance(record: dict[str, Any]) -> str:
    return f"<pre>{escape(json.dumps(record, indent=2, ensure_ascii=False))}</pre>"
