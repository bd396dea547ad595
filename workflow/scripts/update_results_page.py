"""Write the claims table of docs/results.md from results/paper/claims.tsv."""

import re
from pathlib import Path

import pandas as pd

from treevidence.io.atomic import atomic_path


def claims_table(claims: pd.DataFrame) -> str:
    def cell(figure: str, verdict: str) -> str:
        shown = "**no**" if verdict == "no" else verdict
        return f"{shown}: {figure}" if figure else shown

    rows = [("claim", "holds here", "holds for single runs"), ("---",) * 3]
    rows += [
        (row.claim, cell(row.ours, row.holds), cell(row.single_runs, row.holds_for_single_runs))
        for row in claims.itertuples()
    ]
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def update(root: Path) -> None:
    """Replace what stands between `<!-- claims -->` and `<!-- end -->`."""
    page = root / "docs" / "results.md"
    claims = pd.read_csv(root / "results/paper/claims.tsv", sep="\t", dtype=str, na_filter=False)
    block = f"<!-- claims -->\n{claims_table(claims)}\n<!-- end -->"
    pattern = r"(?s)<!-- claims -->.*?<!-- end -->"
    text, found = re.subn(pattern, lambda _: block, page.read_text("utf-8"))
    if not found:
        raise SystemExit(f"error: {page} lacks the marks <!-- claims --> and <!-- end -->")
    with atomic_path(page) as temporary:
        temporary.write_text(text, "utf-8")


if __name__ == "__main__":
    update(Path(__file__).resolve().parents[2])
