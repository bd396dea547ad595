"""Partial likelihoods of a changing tree at one point, with a site pattern in each lane.

These files are included by the chain over trees, the search's screen, and `by_point/any_states`.
"""
