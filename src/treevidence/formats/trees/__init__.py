"""Readers of Newick and of tables of trees, and writers of every kind of tree file."""
