# ruff: noqa: E501  (the tables read best with a case a line)
"""Trees among numbers, headings and remarks."""

import re

import pytest
from reading import FIRST, ROWS, SECOND, SEQUENCES, THIRD, heard, nexus, quietly

from treevidence.errors import InputError

A, B, C = FIRST, SECOND, THIRD
INDEXED = "((Bos_taurus[&index=1]:0.1,Sus[&index=2,r={1,2}]:0.1)[&index=6]:0.1,Mus[&index=3]:0.1,(Canis:1e-2,Felis:0.1):0.1)[&index=8]:0.0;"
COUNTED, WEIGHTED, LISTED = [2 / 3, 1 / 3], [0.75, 0.25], [None, None]


def table(heading, row, *values, trees=(A, A, B)):
    rows = [row.format(value, tree=tree, bare=tree[:-1]) for value, tree in zip(values, trees, strict=True)]  # fmt: skip
    return "\n".join([heading, *rows, ""])


def two(heading, row, *values):
    return table(heading, row, *values, trees=(A, B))


@pytest.mark.parametrize(
    ("text", "references", "message"),
    [
        (table("Iteration\tPosterior\tLikelihood\tPrior\tpsi", "{}\t3.2\t-5\t8.2\t{tree}", 0, 10, 20, trees=(INDEXED, A, B)), COUNTED, ""),
        (table("Iteration,Posterior,psi,TL", "{},-5,{tree},0.4", 0, 10, 20, trees=(INDEXED, A, B)), COUNTED, ""),
        (table("Iteration Replicate_ID psi TL", "{} 0 {bare} 0.4", 5, 6, 7), COUNTED, ""),
        (table("Iteration\tv\tpsi\t", "{}\t[1,2]\t{tree}\t", 0, 1, 2), COUNTED, ""),
        (table("psi\tIteration", "{tree}\t{}", 0, 1, 2), COUNTED, ""),
        (table("# a trace\n#Gen tree", "{}\t{tree}", 500, 700, 1000), COUNTED, ""),
        (two("state\ttree", "{}\t{tree}", 100, 7), [0.5, 0.5], ""),
        (table("Iteration\tpsi\tgene2", "{}\t{tree}\t" + C, 0, 1, 2), COUNTED, "not those under 'gene2'"),
        (two("Iteration\tpsi", "{}\t{tree}", 0, 1) + f"Iteration\tpsi\n0\t{A}\n", COUNTED, ""),
        (table("", "{}\t-5\t{tree}\t0.4", 0, 10, 20), COUNTED, "several columns"),
        (two("weight\ttree", "{}\t{tree}", 1, 2), [1, 2], ""),
        (two("rank\tP(tree)\tcumulative\tnewick", "{}\t{tree}", "1\t0.75\t0.75", "2\t0.25\t1"), WEIGHTED, ""),
        (two("Tree,Probability (%)", '"{tree}",{}', 75, 25), WEIGHTED, ""),
        (two("tree;freq", '"{tree}";{}', "0,75", "0,25"), WEIGHTED, ""),
        (two('"p" "tree"', '{} "{tree}"', '"1" 0.75', '"2" 0.25'), WEIGHTED, ""),
        (two("tree\tlog_marginal\tposterior\twarning\tnewick", "{}\ta; b (c, d)\t{tree}", "1\t-5\t0.75", "2\t-6\t0.25"), WEIGHTED, ""),
        (two("Tree probabilities", "{} {tree}", 0.75, 0.25), WEIGHTED, ""),
        (two("Posterior trees", "{} {tree}", 1, 2), LISTED, "count upwards"),
        (two("Iteration\tPosterior\tp\tposterior_tree", "{}\t2\t0.1\t{tree}", 1, 2), [0.5, 0.5], ""),
        (two("sample\tprob\ttree", "{}\t{tree}", "1\t0.75", "2\t0.25"), WEIGHTED, "taken from the column 'prob'"),
        (two("name\tp\ttree\n\t(0-1)\tNewick", "a\t{}\t{tree}", 0.75, 0.25), WEIGHTED, "line 2: ignored"),
        (two("0\tlost", "{}\t{tree}", 10, 20), LISTED, "line 1: ignored '0.*lost'"),
        (f"#NEXUS begin trees; tree a = {A}\ntree 'c = {C}\ntree 'b = {B} end;", LISTED, "line 2: the tree in .* inside the quotes"),
        (f"{A[:-1]}[&W 0.75];\n{B[:-1]} [&W 1/4];", WEIGHTED, ""),
        (two("Sample trees", "{} {tree}", 0.75, 0.25), WEIGHTED, ""),
        (two("lnL\ttree", "{}\t{tree}", -120.5, -130.5), LISTED, ""),
        (two("length\ttree", "{}\t{tree}", 0.75, 0.25), LISTED, ""),
        (two("No.\tTree", "{}\t{tree}", 7, 3), LISTED, ""),
        (two("Wert\ttree", "{}\t{tree}", 7, 3), [7, 3], "were taken as weights"),
        (two("id\tWert\ttree", "a\t{}\t{tree}", 7, 3), LISTED, "under 'Wert' were not taken as weights"),
        (table("", "{} {tree}", 1, 100, 200), COUNTED, "count upwards"),
        (table("", "{} {tree}", 2500, 2600, 2700), COUNTED, "count upwards"),
        (two("", "{}\t{tree}", 75, 25), [75, 25], r"\(75, 25\) were taken as weights"),
        (two("", "{}\t{tree}", 12.5, 14.5), [12.5, 14.5], "were taken as weights"),
        (f"[&W 0.25] {A}\n{B}\n", [0.25, 1], "1 tree with no .&W. got the weight 1"),
        (f"# it; (is) the best\n{A} // and (so, on)\n/* a, b;\n c */ {B}\n", LISTED, ""),
        (f"Trees (best first)\n{A}\nsee Yang (1997, 1998), a) and b.\n{B}\n", LISTED, "line 3: ignored 'see Yang"),
        (f"{A}\n# {C}\n{B}\n", LISTED, "line 2: the tree in .* was not read, because it is in a remark"),
        (f"#{C}\n{A}\n{B}\n", LISTED, "line 1: the tree in .* was not read"),
        (f"{A}\n{B}\n/* not used:\n{C}\n*/\n", LISTED, "the tree in .* was not read"),
        (two("p\ttree", "{}\t{tree}", 0.75, 0.25) + f"#0.1\t{C}\n", WEIGHTED, "line 4: the tree in"),
        (f"#NEXUS\nbegin trees\ntree a = {A[:-1]}\ntree b = {B[:-1]}\nend;", LISTED, "no semicolon ends 'tree a"),
        (f"#NEXUS\ntree a = {A}\nbegin trees; tree b = {B} end;", LISTED, "outside any block"),
        (f"#NEXUS\nbegin trees; tree a = {A} tree b = {B}\ntre c = {C} end;", LISTED, "line 3: the tree in 'tre c"),
        (f"#NEXUS\nbegin trees; tree a = {A} tree b = {B} end;\nbegin tress; tree c = {C} end;", LISTED, "in a TRESS block"),
        (f"{A}\n{B.replace('Canis', 'Ca@nis').replace('@', chr(10))}", LISTED, "line 2: a line ends inside the label 'Canis'"),
        (f"{A.replace('Bos_', 'Bos' + chr(10))}\n{B}", LISTED, "inside the label 'Bos taurus'"),
        (f"(Bos_taurus,Sus,((Canis)Felis[&sampled_ancestor=true]:1)Mus);\n{B}", LISTED, "'Felis' labels an inner node"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)  # fmt: skip
def test_what_stands_beside_trees(text, references, message):
    (_, trees), said = heard(SEQUENCES, text)
    assert [t.topology for t in trees] == [t.topology for t in quietly(SEQUENCES, [A, B])[1]]
    assert [tree.reference for tree in trees] == references
    assert re.search(message, said) if message else said == ""


def test_a_burnin_cannot_serve_runs_that_were_joined():
    text = table("Iteration\tpsi", "{}\t{tree}", 0, 10, 0)
    assert "holds several runs" in heard(SEQUENCES, text, burnin=1)[1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (table("Iteration\tpsi", "{}\t{tree}", 0, 1, 2)[:-9], "line 4: .* so the file is truncated"),
        (two("weight\ttree", "{}\t{tree}", 0.5, "NA"), "line 3: the tree's weight is 'NA'"),
        (two("weight\ttree", "{}{tree}", "0.5\t", ""), "line 3: the row does not fit the headings"),
        ("Iteration\tPosterior\n0\t-5.5\n", "a trace with no trees"),
        (f"5 12\n{ROWS}{A}", "Copy the trees to a file of their own"),
        ("(Bos_taurus:0,1,Sus:0,1,(Mus,(Canis,Felis)));", "decimal commas"),
        ("(Bos_taurus:0,1,Sus:0,2,(Mus,(Canis,Felis)));", "decimal commas"),
        ("(1,5,(4,(2,3)));", "the tips are numbers .* TRANSLATE"),
        (A.replace("Canis,", "Canis\n"), "line 2: .* a comma or bracket is lost"),
    ],
)  # fmt: skip
def test_the_real_cause_is_named(text, message):
    with pytest.raises(InputError, match=message):
        quietly(SEQUENCES, text)


def trees_block(commands):
    return f"begin trees; {commands} end;\n"


NUMBERED = trees_block("tree t = (1,5,(4,(2,3)));")


@pytest.mark.parametrize(
    ("alignment", "trees", "message"),
    [
        (SEQUENCES, nexus(after=NUMBERED), ""),
        (SEQUENCES, nexus(after=trees_block("tree t = (1,SUS,(4,(canis,3)));")), ""),
        (SEQUENCES, nexus(after=NUMBERED + "begin mrbayes; unlink shape=(1,2,3); end;"), ""),
        (nexus(), NUMBERED, "taken in the order of the alignment"),
        (nexus(), A.upper() + "\n" + A, ""),
        (SEQUENCES, trees_block(f"tree a = {A.lower()} tree b = {A}"), ""),
        (SEQUENCES, trees_block("translate 1 BOS_TAURUS 2 Canis 3 Felis, 4 Mus, x Sus,; tree t = (1,X,(4,(2,3)));"), ""),
        (nexus(ROWS + ROWS.upper(), "interleave", size="ntax=5 nchar=24"), A, ""),
    ],
)  # fmt: skip
def test_nexus_names(alignment, trees, message):
    (found, [tree]), said = heard(alignment, trees)
    assert (found.taxa, tree.topology) == (tuple(SEQUENCES), quietly(SEQUENCES, A)[1][0].topology)
    assert message in said if message else said == ""


def test_case_is_not_ignored_where_two_sequences_fit():
    with pytest.raises(InputError, match="Only in the trees: 'MUS'"):
        quietly(SEQUENCES | {"mus": "A" * 12}, trees_block(f"tree t = {A.replace('Mus', 'MUS')}"))


@pytest.mark.parametrize("heading", ["p-AU", "p-value", "P value"])
def test_the_p_values_of_a_topology_test_are_no_weights(heading):
    (_, trees), _ = heard(SEQUENCES, f"{heading}\ttree\n0.9\t{A}\n0.03\t{B}\n")
    assert [tree.reference for tree in trees] == [None, None]
