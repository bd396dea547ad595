"""The chain's moves. `mcmc/chain` includes these files."""
