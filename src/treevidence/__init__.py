"""Marginal likelihoods and posterior probabilities of phylogenetic tree topologies."""

from treevidence._version import __version__

__all__ = ["__version__"]
