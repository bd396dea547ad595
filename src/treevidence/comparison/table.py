"""The table of a comparison, and the sentences that say what to doubt in it."""

import math
from collections import defaultdict
from typing import Any

from treevidence.comparison.evidence import parameter_count
from treevidence.comparison.ranking import CONTENDING, LAPLACE_ERROR, Ranking
from treevidence.formats.tables.tsv import Columns
from treevidence.formats.trees.newick_writer import to_newick
from treevidence.marginal.estimators.advice import SEPARATOR
from treevidence.marginal.estimators.result import Doubt, Estimate
from treevidence.models.specification import Model
from treevidence.trees.probabilities import posterior, posterior_se
from treevidence.wording import first_few

COMPARISON_COLUMNS = (
    *("model", "partition", "parameters", "log_marginal", "std_error", "log_bayes_factor"),
    *("posterior", "posterior_se", "method", "warning", "newick"),
)
FAILED = "failed"  # in the column `warning`, of a row that has no number

_MODELS_LISTED = 6
_CHECK = "Check with `estimate --method GSS`."
_ADVICE_ON_MODELS = {
    Doubt.ROUGH: "These have only Laplace's approximation, which may be off by 1 or more.",
    Doubt.CAP: "The column std_error has the error that was reached.",
    Doubt.MODES: f"The estimate may miss all but the highest peak. {_CHECK}",
}


def comparison_table(ranking: Ranking) -> Columns:
    """Best first, with equal prior probabilities. Models that failed come last."""
    estimates, taxa = _judged(ranking), ranking.alignment.taxa
    models = [*estimates, *ranking.failures]
    values = [estimate.log_marginal for estimate in estimates.values()]
    errors = [estimate.std_error for estimate in estimates.values()]
    if not values:
        return {name: [] for name in COMPARISON_COLUMNS}
    # A model with only Laplace's value has no error, but far from the best that does not matter.
    counted = [
        0 if math.isnan(error) and value < values[0] - CONTENDING else error
        for value, error in zip(values, errors, strict=True)
    ]
    no_number, failed = [math.nan] * len(ranking.failures), len(ranking.failures)
    columns: tuple[list[Any], ...] = (
        [model.name for model in models],
        [partition_name(model) for model in models],
        [parameter_count(model, len(taxa)) for model in models],
        values + no_number,
        errors + no_number,
        [value - values[0] for value in values] + no_number,
        posterior(values).tolist() + no_number,
        posterior_se(values, counted).tolist() + no_number,
        [ranking.methods.get(model, "CL") for model in models],
        [SEPARATOR.join(estimate.doubts) for estimate in estimates.values()] + [FAILED] * failed,
        [to_newick(ranking.surveys[m].topologies[0], taxa) for m in estimates] + [""] * failed,
    )
    return dict(zip(COMPARISON_COLUMNS, columns, strict=True))


def partition_name(model: Model) -> str:
    return "none" if model.partition is None else model.partition.name


def label(model: Model) -> str:
    return model.name if model.partition is None else f"{model.name} by {model.partition.name}"


def describe_doubts(ranking: Ranking, candidates: int, *, is_cut: bool) -> list[str]:
    estimates = _judged(ranking)
    close, rivals = ranking.within(CONTENDING), ranking.within(LAPLACE_ERROR)
    warned: dict[Doubt, list[Model]] = defaultdict(list)
    for model, estimate in estimates.items():
        for doubt in estimate.doubts:
            # Laplace's value is enough to tell a model that is well behind, or alone in front.
            is_in_doubt = model in rivals and len(rivals) > 1
            if doubt is not Doubt.ROUGH or is_in_doubt or not ranking.quick:
                warned[doubt].append(model)
    sentences = [
        f"{first_few(models, _MODELS_LISTED, label)}: {doubt}. "
        + _ADVICE_ON_MODELS.get(
            doubt, f"The estimate may be low, and its error too small. {_CHECK}"
        )
        + ("" if set(models) & set(close) else f" All are more than {CONTENDING:g} below the best.")
        for doubt, models in warned.items()
    ]
    sentences += [
        f"{label(model)} could not be estimated, and is left out of the ranking: {reason}."
        for model, reason in ranking.failures.items()
    ]
    left = candidates - len(estimates) - len(ranking.failures) - len(ranking.hopeless)
    if is_cut and left:
        sentences.append(
            f"Time ran out with {left} of the {candidates} models not compared, so a better one "
            "may have been missed. `treevidence compare` has no time limit."
        )
    return sentences


def _judged(ranking: Ranking) -> dict[Model, Estimate]:
    """The estimates, with a warning on each contender that misses a target set by the user."""
    contenders, target = ranking.within(CONTENDING), ranking.target_se or math.inf
    return {
        model: one.doubting(Doubt.CAP.when(model in contenders and one.std_error > target))
        for model, one in ranking.estimates().items()
    }
