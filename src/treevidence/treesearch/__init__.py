"""Find the probable topologies of an alignment, with no Markov chain."""
