"""The model of a study: how its config gives it, and what a run says about it."""

from typing import Any

from treevidence.errors import InputError
from treevidence.formats.mrbayes.model_writer import nearest_in_mrbayes
from treevidence.models.parameters import layout_of
from treevidence.models.prior_notation import PARAMETERS, Priors
from treevidence.models.specification import DEFAULT_BRANCH_PRIOR, Model
from treevidence.study.layout import Study

_KEYS = ("model", "branch_prior", "prior_mean", "priors")


def model_fields(config: dict[str, Any]) -> dict[str, Any]:
    """The fields of a Study, in one spelling whatever was typed."""
    try:
        model = Model.parse(**{key: config[key] for key in _KEYS if key in config})
    except InputError as error:
        raise InputError(f"config: {error}") from None
    priors, mean = model.priors, model.prior_mean
    changed = (name for name in PARAMETERS if getattr(priors, name) != getattr(Priors, name))
    return {
        "model": model.name,
        "branch_prior": DEFAULT_BRANCH_PRIOR if mean else str(priors.branches),
        "prior_mean": mean and float(f"{mean:.15g}"),
        "priors": {name: str(getattr(priors, name)) for name in changed},
    }


def require_usable_model(study: Study) -> None:
    """Refuse now what a job would refuse later. A partitioned model is known only to its jobs."""
    whole = [entry for entry in study.datasets.values() if "partition" not in entry]
    try:
        if whole:
            layout_of(study.base_model)
        if any("mrbayes" in entry for entry in whole):
            require_in_mrbayes(study.base_model, ", or set `references: gss`")
    except InputError as error:
        raise InputError(f"config: {error}") from None


def require_in_mrbayes(model: Model, alternative: str = "") -> None:
    nearest = nearest_in_mrbayes(model)
    if nearest.name != model.name:
        lack, remedy = f"the model {model.name}", f"its nearest model, {nearest.name}"
    elif nearest.priors != model.priors:
        lack, remedy = f"the prior {model.priors.pinvar} for pinvar", "a uniform prior"
    else:
        return
    raise InputError(
        f"MrBayes lacks {lack}, so it cannot sample under it. Use {remedy}{alternative}"
    )


def describe_model(study: Study) -> str:
    schemes = [
        f"{study.datasets[name]['partition']['scheme']} for {name}" for name in study.partitioned
    ]
    return study.base_model.describe() + (f" Partitions: {', '.join(schemes)}." if schemes else "")


def model_warnings(study: Study) -> list[str]:
    model = study.base_model
    messages = [
        f"The prior of {name} has no effect, since {model.name} has no such parameter."
        for name in model.idle_priors
        if not study.partitioned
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
