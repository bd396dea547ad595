"""Write the generated tables of docs/results.md from results/paper/ and results/gtr/."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

import pandas as pd

from treevidence.formats.atomic import atomic_path
from treevidence.formats.tables.frames import read_table
from treevidence.report.tables.rmsd_classes import agreement


def claims_table(claims: pd.DataFrame) -> str:
    def cell(figure: str, verdict: str) -> str:
        shown = "**no**" if verdict == "no" else verdict
        return f"{shown}: {figure}" if figure else shown

    rows = [
        (row.claim, cell(row.ours, row.holds), cell(row.single_runs, row.holds_for_single_runs))
        for row in claims.itertuples()
    ]
    return _markdown(("claim", "holds here", "holds for single runs"), rows)


def classes_table(jc69: pd.DataFrame, gtr: pd.DataFrame) -> str:
    """From two tables `accuracy`: the mean split RMSD of a single run, and its class."""
    before, after = (
        table.groupby(["method", "dataset"])["rmsd"].mean().groupby("method").mean()
        for table in (jc69, gtr)
    )
    rows = []
    for method in after.sort_values().index:
        values = before[method], after[method]
        kept = "yes" if len(set(map(agreement, values))) == 1 else "**no**"
        rows.append((method, *(f"{agreement(rmsd)}: {rmsd:.2g}" for rmsd in values), kept))
    return _markdown(("method", "JC69", "GTR+G", "keeps its class"), rows)


def _markdown(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, ["---"] * len(header), *rows))


def update(root: Path) -> None:
    """Replace what stands between `<!-- NAME -->` and `<!-- end -->`."""
    page, paper, gtr = root / "docs/results.md", root / "results/paper", root / "results/gtr"
    claims = pd.read_csv(paper / "claims.tsv", sep="\t", dtype=str, na_filter=False)
    accuracies = (read_table(folder / "accuracy.tsv") for folder in (paper, gtr))
    blocks = {"claims": claims_table(claims), "classes": classes_table(*accuracies)}
    text = page.read_text("utf-8")

    def filled(old: re.Match[str]) -> str:
        return f"<!-- {old[1]} -->\n{blocks[old[1]]}\n<!-- end -->"

    text, found = re.subn(rf"(?s)<!-- ({'|'.join(blocks)}) -->.*?<!-- end -->", filled, text)
    if found != len(blocks):
        raise SystemExit(f"error: {page} lacks <!-- claims -->, <!-- classes --> or <!-- end -->")
    with atomic_path(page) as temporary:
        temporary.write_text(text, "utf-8")


if __name__ == "__main__":
    update(Path(__file__).resolve().parents[2])
