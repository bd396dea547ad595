"""Random blocks, read by us and run by MrBayes: the same parameters, and the same likelihood.

TREEVIDENCE_BLOCKS sets how many are tried.
"""

import os
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

import dendropy
import numpy as np
import pytest
from hypothesis import HealthCheck, Phase, event, given, settings
from hypothesis import strategies as st
from written_data import AMINO_ACIDS, evolved_rows, side_by_side

from treevidence.commands.constraints import require_possible
from treevidence.commands.model_options import lineup_of_one
from treevidence.errors import InputError
from treevidence.formats.messages import held_warnings
from treevidence.formats.mrbayes.block_reader import read_block
from treevidence.mcmc.chain import precise_build
from treevidence.models.mixed import MIXED_TIES
from treevidence.models.parameters import layout_of
from treevidence.trees.topology import Topology

pytestmark = pytest.mark.skipif(not shutil.which("mb"), reason="needs MrBayes (mb)")

TAXA = ("Fusca", "Bruna", "Cana", "Erta", "Dura", "Gilva")
SYMBOLS = {"dna": "ACGT", "protein": AMINO_ACIDS, "standard": "01", "restriction": "01"}
LAYOUTS = [
    *(["dna"], ["dna"], ["dna"], ["protein"], ["standard"], ["restriction"]),
    *(["dna", "standard"], ["restriction", "dna"], ["standard", "dna", "restriction", "protein"]),
]
WIDTH = 60  # of each kind
SINGLE_PRECISION = 0.01
AAMODELS = ("poisson", "equalin", "jones", "dayhoff", "mtrev", "wag", "cprev", "vt", "blosum", "lg")
LSET = {
    "nst": ["1", "2", "2", "6", "6", "mixed", "m"],
    "rates": ["equal", "gamma", "Gam", "propinv", "invgamma", "inv"],
    "ngamma": ["2", "4", "7"],
    "nucmodel": ["4by4"],
    "coding": ["all", "variable", "inf", "noabsencesites", "nopresencesites"],
}
PRSET = {
    "tratio": ["beta(1,1)", "beta(2, 3)", "fixed(2.5)"],
    "revmatpr": ["dir(1,1,1,1,1,1)", "dirichlet(12)", "dir(1,2,1,1,2,1)", "fixed(1,2,3,4,5,6)"],
    "revratepr": ["symdir(1)", "symdir(2)"],
    "statefreq": ["fixed(equal)", "fix(emp)", "dirichlet(4)", "dirichlet(20)"],
    "StateFreqPr": ["dir(1,2,3,4)", "fixed(.1,.2,.3,.4)", "fixed(0.4,0.3,0.2,0.1)", "fix(.3,.7)"],
    "shapepr": ["exp(1)", "exponential(2.0)", "uniform(0.1,50)", "fixed(0.6)"],
    "pinvar": ["uni(0,1)", "uniform(0.1,0.6)", "fixed(0.25)"],
    "aamodelpr": ["mixed", "mixed", *(f"fixed({name})" for name in AAMODELS)],
    "ratepr": ["variable", "var", "fixed"],
}
LINKS = ("tratio", "revmat", "statefreq", "state", "shape", "pinvar", "aamodel", "ratemult")
ROWS = {
    **dict.fromkeys(["Tratio", "Revmat", "Aamodel"], "rates"),
    **{"Statefreq": "frequencies", "Shape": "shape", "Pinvar": "pinvar"},
    "Ratemultiplier": "multipliers",
}
WHOLE_BLOCK = [
    "prset brlenspr=unconstrained:exp(5)",
    "prset brlens=uncon:gammadir(2,1,0.7,0.5)",
    "prset topologypr=constraints(pair)",
    "prset topology=con(apart,3)",
    "prset topologypr=uniform",
    *("exclude 3-.\\7", "exc 1-8 50", "include 1-20", "delete Erta", "restore all", "outgroup 3"),
]


def data_block(kinds):
    blocks = [evolved_rows(SYMBOLS[kind], WIDTH, seed) for seed, kind in enumerate(kinds)]
    rows = side_by_side(*blocks)
    rows[0], rows[3] = "?-?" + rows[0][3:], rows[3][:-4] + "????"
    spans = (f"{kind}:{i * WIDTH + 1}-{(i + 1) * WIDTH}" for i, kind in enumerate(kinds))
    datatype = kinds[0] if len(kinds) == 1 else f"mixed({','.join(spans)})"
    matrix = "".join(f"{taxon} {row}\n" for taxon, row in zip(TAXA, rows, strict=True))
    return (
        f"#NEXUS\nbegin data;\ndimensions ntax=6 nchar={len(rows[0])};\n"
        f"format datatype={datatype} missing=? gap=-;\nmatrix\n{matrix};\nend;\n"
    )


def suits(name, value, kinds):
    """Most lists of frequencies and codings would be rejected, which would test little."""
    if name == "StateFreqPr":
        return set(kinds) == ({"restriction"} if value.count(",") == 1 else {"dna"})
    if name in {"tratio", "revmatpr", "pinvar"}:
        return "dna" in kinds or (value.startswith("fixed") and "protein" in kinds)
    return not (value.startswith("no") and "standard" in kinds)


