"""Topologies and what follows from them: splits, probabilities, consensus and distances."""
