"""Partial likelihoods of a changing tree at one point, with a site pattern in each lane.

These files are included by the chain over trees and by the search's screen.
"""
