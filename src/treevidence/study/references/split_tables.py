"""Reference split probabilities over all trees, and the distance from them."""

import math
from collections.abc import Mapping
from pathlib import Path

from treevidence.errors import InputError
from treevidence.models.specification import Model
from treevidence.study.launch import workflow_root
from treevidence.study.layout import Study
from treevidence.study.prepare import read_alignment, read_reference
from treevidence.trees.distances import rmsd
from treevidence.trees.splits import SplitIndex
from treevidence.trees.topology import Topology

_LEAST_JUDGED = 0.01  # or the many rare splits would hide the errors of the others
_TABULATED = (Model(), Model.parse("GTR+G", "gammadir"))


def split_table(study: Study, dataset: str) -> Path | None:
    """The table that comes with the workflow for this dataset and model, if there is one."""
    model, entry = study.base_model, study.datasets[dataset]
    if model not in _TABULATED or "partition" in entry or "url" not in entry["alignment"]:
        return None
    path = workflow_root() / "data" / "splits" / f"{dataset}.{model.name}.tsv"
    return path if path.exists() else None


def split_sources(study: Study, dataset: str) -> list[Path]:
    """The files that `reference_splits` reads."""
    if table := split_table(study, dataset):
        return [table]
    if "gss" in study.datasets[dataset]:
        return []
    if "mrbayes" in study.datasets[dataset]:  # its credible set vouches for the runs' agreement
        return [study.credible_set(dataset)]
    return study.reference_files(dataset)


def reference_splits(study: Study, dataset: str) -> tuple[dict[int, float], float]:
    """Also the share of the posterior behind them, which is below 1 for a credible set."""
    # The Snakefile imports this module, and should not wait for the readers.
    from treevidence.formats.inputs import load_inputs
    from treevidence.study.references.from_mrbayes import with_stand_ins

    entry = study.datasets[dataset]
    if table := split_table(study, dataset):
        rows = (line.split("\t") for line in table.read_text().splitlines()[1:])
        bits = str.maketrans(".*", "01")
        return {int(marks.translate(bits)[::-1], 2): float(share) for marks, share in rows}, 1.0
    if "gss" in entry:
        raise InputError(
            "a reference by GSS has only the best trees, and infer is judged on all. "
            "Set `references: mrbayes`"
        )
    alignment = read_alignment(study, dataset)
    if "mrbayes" in entry:
        samples = study.mrbayes_samples(dataset)
        _, trees = load_inputs(with_stand_ins(alignment), samples, burnin=entry["burnin"])
    else:
        kept, trees = read_reference(study, dataset)
        if kept.taxa != alignment.taxa:
            raise InputError(
                "the reference lacks some taxa of the alignment, so it cannot judge infer"
            )
    weights = {tree.topology: tree.reference or 1 for tree in trees}
    return splits_of(weights), min(1.0, round(math.fsum(weights.values()), 6))


def splits_of(weights: Mapping[Topology, float]) -> dict[int, float]:
    return SplitIndex(list(weights)).by_split(list(weights.values())) if weights else {}


def split_rmsd(estimate: Mapping[int, float], reference: Mapping[int, float]) -> float:
    """Over the splits above 0.01 on either side. NaN if there is no estimate yet."""
    if not estimate:
        return math.nan
    judged = {
        s for side in (estimate, reference) for s, share in side.items() if share > _LEAST_JUDGED
    }
    return rmsd([estimate.get(s, 0) for s in judged], [reference.get(s, 0) for s in judged])
