"""Random alignments and trees, written in every format and read back."""

import gzip
from collections import Counter

import pytest
from hypothesis import given
from hypothesis import strategies as st
from reading import MEANINGS, as_dict, named_splits, nexus, quietly, saved, states_of

PLAIN = "abcgtXYZ0159._|-é"
AWKWARD = PLAIN + " '\"()[]:;,=$#*"
SAVINGS = st.tuples(
    st.sampled_from(["\n", "\r\n", "\r", " \n\n"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    st.sampled_from([bytes, gzip.compress]),
)


def names(letters, longest=14):
    name = st.text(letters, min_size=1, max_size=longest).filter(lambda n: n.strip("_ ") == n)
    return st.lists(name, min_size=3, max_size=9, unique_by=lambda n: n.replace("_", " "))


def quoted(name):
    return "'" + name.replace("'", "''") + "'"


def save(folder, text, saving):
    line_end, encoding, pack = saving
    return saved(folder, pack(text.replace("\n", line_end).encode(encoding)))


def wrapped(rows, label, width):
    return "".join(
        label(name) + "".join(row[i : i + width] + "\n" for i in range(0, len(row), width))
        for name, row in rows.items()
    )


def blocks(rows, label, width, relabel=True):
    return "\n".join(
        "".join(
            f"{label(name) if relabel or not i else ''}{row[i : i + width]}\n"
            for name, row in rows.items()
        )
        for i in range(0, size(rows)[1], width)
    )


def size(rows):
    return len(rows), len(next(iter(rows.values())))


def phylip(body, rows, flag):
    return "{} {} {}\n".format(*size(rows), flag) + body


def in_nexus(body, rows, form):
    return nexus(body, f"datatype=dna {form}", size="ntax={} nchar={}".format(*size(rows)))


relaxed, strict = "{} ".format, "{:10}".format
WRITERS = {
    "fasta": (names(AWKWARD), lambda r, w: wrapped(r, lambda n: f">{quoted(n)} note\n", w)),
    "relaxed sequential": (names(PLAIN), lambda r, w: phylip(wrapped(r, relaxed, w), r, "S")),
    "relaxed interleaved": (
        names(PLAIN),
        lambda r, w: phylip(blocks(r, relaxed, w, False), r, "I"),
    ),
    "strict sequential": (
        names(PLAIN + " ", 10),
        lambda r, w: phylip(wrapped(r, strict, w), r, "S"),
    ),
    "strict interleaved": (
        names(PLAIN + " ", 10),
        lambda r, w: phylip(blocks(r, strict, w, False), r, "I"),
    ),
    "clustal": (names(PLAIN), lambda r, w: "CLUSTAL W\n\n" + blocks(r, relaxed, w)),
    "nexus sequential": (
        names(AWKWARD),
        lambda r, w: in_nexus(wrapped(r, lambda n: quoted(n) + " ", w), r, ""),
    ),
    "nexus interleaved": (
        names(AWKWARD),
        lambda r, w: in_nexus(blocks(r, lambda n: quoted(n) + " ", w), r, "interleave"),
    ),
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("round_trips")


@pytest.mark.parametrize("form", WRITERS)
@given(st.data(), st.randoms(use_true_random=True), st.integers(1, 40), st.integers(1, 45), SAVINGS)
def test_alignments(form, folder, data, rng, sites, width, saving):
    taxa, write = WRITERS[form]
    letters = "".join(MEANINGS) + "".join(MEANINGS).lower()
    rows = {
        name: "".join(rng.choice(letters if site % 3 == 2 else "ACGTacgu") for site in range(sites))
        for name in data.draw(taxa)
    }
    found = as_dict(quietly(save(folder, write(rows, width), saving)))
    assert found == states_of({name.replace(" ", "_"): row for name, row in rows.items()})


def random_newick(labels, rng):
    """Join subtrees at random. Return the text and the taxa under each inner node."""
    extras = ["", ":0.1", ":1e-3[&rate={1,2}]", "[a [b]]", " : 2 \n"]
    subtrees = [(label + rng.choice(extras), {name}) for name, label in labels.items()]
    clades = []
    at_root = rng.choice([2, 3])
    while len(subtrees) > at_root:
        rng.shuffle(subtrees)
        (left, left_taxa), (right, right_taxa) = subtrees.pop(), subtrees.pop()
        clades.append(left_taxa | right_taxa)
        ending = rng.choice(["", "95", "0.9/80"]) + rng.choice(extras)
        subtrees.append((f"({left},{right}){ending}", clades[-1]))
    return f"({','.join(text for text, _ in subtrees)});", clades


@pytest.mark.parametrize("form", ["newick", "credible set", "nexus", "trprobs"])
@given(names(AWKWARD), st.randoms(use_true_random=True), st.integers(1, 6), SAVINGS)
def test_trees(form, folder, taxa, rng, count, saving):
    in_block = form in {"nexus", "trprobs"}
    labels = {name: str(i) if in_block else quoted(name) for i, name in enumerate(taxa, 1)}
    trees = [(rng.random(), *random_newick(labels, rng)) for _ in range(count)]
    line = {
        "newick": "{1}\n",
        "credible set": "{0}\t{1}\n",
        "nexus": "tree STATE_1 = {1}\n",
        "trprobs": "tree t [p = {0:.3f}] = [&W {0}] {1}\n",
    }[form]
    text = "".join(line.format(weight, newick) for weight, newick, _ in trees)
    if in_block:
        table = ",\n".join(f"{label} {quoted(name)}" for name, label in labels.items())
        text = f"#NEXUS\nbegin trees;\ntranslate\n{table};\n{text}end;\n"
    alignment, found = quietly(dict.fromkeys(taxa, "ACGT"), save(folder, text, saving))

    expected = Counter()
    for weight, _, clades in trees:
        sides = (set(taxa) - clade if alignment.taxa[0] in clade else clade for clade in clades)
        splits = frozenset(frozenset(side) for side in sides if 1 < len(side) < len(taxa) - 1)
        expected[splits] += weight if "{0}" in line else 1 / count
    assert [named_splits(alignment, tree) for tree in found] == list(expected)
    unranked = form == "newick" and len(expected) == count
    references = [None] * count if unranked else pytest.approx(list(expected.values()))
    assert [tree.reference for tree in found] == references