@st.composite
def blocks(draw):
    random, kinds = draw(st.randoms(use_true_random=True)), draw(st.sampled_from(LAYOUTS))
    pieces = 2 if len(kinds) > 2 else random.choice([2, 3, 4])
    lists = [
        f"{i * WIDTH + first}-{(i + 1) * WIDTH}\\{pieces}"
        for i in range(len(kinds))
        for first in range(1, pieces + 1)
    ]
    commands = [
        *(f"charset part{number} = {sites}" for number, sites in enumerate(lists)),
        f"partition fine = {len(lists)}: " + ", ".join(f"part{i}" for i in range(len(lists))),
        "constraint pair = Fusca Erta Gilva",
        "constraint apart negative = 2 3",
        "constraint some partial = Bruna Dura : Cana Fusca",
    ]
    divided = [kind for kind in kinds for _ in range(pieces)]
    current, count = kinds, draw(st.integers(1, 12))
    start = random.choice([0, 0, 0, 0, 1, count])
    for step in range(count):
        if step == start:
            commands, current = [*commands, "set partition=fine"], divided
        chosen = sorted(random.sample(range(len(current)), random.randint(1, len(current))))
        if is_all := random.random() < 0.5:
            chosen = range(len(current))
        subsets = "(all)" if is_all else f"({','.join(str(i + 1) for i in chosen)})"
        keyword = random.choice(["lset"] * 4 + ["prset"] * 4 + ["unlink", "unl", "link", ""])
        if not keyword:
            commands.append(random.choice(WHOLE_BLOCK))
        elif keyword.endswith("set"):
            table = LSET if keyword == "lset" else PRSET
            pairs = [(name, random.choice(table[name])) for name in random.sample([*table], 3)]
            words = [f"{n}={v}" for n, v in pairs if suits(n, v, [current[i] for i in chosen])]
            where = [f"applyto={subsets}"] * (not is_all or not words or random.random() < 0.5)
            commands.append(" ".join([keyword, *where, *words]))
        else:
            names = random.sample(LINKS[:-1] if random.random() < 0.9 else LINKS, 3)
            commands.append(" ".join([keyword, *(f"{name} = {subsets}" for name in names)]))
    lines = ["set autoclose=yes nowarn=yes usebeagle=no precision=12 seed=1 swapseed=1", *commands]
    lines += ["showmodel", "mcmc ngen=300 samplefreq=100 nruns=1 nchains=1", "quit"]
    return data_block(kinds) + "begin mrbayes;\n" + ";\n".join(lines) + ";\nend;\n"


def shown_parameters(output):
    """From showmodel: each free parameter, as its name, its subsets and its prior."""
    table, *entries = re.split(r"\n +(\d+) -- +Parameter +=", output.split("Active parameters")[1])
    texts = dict(zip(entries[::2], entries[1::2], strict=True))
    settings_shown = re.split(r"Datatype += ", output.partition("Model settings")[2])[1:]
    found = set()
    for row, cells in re.findall(r"\n +(\w+) +([0-9. ]+)(?=\n)", table):
        cells = cells.split()
        for number in set(cells) - {"."} if row in ROWS else ():
            subsets = tuple(i for i, cell in enumerate(cells) if cell == number)
            prior = re.search(r"Prior += (.*)", texts[number])[1]
            if prior.startswith(("Fixed", "Symmetric")):
                continue
            if prior == "Dirichlet":  # its numbers are among the subset's settings
                own = settings_shown[subsets[0]]
                prior += re.search(r"frequencies have a Dirichlet[^(]*(\([^)]*\))", own)[1]
            if prior.startswith("Beta"):  # the table may misprint the second number
                prior = re.search(r"Beta\(.*\)", settings_shown[subsets[0]])[0]
            numbers = tuple(map(float, re.findall(r"[0-9]+\.[0-9]+", prior)))
            is_mixed = row == "Aamodel" or "submodels" in prior
            family = "mixed" if is_mixed else prior.partition("(")[0].lower()
            found.add((ROWS[row], subsets, *plain(family, numbers)))
    branches = re.search(r"Prior += Unconstrained:(\w+)\((.*)\)", output)
    numbers = tuple(map(float, branches[2].split(",")))
    # A lone multiplier is a departure: we take it as 1.
    found = {each for each in found if each[0] != "multipliers" or len(each[1]) > 1}
    return found | {("branches", (), branches[1].lower(), numbers)}


def plain(family, numbers):
    numbers = tuple(round(number, 2) for number in numbers)
    if family in {"dirichlet", "beta"}:
        return "dirichlet", numbers[:1] if len(set(numbers)) == 1 else numbers
    return family, () if family == "mixed" else numbers


def our_parameters(model):
    found = {("branches", (), *model.priors.branches)}
    for block in layout_of(model).blocks:
        subset = block.subsets[0]
        if model.substitutions[subset].is_mixed and block.kind in {"matrix", "rates"}:
            found.add(("rates", block.subsets, "mixed", ()))
        else:
            prior = getattr(model.subset_priors[subset], block.kind)
            found.add((block.kind, block.subsets, *plain(*prior)))
    return found


