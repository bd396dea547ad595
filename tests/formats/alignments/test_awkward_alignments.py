# ruff: noqa: E501  (the tables read best with a case a line)
"""Dots, text around a matrix, and layouts that the file does not declare."""

import re

import pytest
from reading import FASTA, FIRST, ROWS, SEQUENCES, as_dict, heard, nexus, quietly, states_of

from treevidence.errors import InputError


def each(template, sequences=SEQUENCES):
    return "".join(
        template.format(name=name, row=row, a=row[:6], b=row[6:], spaced=name.replace("_", " "))
        for name, row in sequences.items()
    )


REFERENCE = SEQUENCES["Bos_taurus"]
MATCHED = {
    name: "".join("." if a == b and row != REFERENCE else a for a, b in zip(row, REFERENCE, strict=True))
    for name, row in SEQUENCES.items()
}  # fmt: skip
GAPPED = {name: row.replace("-", ".") for name, row in SEQUENCES.items()}
WRITERS = {
    "fasta": lambda rows: each(">{name}\n{row}\n", rows),
    "phylip": lambda rows: "5 12\n" + each("{name} {row}\n", rows),
    "nexus": lambda rows: nexus(each("{name} {row}\n", rows)),
    "clustal": lambda rows: "CLUSTAL\n\n" + each("{name} {row}\n", rows),
    "mapping": dict,
}


@pytest.mark.parametrize("form", WRITERS)
@pytest.mark.parametrize(
    ("rows", "reading", "words"),
    [
        (MATCHED, "match", "36 dots in 4 sequences as a match to the first sequence"),
        (dict(reversed(MATCHED.items())), "match", "the sequence without dots, 'Bos_taurus'"),
        (GAPPED, "gap", "1 dot in 1 sequence as gaps"),
    ],
)
def test_dots_are_reported_until_they_are_settled(form, rows, reading, words):
    alignment, said = heard(WRITERS[form](rows))
    assert as_dict(alignment) == states_of(SEQUENCES)
    assert words in said
    assert "--dots" in said
    alignment, said = heard(WRITERS[form](rows), dots=reading)
    assert (as_dict(alignment), said) == (states_of(SEQUENCES), "")


def test_the_option_overrules_the_guess_but_not_the_file():
    assert as_dict(heard(GAPPED, dots="match")[0]) == states_of(
        SEQUENCES | {"Canis": "ACGTACGAACRT"}
    )
    as_gaps = {name: row.replace(".", "-") for name, row in MATCHED.items()}
    assert as_dict(heard(MATCHED, dots="gap")[0]) == states_of(as_gaps)
    alignment, said = heard(nexus(each("{name} {row}\n", MATCHED), "match=."), dots="gap")
    assert as_dict(alignment) == states_of(SEQUENCES)
    assert "--dots gap was ignored" in said


def test_dots_match_a_sequence_that_is_deleted():
    text = nexus(each("{name} {row}\n", MATCHED), after="begin paup; delete 1; end;")
    assert as_dict(heard(text, dots="match")[0]) == states_of(dict(list(SEQUENCES.items())[1:]))


def test_dots_with_nothing_to_match():
    with pytest.raises(InputError, match=r"cannot be matches.*--dots gap"):
        heard({"a": "A.GT", "b": ".CGT", "c": "AC.T"}, dots="match")


