"""Markov chain Monte Carlo over all topologies, their branch lengths and the model's parameters."""
