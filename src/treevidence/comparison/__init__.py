"""Compare substitution models and partitions by their marginal likelihoods."""
