"""Complete the model that the user asked for, once the alignment has been read."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from treevidence.data.alignment import Alignment
from treevidence.errors import TreevidenceWarning
from treevidence.formats.partitions.loading import load_partition, unused_notice
from treevidence.models.parameters import layout_of
from treevidence.models.specification import Model


def complete_model(model: Model, partition: Any, alignment: Alignment) -> Model:
    """Add the partition to a parsed model, and warn of what the result leaves unused."""
    if partition is not None:
        model = replace(model, partition=load_partition(partition, alignment))
    layout_of(model)  # refuses a prior that does not suit the matrix
    warn_of_unused(
        [model], alignment, partition_given=partition is not None, model_given=names_a_model(model)
    )
    return model


def names_a_model(model: Model) -> bool:
    """A prior or a partition alone leaves JC69 in use, whatever a file's LSET asks for."""
    return set(model.substitutions) != {Model().substitution}


def warn_of_unused(
    models: Sequence[Model], alignment: Alignment, *, partition_given: bool, model_given: bool
) -> None:
    """Of the alignment's own NEXUS commands, and of priors that none of the models needs."""
    lacking = f"{models[0].name} has no" if len(models) == 1 else "none of the models has"
    messages = [
        f"The prior of {name} has no effect, since {lacking} such parameter."
        for name in models[0].idle_priors
        if all(name in model.idle_priors for model in models)
    ]
    notice = unused_notice(alignment, partition_given=partition_given, model_given=model_given)
    for message in filter(None, [notice, *messages]):
        warnings.warn(message, TreevidenceWarning, stacklevel=5)
