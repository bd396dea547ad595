import re

import numpy as np
import pytest
from published import REAL, needs_real
from reading import heard

from treevidence.commands.data_notes import data_notes
from treevidence.commands.model_options import complete_model
from treevidence.formats.inputs import load_alignment
from treevidence.models.specification import Model

AMINO_ACIDS = "ARNDCQEGHILKMFPSTWYV"


def family(taxa=8, sites=600, letters="ACGT", redrawn=0.1, seed=0):
    """Each row descends from an earlier one."""
    rng = np.random.default_rng(seed)
    rows = [rng.choice(list(letters), sites)]
    for _ in range(taxa - 1):
        parent = rows[rng.integers(len(rows))]
        rows.append(np.where(rng.random(sites) < redrawn, rng.choice(list(letters), sites), parent))
    return {f"t{number}": "".join(row) for number, row in enumerate(rows)}


def turned(row):
    return row[::-1].translate(str.maketrans("ACGT", "TGCA"))


def of_columns(rows, is_kept):
    columns = [column for column in zip(*rows.values(), strict=True) if is_kept(column)]
    return dict(zip(rows, map("".join, zip(*columns, strict=True)), strict=True))


def varies(column):
    return len(set(column)) > 1


def notes(source, model=None, data=None):
    alignment, _ = heard(source, data=data)
    return "\n".join(data_notes(*complete_model(Model.parse(model), None, alignment)))


def named(text):
    return set(re.findall(r"'(\w+)'", text))


@pytest.mark.parametrize("letters", ["ACGT", "AAAATTTTCG", AMINO_ACIDS])
@pytest.mark.parametrize("redrawn", [0, 0.01, 0.3, 1])
@pytest.mark.parametrize("taxa", [3, 30])
def test_clean_data_get_none(letters, redrawn, taxa):
    assert notes(family(taxa, 600, letters, redrawn)) == ""


@pytest.mark.parametrize("row", ["?" * 200, "A" * 200, "A", "R" * 200])
def test_data_without_information_do_not_break_the_checks(row):
    expected = set("abc") if "?" in row else set()
    assert named(notes(dict.fromkeys("abc", row), data="dna")) == expected


def test_a_scrap_is_named_but_one_gene_of_many_is_not():
    rows = family(sites=5000)
    rows["t1"], rows["t2"] = rows["t1"][:30].ljust(5000, "-"), rows["t2"][:300].ljust(5000, "-")
    assert notes(rows).startswith("'t1' (30 sites) has almost no data, of 5,000 sites")
    assert named(notes(rows)) == {"t1"}


@pytest.mark.filterwarnings("ignore::treevidence.errors.TreevidenceWarning")
def test_a_fossil_has_data_once_its_characters_are_read():
    bones = family(sites=40, letters="01", redrawn=0.6)
    rows = {
        name: (row if name != "t3" else "?" * 600) + bones[name] for name, row in family().items()
    }
    text = "#NEXUS\nbegin data; dimensions ntax=8 nchar=640;\n"
    text += "format datatype=mixed(dna:1-600,standard:601-640); matrix\n"
    text += "".join(f"{name} {row}\n" for name, row in rows.items()) + ";end;\n"
    assert re.search("^'t3' has no data.*--data all", notes(text))
    assert notes(text, data="all") == ""


def test_one_taxon_with_both_genes_joins_two_sets():
    rows, gap = family(), "-" * 300
    apart = {n: r[:300] + gap if n < "t5" else gap + r[300:] for n, r in rows.items()}
    assert "('t0', 't1', 't2', 't3', 't4'), ('t5', 't6', 't7')" in notes(apart)
    assert notes(apart | {"t7": rows["t7"]}) == ""


@pytest.mark.parametrize("names", [["t0"], ["t2", "t5", "t6"], ["t4", "t5", "t6", "t7"]])
def test_reversed_sequences_are_named(names):
    rows = family(redrawn=0.03)
    found = notes(rows | {name: turned(rows[name]) for name in names})
    assert "reverse-complemented" in found
    assert named(found) == set(names)


def test_a_reversed_sequence_is_found_after_an_aligner_has_spread_it_out():
    rows = family()
    spread = "--".join(re.findall(".{10}", turned(rows["t3"][50:550]))).ljust(600, "-")
    assert notes(rows | {"t3": spread}).startswith("'t3' seems to be reverse-complemented")


