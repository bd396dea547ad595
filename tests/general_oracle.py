"""The likelihood under any model by plain pruning, sharing nothing with the kernel."""

import numpy as np
from oracles import tip_partials
from scipy import special, stats
from scipy.linalg import expm

from treevidence.models.parameters import layout_of


def discrete_gamma(shape, categories):
    ends = stats.gamma.ppf(np.arange(categories + 1) / categories, shape)
    return categories * np.diff(special.gammainc(shape + 1, ends))


def rate_matrix(rates, frequencies):
    matrix = np.zeros((4, 4))
    matrix[np.triu_indices(4, 1)] = rates
    matrix = (matrix + matrix.T) * frequencies
    matrix -= np.diag(matrix.sum(axis=1))
    return matrix / -(frequencies @ matrix.diagonal())


def pruned(sets, topology, matrices, frequencies):
    """Log likelihoods, by category and site."""
    tips = (sets[..., None] >> np.arange(len(frequencies)) & 1).astype(float)
    partials, log_scale = [*tips] + [1.0] * (topology.tip_count - 2), 0
    for node, parent in enumerate(topology.parents):
        message = partials[node] @ matrices[node].transpose(0, 2, 1)
        top = np.maximum(message.max(axis=-1), 1e-300)
        log_scale = log_scale + np.log(top)
        partials[parent] = partials[parent] * message / top[..., None]
    with np.errstate(divide="ignore"):
        return log_scale + np.log(partials[-1] @ frequencies)


def mixture_sites(states, topology, lengths, values, categories):
    """Each site's log likelihood. `values` are those of one subset."""
    rates, frequencies, shape, pinvar, multiplier, _ = values
    speeds = discrete_gamma(shape, categories) if categories > 1 else np.ones(1)
    times = np.outer(lengths, speeds * multiplier / (1 - pinvar))
    matrices = expm(rate_matrix(rates, frequencies) * times[..., None, None])
    varying = special.logsumexp(pruned(states, topology, matrices, frequencies), axis=0)
    with np.errstate(divide="ignore"):
        constant = np.log(pinvar * tip_partials(states).prod(axis=0) @ frequencies)
    return np.logaddexp(varying + np.log((1 - pinvar) / categories), constant)


def log_likelihood(alignment, topology, model, point):
    lengths, coordinates = np.split(point, [topology.branch_count])
    columns = [list(s.sites) for s in model.partition.subsets] if model.partition else [slice(None)]
    parts = zip(columns, layout_of(model).values(coordinates), model.substitutions, strict=True)
    return sum(
        mixture_sites(alignment.states[:, sites], topology, lengths, values, kind.categories).sum()
        for sites, values, kind in parts
    )
