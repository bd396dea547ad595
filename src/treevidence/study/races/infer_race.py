"""`infer` and MrBayes on one dataset and seed, at equal CPU time, judged on all splits."""

import json
from collections.abc import Mapping
from pathlib import Path
from time import process_time
from typing import Any

from treevidence.data.alignment import Alignment
from treevidence.formats.atomic import atomic_path
from treevidence.mcmc.results import Progress, Splits
from treevidence.models.specification import Model
from treevidence.study.layout import Study
from treevidence.study.prepare import model_of, read_alignment
from treevidence.study.provenance import cpu_name
from treevidence.study.races.timed_infer import sample_for, shares_of
from treevidence.study.races.timed_mrbayes import DEFAULT, ONE_COLD_CHAIN, STEP, TimedMrBayes
from treevidence.study.references.split_tables import reference_splits, split_rmsd, splits_of

Curve = list[tuple[float, float]]  # CPU seconds and split RMSD

_RIVALS = {"MrBayes": ("mrbayes_rmsd", DEFAULT), "cold chain": ("cold_chain_rmsd", ONE_COLD_CHAIN)}


def race_infer(study: Study, dataset: str, seconds: str, seed: str, target: str) -> None:
    alignment, model = model_of(study, dataset, read_alignment(study, dataset))
    mrbayes = TimedMrBayes(alignment, model, int(seed), Path(target).parent)
    reference, mass = reference_splits(study, dataset)
    outcome, ours = _infer(alignment, model, reference, int(seconds), int(seed))
    curves = {"infer": ours}
    for program, (column, chains) in _RIVALS.items():
        # If infer overran, MrBayes has as long.
        followed = mrbayes.follow(chains, max(int(seconds), round(outcome["cpu_seconds"])))
        curves[program] = [(at, split_rmsd(splits_of(trees), reference)) for at, trees in followed]
        outcome[column] = curves[program][-1][1]
    outcome |= {"reference_mass": mass, "cpu": cpu_name(), "model": model.name}
    result = {"run": {"dataset": dataset, "seed": int(seed)}, "outcome": outcome, "curves": curves}
    with atomic_path(target) as temporary:
        temporary.write_text(json.dumps(result))


def _infer(
    alignment: Alignment, model: Model, reference: Mapping[int, float], seconds: int, seed: int
) -> tuple[dict[str, Any], Curve]:
    curve: Curve = []
    began = process_time()

    def measure(splits: Splits) -> None:
        curve.append((process_time() - began, split_rmsd(shares_of(splits), reference)))

    def watch(progress: Progress) -> None:
        if progress.splits and (not curve or process_time() - began > STEP * curve[-1][0]):
            measure(progress.splits())

    sample = sample_for(seconds, alignment, model, seed, watch)
    measure(sample.splits)
    outcome = {
        "cpu_seconds": curve[-1][0],
        "log_evidence": sample.log_evidence,
        "log_evidence_se": sample.log_evidence_se,
        "rmsd": curve[-1][1],
    }
    return outcome, curve