def test_a_reversed_sequence_is_found_though_holes_break_its_words():
    rows = family()
    holed = re.sub("(...).", r"\1N", turned(rows["t3"]))
    assert notes(rows | {"t3": holed}).startswith("'t3' seems to be reverse-complemented")


def test_a_reversed_gene_is_placed():
    rows = family(sites=3000)
    own = rows["t3"]
    found = notes(rows | {"t3": own[:1000] + turned(own[1000:1500]) + own[1500:]})
    first, last = map(int, re.search(r"'t3' \(around sites (\d+)-(\d+)\)", found).groups())
    assert abs(first - 1001) < 40
    assert abs(last - 1500) < 40


def test_an_inverted_repeat_is_no_fault():
    rows = {name: row + turned(row[:400]) for name, row in family(sites=1000).items()}
    rows["t3"] = "-" * 1000 + rows["t3"][1000:]
    assert notes(rows) == ""


@pytest.mark.parametrize("letters", ["ACGT", AMINO_ACIDS])
def test_an_unrelated_sequence_is_named(letters):
    rows = family(letters=letters) | {"odd": family(letters=letters, seed=1)["t0"]}
    best = max(
        np.mean([a == b for a, b in zip(rows["odd"], rows[f"t{n}"], strict=True)]) for n in range(8)
    )
    assert notes(rows).startswith(f"'odd' ({best:.0%} identical at best) resembles no other")


def test_an_outgroup_that_differs_at_most_snps_is_not_unrelated():
    rows = family(sites=5000, redrawn=0.003)
    rows["far"] = family(2, 5000, redrawn=0.15)["t1"]
    assert notes(of_columns(rows, varies), "JC+ASC") == ""


def test_an_odd_composition_is_named_and_not_blamed_on_the_others():
    rows = family(taxa=4, sites=2000)
    rows["t1"] = rows["t1"][:1000].replace("A", "G").replace("T", "C") + rows["t1"][1000:]
    share = sum(map(rows["t1"].count, "GC")) / 2000
    assert f"'t1' ({share:.0%} GC against" in notes(rows)
    assert named(notes(rows)) == {"t1"}


def test_a_missing_gene_is_no_odd_composition():
    rich, poor = family(letters="GGGCCCAT"), family(letters="AAATTTGC")
    assert notes({n: rich[n] + ("-" * 600 if n == "t2" else poor[n]) for n in rich}) == ""


@pytest.mark.parametrize(
    ("letters", "model", "data", "remedy"),
    [
        ("ACGT", "GTR+I+G", None, "GTR+G+ASC"),
        (AMINO_ACIDS, "WAG", None, "WAG+ASC"),
        ("012", "Mk", None, "Mk+ASC"),
        ("01", "F81", "restriction", "F81+ASC"),
    ],
)
def test_variable_sites_alone_need_a_correction(letters, model, data, remedy):
    rows = family(sites=1500, letters=letters, redrawn=0.03)
    assert notes(rows, model, data) == ""
    assert notes(of_columns(rows, varies), model, data).endswith(f"as in {remedy}.")
    assert notes(of_columns(rows, varies), remedy, data) == ""


def test_heterozygous_sites_are_not_constant():
    rows = of_columns(family(sites=1500, redrawn=0.03), varies)
    rows = {name: row + ("R" if name == "t1" else "A") * 40 for name, row in rows.items()}
    assert notes(rows).startswith("None of the")


def test_bands_that_no_taxon_has_cannot_have_been_seen():
    rows = of_columns(family(letters="0001", redrawn=0.2), lambda column: "1" in column)
    assert notes(rows, "F81", "restriction").endswith("as in F81+ASC_NOABSENCE.")


def test_the_published_datasets_get_none(mirror):
    for path in [*mirror.glob("DS?.nex"), *mirror.glob("DS?.fasta")]:
        assert data_notes(load_alignment(path), Model()) == []


@pytest.mark.filterwarnings("ignore::treevidence.errors.TreevidenceWarning")
@needs_real
def test_a_real_reversed_gene():
    """In these taxa, RPB1 has the others' protein only on its other strand."""
    found = notes(REAL / "moulds.nex")
    assert named(found) == {"AP5", "JL1", "JL29", "JL62"}
