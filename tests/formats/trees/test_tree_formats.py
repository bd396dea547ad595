import numpy as np
import pytest
from reading import FIRST, FIRST_SPLITS, SECOND, SEQUENCES, THIRD, named_splits, quietly, saved

from treevidence.errors import TreevidenceWarning
from treevidence.formats.inputs import load_inputs

TRANSLATE = "translate 1 Sus, 2 'Bos taurus', 3 Mus,\n4 Canis, 5 Felis;\n"
NUMBERED = {FIRST: "(2,1,(3,(4,5)));", SECOND: "(2,3,(1,(4,5)));", THIRD: "(2,4,(1,(3,5)));"}


def trees_block(*commands):
    return f"#NEXUS\nbegin trees;\n{TRANSLATE}{''.join(f'tree {c} ' for c in commands)}\nend;\n"


def chain(*trees):
    return trees_block(*(f"gen.{i} = [&U] {NUMBERED[tree]}" for i, tree in enumerate(trees)))


def summary(trees):
    return [(tree.position, tree.reference) for tree in trees]


FORMS = {
    "plain": FIRST,
    "no semicolon": FIRST[:-1],
    "rotated": "(((Felis,Canis),Mus),Sus,Bos_taurus);",
    "rooted on an inner branch": "((Felis,Canis),(Mus,(Sus,Bos_taurus)));",
    "rooted on a tip": "(Felis,(Canis,(Mus,(Sus,Bos_taurus))));",
    "nodes with one child": "(((Bos_taurus),Sus,(((Mus,(Canis,Felis))))));",
    "lengths": "(Bos_taurus:1,Sus:1e-06,(Mus:-0.0,(Canis:.5,Felis:2.E+1):nan):0):0.0;",
    "supports": "(Bos_taurus,Sus,(Mus,(Canis,Felis)99.1/100:0.1)'[pp=1;q=(2)]':0.1)root;",
    "comments": "[&R] [a; (b] (Bos_taurus[x[y]],Sus:1[95],(Mus,[it's](Canis,Felis)))[1.0];[end]",
    "several lines": "(\n Bos_taurus\n:0.1,\nSus , (Mus,\n(Canis,Felis)\n100\n:0.2\n)\n)\nroot;\n",
    "quoted": "('Bos taurus','Sus',(\"Mus\",(Canis,Felis)));",
    "an unquoted space": FIRST.replace("_", " "),
    "a count first": "1\n" + FIRST,
    "as PAML has it": " 5 1\n" + FIRST,
    "PAML's marks of branches": " 5 1\n(Bos_taurus #1,Sus,(Mus,(Canis,Felis) $2));\n//end of file",
    "remarks": "# best tree (of 1)\n" + FIRST + "\n# done\n",
    "nexus": f"#nexus\nBEGIN TREES; TREE * 'a = (b' = [&U] {FIRST} END;",
    "nexus with a table": trees_block("one=" + NUMBERED[FIRST]),
    "nexus numbered by its TAXA block": "#NEXUS begin taxa; taxlabels Sus Bos_taurus Mus Canis "
    "Felis; end; begin trees; utree t = (2,1,(mus,(4,5))); end;",
    "nexus linked to the first of two TAXA blocks": "#NEXUS begin taxa; title 'All taxa'; "
    "taxlabels Sus Bos_taurus Mus Canis Felis; end; begin taxa; title other; "
    "taxlabels Felis Canis Mus Sus Bos_taurus; end; "
    "begin trees; link taxa = all_taxa; tree Fig._1 = [&R] (2,1,(3,(4,5))); end;",
    "beast": trees_block(
        'STATE_0 [&lnP=-1.5,posterior=-2] = [&R] ((2[&rate=1.0,set={"a","b"}]:1.0,1:[&r=2]1.0)'
        "[&height_95%_HPD={0.1,0.2}]:1,(3:1,(4:1,5:1):1):1):0.0;"
    )
    + 'begin figtree; set appearance.colour=#-1; set font="sans; serif"; end;',
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_same_topology(form, tmp_path):
    alignment, [tree] = quietly(SEQUENCES, saved(tmp_path, FORMS[form]))
    assert named_splits(alignment, tree) == FIRST_SPLITS
    assert tree.topology == quietly(SEQUENCES, FIRST)[1][0].topology


@pytest.mark.parametrize("between", [";\n", ";", ";\n\n  ", "\n"])
def test_distinct_trees_have_no_reference(between, tmp_path):
    text = between.join(tree[:-1] for tree in (FIRST, SECOND, THIRD))
    _, trees = quietly(SEQUENCES, saved(tmp_path, text))
    assert summary(trees) == [(1, None), (2, None), (3, None)]
    assert [tree.name for tree in trees] == ["tree_1", "tree_2", "tree_3"]


def test_repeats_count_once_and_give_frequencies():
    _, trees = quietly(SEQUENCES, [FIRST, FORMS["rotated"], SECOND, FORMS["rooted on a tip"]])
    assert summary(trees) == [(1, 0.75), (3, 0.25)]


def test_a_chain_without_repeats_still_gives_frequencies():
    _, trees = quietly(SEQUENCES, chain(FIRST, SECOND))
    assert [(tree.name, tree.reference) for tree in trees] == [("gen.0", 0.5), ("gen.1", 0.5)]


@pytest.mark.parametrize(
    "text",
    [
        f"0.5\t{FIRST}\n0.125\t{SECOND}\n2.5e-1\t{FIRST}",
        f"probability\ttree\n0,5 {FIRST}\n0,125 {SECOND}\n0,25 {FIRST}\n",
        f"50%\t{FIRST}\n12.5%\t{SECOND}\n25%\t{FIRST}\n",
        f"0.5,{FIRST}\n0.125,{SECOND}\n0.25,{FIRST}\n",
        f'"p" "tree"\n0.5 "{FIRST}"\n0.125 "{SECOND}"\n0.25 "{FIRST}"\n',
        f'"0.5","{FIRST}"\n"0.125","{SECOND}"\n,\n"0.25","{FIRST}"',
        f'p;tree\n0,5;"{FIRST}"\n0,125;"{SECOND}"\n0,25;"{FIRST}"\n',
        f"[&W 1/2] {FIRST} [&W 1/8] {SECOND} [&w 0.25] {FIRST}",
        trees_block(
            f"tree_1 [p = 0.500, P = 0.500] = [&W 0.500000] {NUMBERED[FIRST]}",
            f"tree_2 [p = 0.125, P = 0.625] = [&W 0.125000] {NUMBERED[SECOND]}",
            f"tree_3 = [&U] [&W 0.25] {NUMBERED[FIRST]}",
        ),
    ],
)
def test_weights_are_summed(text, tmp_path):
    assert summary(quietly(SEQUENCES, saved(tmp_path, text))[1]) == [(1, 0.75), (2, 0.125)]


def test_names_before_newick_trees_are_kept():
    _, trees = quietly(SEQUENCES, f"pigs first\t{FIRST}\nmice = {SECOND}\n")
    assert [tree.name for tree in trees] == ["pigs first", "mice"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"1\t{FIRST}\n2\t{SECOND}\n3\t{THIRD}\n", "not taken as weights"),
        (f"0\t{FIRST}\n0\t{SECOND}\n0\t{THIRD}\n", "all are 0"),
        (f"a\t-5\t{FIRST}\nb\t-6\t{SECOND}\nc\t-7\t{THIRD}\n", "several columns"),
        (f"0,70,{FIRST}\n1,20,{SECOND}\n2,10,{THIRD}\n", "several columns"),
        (f"1 0.7 {FIRST}\n2 0.2 {SECOND}\n3 0.1 {THIRD}\n", "several columns"),
        (f"{FIRST}\n{SECOND}\nsecond run\n{THIRD}\n", "line 3: ignored 'second run'"),
    ],
)
def test_what_is_no_weight_is_reported(text, message):
    with pytest.warns(TreevidenceWarning, match=message):
        assert summary(load_inputs(SEQUENCES, text)[1]) == [(1, None), (2, None), (3, None)]


