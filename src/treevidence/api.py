"""The library's public functions."""

import os
import warnings
from collections.abc import Callable, Iterable, Mapping
from time import monotonic
from typing import TYPE_CHECKING, Any

import pandas as pd

from treevidence.commands.compare import compare_inputs
from treevidence.commands.estimate import estimate_inputs
from treevidence.commands.search import analyse_alignment
from treevidence.comparison import candidates
from treevidence.errors import TreevidenceWarning
from treevidence.marginal.estimators.table import DEFAULT_METHOD
from treevidence.mcmc.limits import AUTO, Limits
from treevidence.models.prior_notation import parse_priors
from treevidence.models.specification import DEFAULT_BRANCH_PRIOR, UNNAMED_MODEL, Model
from treevidence.report.tables.read_back import load_results
from treevidence.settings import DEFAULT_SEED, Settings
from treevidence.treesearch.budget import Budget

if TYPE_CHECKING:
    from treevidence.report.infer.result import Inference


# Defaults that can be told from the same numbers given by a caller, and that `help` still shows.
class _UnsetFloat(float):
    pass


class _UnsetInt(int):
    pass


_PRECISION, _SECONDS = _UnsetFloat(Limits.precision), _UnsetInt(Limits.seconds)
_MODEL, _BRANCH_PRIOR = map(candidates.Default, (AUTO, candidates.DEFAULT_BRANCH_PRIOR))


def infer(
    alignment: Any,
    *,
    output: str | os.PathLike[str] | None = None,
    outgroup: str | Iterable[str] | None = None,
    clades: Mapping[str, str | Iterable[str]] | Iterable[str] | str | None = None,
    model: str = _MODEL,
    partition: str | os.PathLike[str] | None = None,
    branch_prior: str = _BRANCH_PRIOR,
    prior_mean: float | None = None,
    priors: Mapping[str, str] | Iterable[str] | None = None,
    precision: float = _PRECISION,
    seconds: float = _SECONDS,
    seed: int = DEFAULT_SEED,
    threads: int = 1,
    data: str | None = None,
    dots: str | None = None,
    constraints: Any = None,
    mrbayes: bool = False,
    resume: bool = False,
) -> "Inference":
    """Sample the posterior over all trees, until its runs agree or time is up.

    Once the tree has converged, the run ends if the evidence is out of reach, unless `precision`,
    `seconds` or `clades` is given. On Ctrl-C it returns what there is, with a warning.

    Args:
        alignment: A path, a dendropy character matrix, or a mapping of names to sequences.
        output: A folder to write the results to. It is checked before the work starts.
        outgroup: Root the consensus on these taxa, or on this NEXUS taxset.
        clades: Groups to test for monophyly: a mapping of names to taxa, or a list of strings
            such as "apes=Homo,Pan", "apes=@FILE" or the name of a taxset.
        model: A substitution model such as "GTR+G", or "auto" for the best of `compare`.
            "mixed+G" averages over DNA's matrices. Of mixed data, the kinds that it does not suit
            have their models chosen.
        partition: As in `estimate`.
        branch_prior: As in `estimate`, but by default MrBayes's compound Dirichlet.
        prior_mean: As in `estimate`.
        priors: As in `estimate`.
        precision: The root mean square error to reach in the probabilities of splits above 0.01.
            That of the log evidence may be five times as large.
        seconds: The limit in wall-clock seconds, the choice of model and the clades included.
        seed: If the run converges, the same seed gives the same numbers, whatever the threads.
        threads: Threads to use.
        data: As in `estimate`.
        dots: As in `estimate`.
        constraints: Groups that every tree must have, in the forms of `clades`. The list may also
            hold Newick files or text, whose splits must all hold.
        mrbayes: Take the model, the priors, the constraints and the outgroup from the file's
            MrBayes block. The keywords that would set the first three must be left out.
        resume: Continue from the checkpoint in `output`, or start afresh if it has none.

    Returns:
        An object with `converged`, `tree_converged`, `split_error`, `model`, `log_evidence`,
        `log_evidence_se` and `summary`; the DataFrames `splits`, `parameters`, `clades`, `models`
        and `parameter_samples`; dendropy's `consensus`, `trees` and `samples`; and
        `write(folder)`. A notebook shows it as a drawing.

    Raises:
        InputError: An input, a setting or the folder cannot be used.
        EstimationError: No model could be fitted.

    Warns:
        TreevidenceWarning: The tree, the evidence or a clade fell short, or input was ignored.
    """
    began = monotonic()
    # The other functions should not wait for dendropy.
    from treevidence.commands.infer import Watcher, infer_posterior
    from treevidence.commands.infer_inputs import Request
    from treevidence.report.infer.result import Inference
    from treevidence.report.infer.verdict import doubts_of, verdicts_of

    request = Request(
        alignment=alignment,
        output=output,
        model=model,
        branch_prior=branch_prior,
        prior_mean=prior_mean,
        priors=priors,
        partition=partition,
        outgroup=outgroup,
        clades=clades,
        data=data,
        dots=dots,
        constraints=constraints,
        mrbayes=mrbayes,
        resume=resume,
    )
    limits = Limits(
        Limits.precision if precision is _PRECISION else precision,
        Limits.seconds if seconds is _SECONDS else seconds,
        seed,
        threads,
        are_defaults=precision is _PRECISION and seconds is _SECONDS,
    )
    findings = infer_posterior(request, limits, Watcher(), began)
    result = Inference(findings)
    if output is not None:
        result.write(output)
    shortfalls = [each.text for each in verdicts_of(findings) if not each.is_met]
    for doubt in shortfalls + doubts_of(findings):
        warnings.warn(doubt, TreevidenceWarning, stacklevel=2)
    return result


