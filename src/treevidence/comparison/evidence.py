"""One model's marginal likelihood, averaged over some topologies.

A survey gives every tree a cheap score. CLIS then estimates the best trees, and a sample of the
rest that is drawn by their scores, so that many trees cost little more than a few.
"""

import hashlib
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from treevidence.arrays import Floats
from treevidence.data.alignment import Alignment
from treevidence.marginal.estimators.importance import clis
from treevidence.marginal.estimators.ladder import gss
from treevidence.marginal.estimators.result import Doubt, Estimate
from treevidence.marginal.fits.cube_root import Laplace, fit_laplace
from treevidence.marginal.fits.mode import Mode
from treevidence.marginal.posterior import Posterior
from treevidence.models.parameters import layout_of
from treevidence.models.specification import Model
from treevidence.settings import Settings
from treevidence.trees.probabilities import log_posterior
from treevidence.trees.topology import Topology
from treevidence.treesearch.budget import Halt, OutOfTimeError
from treevidence.treesearch.landscape import Landscape, Point

_ESTIMATORS = {"CLIS": clis, "GSS": gss}
_NEGLIGIBLE = 1e-5  # a share of the scores' total that needs no estimate of its own
_EVEN_PART = 0.1  # of the shares, if the scores see only one of the parameters' peaks
_WORTH_A_WARNING = 0.01  # a tree's share of the mean


class Survey(NamedTuple):
    model: Model
    topologies: list[Topology]  # best first
    log_shares: Floats  # of the total, by the cheap scores
    log_mean: float  # by CL on the best tree
    fitted: int  # that tree's place in `topologies`
    mode: Mode  # on it


class Term(NamedTuple):
    """The mean over trees is the sum of each term's marginal likelihood times its factor."""

    tree: int  # in the survey
    log_factor: float
    is_drawn: bool = False


def survey(
    alignment: Alignment,
    model: Model,
    topologies: Sequence[Topology],
    halt: Halt,
    search_work: float = math.inf,
    near: Survey | None = None,
) -> Survey:
    """Score each tree, with the model's parameters held at those of the best.

    The fit starts from that of `near`, and spends `search_work` at most on finding other peaks.
    """

    def fit(topology: Topology) -> Laplace:
        posterior = replace(_posterior(alignment, topology, model, halt), search_work=search_work)
        if near and near.topologies[near.fitted] == topology:
            posterior = replace(posterior, start=carried_over(near.model, near.mode.point, model))
        return fit_laplace(posterior)

    laplace = fit(topologies[0])
    if len(topologies) == 1:
        return Survey(model, [topologies[0]], np.zeros(1), laplace.log_marginal, 0, laplace.mode)
    points = _heights(alignment, model, laplace.mode.point, topologies, halt)
    if (best := points[0]).topology != topologies[0]:
        laplace = fit(best.topology)
        points = _heights(alignment, model, laplace.mode.point, topologies, halt)
    log_shares = log_posterior([point.height for point in points])
    fitted = [point.topology for point in points].index(best.topology)
    log_mean = laplace.log_marginal - log_shares[fitted] - math.log(len(points))
    if laplace.mode.has_rival:
        # At another peak, such as one with pinvar near 1, a tree that scores badly may do well.
        log_shares = np.log((1 - _EVEN_PART) * np.exp(log_shares) + _EVEN_PART / len(points))
    ranked = [point.topology for point in points]
    return Survey(model, ranked, log_shares, log_mean, fitted, laplace.mode)


def plan(found: Survey, count: int, rng: np.random.Generator) -> list[Term]:
    """The best `count` trees, and as many draws from the rest; or all, if that is no more."""
    shares, log_count = np.exp(found.log_shares), math.log(len(found.log_shares))
    matter = int(np.count_nonzero(shares[::-1].cumsum() > _NEGLIGIBLE))
    if matter <= 2 * count:
        return [Term(tree, -log_count) for tree in range(matter)]
    rest = shares[count:] / shares[count:].sum()
    return [Term(tree, -log_count) for tree in range(count)] + [
        Term(count + int(drawn), -log_count - math.log(count * rest[drawn]), is_drawn=True)
        for drawn in rng.choice(len(rest), count, p=rest)
    ]


def estimate_term(
    alignment: Alignment,
    found: Survey,
    term: Term,
    method: str,
    settings: Settings,
    rng: np.random.Generator,
    halt: Halt,
    most_work: float = math.inf,
) -> Estimate:
    """A target in `settings` is for the whole mean, so a minor term is held to a looser one."""
    if settings.target_se is not None:
        log_share = found.log_shares[term.tree] + term.log_factor + math.log(len(found.topologies))
        settings = replace(settings, target_se=settings.target_se * math.exp(-log_share / 2))
    posterior = _posterior(alignment, found.topologies[term.tree], found.model, halt)
    posterior.likelihood.allowance = most_work
    highest = found.mode if term.tree == found.fitted else None
    return _ESTIMATORS[method](posterior, settings, rng, highest)


def combine(terms: Sequence[Term], estimates: Sequence[Estimate]) -> Estimate:
    pairs = zip(terms, estimates, strict=True)
    logs = np.array([term.log_factor + estimate.log_marginal for term, estimate in pairs])
    shares = np.exp(log_posterior(logs))
    is_drawn = np.array([term.is_drawn for term in terms])
    variances = (shares * [estimate.std_error for estimate in estimates]) ** 2
    variance = variances[~is_drawn].sum()
    if is_drawn.any():  # their spread includes their own errors
        variance += max(is_drawn.sum() * shares[is_drawn].var(ddof=1), variances[is_drawn].sum())
    doubts: dict[Doubt, None] = {}
    for share, estimate in zip(shares, estimates, strict=True):
        doubts |= dict.fromkeys(estimate.doubts if share > _WORTH_A_WARNING else ())
    return Estimate(float(np.logaddexp.reduce(logs)), math.sqrt(variance), doubts=tuple(doubts))


def stream(seed: int, model: Model, *labels: int) -> np.random.Generator:
    """It depends on the model itself, and not on which others are compared."""
    digest = hashlib.sha256(repr((int(seed), model.digest_fields(), labels)).encode()).digest()
    return np.random.default_rng(int.from_bytes(digest[:16]))


def parameter_count(model: Model, taxa: int) -> int:
    return 2 * taxa - 3 + layout_of(model).size


def carried_over(fitted: Model, point: Floats, model: Model) -> Floats:
    """A point of `model`, with the lengths and the parameters that the fitted one has too."""
    layout, names = layout_of(model), layout_of(fitted).names
    branches = len(point) - len(names)
    known = dict(zip(names, point[branches:], strict=True))
    others = [known.get(*pair) for pair in zip(layout.names, layout.start, strict=True)]
    return np.append(point[:branches], np.array(others))


def _heights(
    alignment: Alignment, model: Model, held: Floats, topologies: Sequence[Topology], halt: Halt
) -> list[Point]:
    landscape, points = Landscape(alignment, model, held, is_late=halt.is_set), []
    for topology in topologies:
        if halt.is_set():
            raise OutOfTimeError
        points.append(landscape.fit(topology))
    return sorted(points, key=lambda point: -point.height)


def _posterior(alignment: Alignment, topology: Topology, model: Model, halt: Halt) -> Posterior:
    if halt.is_set():
        raise OutOfTimeError
    posterior = Posterior.of_tree(alignment, topology, model)
    posterior.likelihood.stop = halt
    return posterior
