"""Damaged files must give a sound result or an InputError that names the file."""

import gzip
import random
import re

import pytest
from reading import FASTA, FIRST, ROWS, SECOND, SEQUENCES, nexus, saved

from treevidence.errors import InputError
from treevidence.formats.inputs import load_inputs

ROUNDS = 400
ALIGNMENTS = {
    "fasta": FASTA.replace("Mus", "'Mus' musculus"),
    "phylip": "5 12\n" + ROWS,
    "phylip interleaved": "5 16\n" + ROWS + "\n" + "ACGT\n" * 5,
    "clustal": "CLUSTAL W\n\n" + ROWS + "  ** *\n\n" + ROWS,
    "nexus": nexus(
        ROWS.replace(" ", "\n").replace("R", "{AG}"),
        'datatype=mixed(dna:1-10,standard:11-12) gap=- matchchar=. equate="Z=A"',
        "begin paup; charset a = 1-.\\3; exclude a; taxset b = 1 Mus; delete b; restore all; end;",
    ),
    "nexus interleaved": "#NEXUS begin taxa; taxlabels Bos_taurus Canis Felis Mus Sus; end;"
    f"begin characters; title x; dimensions nchar=24; format interleave; matrix\n{ROWS * 2}; end;"
    "begin assumptions; exset * e (characters = x) = 2-3; end;",
}
MORPHOLOGY = "".join(f"{name} 0{row}(01){{1,2}}?A-10221\n" for row, name in enumerate(SEQUENCES))
OTHER_KINDS = {
    "protein": FASTA.replace("GT", "LE"),
    "protein phylip": "5 12\n" + ROWS.replace("GT", "{QK}E"),
    "standard phylip": "5 12\n" + MORPHOLOGY,
    "mixed phylip": "5 16\n" + ROWS.replace("\n", " 01(01)2\n"),
    "two matrices": nexus(
        after="begin characters; title m; dimensions nchar=12; format datatype=standard "
        f'symbols="0~4 A" equate="x=(01)"; matrix\n{MORPHOLOGY}; end; begin assumptions; '
        "options deftype=ord; typeset * t (characters = m) = unord: 1-3, irrev: 4; end; "
        "begin mrbayes; ctype ordered: 2; charset c = 1-2; partition p = 2: c, 3-.; end;"
    ),
}
TREES = {
    "newick": f"{FIRST}\n[&R] (('Bos taurus':0.1,Sus[x]:1e-2)90:1,(Mus,(Canis,Felis)));\n",
    "quoted table": f'"p","tree"\n0.5,"{FIRST}"\n0.25,"{SECOND}"\n',
    "credible set": f"0.5\t{FIRST}\n0.25\t{SECOND}\n",
    "nexus": "#NEXUS\nbegin trees; translate 1 Sus, 2 'Bos taurus', 3 Mus, 4 Canis, 5 Felis;\n"
    "tree a [p=1] = [&W 1/2] (2,1,(3,(4,5)));\ntree b = [&W 0.5] ((1,3),(2,(4,5)));\nend;\n",
}
INSERTS = [*"()[]{},;:='\"\n\t >#*.-\\/01", "\0", "é", "²", "9" * 30, "end;", "nolabels", "1e999"]


def damage(text, rng):
    pieces = re.findall(r"\w+|\W", text) if rng.random() < 0.6 else list(text)
    for _ in range(rng.choice([1, 1, 2, 5])):
        at = rng.randrange(len(pieces) + 1)
        end = at + rng.choice([0, 1, 1, 1, 3, 20, len(pieces)])
        copied = pieces[rng.randrange(len(pieces) + 1) :][: rng.choice([1, 8])]
        pieces[at:end] = rng.choice([[], [rng.choice(INSERTS)], copied])
    data = bytearray("".join(pieces).encode(rng.choice(["utf-8"] * 9 + ["utf-16"])))
    if rng.random() < 0.1:
        data = bytearray(gzip.compress(data, mtime=0))
    if data and rng.random() < 0.15:
        data[rng.randrange(len(data))] = rng.randrange(256)
    return bytes(data)


@pytest.mark.filterwarnings("ignore::treevidence.errors.TreevidenceWarning")
@pytest.mark.parametrize(
    ("role", "form"),
    [*(("alignment", f) for f in ALIGNMENTS | OTHER_KINDS), *(("trees", f) for f in TREES)],
)
def test_damaged_files(role, form, tmp_path):
    rng = random.Random(role + form)
    text = (ALIGNMENTS | OTHER_KINDS if role == "alignment" else TREES)[form]
    refusals = []
    for _ in range(ROUNDS):
        path = saved(tmp_path, damage(text, rng))
        inputs = {"alignment": SEQUENCES, "trees": FIRST} | {role: path}
        data = rng.choice([None, "all", "all", "standard"]) if form in OTHER_KINDS else None
        try:
            alignment, trees = load_inputs(**inputs, prune=rng.random() < 0.5, data=data)
        except InputError as error:
            refusals.append(str(error))
            continue
        assert len(set(alignment.taxa)) == len(alignment.states) >= 3
        assert alignment.state_sets().all()
        assert {tree.topology.tip_count for tree in trees} == {len(alignment.taxa)}
        assert all(tree.reference is None or 0 <= tree.reference < float("inf") for tree in trees)
    assert 0 < len(refusals) < ROUNDS
    assert [text for text in refusals if str(path) not in text or "\n" in text] == []
