"""Models of evolution: rate matrices, rates across sites, partitions, parameters and priors."""