BLOCKS = each("{name}  {a}\n") + "\n" + each("  {b}\n")
WRAPPED = each("{name}\n{a}\n{b}\n")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"5 12\n{ROWS}1\n{FIRST}\n", "line 7: ignored '1' and text on 1 more line"),
        (f"5 12\n{BLOCKS}\n{FIRST}\n", r"line 14: ignored '\(Bos"),
        (f"5 12\n{WRAPPED}\nData\nfrom a cat and a rat\n", "ignored 'Data'"),
        (f"5 12\n{ROWS}3 4\na ACGT\nb ACGT\nc ACGT\n", "line 7: ignored '3 4'"),
        (f"5 12 G\nG 3\n123123\n123123\n{ROWS}", "line 2: ignored 'G 3' and text on 2 more lines"),
        (f"5 12 GI\nG 2 6 6\n{BLOCKS}", "--partition"),
        (f"5 12 GC\n{ROWS}", ""),
        (f"5 12 W\nW         111111000000\n{ROWS}", "line 2: ignored 'W  "),
        (f"5 12 mitochondrial, 2019\n{ROWS}", "line 1: ignored 'mitochondrial, 2019'"),
        (f"My genes\n\n5 12\nfrom the museum\n{ROWS}", "line 1: ignored 'My genes' and text on 1 more line"),
        ("5 12\n" + each("{name} {row} [checked]\n"), r"line 2: ignored '\[checked\]'"),
        ("5 12\n" + BLOCKS.replace("\n\n", "\n# second gene\n"), "line 7: ignored '# second gene'"),
        ("5 12\n" + each("{name} 1 {a} 6\n") + each("7 {b} 12\n"), "position numbers"),
        ("5 12 I\n1\n" + BLOCKS.replace("\n\n", "\n\n7\n"), "line 2: ignored '1' and text on 1 more line"),
        (nexus(each("{name} {a}\n") + each("{name} {b}\n")), ""),
        ("5 12\n" + each("{spaced} {row}\n"), ""),
        (nexus("# outgroup first\n  1   7\n" + each("{name} {a} {b} 12\n")), "line 6: ignored remarks or position numbers"),
        (nexus().replace("end;", "IDS a1 a2; BLOCKID ATTAGA; end;"), ""),
        (f"CLUSTAL\n\n{ROWS}\nSampled in spring\n", "line 9: ignored 'Sampled in spring'"),
        (nexus(BLOCKS, "interleaved"), ""),
        (nexus(WRAPPED, "interleave"), ""),
        (nexus(each("{spaced} {row}\n")), ""),
        (nexus(each("{spaced} {a}\n") + each("{spaced} {b}\n"), "interleave"), ""),
        (nexus(size="ntax=5; dimensions nchars=12"), ""),
        (nexus().replace("12;", "12"), "line 3: no semicolon ends 'dimensions"),
        (nexus().replace("dna;\nmatrix", "dna matrix"), "no semicolon ends 'format"),
        ("Exported on Monday\n" + nexus(), ""),
        (FASTA.replace("\n>", ">"), ""),
        (each(">{name}\n1 {a}\n7 {b}\n"), "position numbers"),
        ("My genes\n" + FASTA, "line 1: ignored 'My genes'"),
    ],
    ids=lambda value: value[:25],
)  # fmt: skip
def test_the_matrix_is_read_and_the_rest_reported(text, message):
    alignment, said = heard(text)
    assert as_dict(alignment) == states_of(SEQUENCES)
    assert re.search(message, said) if message else said == ""


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"4 12\n{BLOCKS}", "declares 4 taxa but the file has more, 5"),
        (f"4 12\n{WRAPPED}", "declares 4 taxa but the file has more"),
        (f"6 12\n{BLOCKS}", "declares 6 taxa but the file has 5"),
        (f"5 6\n{BLOCKS}", "every sequence has 12 sites but the file declares 6"),
        (f"5 13\n{WRAPPED}", "every sequence has 12 sites but the file declares 13"),
        (ROWS, "PHYLIP's first line has the numbers"),
        (f"12 5\n{ROWS}", "counts are swapped"),
        (f"5 12 P\n{ROWS}1 2 3 4 5 6 7 8 9 1 2 3\n", "site patterns"),
        (f"5 12\n{ROWS.replace('AC-T', 'ACT')}Sampled in spring.\n", "'Canis' has 11 sites"),
        (f"5 12\n{ROWS.replace('AC-T', 'ACJT')}Sampled in spring.\n", "'Canis' has 'J' at site 11"),
        (nexus(WRAPPED, size="ntax=5 nchar=14"), "every sequence has 12 sites but the file declares 14"),
        (nexus(each("{name} {a}\n") + each("{name} {b}\n").replace("Mus", "Muss"), "interleave"), "'Mus' has 6 sites"),
        (nexus(each("{name} {row};\n"), size="nchar=12"), "line 6: a semicolon ends the matrix, but rows follow on line 7"),
        (nexus().replace("begin data;", ""), "line 5: the only MATRIX is outside any block"),
        (nexus().replace("data;", "unaligned;"), "in a UNALIGNED block"),
        (nexus(ROWS.replace("Bos_taurus A", "Bos_taurus ."), "matchchar=."), "nothing above it to match"),
        (nexus(after="begin paup; exclude all; end;"), "excludes every site"),
        (FASTA.replace(">Felis", "Felis"), "line 5: 'Felis' is not sequence. If it is a name"),
        (FASTA + FIRST, "line 11: .* Give trees in a file of their own"),
        (each(">{name} {row}\n"), "on the line of its name"),
        (FASTA[len(">Bos_taurus\n") :], "line 1: a sequence comes before the first name"),
        (FASTA + FASTA, "every name is used 2 times"),
    ],
    ids=lambda value: value[:25],
)  # fmt: skip
def test_the_real_cause_is_named(text, message):
    with pytest.raises(InputError, match=message):
        quietly(text)