def test_each_trees_block_has_its_own_table():
    table = "translate 1 Mus, 2 Bos_taurus, 3 Sus, 4 Canis, 5 Felis;"
    second = f"begin trees; {table} tree b = {NUMBERED[SECOND]} end;"
    assert summary(quietly(SEQUENCES, chain(FIRST) + second)[1]) == [(1, 1.0)]


def test_a_chain_that_is_still_running_is_read_with_a_warning():
    with pytest.warns(TreevidenceWarning, match="TREES block has no END"):
        assert len(load_inputs(SEQUENCES, chain(FIRST, SECOND).replace("end;", ""))[1]) == 2


@pytest.mark.parametrize("burnin", [0.29, 29, 29.0, np.float64(0.29)])
def test_burnin_is_a_fraction_or_a_count(burnin):
    _, trees = quietly(SEQUENCES, chain(*[THIRD] * 29, SECOND, *[FIRST] * 70), burnin=burnin)
    assert summary(trees) == [(30, 1 / 71), (31, 70 / 71)]


def test_runs_are_pooled_after_each_has_lost_its_burnin(tmp_path):
    one = saved(tmp_path, chain(THIRD, FIRST, FIRST), "one")
    two = saved(tmp_path, "(Bos_taurus,Sus,Mus,Canis,Felis);" + SECOND + FIRST, "two")
    assert summary(quietly(SEQUENCES, [one, str(two)], burnin=1)[1]) == [(2, 0.75), (5, 0.25)]


def test_weighted_trees_have_no_burnin():
    with pytest.warns(TreevidenceWarning, match="burn-in was ignored"):
        _, trees = load_inputs(SEQUENCES, f"0.7 {FIRST}\n0.3 {SECOND}\n", burnin=0.5)
    assert summary(trees) == [(1, 0.7), (2, 0.3)]


def test_top_keeps_the_most_probable_in_input_order():
    def positions(trees, top):
        return [tree.position for tree in quietly(SEQUENCES, trees, top=top)[1]]

    assert positions(f"0.2 {FIRST}\n0.1 {SECOND}\n0.7 {THIRD}", 2) == [1, 3]
    assert positions(f"0.2 {FIRST}\n0.4 {SECOND}\n0.4 {THIRD}", 1) == [2]
    assert positions([FIRST, SECOND, THIRD], 2) == [1, 2]
    assert positions([FIRST, SECOND], 5) == [1, 2]


def test_a_ladder_of_5000_taxa():
    names = [f"t{tip:04}" for tip in range(5000)]
    ladder = "(" * 4999 + names[0] + "".join(f",{name})" for name in names[1:]) + ";"
    _, [tree] = quietly(dict.fromkeys(names, "ACGT"), ladder)
    everyone = (1 << 5000) - 1
    assert set(tree.topology.splits()) == {everyone >> k << k for k in range(2, 4999)}
