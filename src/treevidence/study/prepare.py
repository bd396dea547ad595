"""Read a dataset's files once, and store the alignment and the credible set for all other jobs."""

import json
from collections.abc import Mapping, Sequence
from itertools import accumulate

from treevidence.errors import InputError
from treevidence.io.atomic import atomic_path
from treevidence.model.alignment import Alignment
from treevidence.model.tree import Tree
from treevidence.study import store
from treevidence.study.costs import Size
from treevidence.study.layout import Study, file_sha256


def prepare(study: Study, dataset: str) -> None:
    from treevidence.io.inputs import load_inputs

    entry = study.datasets[dataset]
    for file in [entry["alignment"], *entry.get("reference", ())]:
        require_unchanged(file)
    already_cut = "mrbayes" in entry
    paths = study.reference_files(dataset)
    alignment, trees = load_inputs(
        entry["alignment"]["path"],
        paths,
        burnin=0 if already_cut else entry["burnin"],
        prune=entry["prune"],
    )
    if not any(tree.reference for tree in trees):
        raise InputError(
            f"{paths[0]} has neither weights nor repeated trees, so it is no reference. Give a "
            f"posterior sample or a .trprobs file, or leave `reference` out to run MrBayes"
        )
    kept = credible_trees(trees, 1 if already_cut else entry["credible_mass"])
    store.write_prepared(study.prepared(dataset), alignment, kept)


def measure(study: Study, dataset: str) -> None:
    """Record the size of a user's dataset, from which its jobs are planned."""
    with atomic_path(study.size_file(dataset)) as temporary:
        temporary.write_text(json.dumps(size_of(*store.read_prepared(study.prepared(dataset)))))


def size_of(alignment: Alignment, trees: Sequence[Tree]) -> Size:
    taxa, sites = alignment.states.shape
    return Size(taxa, sites, len(trees))


def credible_trees(trees: Sequence[Tree], mass: float) -> list[Tree]:
    """The fewest trees that hold `mass` of the probability, the most probable first.

    Weights that sum to less than 1 are a credible set already, and count as they stand.
    """
    ranked = sorted(trees, key=lambda tree: -(tree.reference or 0))
    if mass == 1:
        return ranked
    held = list(accumulate(tree.reference or 0 for tree in ranked))
    needed = mass * max(held[-1], 1) - 1e-12
    return ranked[: sum(total < needed for total in held) + 1]


def require_unchanged(file: Mapping[str, str]) -> None:
    if file_sha256(file["path"]) == file["sha256"]:
        return
    if "url" in file:
        raise InputError(f"{file['path']} is not the published file. Delete it and run again")
    raise InputError(f"{file['path']} changed while the workflow was running. Run it again")
