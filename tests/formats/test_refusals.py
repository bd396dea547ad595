# ruff: noqa: E501  (the tables read best with a case a line)
import gzip
from pathlib import Path

import pytest
from reading import FASTA, FIRST, ROWS, SECOND, SEQUENCES, nexus, saved

from treevidence.errors import InputError
from treevidence.formats import limits
from treevidence.formats.inputs import load_alignment, load_inputs

NEXUS_TREES = f"#NEXUS\nbegin trees;\ntree a = {FIRST}\ntree b = {SECOND}\nend;\n"


def fasta_of(row):
    return "".join(f">{name}\n{row}\n" for name in "abc")


ALIGNMENTS = [
    (FASTA.replace("AC-T", "ACT"), "line 3: unequal lengths: 'Canis' has 11 sites but 'Bos_taurus' has 12. Align"),
    (FASTA.replace("ACRT", "A"), "line 1: unequal lengths: 'Bos_taurus' has 9"),
    (FASTA[:-5], "'Sus' has 8 sites .* truncated"),
    (nexus(ROWS.replace("AC-T", "")), "line 7: unequal lengths: 'Canis' has 8 sites but the file declares 12"),
    (nexus(ROWS.replace(" ", "\n").replace("AC-T", "AC-")), "line 8: unequal lengths: 'Canis' has 11"),
    ("5 12\n" + ROWS.replace("AC-T", "ACT"), "line 3: unequal lengths: 'Canis' has 11"),
    ("CLUSTAL\n\n" + ROWS[:-3], "line 7: unequal lengths: 'Sus' has 10"),
    (FASTA.replace("Mus", "Canis"), "line 7: duplicate name 'Canis', already used .* on line 3. Rename"),
    (FASTA.replace("Mus", "Bos taurus"), "duplicate name 'Bos taurus', already used as 'Bos_taurus'"),
    ("5 12\n" + ROWS.replace("Mus", "Canis"), "line 5: duplicate name 'Canis'"),
    ("CLUSTAL\n\n" + ROWS.replace("Mus", "Canis"), "line 6: duplicate name 'Canis'"),
    (nexus(ROWS.replace("Mus", "Canis") * 2, "interleave", size="ntax=5 nchar=24"), "line 9: duplicate name"),
    (FASTA.replace("Mus", ""), "line 7: a sequence has no name"),
    (fasta_of("MKVRDHSWYMKVAGST"), "may not be DNA. Say what it is with --data dna, --data protein"),
    (fasta_of("ABFEABBFAEBB"), "looks like protein data there. If all the data are"),
    (fasta_of("ACGT" * 10 + "MKVLQEFPILEQ" * 10), "'L' at site 44, .* in a partition file, and give --data all"),
    (fasta_of("ACGT" * 9) + ">d\n" + "MKVLQEFPILEQ" * 3, "'d' has 'L' at site 4, and looks like protein"),
    (FASTA.replace("AC-T", "AC0T"), "'Canis' has '0' at site 11, which is no base"),
    (fasta_of("MKVLAAG#VGLLLAQPEF"), "'#' at site 8, which is no amino acid"),
    (fasta_of("0101?1X012"), "'X' at site 7, which would be state 34, but a character may have at most 24"),
    (fasta_of("0101?0/1012"), "'/' at site 7, which is no symbol"),
    ("3 8\na MEELLPQF\nb MEELLPQ\nc MEELIPQF\n", "line 3: unequal lengths: 'b' has 7"),
    ("3 8\na MEELLPQF\nb MEELLPQF\nc MEELIPQF\nd MEELIPQF\n", "declares 3 taxa but the file has more"),
    ("3 4\na 0101\nb 0(01)1\nc 1100\n", "line 3: unequal lengths: 'b' has 3"),
    (nexus(form="datatype=continuous"), "the data are continuous. Only DNA, RNA, protein"),
    (nexus(form="datatype=standard"), "DATATYPE is STANDARD, but the matrix has letters and no SYMBOLS"),
    (nexus("a 01\nb 12\nc 00\n", "datatype=restriction", size="ntax=3 nchar=2"), "line 7: 'b' has '2' at site 2, but restriction"),
    (nexus("a 01\nb 1A\nc 00\n", 'datatype=standard symbols="01"', size="ntax=3 nchar=2"), "'A' at site 2, which is no symbol"),
    (nexus("a red no\nb blue no\nc red yes\n", "datatype=standard tokens", size="ntax=3 nchar=2"), "words for its states"),
    (nexus(form="datatype=mixed(dna:1-13)"), "MIXED, site 13 is past the end"),
    (FASTA.replace("-", "é"), "line 3: 'Canis' has 'é' at site 11, which is no base"),
    (nexus(ROWS.replace("R", "{AZ}")), "'Bos_taurus' has 'Z' at site 11"),
    (">a\nACGT\n>b\nACGT\n", "only 2 sequences. An unrooted tree needs at least 3"),
    (fasta_of(""), "the sequences are empty"),
    ("6 12\n" + ROWS, "declares 6 taxa but the file has 5"),
    ("4 12\n" + ROWS, "declares 4 taxa but the file has more"),
    ("3 5\na AC\nc GT\nt AA\ng CC\nd GG\nc TT\n", "interleaved or as sequential .* Add I or S"),
    (nexus(size="ntax=6 nchar=12"), "declares 6 taxa but the matrix has 5"),
    (nexus(size="ntax=5"), "Add DIMENSIONS NCHAR"),
    (nexus(size="nchar=many"), "NCHAR is 'many'"),
    (nexus(form="transpose"), "transposed"),
    (nexus()[:-20], "line 5: the file ends inside a command.* truncated"),
    (nexus().replace("Mus", "[Mus"), "line 9: a comment opens with \\[ and never closes"),
    (nexus().replace("Mus", "'Mus"), "line 9: a quotation opens"),
    ("#NEXUS\n", "no DATA or CHARACTERS block"),
    (FIRST, "holds trees but no alignment. Are the two arguments swapped"),
    (f"0.5\t{FIRST}\n", "arguments swapped"),
    (NEXUS_TREES, "arguments swapped"),
    ("# STOCKHOLM 1.0\n", "this is Stockholm, .* Export it as FASTA"),
    ("xread\n4 3\na 0101\nb 0[01]11\nc 1100\n;", "this is TNT"),
    (">DL;a\nthe first\nACGT*\n", "this is PIR"),
    (ROWS, "unknown format, starting 'Bos_taurus ACGT"),
    ("999999 12\n" + ROWS, "more than 20,000 taxa, which is the limit"),
    (nexus(size="ntax=5 nchar=99999999999"), "more than 20,000,000 sites"),
]  # fmt: skip
TREES = [
    (FIRST.replace("Felis", "Feliss"), "Only in the trees: 'Feliss'. Only in the alignment: 'Felis'. Is 'Feliss' meant to be 'Felis'\\? .*--prune"),
    ("(Bos_taurus,Sus,(Canis,Felis));", "Only in the alignment: 'Mus'"),
    (f"{FIRST}\n(Bos_taurus,Sus,(Canis,Felis));", "line 2, tree 2: different taxa .* lacks 'Mus'"),
    ("(1,2,(3,(4,5)));", "share 0 taxa"),
    ("(Mus,Sus);", "share 2 taxa, and an unrooted tree needs at least 3"),
    (FIRST.replace("Mus", "Sus"), "line 1, tree 1: duplicate name 'Sus'"),
    (f"{FIRST}\n(Bos_taurus,Sus,(Mus,Canis,Felis));", "line 2, tree 2: a polytomy joins 3 branches above 'Mus', 'Canis', 'Felis'. Only fully resolved"),
    ("(Bos_taurus,Sus,Mus,(Canis,Felis));", "a polytomy joins 4"),
    ("((Bos_taurus,Sus,Mus),(Canis,Felis));", "a polytomy joins 3 branches above 'Bos_taurus', 'Sus', 'Mus'"),
    (f"{FIRST}\n{SECOND[:20]}", "line 2: the tree ends with a bracket still open, so the file is truncated"),
    (f"0.5\t{FIRST}\n0.2", "line 2: '0.2' is not a whole tree"),
    (f"{FIRST}\t0.7\n{SECOND}\t0.3", "line 1: '0.7' .* If it is a weight, put it before its tree"),
    (FIRST.replace("Mus", "_R_Mus"), "Is '_R_Mus' meant to be 'Mus'"),
    (f"0.7\tlost\n0.3\t{FIRST}", "line 1: '0.7.*lost' is not a whole tree"),
    (f"#N/A\t{FIRST}\n0.3\t{SECOND}", "line 1, tree 1: this tree has no weight"),
    (NEXUS_TREES[:-15], "line 4: the file ends inside a command"),
    (FIRST.replace(")))", "))"), "bracket still open. Check its brackets"),
    (FIRST.replace(")))", "))))"), "goes on after its outer bracket"),
    (FIRST[1:], "goes on after its outer bracket|not a whole tree"),
    (FIRST.replace("Sus,", "Sus:0.1 "), "a comma or '\\)' should come next, near"),
    (FIRST.replace("Sus", ""), "a tip has no name"),
    (NEXUS_TREES.replace(";\ntree b", " tree b"), "line 3: the tree goes on after its outer bracket"),
    (NEXUS_TREES.replace(";\ntree b", " tree b"), "Put a semicolon before the next TREE"),
    (NEXUS_TREES.replace("b =", "b"), "line 4: not a tree"),
    (NEXUS_TREES.replace("tree a", "translate 1 a, 1 b; tree a"), "gives '1' two names"),
    (NEXUS_TREES.replace("tree a", "translate 1 a, 2; tree a"), "gives '2' no name"),
    (f"-1234.5\t{FIRST}", "line 1: the tree's weight is '-1234.5'"),
    (f"[&W 1/0] {FIRST}", "weight is '1/0'"),
    (f"0.5\t{FIRST}\n{SECOND}", "line 2, tree 2: this tree has no weight"),
    ("#NEXUS\nbegin trees;\nend;\n", "no trees found"),
    (FASTA, "holds an alignment but no trees"),
    (nexus(), "holds an alignment but no trees"),
    ("<?xml version='1.0'?>", "this is XML, .* Export it as Newick or NEXUS"),
]  # fmt: skip
ANY_FILE = [
    (b"", "the file is empty"),
    (b"\xef\xbb\xbf \r\n", "the file is empty"),
    (gzip.compress(FIRST.encode())[:-9], "compressed data are truncated or damaged"),
    (gzip.compress(FIRST.encode())[:-8] + bytes(8), "compressed data are truncated or damaged"),
    (FIRST.encode("utf-16")[:-1], "Unicode text is truncated"),
    (b"PK\x03\x04....", "a zip archive"),
    (b"\x7fELF\x02\x01\x01" + bytes(50), "binary data"),
]


