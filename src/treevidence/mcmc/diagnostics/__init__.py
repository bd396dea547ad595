"""What the runs say so far: errors, the evidence, and whether they have converged."""
