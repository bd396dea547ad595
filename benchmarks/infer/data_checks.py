"""How often the checks of the data give a note on clean alignments, and find a planted fault.

python benchmarks/infer/data_checks.py simulated --count 200
python benchmarks/infer/data_checks.py files DS1.nex DS2.nex mammals.phy

The simulations vary in size, kind of data, model, tree length and missing data.
"""

import argparse
import time
import warnings
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.random import Generator
from threadpoolctl import threadpool_limits

from treevidence.commands.data_notes import data_notes
from treevidence.commands.model_options import complete_model
from treevidence.data.alignment import Alignment
from treevidence.data.alphabets import DNA
from treevidence.formats.inputs import load_alignment
from treevidence.models.parameters import layout_of
from treevidence.models.simulate import random_topology, simulate_under
from treevidence.models.specification import Model
from treevidence.models.substitution import parse_substitution

MODELS = (
    *("JC", "K80", "HKY", "GTR", "HKY+I", "HKY+G", "GTR+G", "GTR+I+G", "GTR+G+ASC"),
    *("LG", "WAG+F+G", "Mk+ASC", "Mk+G+ASC", "GTR2", "GTR2+G"),
)
COMPLEMENT = np.array([int(f"{code:04b}"[::-1], 2) for code in range(16)], np.uint8)


def log_uniform(low: float, high: float, rng: Generator) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def clean(rng: Generator) -> tuple[Alignment, Model]:
    model = Model(parse_substitution(str(rng.choice(MODELS))))
    taxa, sites = int(log_uniform(4, 150, rng)), int(log_uniform(100, 5000, rng))
    topology = random_topology(taxa, rng)
    lengths = rng.exponential(log_uniform(0.002, 0.3, rng), topology.branch_count)
    # Frequencies and rates are held as ratios, which here differ about twofold from 1.
    point = np.append(lengths, rng.lognormal(0, 0.7, layout_of(model).size))
    alignment = simulate_under(model, topology, point, sites, rng)
    states, missing = alignment.states.copy(), alignment.characters[0].alphabet.missing
    match rng.integers(4):
        case 1:  # scattered cells
            states[rng.random(states.shape) < rng.uniform(0, 0.5)] = missing
        case 2:  # ragged ends
            for row in states:
                row[: rng.integers(sites // 3)] = row[-1 - rng.integers(sites // 3) :] = missing
        case 3:  # whole genes, but for one that all taxa have
            for gene in np.array_split(np.arange(sites), rng.integers(2, 7))[1:]:
                states[np.ix_(rng.random(taxa) < 0.4, gene)] = missing
    return replace(alignment, states=states), model


def with_faults(alignment: Alignment, rng: Generator) -> dict[str, Alignment]:
    """Each in the last taxon, by the words that its note must have."""
    own = alignment.states[-1]
    shuffled, is_known = own.copy(), alignment.is_known()[-1]
    shuffled[is_known] = rng.permutation(own[is_known])
    rows = {"no other": shuffled}
    if alignment.kinds == ("dna",):
        rows["reverse-complemented"] = COMPLEMENT[own[::-1]]
        richer = is_known & (rng.random(len(own)) < 0.3)
        rows["composition"] = np.where(richer, rng.choice(DNA.definite[1:3], len(own)), own)
    return {
        words: replace(alignment, states=np.vstack([alignment.states[:-1], row]).astype(np.uint8))
        for words, row in rows.items()
    }


def simulated(count: int, seed: int) -> None:
    noted, planted, found = 0, Counter[str](), Counter[str]()
    for number in range(count):
        rng = np.random.default_rng([seed, number])
        alignment, model = clean(rng)
        notes = data_notes(alignment, model)
        noted += bool(notes)
        for note in notes:
            print(f"{number}: {model.name}, {alignment.states.shape}: {note}")
        if alignment.kinds[0] in {"dna", "protein"}:
            for words, faulty in with_faults(alignment, rng).items():
                planted[words] += 1
                notes = data_notes(faulty, model)
                found[words] += any(words in n and alignment.taxa[-1] in n for n in notes)
    print(f"{noted} of {count} clean alignments got a note.")
    for words, total in planted.items():
        print(f"Planted faults found ({words}): {found[words]} of {total}.")


def files(paths: list[Path]) -> None:
    for path in paths:
        with warnings.catch_warnings(action="ignore"):
            alignment, model = complete_model(Model.parse(), None, load_alignment(path, data="all"))
        began = time.process_time()
        notes = data_notes(alignment, model)
        print(f"{path.name}: {time.process_time() - began:.2f} CPU s", *notes, sep="\n  ")


def main() -> None:
    options = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    options.add_argument("task", choices=["simulated", "files"])
    options.add_argument("paths", nargs="*", type=Path)
    options.add_argument("--count", type=int, default=200)
    options.add_argument("--seed", type=int, default=1)
    args = options.parse_args()
    with threadpool_limits(1):
        if args.task == "files":
            files(args.paths)
        else:
            simulated(args.count, args.seed)


if __name__ == "__main__":
    main()
