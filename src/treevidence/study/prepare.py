"""Read a dataset's files once, and store the alignment and the credible set for all other jobs."""

import json
import sys
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import accumulate
from pathlib import Path

from treevidence.data.alignment import Alignment
from treevidence.errors import InputError
from treevidence.formats.atomic import atomic_path
from treevidence.models.specification import Model
from treevidence.study import store
from treevidence.study.costs import Size
from treevidence.study.layout import Study, file_sha256
from treevidence.trees.input_tree import Tree


def prepare(study: Study, dataset: str) -> None:
    entry = study.datasets[dataset]
    alignment, trees = read_reference(study, dataset)
    kept = credible_trees(trees, entry["credible_mass"] if "reference" in entry else 1)
    model = model_of(study, dataset, alignment)
    if model.partition:
        print(f"dataset {dataset}: {model.describe()}", file=sys.stderr)
    store.write_prepared(study.prepared(dataset), alignment, kept, model.partition)


def read_reference(study: Study, dataset: str) -> tuple[Alignment, list[Tree]]:
    from treevidence.formats.inputs import load_inputs

    entry = study.datasets[dataset]
    for file in [entry["alignment"], *entry.get("reference", ())]:
        require_unchanged(file)
    paths = study.reference_files(dataset)
    alignment, trees = load_inputs(
        entry["alignment"]["path"],
        paths,
        burnin=entry["burnin"] if "reference" in entry else 0,
        prune=entry["prune"],
        dots=entry.get("dots"),
        polytomies=entry.get("polytomies"),
    )
    if not any(tree.reference for tree in trees):
        raise InputError(
            f"{paths[0]} has neither weights nor repeated trees, so it is no reference. Give a "
            f"posterior sample or a .trprobs file, or leave `reference` out to run MrBayes"
        )
    return alignment, trees


def read_alignment(study: Study, dataset: str) -> Alignment:
    """For the jobs that come before the dataset has trees."""
    from treevidence.formats.inputs import load_alignment

    entry = study.datasets[dataset]
    require_unchanged(entry["alignment"])
    return load_alignment(entry["alignment"]["path"], dots=entry.get("dots"))


def model_of(study: Study, dataset: str, alignment: Alignment) -> Model:
    """With the dataset's partition. The alignment must come from its file, not from the store."""
    from treevidence.commands.model_options import complete_model, names_a_model, warn_of_unused

    partition, model = study.datasets[dataset].get("partition"), study.base_model
    if partition is None:
        # Idle priors were named when the run began.
        warn_of_unused(
            [Model()], alignment, partition_given=False, model_given=names_a_model(model)
        )
        return model
    if "path" in partition:
        require_unchanged(partition)
    return complete_model(model, partition["scheme"], alignment)


def prepared_model(study: Study, dataset: str) -> Model:
    return replace(study.base_model, partition=store.read_partition(study.prepared(dataset)))


def write_credible_set(path: Path, trees: Sequence[Tree], taxa: Sequence[str]) -> None:
    from treevidence.formats.trees.newick_writer import to_newick

    lines = [f"{tree.reference:.8g}\t{to_newick(tree.topology, taxa)}\n" for tree in trees]
    with atomic_path(path) as temporary:
        temporary.write_text("".join(lines), "utf-8")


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
