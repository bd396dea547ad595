"""A driver for each command, from the user's inputs to results. `cli` and `api` both call them."""
