"""The chain's log likelihood against the plain NumPy pruning of the tests, on real DNA.

python benchmarks/infer/rounding.py [grasses frogs ...]

Each has a parsimony tree with all lengths 0.04, and no partition.
TREEVIDENCE_REAL names the folder with the data.
"""

import argparse
import sys
from pathlib import Path

import numpy as np

ROOT = Path(__file__).resolve().parents[2]
sys.path += [str(ROOT / "benchmarks"), str(ROOT / "tests")]

from general_oracle import log_likelihood  # noqa: E402
from suite.real_data import ANALYSES, NO_FOLDER, real_folder  # noqa: E402

from treevidence.data.alignment import Alignment  # noqa: E402
from treevidence.mcmc.chain import build_for  # noqa: E402
from treevidence.models.parameters import layout_of  # noqa: E402
from treevidence.models.specification import Model  # noqa: E402
from treevidence.trees.starting_trees import random_parsimony  # noqa: E402

AT_ONCE = 2000  # sites, to bound the plain pruning's memory


def main() -> None:
    options = argparse.ArgumentParser(description=__doc__)
    options.add_argument("names", nargs="*", default=list(ANALYSES))
    names, folder = options.parse_args().names, real_folder() or sys.exit(NO_FOLDER)
    for name in names:
        alignment = ANALYSES[name].alignment(folder)
        if alignment.kinds != ("dna",):
            continue
        build = build_for(*alignment.states.shape)
        tree, errors = random_parsimony(alignment, np.random.default_rng(1)), {}
        cuts = range(AT_ONCE, alignment.states.shape[1], AT_ONCE)
        parts = [Alignment(alignment.taxa, each) for each in np.hsplit(alignment.states, cuts)]
        for model in map(Model.parse, ("JC+I", "JC+G", "GTR+I+G")):
            uneven = np.random.default_rng(1).lognormal(0, 0.5, layout_of(model).size)
            coordinates = layout_of(model).start * (uneven if len(uneven) > 1 else 1)
            point = np.append(np.full(tree.branch_count, 0.04), coordinates)
            sites = build.Sites(alignment, model)
            (ours,) = build.log_likelihoods(sites, tree.parents[None], point[None])
            exact = sum(log_likelihood(part, tree, model, point) for part in parts)
            errors[model.name] = ours - exact
        print(name, *(f"{model} {error:+.4f}" for model, error in errors.items()), flush=True)


if __name__ == "__main__":
    main()
