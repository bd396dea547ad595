"""Read a dataset's files once, and store the alignment and the credible set for all other jobs."""

import json
import sys
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import accumulate
from pathlib import Path
from typing import Any

from treevidence.data.alignment import Alignment
from treevidence.errors import InputError
from treevidence.formats.atomic import atomic_path
from treevidence.models.prior_notation import Priors
from treevidence.models.specification import Model
from treevidence.study import store
from treevidence.study.costs import Size, widening
from treevidence.study.layout import Study, file_sha256
from treevidence.trees.input_tree import Tree


def prepare(study: Study, dataset: str) -> None:
    from treevidence.formats.mrbayes.model_writer import approximation_in_mrbayes

    entry = study.datasets[dataset]
    alignment, trees = read_reference(study, dataset)
    kept = credible_trees(trees, entry["credible_mass"] if "reference" in entry else 1)
    alignment, model = model_of(study, dataset, alignment)
    if model.partition and "kinds" not in entry:  # the others were described when the run began
        print(f"dataset {dataset}: {model.describe()}", file=sys.stderr)
    if "mrbayes" in entry and (caveat := approximation_in_mrbayes(model, alignment)):
        print(f"warning: in the reference of {dataset}, {caveat}", file=sys.stderr)
    store.write_prepared(study.prepared(dataset), alignment, kept, model)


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
        data=entry.get("data"),
        partition=_scheme(entry),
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
    return load_alignment(
        entry["alignment"]["path"],
        dots=entry.get("dots"),
        data=entry.get("data"),
        partition=_scheme(entry),
    )


def _scheme(entry: Mapping[str, Any]) -> str | None:
    return entry["partition"]["scheme"] if entry.get("partition") else None


def model_of(study: Study, dataset: str, alignment: Alignment) -> tuple[Alignment, Model]:
    """The characters that the model can observe, and the model with its defaults and partition.

    The alignment must come from its file, not from the store.
    """
    from treevidence.commands.model_options import complete_model

    entry, model = study.datasets[dataset], study.base_model
    if partition := entry.get("partition"):
        if "path" in partition:
            require_unchanged(partition)
        return complete_model(model, partition["scheme"], alignment)
    if alignment.kinds != ("dna",):
        return complete_model(model, None, alignment)
    # Idle priors were named when the run began.
    return complete_model(replace(model, priors=Priors()), None, alignment)[0], model


def prepared_model(study: Study, dataset: str, path: Path | None = None) -> Model:
    """A prepared file of DNA serves every model, and so only its partition counts."""
    stored, base = store.read_model(path or study.prepared(dataset)), study.base_model
    own = stored if dataset in study.of_other_kinds else base
    return Model(own.substitution, base.priors, stored.partition)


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
    return Size(taxa, sites, len(trees), widening(alignment.kinds))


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
