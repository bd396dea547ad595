"""The sequences: alphabets, alignments, and their distinct columns."""