def estimate(
    alignment: Any,
    trees: Any,
    methods: str | Callable[..., Any] | Iterable[str | Callable[..., Any]] = DEFAULT_METHOD,
    *,
    top: int | None = None,
    burnin: float = 0,
    prune: bool = False,
    data: str | None = None,
    dots: str | None = None,
    polytomies: str | None = None,
    replicates: int = 1,
    seed: int = DEFAULT_SEED,
    threads: int = 1,
    model: str = UNNAMED_MODEL,
    branch_prior: str = DEFAULT_BRANCH_PRIOR,
    prior_mean: float | None = None,
    priors: str | Iterable[str] | Mapping[str, str] | None = None,
    partition: Any = None,
    draws: int | None = None,
    target_se: float | None = None,
    chain_draws: int = Settings.chain_draws,
    rungs: int = Settings.rungs,
    ladder_shape: float = Settings.ladder_shape,
    live_points: int = Settings.live_points,
    shm_delta: float = Settings.shm_delta,
) -> pd.DataFrame:
    """Estimate each tree's marginal likelihood, and its posterior probability.

    Args:
        alignment: A path, a dendropy character matrix, or a mapping of names to sequences.
        trees: A path, Newick text, a dendropy tree or tree list, or a list of these.
        methods: Abbreviations, in a list or separated by commas, or "all". A method of your
            own is a `function(posterior, rng)` that returns a log marginal likelihood, or
            that and its standard error.
        top: Keep this many trees: those of highest weight in the input, or else the first.
        burnin: Drop the start of each tree file: a fraction if below 1, else a count.
        prune: Keep only the taxa that the trees and the alignment share.
        data: "dna", "protein", "standard" or "restriction": what the alignment holds, if in doubt.
            Of a mixed file, the kind to take, or "all". By default that is its DNA.
        dots: "gap" or "match": what a dot in a sequence is, unless the file says.
        polytomies: "resolve" makes a tree of each resolution, and "skip" leaves the tree out.
        replicates: Independent runs of each random method.
        seed: The same seed gives the same numbers, whatever the threads or the trees' order.
        threads: Threads to use.
        model: The substitution model, such as "GTR+I+G", "LG+G" or "Mk+G+ASC". If left out, it is
            JC for DNA, LG for proteins, Mk+ASC for standard characters and F81 for restriction
            data. Of mixed data, the kinds that it does not suit take those defaults.
        branch_prior: "exponential" or "gammadir", alone or with numbers as in MrBayes.
        prior_mean: Mean of the exponential prior on each branch's length. By default 0.1.
        priors: Other priors, as in "shape=exponential(2)": one, a list, or a mapping.
        partition: "none", "codon", the name of one in the NEXUS alignment, or a partition file.
        draws: Draws of an importance sampler. By default each has its own number.
        target_se: Let an importance sampler draw until its standard error is below this.
            Then `draws` is the cap on its draws, by default 1,000,000.
        chain_draws: Draws kept from a Markov chain or a rung.
        rungs: Powers in the ladder of SS, PS, MPS and GSS.
        ladder_shape: The powers are quantiles of Beta(ladder_shape, 1).
        live_points: Live points of NS.
        shm_delta: The prior's share in the mixture of SHM.

    Returns:
        A row for each tree, method and replicate, with the columns tree, name, method,
        replicate, log_marginal, std_error, posterior, posterior_se, reference, ess, pareto_k,
        seconds, warning, model and newick. Posteriors are relative to the trees given.

    Raises:
        InputError: An input or a setting cannot be used.
        EstimationError: A method could not give a number for a tree.

    Warns:
        TreevidenceWarning: Part of the input was ignored, or an estimate is unreliable.
    """
    settings = Settings(
        model=Model.parse(model, branch_prior, prior_mean, priors),
        draws=draws,
        target_se=target_se,
        chain_draws=chain_draws,
        rungs=rungs,
        ladder_shape=ladder_shape,
        live_points=live_points,
        shm_delta=shm_delta,
    )
    results, doubts = estimate_inputs(
        alignment,
        trees,
        methods,
        settings,
        partition=partition,
        top=top,
        burnin=burnin,
        prune=prune,
        data=data,
        dots=dots,
        polytomies=polytomies,
        replicates=replicates,
        seed=seed,
        threads=threads,
    )
    for doubt in doubts:
        warnings.warn(doubt, TreevidenceWarning, stacklevel=2)
    return results.table


