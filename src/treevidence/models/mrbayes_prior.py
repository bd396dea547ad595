"""The prior density as MrBayes reports it: of the parameters, and not of our coordinates."""

import math

import numpy as np

from treevidence.arrays import Floats
from treevidence.models.mixed import MIXED_TIES
from treevidence.models.parameters import Block, Layout, layout_of
from treevidence.models.prior import log_beta, prior_of
from treevidence.models.specification import Model
from treevidence.trees.topology_count import log_topology_count


def mrbayes_log_prior(model: Model, tips: int, points: Floats) -> Floats:
    """`LnPr`, for each row. Shares have the density of all but the last, and kappa that of
    kappa / (1 + kappa).

    Like MrBayes's, it is not normalised for negative and partial constraints, a fixed topology, or
    the choice among the ten matrices of proteins.
    """
    layout, coordinates = layout_of(model), points[:, 2 * tips - 3 :]
    changes = (_change(layout, block, coordinates) for block in layout.blocks)
    return prior_of(model, tips).log_density(points) + sum(changes) - _log_topologies(model, tips)


def _change(layout: Layout, block: Block, coordinates: Floats) -> Floats | float:
    """What turns the log density of a block's coordinates into that of its parameter."""
    part, sources = layout.substitutions[block.subsets[0]], layout.subsets[block.subsets[0]]
    if block.choices and part.kind == "protein":
        return math.log(block.choices)
    if not block.concentrations:
        return 0.0
    ratios = coordinates[:, block.start : block.stop]
    totals = 1 + ratios.sum(axis=1)
    change: Floats = len(block.concentrations) * np.log(totals)
    if block.kind == "multipliers":
        sites = layout.site_shares[list(block.subsets)]
        change += np.log(sites[:-1] / sites.sum()).sum()
    elif block.kind in {"shape", "pinvar"}:
        change -= math.log(getattr(sources, block.kind).span)
    elif block.kind == "rates" and part.is_mixed:
        shares = np.column_stack([ratios, np.ones(len(ratios))]) / totals[:, None]
        matrices = np.rint(coordinates[:, sources.matrix.coordinate]).astype(int) - 1
        change += _of_groups(shares, matrices, block.concentrations[0])
        change -= _log_dirichlet(shares, np.array(block.concentrations))
    return change


def _of_groups(shares: Floats, matrices: np.ndarray, concentration: float) -> Floats:
    """The log density of the totals of the rates that each row's matrix ties."""
    densities = np.zeros(len(shares))
    for matrix in np.unique(matrices).tolist():
        ties, rows = MIXED_TIES[matrix], matrices == matrix
        members = np.array([[tie == group for group in sorted(set(ties))] for tie in ties])
        densities[rows] = _log_dirichlet(shares[rows] @ members, concentration * members.sum(0))
    return densities


def _log_dirichlet(shares: Floats, concentrations: Floats) -> Floats:
    return np.log(shares) @ (concentrations - 1) - log_beta(concentrations.tolist())


def _log_topologies(model: Model, tips: int) -> float:
    hard = [c for c in model.constraints if c.is_wanted and not c.is_partial(tips)]
    return log_topology_count(tips, hard) or log_topology_count(tips)  # 0 if the topology is fixed
