"""Readers of partitions, and of the models that they give their subsets."""
