"""Alignments, topologies, the prior and the likelihood."""
