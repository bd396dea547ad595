# ruff: noqa: E501  (the tables read best with a case a line)
import re
import shutil
import subprocess

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from reading import FIRST, ROWS, SECOND, SEQUENCES, THIRD, as_dict, heard, nexus, quietly, states_of

from treevidence.formats.inputs import load_alignment

NAMES = list(SEQUENCES)


def kept(text):
    """The sites, from 1, and the taxa that are left out, and all that was said."""
    alignment, said = heard(text)
    sites = sorted(set(range(1, 13)) - set((alignment.declarations.sites + 1).tolist()))
    expected = {n: "".join(c for i, c in enumerate(r, 1) if i not in sites) for n, r in SEQUENCES.items() if n in alignment.taxa}  # fmt: skip
    assert as_dict(alignment) == states_of(expected)
    return [*sites, *(name for name in NAMES if name not in alignment.taxa)], said


def mrbayes(commands):
    return nexus(form="datatype=dna gap=-", after=f"begin mrbayes;\n{commands}\nend;\n")


def paup(commands):
    return nexus(after=f"begin paup;\n{commands}\nend;\n")


AS_MRBAYES = {
    "EXC 1-3; inc 2;": [1, 3],
    "del Mus 2; rest canis;": ["Mus"],
    "charse x = 1-.\\6; taxs t = 4-5; exclu x; dele t;": [1, 7, "Mus", "Sus"],
    "charset exclude = 1 - 2; exclude exclude;": [1, 2],
    "exclude 1-11; include 3-.;": [1, 2],
    "mcmcp ngen=10; ssp nsteps=2; exclude 4;": [4],
    "exclude 4; quit; include 4;": [4],
}


@pytest.mark.parametrize("commands", AS_MRBAYES)
def test_commands_are_followed_as_mrbayes_follows_them(commands, tmp_path):
    assert kept(mrbayes(commands))[0] == AS_MRBAYES[commands]
    if shutil.which("mb"):
        report = commands.partition("quit")[0] + " charstat; taxastat; quit;"
        (tmp_path / "a").write_text(mrbayes(report))
        said = subprocess.run(["mb", "a"], cwd=tmp_path, capture_output=True, text=True, stdin=subprocess.DEVNULL).stdout  # fmt: skip
        sites = [int(n) for n in re.findall(r"(\d+) -- +DNA.*Excluded", said)]
        assert sites + re.findall(r"\((\w+)\) +-- Deleted", said) == AS_MRBAYES[commands]


@pytest.mark.parametrize(
    ("text", "left_out", "message"),
    [
        (mrbayes("exclude 1\nlset nst=6;"), [1], "line 14: no semicolon ends 'exclude 1'"),
        (mrbayes("lset nst=6 exclude 1 delete Mus;"), [1, "Mus"], "no semicolon ends 'lset nst=6'"),
        (mrbayes("charset a = 1-2\ncharset b = 5\nexclude a b\nmcmc\ninclude all;"), [1, 2, 5], "after the MCMC on line 17"),
        (mrbayes("exclude 1"), [1], "left out 1 site"),
        (nexus(after="begin mrbayes\nexclude 1; end;"), [1], "no semicolon ends 'begin mrbayes'"),
        (nexus().replace("end;", "end\nbegin mrbayes; exclude 1; end;"), [1], "no semicolon ends 'end'"),
        (mrbayes("# the gappy start\nexclude 1;"), [1], "'# the gappy start' was ignored"),
        (mrbayes("# exclude 1;"), [], "'# exclude 1' was ignored"),
        (paup("// exclude 1;"), [], "'// exclude 1' was ignored"),
        (mrbayes("ex 1;"), [], "'ex 1' was ignored, .* or fits several"),
        (paup("exlcude 1;"), [], "'exlcude 1' was ignored"),
        (mrbayes("ss; delete Mus;"), [], "DELETE was ignored, because it comes after the SS"),
        (mrbayes("exclude 1-20;"), [], "site 20 is past the end"),
        (mrbayes("exe more.nex;"), [], "EXECUTE was ignored, so nothing in 'more.nex' was read"),
        (paup("excl 1; hs; incl all; undel all;"), [1], "INCLUDE was ignored, because it comes after the HSEARCH"),
        (paup("del 1-2 / prune=yes; exclude 1; exclude 2 / only;"), [2, "Bos_taurus", "Canis"], "left out 1 site"),
        (paup("exset a = 1; exset * b = 2; assume exset=a;"), [1], "left out 1 site"),
        (paup("wts 2: 1-3;"), [], "WTS was ignored. Every site counts once"),
        (paup("hsearch;") + "begin mrbayes; exclude 1; end;", [1], "left out 1 site"),
        (paup("exclude 2;") + "begin mrbayes; exclude 1; end;", [1, 2], "each program would follow only its own"),
        (nexus(form="datatype=dna; eliminate 1; eliminate 2", after="begin paup; include all; end;"), [1, 2], "left out 2 sites"),
        (nexus().replace("end;", "end exclude 1;"), [], "EXCLUDE was ignored"),
        (nexus(ROWS + "exclude 1"), [1], "no semicolon ends 'matrix'"),
        (nexus(after="exclude 1;"), [], "EXCLUDE was ignored, because it is outside any block"),
        (nexus(after="begin mrbyes; delete Mus; end;"), [], "it is in a MRBYES block"),
        (nexus(after=f"begin trees; tree a = {FIRST[:-1]}\nexclude 1; end;"), [], "EXCLUDE was ignored"),
    ],
)  # fmt: skip
def test_a_command_is_followed_or_named(text, left_out, message):
    found, said = kept(text)
    assert found == left_out
    assert re.search(message, said)


