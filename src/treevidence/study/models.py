"""The model of a study: how its config gives it, and what a run says about it."""

import warnings
from collections.abc import Collection
from dataclasses import replace
from typing import Any

from treevidence.data.alignment import Alignment
from treevidence.errors import InputError
from treevidence.formats.mrbayes.data_writer import states_beyond_mrbayes
from treevidence.formats.mrbayes.model_writer import nearest_in_mrbayes
from treevidence.models.parameters import layout_of
from treevidence.models.prior_notation import PARAMETERS, Priors
from treevidence.models.specification import DEFAULT_BRANCH_PRIOR, Model
from treevidence.models.substitution import parse_substitution
from treevidence.study.layout import Study, digest

OR_BY_GSS = ", or set `references: gss`"

_KEYS = ("model", "branch_prior", "prior_mean", "priors")


def model_fields(config: dict[str, Any]) -> dict[str, Any]:
    """The fields of a Study, in one spelling whatever was typed."""
    try:
        model = Model.parse(**{key: config[key] for key in _KEYS if key in config})
        if model.substitution.is_mixed:
            from treevidence.commands.model_options import refuse_mixed

            refuse_mixed([model.substitution])
    except InputError as error:
        raise InputError(f"config: {error}") from None
    priors, mean = model.priors, model.prior_mean
    changed = (name for name in PARAMETERS if getattr(priors, name) != getattr(Priors, name))
    fields = {
        "model": model.name,
        "model_follows_data": not model.is_named,
        "branch_prior": DEFAULT_BRANCH_PRIOR if mean else str(priors.branches),
        "prior_mean": mean and float(f"{mean:.15g}"),
        "priors": {name: str(getattr(priors, name)) for name in changed},
    }
    # GTR2 is shown as F81, which would be read back as the model of DNA.
    return fields | ({"model": config["model"]} if model.substitution.kind == "restriction" else {})


def with_models_of_data(study: Study, own: Collection[str]) -> Study:
    """Add its kinds and model to the entry of each dataset that is not DNA alone.

    The paths depend on them, so the user's alignments are read now. Those that come with the
    workflow are DNA. This also refuses what a job would refuse later, but for a partition of DNA.
    """
    datasets = {}
    for name, entry in study.datasets.items():
        try:
            with warnings.catch_warnings(action="ignore"):  # its jobs give them
                datasets[name] = entry | _model_of_data(study, name, name in own)
        except InputError as error:
            raise InputError(f"config, for dataset {name}: {error}") from None
    return replace(study, datasets=datasets)


def _model_of_data(study: Study, dataset: str, is_own: bool) -> dict[str, Any]:
    from treevidence.study.prepare import model_of, read_alignment

    entry = study.datasets[dataset]
    try:
        alignment = read_alignment(study, dataset) if is_own else None
    except InputError:
        if "data" in entry:  # or results that were stored for it as DNA would hide the error
            raise
        return {}  # its first job says why, and the other datasets can go on
    if alignment is None or alignment.kinds == ("dna",):
        if "partition" not in entry or alignment is None:
            parse_substitution(study.model, "dna")
        if "partition" not in entry:
            layout_of(study.base_model)
            if "mrbayes" in entry:
                require_in_mrbayes(study.base_model, None, OR_BY_GSS)
        return {}
    kept, model = model_of(study, dataset, alignment)
    if "mrbayes" in entry:
        require_in_mrbayes(model, kept, OR_BY_GSS)
    key = digest(model.digest_fields())
    return {"kinds": list(alignment.kinds), "model": model.describe(), "model_key": key}


def require_in_mrbayes(model: Model, alignment: Alignment | None, alternative: str = "") -> None:
    nearest = nearest_in_mrbayes(model)
    if alignment is not None and (characters := states_beyond_mrbayes(alignment)):
        lack, remedy = f"a model of {characters}", "an alignment without them"
    elif nearest.name != model.name:
        lack, remedy = f"the model {model.name}", f"its nearest model, {nearest.name}"
    elif nearest.priors != model.priors:
        lack, remedy = f"the prior {model.priors.pinvar} for pinvar", "a uniform prior"
    else:
        return
    raise InputError(
        f"MrBayes lacks {lack}, so it cannot sample under it. Use {remedy}{alternative}"
    )


def describe_model(study: Study) -> str:
    """A line for the datasets of DNA, and one for each of the others."""
    others = study.of_other_kinds
    lines = [f"For {name}: {study.datasets[name]['model']}" for name in others]
    if len(others) < len(study.datasets):
        schemes = ", ".join(
            f"{study.datasets[name]['partition']['scheme']} for {name}"
            for name in study.partitioned
            if name not in others
        )
        lines.insert(0, study.base_model.describe() + f" Partitions: {schemes}." * bool(schemes))
    return "\n".join(lines)


def model_warnings(study: Study) -> list[str]:
    model = study.base_model
    messages = [
        f"The prior of {name} has no effect, since {model.name} has no such parameter."
        for name in model.idle_priors
        if not study.partitioned and len(study.of_other_kinds) < len(study.datasets)
    ]
    is_default = study.model_key == Model().digest_fields()
    # Only the catalogue's references have a size, and only of them is the model known.
    mismatched = [
        name
        for name, entry in study.datasets.items()
        if "size" in entry and (not is_default or "partition" in entry)
    ]
    if mismatched:
        messages.append(
            f"The stored references of {', '.join(mismatched)} belong to another model: JC, "
            f"unpartitioned, with prior_mean {Model().prior_mean:g}. RMSD and KL now also measure "
            "the change of model. Set `references` to mrbayes or gss for references under this one."
        )
    return messages
