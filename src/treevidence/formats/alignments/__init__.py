"""Readers of FASTA, PHYLIP and Clustal, and the checks of sequences from any source."""