def search(
    alignment: Any,
    *,
    start: Any = None,
    seconds: float | None = None,
    max_trees: int | None = None,
    data: str | None = None,
    dots: str | None = None,
    polytomies: str | None = None,
    seed: int = DEFAULT_SEED,
    threads: int = 1,
    model: str = UNNAMED_MODEL,
    branch_prior: str = DEFAULT_BRANCH_PRIOR,
    prior_mean: float | None = None,
    priors: str | Iterable[str] | Mapping[str, str] | None = None,
    partition: Any = None,
) -> pd.DataFrame:
    """Find the probable topologies, and their posterior probabilities, with no MCMC.

    On Ctrl-C it returns the trees found so far, with a warning.

    Args:
        alignment: A path, a dendropy character matrix, or a mapping of names to sequences.
        start: Trees to start from, besides the search's own, in any form that `estimate` takes.
        seconds: The budget in wall-clock seconds. By default 60, or none with `max_trees`.
        max_trees: Keep this many trees, the most probable found. By default 100,000.
        data: "dna", "protein", "standard" or "restriction": what the alignment holds, if in doubt.
            Of a mixed file, the kind to take, or "all". By default that is its DNA.
        dots: "gap" or "match": what a dot in a sequence is, unless the file says.
        polytomies: "resolve" makes a tree of each resolution, and "skip" leaves the tree out.
        seed: Unless time runs out, the same seed gives the same numbers, whatever the threads.
        threads: Threads to use.
        model: The substitution model, such as "GTR+I+G", "LG+G" or "Mk+G+ASC". If left out, it is
            JC for DNA, LG for proteins, Mk+ASC for standard characters and F81 for restriction
            data. Of mixed data, the kinds that it does not suit take those defaults.
        branch_prior: "exponential" or "gammadir", alone or with numbers as in MrBayes.
        prior_mean: Mean of the exponential prior on each branch's length. By default 0.1.
        priors: Other priors, as in "shape=exponential(2)": one, a list, or a mapping.
        partition: "none", "codon", the name of one in the NEXUS alignment, or a partition file.

    Returns:
        The table of `estimate`, most probable tree first. Posteriors are relative to the trees
        found. Its `attrs` hold `stopped` ("exhausted", "seconds", "max_trees" or "interrupted"),
        `log_evidence` (a lower bound) and `missing_mass` (an estimate).

    Raises:
        InputError: An input or a setting cannot be used.
        EstimationError: A tree's branch lengths could not be fitted.

    Warns:
        TreevidenceWarning: The result is partial, or an estimate is unreliable.
    """
    findings = analyse_alignment(
        alignment,
        start,
        Settings(Model.parse(model, branch_prior, prior_mean, priors)),
        Budget(seconds, max_trees),
        partition=partition,
        data=data,
        dots=dots,
        polytomies=polytomies,
        seed=seed,
        threads=threads,
    )
    for doubt in findings.doubts:
        warnings.warn(doubt, TreevidenceWarning, stacklevel=2)
    table = findings.results.table
    table.attrs = {
        "stopped": findings.ending.value,
        "log_evidence": findings.log_evidence,
        "missing_mass": findings.missing_mass,
    }
    return table


