"""The result tables of `estimate`, `search` and the workflow."""
