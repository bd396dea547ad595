"""Maximum-likelihood branch lengths of DS5's trees, as whole processes, against IQ-TREE."""

import io
import math
import re
import sys
from functools import partial

import numpy as np
import pandas as pd

from suite.bench import Bench, BenchError, Comparison, Outcome, Target, require_agreement
from suite.datasets import load, newick, write_inputs
from suite.peers import MissingPeer, find_program
from suite.timing import race, run

_TOLERANCE = 0.01


def maximum_likelihood(bench: Bench) -> Outcome:
    dataset = load("DS5")
    topologies = [tree.topology for tree in dataset.trees[: bench.size(None, 20)]]
    fasta, trees = write_inputs(bench.scratch / "ml", dataset.alignment, topologies)
    (bench.scratch / "top.nwk").write_text(newick(dataset.top))
    ours = [sys.executable, "-m", "treevidence", "estimate", fasta, trees]
    commands = {"ours": [*ours, "--method", "ML", "--threads", 1]}
    outcome, peer = Outcome(), "IQ-TREE (missing)"
    try:
        program = find_program(bench, ("iqtree3", "iqtree2", "iqtree"), "iqtree")
        # -te spares it the search for a tree that -z would start with.
        options = ["-m", "JC", "-z", trees, "-te", "top.nwk", "-nt", 1, "-seed", 1, "-redo"]
        commands["peer"] = [program, "-s", fasta, *options]
    except MissingPeer as missing:
        outcome.notes.append(f"IQ-TREE: {missing}")

    printed = {}

    def launch(who: str) -> None:
        printed[who] = run(commands[who], bench.scratch)

    times = race({who: partial(launch, who) for who in commands}, bench.size(3, 1))
    if "peer" in printed:
        version = re.search(r"version (\S+)", printed["peer"])
        peer = f"IQ-TREE {version[1]}" if version else "IQ-TREE"
        outcome.notes.append(_compare_optima(printed["ours"], printed["peer"]))
    row = Comparison("DS5", peer, times.get("peer", math.nan), times["ours"])
    outcome.comparisons, outcome.targets = [row], [Target("ratio", row.ratio, least=3)]
    return outcome


def _compare_optima(our_table: str, their_log: str) -> str:
    ours = pd.read_csv(io.StringIO(our_table), sep="\t").sort_values("tree")["log_marginal"]
    theirs = np.array(re.findall(r"Tree \d+ / LogL: (\S+)", their_log), dtype=float)
    if len(theirs) != len(ours):
        raise BenchError(f"IQ-TREE printed {len(theirs)} log likelihoods for {len(ours)} trees")
    gains = ours.to_numpy() - theirs
    worst = np.abs(gains).argmax()
    require_agreement(f"the optima of tree {worst + 1}", abs(gains[worst]), _TOLERANCE)
    return (
        f"Over {len(gains):,} trees, our optimum less IQ-TREE's is between {gains.min():.4f} "
        f"and {gains.max():.4f}."
    )
