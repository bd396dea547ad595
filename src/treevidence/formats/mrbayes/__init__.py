"""MrBayes's commands, and the like of PAUP*: read from a file, and written for a model."""
