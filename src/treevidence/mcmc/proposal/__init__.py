"""The learned distribution over whole trees, which gives the jumps and the evidence."""
