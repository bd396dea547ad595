"""Samplers of one topology's posterior, over a vector of positive parameters."""
