import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from reading import FIRST, SECOND, SEQUENCES, heard, named_splits, quietly

from treevidence.errors import InputError
from treevidence.formats import limits
from treevidence.models.simulate import random_topology

STAR = "(Bos_taurus,Sus,Mus,Canis,Felis);"
PARTLY = "(Bos_taurus,Sus,Mus,(Canis,Felis));"


def distinct(count):
    return {f"t{tip:02}": "C" * tip + "A" * (count - tip) for tip in range(count)}


def collapsed(topology, names, keep):
    """Newick with only the inner branches that `keep` marks."""
    tips = topology.tip_count
    below = [[name] for name in names] + [[] for _ in range(tips - 2)]
    for node, parent in enumerate(topology.parents.tolist()):
        stays = node >= tips and keep[node - tips]
        below[parent] += [f"({','.join(below[node])})"] if stays else below[node]
    return f"({','.join(below[-1])});"


EVERY_TREE = heard(distinct(7), f"({','.join(distinct(7))});", polytomies="resolve")[0][1]


def test_a_star_has_every_topology():
    assert len({tree.topology for tree in EVERY_TREE}) == 945
    assert [tree.position for tree in EVERY_TREE] == list(range(1, 946))


@given(st.integers(0, 999), st.lists(st.booleans(), min_size=4, max_size=4))
def test_resolutions_are_the_trees_that_have_the_splits(seed, keep):
    topology = random_topology(7, np.random.default_rng(seed))
    splits = {split for split, stays in zip(topology.splits(), keep, strict=True) if stays}
    text = f"0.5\t{collapsed(topology, distinct(7), keep)}\n"
    (_, trees), _ = heard(distinct(7), text, polytomies="resolve")
    expected = {t.topology for t in EVERY_TREE if splits <= set(t.topology.splits())}
    assert {tree.topology for tree in trees} == expected
    assert [tree.reference for tree in trees] == [0.5 / len(expected)] * len(expected)


def test_resolutions_share_a_tree_s_place_in_a_sample():
    (_, trees), said = heard(SEQUENCES, [PARTLY, FIRST, FIRST], polytomies="resolve")
    assert [(tree.position, tree.name[:7]) for tree in trees] == [
        (1, "tree_1."),
        (2, "tree_2"),
        (4, "tree_1."),
    ]
    assert [tree.reference for tree in trees] == pytest.approx([1 / 9, 7 / 9, 1 / 9])
    assert "Replaced 1 tree with a polytomy" in said


def test_resolutions_that_coincide_are_no_sign_of_a_sample():
    (_, trees), _ = heard(SEQUENCES, [FIRST, PARTLY, SECOND], polytomies="resolve")
    assert [tree.reference for tree in trees] == [None] * 3


@pytest.mark.parametrize("choice", [None, "skip", "resolve"])
@pytest.mark.parametrize(
    "text",
    [
        "(Bos_taurus,Sus,((m3,Mus,m2),(Canis,Felis)));",
        "(m2,m3,Mus,((Bos_taurus,Sus),(Canis,Felis)));",
        "(m3,(m2,((Canis,Felis),(Sus,Bos_taurus)),Mus));",
    ],
)
def test_identical_sequences_are_joined_in_one_way(text, choice):
    twins = SEQUENCES | dict.fromkeys(["m2", "m3"], SEQUENCES["Mus"])
    (alignment, [tree]), said = heard(twins, text, polytomies=choice)
    expected = quietly(twins, "(Bos_taurus,Sus,(((Mus,m2),m3),(Canis,Felis)));")
    assert named_splits(alignment, tree) == named_splits(alignment, expected[1][0])
    assert "a polytomy among identical sequences" in said


def test_a_polytomy_with_other_sequences_too_has_no_one_reading():
    twins = SEQUENCES | {"m2": SEQUENCES["Mus"]}
    text = "(Bos_taurus,Sus,((m2,Mus,Canis),Felis));"
    with pytest.raises(InputError, match="3 branches above 'm2', 'Mus', 'Canis'"):
        quietly(twins, text)
    assert len(heard(twins, text, polytomies="resolve")[0][1]) == 3


def test_sequences_that_are_all_identical():
    (_, [tree]), _ = heard(dict.fromkeys("abcde", "AC"), "(e,d,c,b,a);")
    assert tree.topology == quietly(dict.fromkeys("abcde", "AC"), "(((a,b),c),d,e);")[1][0].topology


@pytest.mark.parametrize(
    ("text", "choice", "message"),
    [
        (PARTLY, None, r"4 branches that lead to 'Bos_taurus', 'Sus', 'Mus', \('Canis' and 1 more"),
        (STAR, None, r"--polytomies resolve .*this one has 15.* --polytomies skip"),
        (STAR, "skip", "every tree has a polytomy"),
        (STAR, "resolve", "has 15 resolutions. The limit is 10 for a tree"),
        (FIRST, "all", "polytomies must be resolve or skip, not 'all'"),
    ],
)
def test_refusals(text, choice, message, monkeypatch):
    monkeypatch.setattr(limits, "RESOLUTIONS", 10)
    with pytest.raises(InputError, match=message):
        quietly(SEQUENCES, text, polytomies=choice)