def refused(load, path, message):
    with pytest.raises(InputError, match=message) as refusal:
        load(path)
    assert str(path) in str(refusal.value)


def load_trees(path):
    return load_inputs(SEQUENCES, path)


def cases(table):
    return pytest.mark.parametrize(("content", "message"), table, ids=[m[:40] for _, m in table])


@cases(ALIGNMENTS + ANY_FILE)
def test_bad_alignments(content, message, tmp_path):
    refused(load_alignment, saved(tmp_path, content), message)


@pytest.mark.filterwarnings("ignore:.*several columns")
@cases(TREES + ANY_FILE)
def test_bad_trees(content, message, tmp_path):
    refused(load_trees, saved(tmp_path, content), message)


def test_paths_that_are_no_file(tmp_path):
    refused(load_alignment, tmp_path / "absent", "no such file")
    refused(load_trees, str(tmp_path / "absent (1).nwk"), "no such file")
    refused(load_trees, tmp_path, "this is a folder")


def test_a_name_that_starts_two_headers():
    with pytest.raises(InputError, match=r"line 11: duplicate name 'Mus'.*'Mus one' or 'Mus two'"):
        load_inputs(FASTA.replace("Mus", "Mus one") + ">Mus two\nACGTACGTACGT\n", FIRST, prune=True)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"burnin": 2}, "a burn-in of 2 leaves none of its 2 trees"),
        ({"burnin": -1}, "burnin is -1"),
        ({"burnin": 1.5}, "burnin is 1.5"),
        ({"burnin": float("nan")}, "burnin is nan"),
        ({"burnin": "10%"}, "burnin is '10%'"),
        ({"top": 0}, "top is 0"),
        ({"top": 1.5}, "top is 1.5"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(InputError, match=message):
        load_inputs(SEQUENCES, [FIRST, SECOND], **options)


def test_the_manual_states_every_limit():
    manual = (Path(__file__).parents[2] / "docs" / "inputs.md").read_text(encoding="utf-8")
    for name, value in vars(limits).items():
        if name.isupper():
            assert f"| {value:,} |" in manual, name


def test_standard_input_serves_one_argument():
    with pytest.raises(InputError, match="only once"):
        load_inputs("-", "-")


@pytest.mark.parametrize(
    ("limit", "value", "load", "content", "message"),
    [
        ("TAXA", 4, load_alignment, FASTA, "4 taxa"),
        ("TAXA", 5, load_trees, FIRST.replace("Mus", "(Mus,Rattus)"), "5 taxa"),
        ("SITES", 11, load_alignment, FASTA, "11 sites"),
        ("TREES", 2, load_trees, FIRST * 3, "2 trees"),
        ("TREES", 2, load_trees, FIRST.replace(";", "\n") * 3, "2 trees"),
        ("TREE_CHARACTERS", 99, load_trees, "(" * 100, "99 characters"),
        ("ALIGNMENT_BYTES", 50, load_alignment, FASTA, "50 bytes"),
        ("ALIGNMENT_BYTES", 999, load_alignment, gzip.compress(b"A" * 1000), "999 bytes once"),
        ("TREE_FILE_BYTES", 999, load_trees, gzip.compress(b" " * 1000), "999 bytes once"),
    ],
    ids=lambda value: value if isinstance(value, str) and value.isupper() else "",
)
def test_limits(limit, value, load, content, message, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, limit, value)
    refused(load, saved(tmp_path, content), f"more than {message}.*which is the limit")
