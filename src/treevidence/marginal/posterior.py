"""A posterior over positive parameters: all that an estimator knows of a tree."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np

from treevidence.arrays import Floats
from treevidence.data.alignment import Alignment
from treevidence.likelihood.by_point._base import LogLikelihood
from treevidence.likelihood.kernels import kernel_for
from treevidence.marginal.other_peaks import other_starts
from treevidence.models.ascertainment import is_conditioned
from treevidence.models.parameters import layout_of
from treevidence.models.prior import Prior, prior_of
from treevidence.models.specification import Model
from treevidence.trees.topology import Topology

# Short enough that no branch starts saturated, where the likelihood is flat.
STARTING_LENGTH = 0.05
# In simulations, second peaks came only with a branch at least this long.
LONG_BRANCH = 0.25


@dataclass(frozen=True, eq=False)
class Posterior:
    """The density proportional to likelihood^power * prior."""

    likelihood: LogLikelihood
    prior: Prior
    start: Floats  # for optimisers
    power: float = 1.0
    single_peak_below: float = math.inf  # a mode with no branch this long is taken as the only one
    search_work: float = math.inf  # the likelihood's allowance in the search for other peaks
    other_names: tuple[str, ...] = ()  # of the parameters that follow the branch lengths
    leaders: tuple[int, ...] = ()  # coordinates along which a long ridge is to be expected
    plateau_edges: Floats | float = 0.0  # of the other parameters; see Layout.plateau_edges
    has_vague_length: bool = False  # the data hardly fix the tree's length, only its shares
    topology: Topology | None = None  # for samplers that move a clade's lengths together
    # For a mode, groups of starts that may lead to other peaks, as in other_peaks.py.
    other_starts: Callable[[Floats], Iterable[list[Floats]]] | None = None

    @classmethod
    def of_tree(cls, alignment: Alignment, topology: Topology, model: Model) -> Self:
        layout, kernel = layout_of(model), kernel_for(model)
        starts = partial(other_starts, layout, kernel.patterns(alignment, model))
        length = min(model.prior_mean or STARTING_LENGTH, STARTING_LENGTH)
        return cls(
            kernel.likelihood(alignment, topology, model),
            prior_of(model, topology.tip_count),
            np.append(np.full(topology.branch_count, length), layout.start),
            single_peak_below=LONG_BRANCH,
            other_names=tuple(layout.names),
            leaders=tuple(topology.branch_count + index for index in layout.leaders),
            plateau_edges=layout.plateau_edges,
            has_vague_length=is_conditioned(model),
            topology=topology,
            other_starts=starts if layout.size else None,
        )

    @property
    def branches(self) -> int:
        return self.dimension - len(self.other_names)

    @property
    def is_plain(self) -> bool:
        """Whether it has only branch lengths, each of which the prior and the data see apart."""
        return not (self.prior.sums or self.other_names or self.has_vague_length)

    @property
    def names(self) -> tuple[str, ...]:
        return (*(f"branch_{i + 1}" for i in range(self.branches)), *self.other_names)

    @property
    def dimension(self) -> int:
        return self.likelihood.dimension

    def log_density(self, points: Floats) -> Floats:
        """A value for each row of `points`, whose columns are `names`. It is not normalised."""
        return self.power * self.likelihood.values(points) + self.prior.log_density(points)

    def gradients(self, points: Floats) -> tuple[Floats, Floats]:
        """The log likelihood of each row, and the gradient of its log density."""
        values, gradients = self.likelihood.gradients(points)
        return values, self.power * gradients + self.prior.gradient(points)

    def derivatives(self, point: Floats) -> tuple[float, Floats, Floats]:
        """The log density, its gradient and its Hessian's diagonal."""
        value, gradient, curvature = self.likelihood.derivatives(point)
        return (
            self.power * value + float(self.prior.log_density(point[None])[0]),
            self.power * gradient + self.prior.gradient(point),
            self.power * curvature + self.prior.curvature(point),
        )