def sampled_trees(path, taxa):
    for tree in dendropy.TreeList.get(path=path, schema="nexus"):
        inner = {node: len(taxa) + i for i, node in enumerate(tree.internal_nodes())}
        number = inner | {leaf: taxa.index(leaf.taxon.label) for leaf in tree.leaf_nodes()}
        nodes = [node for node in tree if node.parent_node]
        topology = Topology.from_edges([(number[n], number[n.parent_node]) for n in nodes])
        lengths, everything = {}, (1 << len(taxa)) - 1
        for node in nodes:
            clade = sum(1 << number[leaf] for leaf in node.leaf_iter())
            lengths[clade] = lengths[everything ^ clade] = node.edge.length
        clades = [*(1 << tip for tip in range(len(taxa))), *topology.splits()]
        yield topology, [lengths[clade] for clade in clades]


def coordinates(model, row):
    """Ours, for a row of MrBayes's samples."""
    layout = layout_of(model)
    point = np.full(layout.size, np.nan)

    def values(pattern, subset):
        return [
            value
            for name, value in row.items()
            if (found := re.fullmatch(pattern + r"(?:\{(.*)\})?", name))
            and (found[1] in {None, "all"} or str(subset + 1) in found[1].split(","))
        ]

    def put(sources, numbers):
        for source, number in zip(sources, numbers, strict=False):
            if source.coordinate >= 0:
                place = source.span and (number - source.low) / source.span
                point[source.coordinate] = place / (1 - place) if source.span else number

    for subset, sources in enumerate(layout.subsets):
        rates = values(r"r\(.*\)", subset)
        for kappa in values("kappa", subset):
            rates = [1, kappa, 1, 1, kappa, 1]
        for own, numbers in (
            (sources.rates, rates),
            (sources.frequencies, values(r"pi\(.*\)", subset)),
        ):
            put(own, [number / numbers[-1] for number in numbers])
        put([sources.shape], values("alpha", subset))
        put([sources.pinvar], values("pinvar", subset))
        put([sources.matrix], [number + 1 for number in values("aamodel", subset)])
        if values("gtrsubmodel", subset):
            ties = "".join(str([*dict.fromkeys(rates)].index(rate)) for rate in rates)
            put([sources.matrix], [MIXED_TIES.index(ties) + 1])
    shares = [values("m", i)[0] * layout.site_shares[i] for i in model.multiplied]
    put([layout.subsets[i].share for i in model.multiplied], [s / shares[-1] for s in shares])
    return point


def ours(path):
    with held_warnings() as notes:
        analysis = read_block(path)
        require_possible(analysis.model.constraints, analysis.alignment.taxa, "")
        lineup = lineup_of_one(analysis.model, analysis.alignment)
    return lineup.alignment, lineup.models[0], " ".join(notes)


@settings(
    max_examples=int(os.environ.get("TREEVIDENCE_BLOCKS", 100)),
    phases=[Phase.generate],
    suppress_health_check=list(HealthCheck),
)
@given(blocks())
def test_parameters_and_likelihood_are_those_of_mrbayes(text):
    with tempfile.TemporaryDirectory() as name:
        (path := Path(name) / "run.nex").write_text(text)
        run = subprocess.run(["mb", path.name], cwd=name, capture_output=True, input="", text=True)
        is_rejected = "Error in command" in run.stdout or "Error when setting" in run.stdout
        try:
            alignment, model, notes = ours(path)
        except InputError as error:
            event(re.sub(r".*?: (.{40}).*", r"\1", str(error)))
            is_ours = "treevidence does not have" in str(error)
            assert is_ours or is_rejected, error  # noqa: PT017
            return
        if "DEBUG ERROR: Log prior" in run.stdout:  # Debian's build checks its own moves
            return event("MrBayes stopped in mid-run")
        if "MrBayes 3.2.7 fails" in notes:
            return event("MrBayes has no likelihood")
        assert not is_rejected, run.stdout[-800:]
        if "Nothing is left of" in notes:  # MrBayes keeps its parameters, which no data inform
            return event("a coding emptied a subset")
        assert our_parameters(model) == shown_parameters(run.stdout)
        shown = re.findall(r'-- \w+ constraint "(\w+)"', run.stdout)
        assert {each.name for each in model.constraints} == set(shown)
        _, header, *lines = Path(f"{path}.p").read_text().splitlines()
        rows = [dict(zip(header.split(), map(float, line.split()), strict=True)) for line in lines]
        trees = list(sampled_trees(f"{path}.t", alignment.taxa))
    event("compared")
    build = precise_build()
    # A lone multiplier is 1 only at the start.
    for row, (topology, lengths) in zip(
        rows[: 1 if "taken as 1" in notes else None], trees, strict=False
    ):
        assert all(each.holds(topology.splits()) for each in model.constraints)
        point = np.concatenate([lengths, coordinates(model, row)])
        (found,) = build.log_likelihoods(
            build.Sites(alignment, model), topology.parents[None], point[None]
        )
        assert found == pytest.approx(row["LnL"], abs=SINGLE_PRECISION)
