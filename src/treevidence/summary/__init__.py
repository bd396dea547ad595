"""From marginal likelihoods to posteriors, splits, accuracy and consensus."""
