"""Optimisers, and distributions fitted to a posterior for importance sampling."""
