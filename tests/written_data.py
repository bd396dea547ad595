"""Small simulated data of each kind, written as a user's files are. No model's code is used."""

import numpy as np

from treevidence.models.simulate import random_topology

AMINO_ACIDS = "ARNDCQEGHILKMFPSTWYV"
TAXA = tuple("abcdef")
TOPOLOGY = random_topology(len(TAXA), np.random.default_rng(1))
LENGTHS = np.random.default_rng(2).uniform(0.08, 0.3, TOPOLOGY.branch_count)


def evolved_rows(symbols, sites, seed=0):
    """A string for each of TAXA. Each change draws any symbol, and sites differ in rate."""
    rng = np.random.default_rng(seed)
    states, rates = np.empty((len(LENGTHS) + 1, sites), int), rng.exponential(size=sites)
    states[-1] = rng.integers(len(symbols), size=sites)
    for node, parent in reversed(list(enumerate(TOPOLOGY.parents))):
        is_redrawn = rng.random(sites) < -np.expm1(-rates * LENGTHS[node])
        states[node] = np.where(is_redrawn, rng.integers(len(symbols), size=sites), states[parent])
    return ["".join(symbols[state] for state in row) for row in states[: len(TAXA)]]


def columns_where(rows, is_kept):
    columns = [column for column in zip(*rows, strict=True) if is_kept(column)]
    return ["".join(row) for row in zip(*columns, strict=True)]


def variable(rows):
    return columns_where(rows, lambda column: len(set(column) - set("?-")) > 1)


def side_by_side(*blocks):
    return ["".join(parts) for parts in zip(*blocks, strict=True)]


def fasta(rows):
    return "".join(f">{taxon}\n{row}\n" for taxon, row in zip(TAXA, rows, strict=True))


def nexus(rows, datatype, *commands):
    matrix = "".join(f"{taxon} {row}\n" for taxon, row in zip(TAXA, rows, strict=True))
    block = "begin mrbayes;\n" + "".join(f"{line};\n" for line in commands) + "end;\n"
    return (
        f"#NEXUS\nbegin data;\ndimensions ntax={len(TAXA)} nchar={len(rows[0])};\n"
        f"format datatype={datatype} missing=? gap=-;\nmatrix\n{matrix};\nend;\n"
        + block
        * bool(commands)
    )


def newick_with_lengths(topology=TOPOLOGY, taxa=TAXA, lengths=LENGTHS):
    texts = [*taxa] + [""] * (topology.tip_count - 2)
    children = [[] for _ in texts]
    for node, parent in enumerate(topology.parents):
        text = texts[node] or f"({','.join(children[node])})"
        children[parent].append(f"{text}:{lengths[node]:.12f}")
    return f"({','.join(children[-1])});"
