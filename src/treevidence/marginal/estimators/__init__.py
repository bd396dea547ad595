"""The estimators of the marginal likelihood, and the one table that lists them."""
