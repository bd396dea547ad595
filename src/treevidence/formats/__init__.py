"""Reading and writing the file formats of phylogenetics, and tab-separated tables."""
