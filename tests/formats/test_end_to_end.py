"""Users' files from end to end: the clean file's numbers, or a refusal that writes nothing."""

import gzip

import numpy as np
import pytest
from reading import FASTA, FIRST, ROWS, SECOND, nexus, saved
from typer.testing import CliRunner

import treevidence
from treevidence.cli.app import app

CLEAN_TREES = f"0.75\t{FIRST}\n0.25\t{SECOND}\n"
SAMPLE = (
    "#NEXUS\nbegin trees; translate 1 Sus, 2 'Bos taurus', 3 Mus, 4 Canis, 5 Felis;\n"
    "tree gen.0 = [&U] (2:0.1,1:0.2,(3:1,(4:1,5:1):1):1);\n"
    "tree gen.1 = [&R] ((5,4),(1,(3[&rate=2],2)));\n"
    "tree gen.2 = (((5,4),3),1,2);\ntree gen.3 = (5,(4,(3,(1,2))));\nend;\n"
)
BACKWARDS = "".join(reversed(ROWS.splitlines(keepends=True)))
SAME = {
    "phylip in another order": ("5 12\n" + BACKWARDS, CLEAN_TREES),
    "clustal of RNA": ("CLUSTAL W\n\n" + ROWS.replace("T", "u"), CLEAN_TREES),
    "nexus and a chain": (nexus(ROWS.replace("R", "{AG}").replace("-", "?")), SAMPLE),
    "one file for both": (nexus() + SAMPLE.removeprefix("#NEXUS"),) * 2,
    "headers that go on": (FASTA.replace("_taurus", " taurus COI"), SAMPLE.replace("\n", "\r")),
    "packed": (gzip.compress(FASTA.encode("utf-16")), gzip.compress(SAMPLE.encode("utf-8-sig"))),
    "western code page": (
        FASTA.replace("Mus", "Müs").encode("cp1252"),
        SAMPLE.replace("Mus", "Müs"),
    ),
    "cyrillic code page": tuple(
        text.replace("Mus", "Mus_мышь").replace("\n", "\r\n").encode("cp1251")
        for text in (FASTA, SAMPLE)
    ),
}
REFUSED = {
    "unequal lengths": (FASTA.replace("AC-T", "ACT"), FIRST),
    "duplicate name": (FASTA.replace("Mus", "Sus"), FIRST),
    "continuous": (nexus(form="datatype=continuous"), FIRST),
    "no SYMBOLS": (nexus(form="datatype=standard"), FIRST),
    "Is 'Feliss' meant to be 'Felis'?": (FASTA, FIRST.replace("Felis", "Feliss")),
    "polytomy": (FASTA, "(Bos_taurus,Sus,(Mus,Canis,Felis));"),
    "at least 3 taxa": (">a\nACGT\n>b\nACGT\n", "(a,b);"),
    "truncated": (FASTA, SAMPLE[:-20]),
    "empty": (FASTA, ""),
    "swapped": (SAMPLE, FASTA),
    "which is the limit": ("99999 12\n" + ROWS, FIRST),
}


def estimate(folder, alignment, trees, *options):
    paths = saved(folder, alignment, "mes gènes"), saved(folder, trees, "arbres (1).fasta")
    arguments = ["estimate", *paths, "--threads", "1", *options]
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def numbers(result):
    assert result.exit_code == 0, result.stderr
    header, *rows = (line.split("\t") for line in result.stdout.splitlines())
    wanted = [header.index(name) for name in ("log_marginal", "posterior", "reference")]
    return [[row[column] for column in wanted] for row in rows]


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    return numbers(estimate(tmp_path_factory.mktemp("clean"), FASTA, CLEAN_TREES, "-m", "gl,clis"))


@pytest.mark.parametrize("form", SAME)
def test_the_numbers_are_the_clean_file_s_to_the_last_digit(form, clean, tmp_path):
    assert len({row[0] for row in clean}) == 4
    assert numbers(estimate(tmp_path, *SAME[form], "-m", "gl,clis")) == clean


@pytest.mark.parametrize("message", REFUSED)
def test_a_refusal_is_one_line_and_writes_nothing(message, tmp_path_factory):
    folder = tmp_path_factory.mktemp("case")  # tmp_path would put the message in the path
    outputs = ["--output", folder / "table.tsv", "--consensus", folder / "tree.nwk"]
    result = estimate(folder, *REFUSED[message], *outputs)
    assert (result.exit_code, result.stdout) == (2, "")
    [line] = result.stderr.splitlines()
    assert line.startswith(f"error: {folder}")
    assert message in line
    assert len(list(folder.iterdir())) == 2


def test_a_ladder_of_5000_taxa_does_not_underflow(tmp_path):
    taxa, length = 5000, 0.2
    bases = np.random.default_rng(1).integers(4, size=(taxa, 3))
    rows = "".join(f">t{tip}\n{''.join('ACGT'[b] for b in row)}\n" for tip, row in enumerate(bases))
    ladder = "(" * (taxa - 1) + "t0" + "".join(f",t{tip})" for tip in range(1, taxa)) + ";"

    def at_equal_lengths(posterior, rng):
        return posterior.log_likelihood(np.full((1, posterior.dimension), length))[0]

    paths = saved(tmp_path, rows, "alignment"), saved(tmp_path, ladder, "tree")
    [found] = treevidence.estimate(*paths, methods=[at_equal_lengths])["log_marginal"]

    # The forward algorithm along the ladder, from its first tip to its last.
    kept = np.exp(-4 * length / 3)
    change = kept * np.eye(4) + (1 - kept) / 4
    state, expected = np.eye(4)[bases[0]] / 4, np.zeros(3)
    for tip in range(1, taxa):
        state = (state @ change) * (change if tip < taxa - 1 else np.eye(4))[bases[tip]]
        expected += np.log(state.sum(axis=1))
        state /= state.sum(axis=1, keepdims=True)
    assert not np.exp(expected).any()
    assert found == pytest.approx(expected.sum(), rel=1e-10)
