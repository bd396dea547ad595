"""The posterior over all topologies, their branch lengths and the model's parameters."""