@pytest.mark.parametrize(
    "text",
    [
        mrbayes("set autoclose=yes\n partition=default; log start file=exclude.log\n replace; mcmc\n ngen=10; sumt; help exclude;"),
        mrbayes("taxset a = Mus\n Sus; constraint c = a; lset\n nst=6; prset shapepr=uniform(0,1);"),
        paup("set criterion=likelihood; bootstrap nreps=10\n / addseq=random; cstatus excluded; somenewcommand;"),
        nexus(after="begin mesquite; tell It; setTree 1; deleteAll; endTell; end; begin notes; text taxon=1 text='exclude 1'; end;"),
        nexus(ROWS.replace("Mus", "end").replace("Sus", "exclude").replace("Felis", "format")),
    ],
)  # fmt: skip
def test_ordinary_commands_draw_no_warning(text):
    assert quietly(text).states.shape == (5, 12)


SKELETON = [
    "begin taxa;", "dimensions ntax=5;", f"taxlabels {' '.join(NAMES)};", "end;",
    "begin characters;", "dimensions nchar=12;", "format datatype=dna;", f"matrix\n{ROWS};", "end;",
    "begin sets;", "charset a = 1-3;", "end;",
    "begin trees;", f"tree first = {FIRST}", "end;",
    "begin paup;", "log start;", "hsearch;", "end;",
    "begin figtree;", "set a=1;", "end;",
    "begin mrbayes;", "lset nst=6;", "mcmc;", "sumt;", "end;",
]  # fmt: skip
MATRIX = 7
# Each statement, with what shows that it was obeyed.
INSERTS = {
    "exclude 1": 1, "excl 2": 2, "EXC 3-3": 3, "eliminate 4": 4, "exset * e = 5": 5,
    "delete Mus": "Mus", "del 2": "Canis",
    f"tree second = {SECOND[:-1]}": SECOND, f"TREE * third = [&U] {THIRD[:-1]}": THIRD,
    "(Bos_taurus,Felis,(Sus,(Mus,Canis)))": "(Bos_taurus,Felis,(Sus,(Mus,Canis)));",
}  # fmt: skip
LEADS = ["", "", "# a remark\n", "outgroup Sus\n", "[a comment; end;]\n", "see below\n", "# "]


@settings(max_examples=300)
@given(
    st.dictionaries(
        st.sampled_from(list(INSERTS)),
        st.tuples(st.integers(0, len(SKELETON)), st.sampled_from(LEADS)),
        min_size=1,
        max_size=4,
    ),
    st.sets(st.integers(0, len(SKELETON) - 1), max_size=1),
)
def test_whatever_is_inserted_anywhere_is_obeyed_or_reported(inserts, without_semicolon):
    # Prose that a matrix runs on into cannot be told from a faulty row, and is refused as one.
    after_matrix = [lead for place, lead in inserts.values() if place == MATRIX + 1]
    assume(MATRIX not in without_semicolon or not after_matrix)
    lines = ["#NEXUS"]
    for index, statement in enumerate([*SKELETON, ""]):
        lines += [f"{lead}{new};" for new, (place, lead) in inserts.items() if place == index]
        lines.append(statement.removesuffix(";") if index in without_semicolon else statement)
    text = "\n".join(lines) + "\n"
    left_out, about_data = kept(text)
    (_, trees), about_trees = heard(SEQUENCES, text)
    topologies = {tree.topology for tree in trees}
    assert quietly(SEQUENCES, FIRST)[1][0].topology in topologies
    assert set(left_out) <= {INSERTS[new] for new in inserts}
    for new in inserts:
        effect, line = INSERTS[new], text.count("\n", 0, text.index(new + ";")) + 1
        if "(" in new:
            obeyed = quietly(SEQUENCES, effect)[1][0].topology in topologies
            assert obeyed or re.search(f"line {line}: the tree in .* was not read", about_trees)
        else:
            assert effect in left_out or re.search(f"line {line}: .* was ignored", about_data)


def test_a_codonposset_defines_a_partition():
    text = "#NEXUS begin data; dimensions ntax=3 nchar=4; format datatype=dna; matrix\n"
    text += "a ACGT\nb ACGA\nc ACCA\n; end;"
    text += "begin codons; codonposset * x = N: 1, 1: 2, 2: 3, 3: 4; end;"
    subsets = load_alignment(text).declarations.partitions["codonposset"].subsets
    assert [each.name for each in subsets] == ["noncoding", "pos1", "pos2", "pos3"]
