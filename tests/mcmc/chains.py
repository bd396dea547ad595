"""What the tests of the chain share."""

import numpy as np

from treevidence.data.alignment import Alignment
from treevidence.data.alphabets import DNA
from treevidence.marginal.estimators.importance import clis
from treevidence.marginal.posterior import Posterior
from treevidence.models.parameters import layout_of
from treevidence.models.simulate import all_topologies, random_topology, simulate_under
from treevidence.settings import Settings
from treevidence.trees.splits import tips_of


@np.errstate(over="ignore")
def log_marginals(alignment, model):
    rng, settings = np.random.default_rng(1), Settings(model)
    return {
        tree: clis(Posterior.of_tree(alignment, tree, model), settings, rng).log_marginal
        for tree in all_topologies(len(alignment.taxa))
    }


def no_data(tips, sites=1):
    return Alignment(tuple("abcdefgh"[:tips]), np.full((tips, sites), DNA.missing, np.uint8))


def constant_but_for_a_clade(model):
    """A tree of 1,000 taxa, on which a few sites are random in one clade and constant elsewhere."""
    rng = np.random.default_rng(3)
    topology = random_topology(1000, rng)
    point = np.append(np.full(topology.branch_count, 0.04), layout_of(model).start)
    alignment = simulate_under(model, topology, point, 30, rng)
    tips = list(tips_of(min(topology.splits(), key=lambda split: abs(split.bit_count() - 150))))
    alignment.states[:, :6] = DNA.definite[0]
    alignment.states[tips, :6] = rng.choice(DNA.definite, (len(tips), 6))
    return alignment, topology, point
