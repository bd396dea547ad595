"""The pages' links lead somewhere, and the recipes for contributors work."""

import io
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import treevidence
from treevidence.formats.tables.frames import read_table

ROOT = Path(__file__).parents[1]
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md"), *ROOT.glob("data/*/README.md")])


def prose(page):
    return re.sub(r"(?ms)^```.*?^```", "", page.read_text())


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", prose(page))
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    broken = []
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", re.sub("`[^`]*`", "", prose(page))):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    assert broken == []


def test_the_readme_lists_every_page():
    listed = set(re.findall(r"\]\(docs/(\w+\.md)\)", prose(ROOT / "README.md")))
    assert listed == {page.name for page in ROOT.glob("docs/*.md")}


def test_the_recipes_add_a_matrix_and_an_estimator(tmp_path):
    package = tmp_path / "treevidence"
    sources = shutil.ignore_patterns("*.c")
    shutil.copytree(Path(treevidence.__file__).parent, package, ignore=sources)
    text = (ROOT / "CONTRIBUTING.md").read_text()
    matrix, estimator, method = re.findall(r"(?ms)^```\w+\n(.*?)^```", text)
    (package / "marginal/estimators" / "spike.py").write_text(estimator)
    rows = [
        ("models/substitution.py", "MATRICES", matrix),
        ("marginal/estimators/table.py", "METHODS", method),
    ]
    for name, table, row in rows:
        before, start, rest = re.split(rf"(?m)(^{table} = .*\n)", (package / name).read_text())
        (package / name).write_text(before + start + row + rest)

    example = ROOT / "data" / "example"
    files = example / "sim10.fasta", example / "sim10.credible_set.tsv"
    options = ["--top", "1", "--model", "AG+G", "--method", "SPIKE,CLIS"]
    printed = subprocess.check_output(
        [sys.executable, "-m", "treevidence", "estimate", *files, *options],
        env=os.environ | {"PYTHONPATH": str(tmp_path)},
        text=True,
    )
    table = read_table(io.StringIO(printed))
    assert table[["method", "model"]].values.tolist() == [["SPIKE", "AG+G"], ["CLIS", "AG+G"]]
    rough, precise = table["log_marginal"]
    assert rough == pytest.approx(precise, abs=5)
