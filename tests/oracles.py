"""Answers worked out without the kernel: plain pruning, quadrature and a conjugate model."""

from functools import reduce
from itertools import product

import numpy as np
from scipy.linalg import expm
from scipy.special import gammaln, logsumexp

from treevidence.data.alignment import Alignment
from treevidence.likelihood.by_point._base import LogLikelihood
from treevidence.marginal.posterior import Posterior
from treevidence.models.gamma_product import GammaProduct
from treevidence.trees.topology import Topology

RATES = (np.ones((4, 4)) - 4 * np.eye(4)) / 3
STAR = Topology.from_edges([(0, 3), (1, 3), (2, 3)])
QUARTET = Topology.from_edges([(0, 4), (1, 4), (2, 5), (3, 5), (4, 5)])


def alignment_of(**column_counts):
    """alignment_of(AAC=2, AAA=5) has three taxa and seven sites."""
    columns = [column for column, count in column_counts.items() for _ in range(count)]
    states = np.array([[1 << "ACGT".index(base) for base in column] for column in columns])
    return Alignment(tuple("abcdefgh"[: states.shape[1]]), states.T.astype(np.uint8))


def tip_partials(states):
    return (states[..., None] >> np.arange(4) & 1).astype(float)


def pruned_sites(states, topology, lengths):
    """Each site's log likelihood, by Felsenstein's pruning with matrices."""
    partials = [*tip_partials(states)] + [1.0] * (topology.tip_count - 2)
    matrices = expm(RATES * np.asarray(lengths)[:, None, None])
    log_scale = 0
    for node, parent in enumerate(topology.parents):
        top = partials[node].max(axis=1)
        log_scale = log_scale + np.log(top)
        partials[parent] = partials[parent] * (partials[node] / top[:, None] @ matrices[node])
    return log_scale + np.log(partials[-1].mean(axis=1))


class Quadrature:
    """Gauss-Legendre in t ** (1/3) on every branch of a tree of three or four taxa."""

    def __init__(self, alignment, topology, nodes, longest=1.5, prior_mean=0.1):
        x, weights = np.polynomial.legendre.leggauss(nodes)
        half = np.cbrt(longest) / 2
        u = half * (x + 1)
        self.t = u**3
        log_mass = np.log(half * weights * 3 * u**2 / prior_mean) - self.t / prior_mean
        matrices = expm(RATES * self.t[:, None, None])
        columns, counts = np.unique(alignment.states.T, axis=0, return_counts=True)
        self.log_likelihood = 0
        for column, count in zip(columns, counts, strict=True):
            tips = [matrices @ partial for partial in tip_partials(column)]
            if topology == STAR:
                site = np.einsum("ax,bx,cx->abc", *tips)
            else:
                assert topology == QUARTET
                site = np.einsum("ax,bx,cy,dy,exy->abcde", *tips, matrices, optimize=True)
            self.log_likelihood = self.log_likelihood + count * np.log(site / 4)
        self.log_prior = reduce(np.add.outer, [log_mass] * topology.branch_count)
        self.log_marginal = logsumexp(self.log_likelihood + self.log_prior)

    def moments(self, order):
        mass = np.exp(self.log_likelihood + self.log_prior - self.log_marginal)
        axes = range(mass.ndim)
        return np.array([mass.sum(tuple(j for j in axes if j != i)) @ self.t**order for i in axes])


class PoissonCounts(LogLikelihood):
    """counts[i, j] is Poisson with mean t[i]. Each is a site; the gamma prior is conjugate."""

    def __init__(self, counts, shape=1.0, rate=1.0):
        self.counts = np.array(counts, dtype=float)
        size, self.repeats = self.counts.shape
        super().__init__(size)
        self.totals = self.counts.sum(axis=1)
        self.site_weights = np.ones(self.counts.size)
        self.shape, self.rate = shape, rate
        prior = GammaProduct(np.full(size, shape), np.full(size, rate))
        self.posterior = Posterior(self, prior, np.ones(size))

    def site_values(self, points):
        t = np.asarray(points)[:, :, None]
        return (self.counts * np.log(t) - t - gammaln(self.counts + 1)).reshape(len(t), -1)

    def values(self, points):
        return self.site_values(points).sum(axis=1)

    def gradients(self, points):
        return self.values(points), self.totals / points - self.repeats

    def derivatives(self, point):
        values, gradients = self.gradients(point[None])
        return values[0], gradients[0], -self.totals / point**2

    def log_marginal(self, power=1.0):
        gain = self._log_integral(power * self.totals, power * self.repeats) - self._log_integral()
        return gain.sum() - power * gammaln(self.counts + 1).sum()

    def log_predictive(self, leave_out):
        """The sum of each count's log density given all counts, or given all the others."""
        total = 0
        for i, j in product(*map(range, self.counts.shape)):
            count = self.counts[i, j]
            known = np.array([self.totals[i], self.repeats]) - leave_out * np.array([count, 1])
            total += self._log_integral(*(known + np.array([count, 1])))
            total -= self._log_integral(*known) + gammaln(count + 1)
        return total

    def _log_integral(self, total=0, repeats=0):
        return gammaln(self.shape + total) - (self.shape + total) * np.log(self.rate + repeats)
