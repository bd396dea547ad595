"""Optimisers, fitted distributions and samplers over a vector of positive parameters."""
