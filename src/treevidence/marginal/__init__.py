"""The marginal likelihood of one topology: its posterior, and the methods that integrate it."""
