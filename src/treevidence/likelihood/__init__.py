"""The likelihood of a tree, compiled. `kernels.py` chooses how a model's is computed."""
