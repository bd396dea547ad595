"""Short ways to run methods in tests."""

from importlib import import_module

import numpy as np
import pandas as pd

from treevidence.formats.inputs import load_inputs
from treevidence.marginal.estimators.table import FAMILIES, METHODS, resolve_methods
from treevidence.marginal.runner import estimate_rows
from treevidence.models.simulate import random_topology, simulate_alignment
from treevidence.models.specification import Model
from treevidence.settings import Settings
from treevidence.trees.input_tree import Tree


def settings_of(model="JC", branch_prior="exponential", prior_mean=None, priors=None, **settings):
    """`model` is a name, or a whole Model."""
    if not isinstance(model, Model):
        model = Model.parse(model, branch_prior, prior_mean, priors)
    return Settings(model, **settings)


def run(alignment, trees, methods, replicates=1, seed=1, threads=1, **settings):
    """`trees` may be bare topologies."""
    trees = [t if isinstance(t, Tree) else Tree(i, "", t) for i, t in enumerate(trees, 1)]
    rows = estimate_rows(
        alignment,
        trees,
        resolve_methods(methods),
        settings_of(**settings),
        replicates=range(1, replicates + 1),
        seed=seed,
        threads=threads,
    )
    return pd.DataFrame(rows)


def apply(name, posterior, seed=0, **settings):
    """Run one method on any posterior, not only a tree's."""

    def function(path):
        module, attribute = path.split(".")
        return getattr(import_module(f"treevidence.marginal.estimators.{module}"), attribute)

    method, rng, settings = METHODS[name], np.random.default_rng(seed), settings_of(**settings)
    if summarise := FAMILIES[method.family].summarise:
        return function(method.function)(function(summarise)(posterior, settings, rng), settings)
    return function(method.function)(posterior, settings, rng)


def simulated(tips, sites, mean_length=0.05, seed=0):
    rng = np.random.default_rng(seed)
    topology = random_topology(tips, rng)
    lengths = rng.exponential(mean_length, topology.branch_count)
    return simulate_alignment(topology, lengths, sites, rng), topology


def golden(mirror, dataset, top):
    trees = mirror / f"JC_no_gamma_credible_set_{dataset.lower()}"
    return load_inputs(mirror / f"{dataset}.nex", trees, top=top)