def compare(
    alignment: Any,
    trees: Any = None,
    *,
    model: str | Iterable[str] | None = None,
    partition: Any = None,
    branch_prior: str = candidates.DEFAULT_BRANCH_PRIOR,
    prior_mean: float | None = None,
    priors: str | Iterable[str] | Mapping[str, str] | None = None,
    top: int | None = None,
    burnin: float = 0,
    prune: bool = False,
    polytomies: str | None = None,
    data: str | None = None,
    dots: str | None = None,
    target_se: float | None = None,
    seed: int = DEFAULT_SEED,
    threads: int = 1,
) -> pd.DataFrame:
    """Rank substitution models and partitions by their marginal likelihoods.

    The keywords that are not described here are those of `estimate`.

    Args:
        alignment: A path, a dendropy character matrix, or a mapping of names to sequences.
        trees: In any form that `estimate` takes. A model's marginal likelihood is the mean over
            them. Without any, the comparison is conditional on a good tree, found under GTR+G
            or the like for other kinds of data.
        model: Names, in a list or separated by commas, or "all". By default JC, F81, K80, HKY,
            SYM and GTR, each plain, +I, +G and +I+G; for proteins each matrix with +G, and the
            best in other forms; Mk+ASC or F81, with and without +G. All or none must have +ASC.
        partition: One scheme or a list of them. Each model is estimated under each.
        target_se: The standard error to reach for the models within 10 log units of the best.
            By default 0.01, if a few seconds for each allow it.

    Returns:
        A row for each model and partition, best first, with the columns model, partition,
        parameters, log_marginal, std_error, log_bayes_factor (against the best), posterior,
        posterior_se, method, warning and newick (the most probable of the trees).

    Raises:
        InputError: An input or a setting cannot be used.
        EstimationError: No model could be estimated.

    Warns:
        TreevidenceWarning: Part of the input was ignored, or an estimate is unreliable.
    """
    reading = {"top": top, "burnin": burnin, "prune": prune, "polytomies": polytomies, "dots": dots}
    comparison = compare_inputs(
        alignment,
        trees,
        model,
        partition,
        parse_priors(branch_prior, prior_mean, priors),
        reading=reading | {"data": data},
        target_se=target_se,
        seed=seed,
        threads=threads,
    )
    for doubt in comparison.doubts:
        warnings.warn(doubt, TreevidenceWarning, stacklevel=2)
    return comparison.table


def split_probabilities(table: pd.DataFrame) -> pd.DataFrame:
    """Sum a table of `estimate` over the trees that have each split.

    Returns:
        A row for each model, method, replicate and non-trivial split, with the columns method,
        replicate, taxa (the smaller side), probability, probability_se, reference and model.
        Probabilities are relative to the trees in `table`.
    """
    return load_results(table).split_table()


def consensus(table: pd.DataFrame, method: str | None = None) -> str:
    """The majority-rule tree of a table of `estimate`, as Newick with split probabilities.

    It uses the mean over replicates of one method: by default CLIS, or without it the first.
    The table must be of one model.
    """
    return load_results(table).consensus(method)
